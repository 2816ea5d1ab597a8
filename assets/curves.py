"""Liquidity, and the risk-free curves with their shocks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import pandas as pd

from assets.step import NotApplicable, Outputs, step
from prudens.curves.basic import BasicCurve, basic_curve
from prudens.curves.market_rates import listed, recent_rates
from prudens.curves.settings import CurveSettings
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.errors import PrudensError
from prudens.market.liquidity import as_quoted, by_judgement
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.curves import CURVE_CAVEATS, CURVE_INPUTS, CURVE_PARAMETERS, CURVES
from prudens.tables.market import LIQUIDITY
from prudens.tables.table import Table

Row = dict[str, object]


@step(Stage.CURVES, LIQUIDITY)
def judge_liquidity(settings: Settings, yields: pd.DataFrame, rates: pd.DataFrame) -> Outputs:
    """Which maturities are deep, liquid and transparent, each with the reason."""
    rows, figures = [], {}
    for currency, curve in _to_build(settings).items():
        with _naming(currency):
            days = recent_rates(currency, curve, yields, rates, settings.valuation_date)
            if curve.source == "bonds" and curve.liquidity is None:
                raise PrudensError(
                    "Liquidity is not measured from the trades. Record the liquid maturities and "
                    f"the reason under [curves.{currency}.liquidity]."
                )
        observed = days[0].rates
        verdicts = (
            by_judgement(curve.liquidity, observed) if curve.liquidity else as_quoted(observed)
        )
        rows += [{"currency": currency, **asdict(verdict)} for verdict in verdicts]
        liquid = [verdict.maturity for verdict in verdicts if verdict.is_liquid]
        figures[f"{currency} liquid maturities"] = listed(liquid)
    return Outputs({LIQUIDITY: pd.DataFrame(rows)}, figures)


@step(Stage.CURVES, CURVE_PARAMETERS, CURVE_INPUTS, CURVES, CURVE_CAVEATS)
def build_curves(
    settings: Settings, yields: pd.DataFrame, rates: pd.DataFrame, liquidity: pd.DataFrame
) -> Outputs:
    """Each currency's Smith-Wilson curve to 150 years, and its two interest rate shocks."""
    day = settings.valuation_date
    rows: dict[Table, list[Row]] = {}
    figures: dict[str, str] = {}
    for currency, given in _to_build(settings).items():
        liquid = liquidity[(liquidity["currency"] == currency) & liquidity["is_liquid"]]
        with _naming(currency):
            days = recent_rates(currency, given, yields, rates, day)
            basic = basic_curve(
                currency, settings.curves, days, liquid["maturity"].tolist(), rates, day
            )
        for table, row in _rows(basic, given):
            rows.setdefault(table, []).append({"currency": currency, **row})
        figures |= {
            f"{currency} CRA": f"{basic.cra_bp} bp",
            f"{currency} UFR": f"{basic.curve.ufr:.2%}",
            f"{currency} last liquid point": f"{basic.last_liquid_point} years",
            f"{currency} alpha": f"{basic.curve.alpha:.6f}",
        }
    return Outputs({table: pd.DataFrame(of_table) for table, of_table in rows.items()}, figures)


def _to_build(settings: Settings) -> dict[str, CurveSettings]:
    wanted = {code: curve for code, curve in settings.curves.items() if curve.source}
    if not wanted:
        raise NotApplicable("No table under [curves] has a source.")
    if settings.regime == "2027":
        raise PrudensError(
            "The extrapolation and the interest rate shocks that apply from 30 January 2027 are "
            'not available. To use the earlier rules, set regime = "2016" under [valuation].'
        )
    return wanted


@contextmanager
def _naming(currency: str) -> Iterator[None]:
    try:
        yield
    except PrudensError as error:
        raise PrudensError(f"prudens.toml, [curves.{currency}]: {error}") from None


def _rows(basic: BasicCurve, given: CurveSettings) -> Iterator[tuple[Table, Row]]:
    yield CURVE_PARAMETERS, _parameters(basic, given)
    market = basic.market
    shared = {"date": pd.Timestamp(market.day), "coupon_frequency": market.coupon_frequency}
    for (maturity, rate), error in zip(market.rates.items(), basic.repricing_errors, strict=True):
        yield CURVE_INPUTS, {"maturity": maturity, "rate": rate, "repricing_error": error, **shared}
    for caveat in basic.caveats:
        yield CURVE_CAVEATS, {"caveat": caveat}
    # Otherwise there are no rates to tabulate, and the gate on the parameters says why.
    if basic.lowest_discount_factor > 0:
        table = TabulatedCurve(basic.curve.spot(MATURITIES))
        named = {"basic": table, "up": shocked_up(table), "down": shocked_down(table)}
        for name, curve in named.items():
            yield from ((CURVES, {"curve": name, **row}) for row in _by_maturity(curve))


def _parameters(basic: BasicCurve, given: CurveSettings) -> Row:
    values = {
        "cra_bp": basic.cra_bp,
        "ufr": basic.curve.ufr,
        "last_liquid_point": basic.last_liquid_point,
        "alpha": basic.curve.alpha,
    }
    return {
        **values,
        **{
            f"{key}_source": "derived" if getattr(given, key) is None else "given" for key in values
        },
        "convergence_point": round(basic.curve.convergence_point),
        "convergence_gap_bp": basic.convergence_gap_bp,
        "lowest_discount_factor": basic.lowest_discount_factor,
    }


def _by_maturity(curve: TabulatedCurve) -> list[Row]:
    columns = MATURITIES, curve.spot_rates, curve.forward_rates, curve.discount(MATURITIES)
    return [
        {"maturity": year, "spot_rate": spot, "forward_rate": forward, "discount_factor": discount}
        for year, spot, forward, discount in zip(*columns, strict=True)
    ]
