"""Turns a currency's curves into the rows of the warehouse's curve tables."""

from collections.abc import Iterator

import pandas as pd

from prudens.curves.basic import BasicCurve
from prudens.curves.context import CurveContext
from prudens.curves.curve_set import CurveSet, published_va
from prudens.curves.extrapolation.methods import Smoothed
from prudens.curves.settings import CurveSettings
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.tables.curves import (
    CURVE_CAVEATS,
    CURVE_INPUTS,
    CURVE_PARAMETERS,
    CURVE_POINTS,
    CURVES,
)
from prudens.tables.table import Table

Row = dict[str, object]


def tables_of(
    built: CurveSet, currency: str, context: CurveContext
) -> Iterator[tuple[Table, pd.DataFrame]]:
    """Yield each curve table with the currency's rows, which lack only the currency column.

    A table may come more than once, or not at all.
    """
    row = {"regime": context.regimes.extrapolation, **_parameters(built, context.curves[currency])}
    yield CURVE_PARAMETERS, pd.DataFrame([row | _extrapolation(built.basic)])
    yield CURVE_CAVEATS, pd.DataFrame({"caveat": list(built.caveats)})
    if market := built.basic.market:
        inputs = {
            "maturity": list(market.rates),
            "date": pd.Timestamp(market.day),
            "coupon_frequency": market.coupon_frequency,
            "rate": list(market.rates.values()),
            "repricing_error": built.basic.repricing_errors,
        }
        yield CURVE_INPUTS, pd.DataFrame(inputs)
        yield CURVE_POINTS, market.points
    for name, curve in built.curves.items():
        yield CURVES, _by_maturity(curve).assign(curve=name)


def _parameters(built: CurveSet, given: CurveSettings) -> Row:
    """Return the columns of `curve_parameters` that hold a parameter, its source or its method."""
    basic = built.basic
    by_default = "published" if basic.is_published else "derived"
    row: Row = {
        "source": "stand_in" if basic.stand_in else given.source,
        "alpha": built.alpha,
        "last_liquid_point": basic.extrapolation.last_liquid_point,
    }
    for key in ("last_liquid_point", "convergence_point", "alpha"):
        row[f"{key}_source"] = by_default if getattr(given, key) is None else "given"
    if given.phase_in and isinstance(basic.extrapolation, Smoothed):
        row["alpha_source"] = "derived"
    derived = {"cra_bp": basic.cra, "ufr": basic.ufr, "va_bp": built.va, "ma_bp": built.ma}
    for key, parameter in derived.items():
        if parameter:
            row[key], row[f"{key}_method"] = parameter.value, parameter.method
            row[f"{key}_source"] = parameter.source
    if basic.published:
        row["cra_bp_source"] = row["ufr_source"] = "published"
        if built.va and built.va == published_va(basic, "2016"):
            row["va_bp_source"] = "published"
    if basic.stand_in:
        row |= {f"stand_in_{key}": value for key, value in basic.stand_in.model_dump().items()}
    return row


def _extrapolation(basic: BasicCurve) -> Row:
    """Return the columns of `curve_parameters` that describe the extrapolation."""
    curve = basic.extrapolation
    row: Row = {"lowest_discount_factor": curve.lowest_discount_factor}
    if isinstance(curve, Smoothed):
        weights = sorted(curve.smoothing.weights.items())
        listed = ", ".join(f"{maturity} = {weight:g}" for maturity, weight in weights)
        return row | {"llfr": curve.llfr, "llfr_weights": listed, "convergence_point_source": None}
    return row | {
        "convergence_point": round(curve.curve.convergence_point),
        "convergence_gap_bp": None if basic.is_published else curve.convergence_gap_bp,
    }


def _by_maturity(curve: TabulatedCurve) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "maturity": MATURITIES,
            "spot_rate": curve.spot_rates,
            "forward_rate": curve.forward_rates,
            "discount_factor": curve.discount(MATURITIES),
        }
    )
