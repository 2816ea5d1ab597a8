"""One currency's basic risk-free curve: from its market, from EIOPA, or from a related currency."""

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
    extrapolation: Extrapolation
    liquid: Sequence[int]
    cra: Derived[int]
    ufr: Derived[float]
    caveats: tuple[str, ...]
    market: MarketRates | None = None
    repricing_errors: Floats | None = None
    published: PublishedCurve | None = None
    stand_in: StandInSettings | None = None
    offset: Floats | None = None
    """Where EIOPA's rates are the curve: their excess over the extrapolation rebuilt from them."""

    @property
    def is_published(self) -> bool:
        return self.offset is not None

    def tabulated(self) -> TabulatedCurve:
        rates = self.extrapolation.spot_rates
        return TabulatedCurve(rates if self.offset is None else rates + self.offset)


@dataclass(frozen=True)
class _Span:
    """The liquid maturities that a curve rests on."""

    maturities: Sequence[int]
    last_liquid_point: int
    weights: Mapping[int, float] | None = None
    """Of the LLFR. None under Smith-Wilson."""
    caveats: tuple[str, ...] = ()


def basic_curve(currency: str, basis: CurveContext, frames: CurveTables) -> BasicCurve:
    given = basis.curves[currency]
    if given.source == "eiopa":
        return _from_eiopa(currency, basis, frames)
    if liquid := frames.liquid(currency):
        return _from_market(currency, liquid, basis, frames)
    if given.stand_in:
        return _from_related(currency, given.stand_in, basis, frames)
    raise PrudensError(
        "No maturity is liquid, so there is no market to build a curve from. Add market data, "
        f"record a judgement under [curves.{currency}.liquidity], or let a related currency's "
        "curve stand in: give currency, adjustment_bp and reason under "
        f"[curves.{currency}.stand_in]."
    )


def _from_market(
    currency: str, liquid: Sequence[int], basis: CurveContext, frames: CurveTables
) -> BasicCurve:
    given, day = basis.curves[currency], basis.day
    span = _span(currency, basis, liquid)
    market = market_rates(currency, given, frames.prices, frames.rates, span.maturities, day)
    cra = credit_risk_adjustment(currency, basis.curves, market.rates, frames.rates, day)
    ufr = ultimate_forward_rate(currency, given, frames.real_rates, day)
    instruments = market.instruments(cra.value)
    fitted = replace(span, maturities=list(market.rates))
    curve, errors = _extrapolate(currency, basis, instruments, fitted, ufr.value)
    caveats = (*market.caveats, *span.caveats)
    return BasicCurve(curve, fitted.maturities, cra, ufr, caveats, market, errors)


def _from_related(
    currency: str, stand_in: StandInSettings, basis: CurveContext, frames: CurveTables
) -> BasicCurve:
    """Nosse Marušić, section 2.4. Like the CRA, the adjustment moves the liquid rates only."""
    given, related = basis.curves[currency], _related(stand_in.currency, basis, frames)
    cra = replace(related.cra, source="derived", method=f"That in the {stand_in.currency} curve.")
    if given.cra_bp is not None:
        cra = as_given(given.cra_bp, "cra_bp")
    ufr = ultimate_forward_rate(currency, given, frames.real_rates, basis.day)
    span = _span(currency, basis, related.liquid, related.extrapolation)
    shift = (stand_in.adjustment_bp + related.cra.value - cra.value) / BP
    zeros = _zeros(related.extrapolation.liquid_rates + shift, span)
    curve, _ = _extrapolate(currency, basis, zeros, span, ufr.value)
    caveat = (
        f"No maturity is liquid, so the {stand_in.currency} curve stands in, adjusted by "
        f"{stand_in.adjustment_bp:+g} bp. The reason given: {stand_in.reason}"
    )
    return BasicCurve(curve, span.maturities, cra, ufr, (caveat, *span.caveats), stand_in=stand_in)


def _related(currency: str, basis: CurveContext, frames: CurveTables) -> BasicCurve:
    source = basis.curves[currency].source if currency in basis.curves else None
    if source != "eiopa" and not frames.liquid(currency):
        raise PrudensError(
            f"{currency} cannot stand in, as it has no curve from a liquid market or from EIOPA. "
            f"Give [curves.{currency}] such a source, or choose another currency."
        )
    try:
        return basic_curve(currency, basis, frames)
    except PrudensError as error:
        raise PrudensError(f"The {currency} curve, which stands in, fails. {error}") from None


def _from_eiopa(currency: str, basis: CurveContext, frames: CurveTables) -> BasicCurve:
    given, regime = basis.curves[currency], basis.regimes.extrapolation
    published = published_curve(frames.eiopa, currency, given, basis.day, basis.country)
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
    shown = regime == "2027" and as_published
    later = {*known, *(given.llfr_weights or ())} if shown else set()
    liquid = sorted({each for each in known if each <= last} | later)
    chosen = {"last_liquid_point": last, "alpha": None}
    if regime == "2016" and as_published:
        chosen["convergence_point"] = published.convergence_point
    basis = replace(basis, curves={currency: given.model_copy(update=chosen)})
    span = _span(currency, basis, liquid)

    curve: Extrapolation
    if shown and span.weights:
        smoothing = choice.smoothing(last, span.maturities, span.weights)
        curve = implied_smoothed(published.basic, smoothing, published.ufr, published.alpha)
    else:
        curve, _ = _extrapolate(currency, basis, _zeros(rates, span), span, published.ufr)
    caveats = (*published.caveats, *span.caveats, *_eiopa_caveats(basis, published, curve))
    offset = rates - curve.spot_rates if as_published else None
    return BasicCurve(curve, span.maturities, cra, ufr, caveats, published=published, offset=offset)


def _eiopa_caveats(
    basis: CurveContext, published: PublishedCurve, curve: Extrapolation
) -> list[str]:
    caveats = []
    if (regime := basis.regimes.extrapolation) != regime_on(published.day):
        caveats.append(
            f"EIOPA's curve of {published.day} does not follow the rules of {regime}. Its rates to "
            f"{published.last_liquid_point} years are extrapolated anew, with no later market rate."
        )
    if basis.regimes.shocks == "2027" and isinstance(curve, Smoothed):
        caveats.append(
            "The shocks of 2027 need market rates that EIOPA's curve does not show, so beyond "
            f"{published.last_liquid_point} years they are estimates, which take "
            f"{curve.smoothing.previous_point} years as the liquid maturity before that. "
            "Compare them with EIOPA's shocked curves, or build the curve from market rates."
        )
    return caveats


def _span(
    currency: str, basis: CurveContext, liquid: Sequence[int], like: Extrapolation | None = None
) -> _Span:
    """`like` is a related currency's curve, whose choices hold unless others are given."""
    given = basis.curves[currency]
    if like and given.last_liquid_point is None:
        given = given.model_copy(update={"last_liquid_point": like.last_liquid_point})
    last = choice.last_liquid_point(currency, given, liquid)
    if basis.regimes.extrapolation == "2016":
        caveats: tuple[str, ...] = ()
        if given.last_liquid_point is None and (beyond := [each for each in liquid if each > last]):
            caveats = (
                f"The rates at {listed(beyond)} years lie beyond the euro's last liquid point and "
                "are left out. Give last_liquid_point to choose another.",
            )
        return _Span([each for each in liquid if each <= last], last, None, caveats)
    inherited = like.smoothing.weights if isinstance(like, Smoothed) else None
    weights, caveats = choice.llfr_weights(currency, given.llfr_weights or inherited, last, liquid)
    return _Span([each for each in liquid if each <= max(weights)], last, weights, caveats)


def _zeros(yearly_rates: Floats, span: _Span) -> Instruments:
    years = MATURITIES[: max(span.maturities)]
    return from_rates(years, yearly_rates[: years.size], 0, 0)


def _extrapolate(
    currency: str, basis: CurveContext, instruments: Instruments, span: _Span, ufr: float
) -> tuple[Extrapolation, Floats]:
    """The curve, and by how much its market part misses each instrument's price."""
    given, last = basis.curves[currency], span.last_liquid_point
    curve: Extrapolation
    if span.weights is None:
        curve = choice.fit_smith_wilson(currency, given, instruments, last, ufr)
        discount = curve.curve.discount(instruments.times)
    else:
        smoothing = choice.smoothing(last, span.maturities, span.weights)
        years = MATURITIES[: max(span.maturities)]
        rates, paid = np.split(
            bootstrap(instruments, np.append(years, instruments.times)), [years.size]
        )
        curve = Smoothed.through(
            rates, smoothing, ufr, given.alpha or choice.standard_alpha(currency)
        )
        discount = (1 + paid) ** -instruments.times
    return curve, discount @ instruments.cash_flows - instruments.prices
