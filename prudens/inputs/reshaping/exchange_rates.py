"""Brings exchange rates to the price of one unit in the reporting currency.

Central banks quote some currencies per 100, and the ECB quotes them all per euro.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from prudens.errors import InputError, Problem
from prudens.inputs.across import PRICED_CURRENCY, Across
from prudens.inputs.formats.grid import TextGrid, header_key
from prudens.inputs.rows import Reading
from prudens.settings.sources import SourceSettings
from prudens.tables.market import EXCHANGE_RATES

_KEY = f"inputs.{EXCHANGE_RATES.name}"
_UNITS = "units priced"
_UNIT_WORDS = re.compile(
    r"unit|amount|nominal|quantit|^per$|množstv|počet|jedinic|količin|važi|enot|egység|einheit"
    r"|menge|anzahl|przelicznik|jednost|cantidad|важи|јединиц|номинал|единиц|количеств"
)
_POWER_OF_TEN, _ONE = r"0*10*(?:\D000)?(?:[.,]0+)?", r"0*1(?:[.,]00?)?"


def check_direction(across: Across, grid: TextGrid, file: str, source: SourceSettings) -> None:
    """Refuse a file with a column for each currency, unless something says which way it quotes."""
    names_units = any(re.search(r"\d", header) for header in across.labels.values())
    if not (source.across or source.base_currency or names_units):
        cause = "has a column for each currency, which could be quoted either way round"
        remedy = (
            f'If they are units for one euro, say, set {_KEY}.base_currency = "EUR". If they are '
            f'prices in the reporting currency, set {_KEY}.across = "currency".'
        )
        raise InputError([Problem(cause, remedy, file, grid.header_row)])


def direction_in_doubt(grid: TextGrid, file: str, source: SourceSettings) -> Iterator[Problem]:
    """Yield a warning if the rates are one of several currencies' columns, of unknown direction."""
    chosen = source.columns.get("rate", "")
    codes = [header for header in grid.header if re.fullmatch("[A-Z]{3}", header)]
    is_said = source.base_currency or "rate" in (*source.divide_by, *source.multiply_by)
    if chosen.upper() in codes and len(codes) > 1 and not is_said:
        cause = "is taken for the price of one unit in the reporting currency"
        remedy = (
            f'If it is units for one euro, say, set {_KEY}.base_currency = "EUR". '
            f"If it is the price, confirm that with {_KEY}.multiply_by.rate = 1."
        )
        yield Problem(cause, remedy, file, grid.header_row, chosen)


def per_unit(
    grid: TextGrid, file: str, source: SourceSettings
) -> tuple[TextGrid, SourceSettings, tuple[Problem, ...]]:
    """Return a grid and settings that divide each rate by the number of units that it prices.

    Where a column only looks like that number, the rows that it would change are left out, with a
    warning.
    """
    if "rate" in (*source.divide_by, *source.multiply_by):
        return grid, source, ()
    grid = _with_units_apart(grid, source)
    used = {*map(header_key, source.headers), "rate"}
    for at, header in enumerate(grid.header):
        if header_key(header) in used:
            continue
        cells = grid.cells[at][grid.cells[at] != ""]
        is_round, is_one = cells.str.fullmatch(_POWER_OF_TEN), cells.str.fullmatch(_ONE)
        # An odd cell must not hide the column: it is refused when the rate is divided by it.
        if _UNIT_WORDS.search(header_key(header)) and is_round.mean() >= 0.5:
            if is_one.all() or _is_divided_already(grid, at, source):
                return grid, source.model_copy(update={"ignore": (*source.ignore, header)}), ()
            return grid, source.model_copy(update={"divide_by": {"rate": header}}), ()
        if is_one.all() or not is_round.all():
            continue
        cause = "may be the number of units that are priced, so rows where it is not 1 are left out"
        remedy = f'Set {_KEY}.divide_by.rate to "{header}" if it is, and to 1 if it is not.'
        others = {header: tuple(cells[~is_one].unique())}
        source = source.model_copy(update={"where_not": source.where_not | others})
        return grid, source, (Problem(cause, remedy, file, grid.header_row, header),)
    return grid, source, ()


def in_reporting_currency(reading: Reading, base: str, reporting: str, file: str) -> Reading:
    """Return rates that were units for one of the base currency, as prices in the reporting one.

    A price is the day's units of the reporting currency over those of the priced one.
    """
    rows = reading.rows
    if (rows["currency"] == base).all():  # the settings chose the base's own price
        return reading
    is_own = rows["currency"] == reporting
    if base != reporting and not is_own.any():
        cause = f"gives units for one {base}, but none of {reporting}, the reporting currency"
        remedy = f"Use rates that include {reporting}, or correct {_KEY}.base_currency."
        raise InputError([Problem(cause, remedy, file)])
    own = rows[is_own].drop_duplicates("date").set_index("date")["rate"]
    units = (
        pd.Series(1.0, rows.index)
        if base == reporting
        else own.reindex(rows["date"]).set_axis(rows.index)
    )
    # A rate of 0 or less stays as it is, for the gate to refuse.
    prices = rows.assign(rate=(units / rows["rate"]).where(rows["rate"] > 0, rows["rate"]))
    prices.loc[is_own, ["currency", "rate"]] = rows[is_own].assign(currency=base)
    priced = replace(reading, rows=EXCHANGE_RATES.conform(prices[units.notna()]))
    priced = priced.noting(f"turned from units for one {base} into prices in {reporting}")
    return priced.leaving_out(file, int(units.isna().sum()), f"{reporting} has no rate that day")


def _position(grid: TextGrid, column: str, source: SourceSettings) -> int | None:
    header = header_key(source.columns.get(column, column))
    return next((at for at, own in enumerate(grid.header) if header_key(own) == header), None)


def _with_units_apart(grid: TextGrid, source: SourceSettings) -> TextGrid:
    """Return a grid in which a currency such as 100 HUF has its number in a column of its own."""
    at = _position(grid, "currency", source)
    if at is None or "currency" in source.codes or not grid.cells[at].str.contains("1").any():
        return grid
    parts = grid.cells[at].str.extract(f"^{PRICED_CURRENCY.pattern}$")
    cells = grid.cells.copy()
    cells[at] = parts[1].fillna(cells[at])
    cells[len(grid.header)] = parts[0].fillna(parts[2]).fillna("1")
    return replace(grid, header=[*grid.header, _UNITS], cells=cells)


def _is_divided_already(grid: TextGrid, units_at: int, source: SourceSettings) -> bool:
    """Return whether another column holds the rate times the units, so that it is for one unit."""
    numbers = grid.cells.replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
    if (at := _position(grid, "rate", source)) is None:
        return False
    numbers = numbers[(numbers[units_at] > 1) & numbers[at].notna()]
    quoted = numbers[at] * numbers[units_at]
    others = numbers.drop(columns=[at, units_at])
    return len(quoted) > 0 and any(np.allclose(others[n], quoted, rtol=0.05) for n in others)
