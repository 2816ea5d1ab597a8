"""Derives the size of the volatility adjustment, or VA (Directive Art. 77d; Art. 49 to 51a)."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prudens.curves.adjustments.spreads import (
    column,
    fundamental_spread,
    risk_correction_2027,
    single_rate,
)
from prudens.curves.derived import BP, Derived, as_given, unchecked, whole_bp
from prudens.curves.settings import (
    HIGHEST_ADJUSTMENT_BP,
    LOWEST_ADJUSTMENT_BP,
    ParameterSettings,
    VaSettings,
)
from prudens.curves.tabulated import TabulatedCurve
from prudens.errors import PrudensError
from prudens.rules import spreads as rules
from prudens.rules.parameter import Parameter, Regime
from prudens.values import Floats


def volatility_adjustment(
    currency: str,
    curve_settings: ParameterSettings,
    reference_portfolio: pd.DataFrame,
    basic: TabulatedCurve,
    regime: Regime,
    day: date,
) -> Derived[int] | None:
    """Return the VA in basis points, or None if neither settings nor inputs ask for one.

    The day decides which threshold applies to a country's increase.
    """
    if curve_settings.va_bp is not None:
        return as_given(curve_settings.va_bp, "va_bp")
    rows = reference_portfolio[reference_portfolio["currency"] == currency]
    if rows.empty and curve_settings.va is None:
        return None
    spreads = {
        str(name): risk_corrected_spread(bonds, basic, regime)
        for name, bonds in rows.groupby("portfolio")
    }
    if "currency" not in spreads:
        raise PrudensError(
            f"The VA cannot be derived: reference_portfolio has no {currency} rows whose "
            "portfolio is currency. Add them, or give va_bp."
        )
    if regime == "2016":
        va = _before_review(spreads, curve_settings.va, day)
    else:
        va = _after_review(currency, spreads, curve_settings.va, set(rows["kind"]))
    if not LOWEST_ADJUSTMENT_BP <= va.value <= HIGHEST_ADJUSTMENT_BP:
        raise PrudensError(
            f"The VA is not plausible. {va.method} In reference_portfolio, write a spread of "
            "30 bp as 0.003 or as 0.3%."
        )
    return va


def risk_corrected_spread(bonds: pd.DataFrame, basic: TabulatedCurve, regime: Regime) -> float:
    """Return one portfolio's spread less its risk correction, as a decimal.

    Government and corporate bonds are averaged separately, and the two are then weighted.
    """
    total = 0.0
    held = bonds[bonds["weight"] > 0]
    if held.empty:
        raise PrudensError("A portfolio in reference_portfolio has no weight above 0. Give some.")
    for _, group in held.groupby(held["kind"] == "corporate"):
        correction = fundamental_spread(group) if regime == "2016" else risk_correction_2027(group)
        if np.isnan(correction).any():
            raise PrudensError(
                "Until 2027 each corporate row of reference_portfolio needs default_spread and "
                "downgrade_spread. Take them from EIOPA's monthly PD and CoD workbook."
            )
        risk_free = basic.spot(column(group, "duration"))
        market = risk_free + column(group, "spread")
        market_rate = _internal_rate(group, market)
        spread = max(market_rate - _internal_rate(group, risk_free), 0)
        risk = max(market_rate - _internal_rate(group, market - correction), 0)
        total += group["weight"].sum() * (spread - risk)
    return float(total if regime == "2016" else total / held["weight"].sum())


def sensitivity_ratio(asset_pvbp: float, liability_pvbp: float) -> float:
    """Return the credit spread sensitivity ratio, or CSSR (Art. 51a).

    It is the assets' price value of a basis point over the liabilities', held between 0 and 1.
    """
    return 1.0 if liability_pvbp <= 0 else min(max(asset_pvbp / liability_pvbp, 0.0), 1.0)


def macro_weight(country_spread: float, debt_share: float) -> float:
    """Return omega, which rises from 0 to 1 as the country's spread on all its assets widens."""
    low, high = rules.MACRO_PHASE_IN.value
    return min(max((country_spread * debt_share - low) / (high - low), 0.0), 1.0)


def macro_va(country_spread: float, euro_spread: float, cssr: float, omega: float) -> float:
    """Return the macro VA of 2027, as a decimal.

    It is the application ratio * CSSR * omega * the excess of the country's spread over a multiple
    of the euro's.
    """
    excess = max(country_spread - rules.COUNTRY_MULTIPLE.after_review.value * euro_spread, 0)
    return rules.VA_APPLICATION_RATIO.after_review.value * cssr * excess * omega


def _internal_rate(bonds: pd.DataFrame, yields: Floats) -> float:
    """Return the internal rate of return of the model bonds at these yields.

    Each bond is one payment at its duration, accumulated at its yield.
    """
    weights, years = column(bonds, "weight"), column(bonds, "duration")
    return single_rate(years, weights * (1 + yields) ** years, float(weights.sum()))


def _before_review(spreads: dict[str, float], own: VaSettings | None, day: date) -> Derived[int]:
    ratio = rules.VA_APPLICATION_RATIO.before_review.value
    spread = spreads["currency"]
    method = f"{ratio:.0%} of the currency's risk-corrected spread of {_bp(spread)}"
    caveats: tuple[str, ...] = ()
    threshold = rules.COUNTRY_THRESHOLD.on(day)
    if threshold and (country := spreads.get("country")) is not None:
        excess = max(country - rules.COUNTRY_MULTIPLE.before_review.value * spread, 0)
        extra = excess if round(country, 12) > threshold.value else 0
        spread += extra
        method += (
            f" and of {_bp(extra)} for the country (its spread is {_bp(country)}, the threshold "
            f"{BP * threshold.value:.0f} bp)"
        )
        if excess > 0:
            caveats += unchecked("VA", "va_bp", threshold)
    if own or "own" in spreads:
        caveats += ("The va settings and an own portfolio count only from 2027, and are not used.",)
    va = ratio * spread
    return Derived(whole_bp(BP * va), "derived", f"{method} is {_bp(va)}, rounded.", caveats)


def _after_review(
    currency: str, spreads: dict[str, float], own: VaSettings | None, kinds: set[str]
) -> Derived[int]:
    ratio, spread = rules.VA_APPLICATION_RATIO.after_review.value, spreads["currency"]
    notional_bp = whole_bp(BP * ratio * spread)
    if own is None:
        raise PrudensError(
            f"From 2027 the VA needs asset_pvbp and liability_pvbp under [curves.{currency}.va], "
            f"measured with the notional VA of {notional_bp} bp. Give them, or va_bp."
        )
    cssr = sensitivity_ratio(own.asset_pvbp, own.liability_pvbp)
    va = ratio * cssr * spread
    method = (
        f"{ratio:.0%} of the risk-corrected spread of {_bp(spread)} (a notional VA of "
        f"{notional_bp} bp), times a CSSR of {cssr:.4f} (PVBPs of {own.asset_pvbp:,.2f} and "
        f"{own.liability_pvbp:,.2f})"
    )
    caveats = list(_unchecked_2027(kinds))
    if "own" in spreads:
        factor = _own_factor(spreads["own"], spread)
        va *= factor
        method += f", times {factor:.4f} for an own portfolio at {_bp(spreads['own'])}"
    if "country" in spreads and currency == "EUR" and "own" not in spreads:
        omega = macro_weight(spreads["country"], _debt_share(own))
        macro = macro_va(spreads["country"], spread, cssr, omega)
        va += macro
        method += (
            f", plus a macro VA of {_bp(macro)} (the country's spread is "
            f"{_bp(spreads['country'])}, omega {omega:.4f})"
        )
    elif "country" in spreads or own.country_debt_share is not None:
        caveats.append(
            "There is no macro VA: it needs the euro, a country portfolio and no own portfolio."
        )
    method += f", is {_bp(va)}, rounded."
    return Derived(whole_bp(BP * va), "derived", method, tuple(caveats))


def _own_factor(own_spread: float, reference_spread: float) -> float:
    """Return the own portfolio's spread over the reference portfolio's, up to the cap."""
    if reference_spread <= 0:
        raise PrudensError(
            f"The reference portfolio's risk-corrected spread is {_bp(reference_spread)}, so the "
            "own portfolio has no ratio to it. Remove the own rows, or give va_bp."
        )
    return min(own_spread / reference_spread, rules.OWN_PORTFOLIO_CAP.value)


def _debt_share(own: VaSettings) -> float:
    if own.country_debt_share is None:
        raise PrudensError(
            "The macro VA needs country_debt_share under [curves.EUR.va]. Give it, or remove the "
            "country rows from reference_portfolio."
        )
    return own.country_debt_share


def _unchecked_2027(kinds: set[str]) -> tuple[str, ...]:
    used: list[Parameter[Any]] = [rules.WEIGHTS_OVER_DEBT]
    if "eea_government" in kinds:
        used += [rules.GOVERNMENT_CORRECTION_CAP]
    if kinds - {"eea_government"}:
        used += [rules.OTHER_CORRECTION, rules.OTHER_CORRECTION_CAP]
    return unchecked("VA", "va_bp", *used)


def _bp(rate: float) -> str:
    return f"{BP * rate:.2f} bp"
