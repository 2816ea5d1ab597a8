"""This step builds the risk-free curves, with their adjustments and shocks."""

from collections.abc import Iterator

import pandas as pd

from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.curves.curve_set import CurveSet, curve_set
from prudens.curves.rows import tables_of
from prudens.errors import PrudensError, for_each
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.curves import (
    CURVE_CAVEATS,
    CURVE_INPUTS,
    CURVE_PARAMETERS,
    CURVE_POINTS,
    CURVES,
)
from prudens.tables.table import Table
from prudens.valuation.step import NotApplicable, Outputs, step


@step(
    Stage.CURVES,
    CURVE_PARAMETERS,
    CURVE_INPUTS,
    CURVE_POINTS,
    CURVES,
    CURVE_CAVEATS,
    settings=("curves", "undertaking.country", "valuation.date", "valuation.regime"),
)
def build_curves(
    settings: Settings,
    prices: pd.DataFrame,
    rates: pd.DataFrame,
    liquidity: pd.DataFrame,
    real_rates: pd.DataFrame,
    reference_portfolio: pd.DataFrame,
    matching_portfolio: pd.DataFrame,
    eiopa: pd.DataFrame,
) -> Outputs:
    """Return each currency's curves to 150 years: basic, with VA and with MA, and shocked."""
    wanted = [currency for currency, curve in settings.curves.items() if curve.source]
    if not wanted:
        raise NotApplicable("No table under [curves] has a source.")
    regimes = Regimes(settings.regime, settings.regime, settings.regime)
    basis = CurveContext(
        settings.curves, settings.valuation_date, regimes, settings.undertaking.country
    )
    frames = CurveTables(
        prices, rates, liquidity, real_rates, reference_portfolio, matching_portfolio, eiopa
    )
    parts: dict[Table, list[pd.DataFrame]] = {}
    figures: dict[str, str] = {}
    curve_sets = for_each(lambda currency: _curve_set(currency, basis, frames), wanted)
    for currency, built in zip(wanted, curve_sets, strict=True):
        for table, rows in tables_of(built, currency, basis):
            parts.setdefault(table, []).append(table.conform(rows.assign(currency=currency)))
        figures |= {f"{currency} {label}": figure for label, figure in _figures(built, regimes)}
    return Outputs({table: pd.concat(rows) for table, rows in parts.items()}, figures)


def _curve_set(currency: str, context: CurveContext, tables: CurveTables) -> CurveSet:
    try:
        return curve_set(currency, context, tables)
    except PrudensError as error:
        raise PrudensError(f"prudens.toml, [curves.{currency}]: {error}") from None


def _figures(built: CurveSet, regimes: Regimes) -> Iterator[tuple[str, str]]:
    point = "first smoothing point" if regimes.extrapolation == "2027" else "last liquid point"
    yield "CRA", f"{built.basic.cra.value} bp"
    yield "UFR", f"{built.basic.ufr.value:.2%}"
    yield point, f"{built.basic.extrapolation.last_liquid_point} years"
    yield "alpha", f"{built.alpha:.6f}"
    for label, adjustment in (("VA", built.va), ("MA", built.ma)):
        if adjustment:
            yield label, f"{adjustment.value} bp"
