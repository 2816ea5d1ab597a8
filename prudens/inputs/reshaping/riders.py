"""Turns the riders that a policy file holds in columns into rows of their own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from prudens.settings.sources import RiderSettings, SourceSettings
from prudens.tables.table import Input

# These are the main cover's alone, as is all its money.
_NOT_INHERITED = ("deferral_years", "guarantee_years", "disabled_since", "loan_rate")
_ALTERNATIVES = (("term_years", "term_months", "maturity_date"), ("entry_age", "birth_date"))


def with_rider_columns(table: Input, source: SourceSettings) -> tuple[Input, SourceSettings]:
    """Return the policies' declaration and settings for reading each rider's columns too.

    The rows that they give have the columns of `table`, with each rider after its main cover.
    A rider's column has the units and codes of the column that it fills.
    """
    declared = {column.name: column for column in table.columns}
    added = {
        _own_name(name, cover): (name, header)
        for cover, rider in source.riders.items()
        for name, header in rider.columns.items()
    }
    columns = tuple(
        replace(declared[name], name=own, optional=True, default=None, ended=())
        for own, (name, _) in added.items()
    )

    def inherited(setting: Mapping[str, object]) -> dict[str, object]:
        return {**setting, **{own: setting[n] for own, (n, _) in added.items() if n in setting}}

    settings = {
        "columns": source.columns | {own: header for own, (_, header) in added.items()},
        "units": inherited(source.units),
        "codes": inherited(source.codes),
    }
    completed = partial(_with_rider_rows, table=table, riders=source.riders)
    wide = replace(table, columns=(*table.columns, *columns), completed=completed)
    return wide, source.model_copy(update=settings)


def _own_name(column: str, cover: str) -> str:
    return f"{column} of {cover}"


def _with_rider_rows(
    rows: pd.DataFrame, table: Input, riders: Mapping[str, RiderSettings]
) -> pd.DataFrame:
    """Return the rows with one more for each rider that has any amount other than 0."""
    own_names = [_own_name(name, cover) for cover in riders for name in riders[cover].columns]
    main = rows.drop(columns=own_names)
    parts = [main]
    for cover, rider in riders.items():
        own = {name: rows[_own_name(name, cover)] for name in rider.columns}
        amounts = [own[name].fillna(0) != 0 for name in own if name in table.money_columns]
        emptied = [*table.money_columns, *_NOT_INHERITED]
        emptied += [name for names in _ALTERNATIVES if own.keys() & names for name in names]
        emptied += [name for name in map(str, main) if name.startswith("second_")]
        nothing = np.zeros(len(main), dtype=bool)
        cells = {name: main[name].where(nothing) for name in emptied if name in main}
        # An amount that has no column is 0. One whose cell is empty is left for the gate.
        cells["sum_assured"] = pd.Series(0.0, main.index)
        if not own.keys() & {"premium", "premium_instalment"}:
            cells["premium"] = pd.Series(0.0, main.index)
        of_rider = main.assign(**cells | own).assign(cover=cover, product=rider.product)
        parts.append(of_rider[np.logical_or.reduce(amounts)])
    joined = table.conform(pd.concat(parts).sort_index(kind="stable"))
    return table.completed(joined) if table.completed else joined
