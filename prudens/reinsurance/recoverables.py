"""The amounts recoverable are the ceded cash flows' value, less the expected loss by default."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from prudens.reinsurance.settings import TreatySettings
from prudens.rules.default import REINSURANCE_LOSS_RATE
from prudens.tables.reinsurance import CEDED_CASH_FLOWS, RECOVERABLES, REINSURANCE_RESULTS
from prudens.tables.table import Column, Table
from prudens.values import Floats

CEDED_VALUES = Table(
    "ceded_values",
    "The part of one row of recoverables that comes from one year.",
    (
        *(column for column in RECOVERABLES.columns if column.name in RECOVERABLES.key),
        Column("year", "integer", "1 for the twelve months after the valuation date."),
        Column("present_value", "money", "Of the year's payments less premiums."),
        Column("discretionary_benefits", "money", "The value of all years' bonuses, in year 1."),
    ),
    key=(*RECOVERABLES.key, "year"),
)

_REPORTED = "basis == 'reported' and scenario == 'base'"


def lost_shares(present_values: Floats, probability: float) -> Floats:
    """Return the share of each year's flows that default is expected to take (Art. 42).

        chance of default in year k = probability × (1 − probability)^(k − 1)
        loss on default             = 50% × max(0, value of the flows still to come)

    The reinsurer defaults in the middle of the year, so half of that year's flows are still to
    come. If they are worth less than nothing, the insurer loses nothing and gains nothing.
    """
    to_come = np.cumsum(present_values[::-1])[::-1] - present_values / 2
    chances = probability * (1 - probability) ** np.arange(len(present_values)) * (to_come > 0)
    return np.asarray(REINSURANCE_LOSS_RATE.value * (np.cumsum(chances) - chances / 2))


def recoverable_tables(
    values: pd.DataFrame, cash_flows: pd.DataFrame, treaties: Mapping[str, TreatySettings]
) -> dict[Table, pd.DataFrame]:
    """Return the tables of recoverables, from the whole book's `CEDED_VALUES` and cash flows."""
    values = values.assign(lost=_lost_by_row(values, treaties))
    before, adjustment = values["present_value"], -values["lost"] * values["present_value"]
    values = values.assign(
        recoverable_before_default=before,
        default_adjustment=adjustment,
        recoverable=before + adjustment,
    )
    reported = values.query(_REPORTED)
    by_year = ["treaty", "line_of_business", "year"]
    flows = cash_flows.merge(reported.groupby(by_year)["lost"].first(), how="left", on=by_year)
    paid = flows[["benefits", "discretionary_benefits", "time_value"]].sum(axis="columns")
    flows["default_adjustment"] = 0.0 - flows["lost"] * (paid - flows["premiums"])
    flows["recoverable"] = (1 - flows["lost"]) * flows["present_value"]
    return {
        REINSURANCE_RESULTS: _totals(REINSURANCE_RESULTS, reported),
        RECOVERABLES: _totals(RECOVERABLES, values),
        CEDED_CASH_FLOWS: flows,
    }


def recoverables_by(recoverables: pd.DataFrame, column: str, basis: str) -> dict[Any, float]:
    """Return the unshocked recoverables on a basis, added up by a column."""
    if recoverables.empty:
        return {}
    rows = recoverables[(recoverables["basis"] == basis) & (recoverables["scenario"] == "base")]
    return dict(rows.groupby(column)["recoverable"].sum().items())


def _lost_by_row(values: pd.DataFrame, treaties: Mapping[str, TreatySettings]) -> Floats:
    """Return `lost_shares` for each row. Each treaty and line stands alone (Art. 42(3))."""
    lost, amounts = np.zeros(len(values)), values["present_value"].to_numpy(float)
    years, names = values["year"].to_numpy(np.int64) - 1, values["treaty"].to_numpy()
    exposures = values.groupby(["treaty", "line_of_business", "basis", "scenario"])
    for rows in exposures.indices.values():
        by_year = np.bincount(years[rows], amounts[rows]).astype(float)
        probability = treaties[names[rows[0]]].default_probability
        lost[rows] = lost_shares(by_year, probability)[years[rows]]
    return lost


def _totals(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(list(table.key))[list(table.money_columns)].sum(skipna=False).reset_index()
