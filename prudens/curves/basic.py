"""Builds a currency's basic risk-free curve from its market, EIOPA or a related currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prudens.curves.adjustments.cra import credit_risk_adjustment
from prudens.curves.adjustments.ufr import ultimate_forward_rate
from prudens.curves.context import CurveContext, CurveTables
from prudens.curves.derived import BP, Derived, as_given
from prudens.curves.extrapolation import choice
from prudens.curves.extrapolation.implied import implied_smoothed
from prudens.curves.extrapolation.methods import Extrapolation, Smoothed
from prudens.curves.fitting.bootstrap import bootstrap
from prudens.curves.fitting.instruments import Instruments, from_rates
from prudens.curves.fitting.market_rates import MarketRates, listed, market_rates
from prudens.curves.published import PublishedCurve, published_curve
from prudens.curves.settings import StandInSettings
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.errors import PrudensError
from prudens.rules import curves_2027 as rules_2027
from prudens.rules.parameter import regime_on
from prudens.values import Floats


@dataclass(frozen=True, eq=False)
class BasicCurve:
    """Holds a basic risk-free curve with the parameters and data that it came from."""

    extrapolation: Extrapolation
    liquid: Sequence[int]
    """The liquid maturities that it rests on, in years."""
    cra: Derived[int]
    ufr: Derived[float]
    caveats: tuple[str, ...]
    market: MarketRates | None = None
    repricing_errors: Floats | None = None
    published: PublishedCurve | None = None
    stand_in: StandInSettings | None = None
    offset: Floats | None = None
    """EIOPA's rates less the extrapolation rebuilt from them. None unless they are the curve."""

    @property
    def is_published(self) -> bool:
        """Return whether the curve is EIOPA's published rates, as they stand."""
        return self.offset is not None

    def tabulated(self) -> TabulatedCurve:
        """Return the yearly spot rates that valuations use."""
        rates = self.extrapolation.spot_rates
        return TabulatedCurve(rates if self.offset is None else rates + self.offset)


@dataclass(frozen=True)
class _LiquidRange:
    """Holds the liquid maturities that a curve rests on."""

    maturities: Sequence[int]
    last_liquid_point: int
    weights: Mapping[int, float] | None = None
    """Each maturity's weight in the last liquid forward rate. None under Smith-Wilson."""
    caveats: tuple[str, ...] = ()


def basic_curve(currency: str, context: CurveContext, tables: CurveTables) -> BasicCurve:
    """Return the currency's basic curve from the source that its settings name.

    If no maturity is liquid, a related currency's curve stands in where the settings give one.
    """
    given = context.curves[currency]
    if given.source == "eiopa":
        return _from_eiopa(currency, context, tables)
    if liquid := tables.liquid(currency):
        return _from_market(currency, liquid, context, tables)
    if given.stand_in:
        return _from_related(currency, given.stand_in, context, tables)
    raise PrudensError(
        "No maturity is liquid, so there is no market to build a curve from. Add market data, "
        f"record a judgement under [curves.{currency}.liquidity], or let a related currency's "
        "curve stand in: give currency, adjustment_bp and reason under "
        f"[curves.{currency}.stand_in]."
    )


def _from_market(
    currency: str, liquid: Sequence[int], context: CurveContext, tables: CurveTables
) -> BasicCurve:
    """Return the curve fitted to the currency's own liquid rates, less the CRA."""
    given, day = context.curves[currency], context.day
    liquid_range = _liquid_range(currency, context, liquid)
    market = market_rates(
        currency, given, tables.prices, tables.rates, liquid_range.maturities, day
    )
    cra = credit_risk_adjustment(currency, context.curves, market.rates, tables.rates, day)
    ufr = ultimate_forward_rate(currency, given, tables.real_rates, day)
    instruments = market.instruments(cra.value)
    fitted = replace(liquid_range, maturities=list(market.rates))
    curve, errors = _extrapolate(currency, context, instruments, fitted, ufr.value)
    caveats = (*market.caveats, *liquid_range.caveats)
    return BasicCurve(curve, fitted.maturities, cra, ufr, caveats, market, errors)


def _from_related(
    currency: str, stand_in: StandInSettings, context: CurveContext, tables: CurveTables
) -> BasicCurve:
    """Return the curve built on a related currency's rates (Nosse Marušić, section 2.4).

    Like the CRA, the stand-in's adjustment moves the liquid rates only.
    """
    given, related = context.curves[currency], _related_curve(stand_in.currency, context, tables)
    cra = replace(related.cra, source="derived", method=f"That in the {stand_in.currency} curve.")
    if given.cra_bp is not None:
        cra = as_given(given.cra_bp, "cra_bp")
    ufr = ultimate_forward_rate(currency, given, tables.real_rates, context.day)
    liquid_range = _liquid_range(currency, context, related.liquid, related.extrapolation)
    shift = (stand_in.adjustment_bp + related.cra.value - cra.value) / BP
    zeros = _zero_coupon_bonds(related.extrapolation.liquid_rates + shift, liquid_range)
    curve, _ = _extrapolate(currency, context, zeros, liquid_range, ufr.value)
    caveat = (
        f"No maturity is liquid, so the {stand_in.currency} curve stands in, adjusted by "
        f"{stand_in.adjustment_bp:+g} bp. The reason given: {stand_in.reason}"
    )
    return BasicCurve(
        curve, liquid_range.maturities, cra, ufr, (caveat, *liquid_range.caveats), stand_in=stand_in
    )


def _related_curve(currency: str, context: CurveContext, tables: CurveTables) -> BasicCurve:
    """Return the basic curve of the currency that stands in."""
    source = context.curves[currency].source if currency in context.curves else None
    if source != "eiopa" and not tables.liquid(currency):
        raise PrudensError(
            f"{currency} cannot stand in, as it has no curve from a liquid market or from EIOPA. "
            f"Give [curves.{currency}] such a source, or choose another currency."
        )
    try:
        return basic_curve(currency, context, tables)
    except PrudensError as error:
        raise PrudensError(f"The {currency} curve, which stands in, fails. {error}") from None


def _from_eiopa(currency: str, context: CurveContext, tables: CurveTables) -> BasicCurve:
    """Return EIOPA's published curve, with an extrapolation rebuilt from its rates.

    If the curve was published under other rules than those asked for, its liquid rates are
    extrapolated anew.
    """
    given, regime = context.curves[currency], context.regimes.extrapolation
    published = published_curve(tables.eiopa, currency, given, context.day, context.country)
    last, rates = published.last_liquid_point, published.basic.spot_rates
    method = f"As EIOPA publishes it for {published.day}."
    cra, ufr = (
        Derived(published.cra_bp, "derived", method),
        Derived(published.ufr, "derived", method),
    )
    as_published = regime == regime_on(published.day)
    if regime == "2016" and given.convergence_point not in (None, published.convergence_point):
        raise PrudensError(
            f"convergence_point is {given.convergence_point}, but EIOPA's curve has "
            f"{published.convergence_point}. Remove it, or build the curve from another source."
        )

    # EIOPA's rates do not show which maturities were liquid.
    euro = rules_2027.EURO_LIQUID_MATURITIES.value
    known = euro if choice.follows_euro(currency) and last in euro else range(1, last + 1)
    published_under_2027 = regime == "2027" and as_published
    later = {*known, *(given.llfr_weights or ())} if published_under_2027 else set()
    liquid = sorted({each for each in known if each <= last} | later)
    chosen = {"last_liquid_point": last, "alpha": None}
    if regime == "2016" and as_published:
        chosen["convergence_point"] = published.convergence_point
    context = replace(context, curves={currency: given.model_copy(update=chosen)})
    liquid_range = _liquid_range(currency, context, liquid)

    curve: Extrapolation
    if published_under_2027 and liquid_range.weights:
        smoothing = choice.smoothing(last, liquid_range.maturities, liquid_range.weights)
        curve = implied_smoothed(published.basic, smoothing, published.ufr, published.alpha)
    else:
        curve, _ = _extrapolate(
            currency, context, _zero_coupon_bonds(rates, liquid_range), liquid_range, published.ufr
        )
    caveats = (
        *published.caveats,
        *liquid_range.caveats,
        *_eiopa_caveats(context, published, curve),
    )
    offset = rates - curve.spot_rates if as_published else None
    return BasicCurve(
        curve, liquid_range.maturities, cra, ufr, caveats, published=published, offset=offset
    )


def _eiopa_caveats(
    context: CurveContext, published: PublishedCurve, curve: Extrapolation
) -> list[str]:
    caveats = []
    if (regime := context.regimes.extrapolation) != regime_on(published.day):
        caveats.append(
            f"EIOPA's curve of {published.day} does not follow the rules of {regime}. Its rates to "
            f"{published.last_liquid_point} years are extrapolated anew, with no later market rate."
        )
    if context.regimes.shocks == "2027" and isinstance(curve, Smoothed):
        caveats.append(
            "The shocks of 2027 need market rates that EIOPA's curve does not show, so beyond "
            f"{published.last_liquid_point} years they are estimates, which take "
            f"{curve.smoothing.previous_point} years as the liquid maturity before that. "
            "Compare them with EIOPA's shocked curves, or build the curve from market rates."
        )
    return caveats


def _liquid_range(
    currency: str, context: CurveContext, liquid: Sequence[int], like: Extrapolation | None = None
) -> _LiquidRange:
    """Return the maturities to fit, the last liquid point and, from 2027, the LLFR's weights.

    `like` is a related currency's curve, whose choices hold unless the settings give others.
    """
    given = context.curves[currency]
    if like and given.last_liquid_point is None:
        given = given.model_copy(update={"last_liquid_point": like.last_liquid_point})
    last = choice.last_liquid_point(currency, given, liquid)
    if context.regimes.extrapolation == "2016":
        caveats: tuple[str, ...] = ()
        if given.last_liquid_point is None and (beyond := [each for each in liquid if each > last]):
            caveats = (
                f"The rates at {listed(beyond)} years lie beyond the euro's last liquid point and "
                "are left out. Give last_liquid_point to choose another.",
            )
        return _LiquidRange([each for each in liquid if each <= last], last, None, caveats)
    inherited = like.smoothing.weights if isinstance(like, Smoothed) else None
    weights, caveats = choice.llfr_weights(currency, given.llfr_weights or inherited, last, liquid)
    return _LiquidRange([each for each in liquid if each <= max(weights)], last, weights, caveats)


def _zero_coupon_bonds(yearly_rates: Floats, liquid_range: _LiquidRange) -> Instruments:
    """Return zero-coupon bonds at these rates, for each year to the last liquid maturity."""
    years = MATURITIES[: max(liquid_range.maturities)]
    return from_rates(years, yearly_rates[: years.size], 0, 0)


def _extrapolate(
    currency: str,
    context: CurveContext,
    instruments: Instruments,
    liquid_range: _LiquidRange,
    ufr: float,
) -> tuple[Extrapolation, Floats]:
    """Return the curve, and by how much its market part misses each instrument's price."""
    given, last = context.curves[currency], liquid_range.last_liquid_point
    curve: Extrapolation
    if liquid_range.weights is None:
        curve = choice.fit_smith_wilson(currency, given, instruments, last, ufr)
        discount = curve.curve.discount(instruments.times)
    else:
        smoothing = choice.smoothing(last, liquid_range.maturities, liquid_range.weights)
        years = MATURITIES[: max(liquid_range.maturities)]
        rates, payment_rates = np.split(
            bootstrap(instruments, np.append(years, instruments.times)), [years.size]
        )
        curve = Smoothed.through(
            rates, smoothing, ufr, given.alpha or choice.standard_alpha(currency)
        )
        discount = (1 + payment_rates) ** -instruments.times
    return curve, discount @ instruments.cash_flows - instruments.prices
