"""Decides which maturities are deep, liquid and transparent.

The verdict is measured on the valuation date, held from an earlier assessment, or recorded as a
judgement.
"""

from collections.abc import Callable, Collection
from datetime import date

import pandas as pd

from prudens.errors import PrudensError
from prudens.market import activity, verdicts
from prudens.market.activity import Lookback, MarketData
from prudens.market.rate_measures import rate_measures
from prudens.market.settings import AssessmentSettings, MarketSettings
from prudens.market.verdicts import Verdict
from prudens.rules import liquidity as rules

_ONLY_FOR_BONDS = (
    "window_days",
    "min_active_share",
    "max_idle_days",
    "min_volume_share",
    "max_spread_bp",
)


def assess_bonds(
    currency: str, market: MarketSettings, data: MarketData, day: date
) -> pd.DataFrame:
    """Return a row of `liquidity` for each year up to the longest priced or judged liquid."""
    lookbacks = [Lookback.ending(each, market) for each in _assessment_days(market.assessment, day)]
    recent = [activity.recent_prices(currency, data.prices, each) for each in lookbacks]
    seen = [int(rows["maturity"].max()) for rows in recent if not rows.empty]
    maturities = pd.Index(range(1, max([0, *seen, *_judged_liquid(market)]) + 1), name="maturity")
    if maturities.empty:
        return pd.DataFrame()
    min_residual_volume = market.assessment.min_residual_volume
    if min_residual_volume is None and currency == "EUR":
        min_residual_volume = rules.RESIDUAL_VOLUME.value
    assessed = []
    for lookback, prices in zip(lookbacks, recent, strict=True):
        table = _bond_measures(currency, market.assessment, data, lookback, prices, maturities)
        found = [verdicts.by_activity(row, market.assessment) for row in table.to_dict("records")]
        assessed.append(_with_verdicts(table, found, min_residual_volume, lookback.day))
    return _final_verdicts(currency, market, assessed)


def assess_rates(
    currency: str,
    market: MarketSettings,
    data: MarketData,
    day: date,
    instrument: str,
    quoted_on: Callable[[date], Collection[int]],
) -> pd.DataFrame:
    """Return a row of `liquidity` for each swap or zero tenor that is given or judged liquid.

    `quoted_on` returns the tenors that have a rate as at a day.
    """
    limits = market.assessment
    for key in _ONLY_FOR_BONDS:
        if getattr(limits, key) != AssessmentSettings.model_fields[key].default:
            raise PrudensError(f'assessment.{key} applies only with source = "bonds". Remove it.')
    quoted = {each: set(quoted_on(each)) for each in _assessment_days(limits, day)}
    maturities = pd.Index(
        sorted(set(_judged_liquid(market)).union(*quoted.values())), name="maturity"
    )
    if maturities.empty:
        return pd.DataFrame()
    assessed = []
    for each, tenors in quoted.items():
        lookback = Lookback.ending(each, market)
        rates = _recent_rates(currency, instrument, data.rates, lookback)
        history = lookback.history(rates).reindex(columns=maturities)
        peer = _peer_history(currency, limits, data, lookback)
        table = rate_measures(history, maturities.to_numpy(float), peer)
        bonds = _bonds_in_issue(currency, limits, data, each)
        table["residual_volume"] = activity.residual_volume(bonds, each, maturities)
        found = [verdicts.as_quoted(maturity in tenors) for maturity in maturities]
        assessed.append(_with_verdicts(table, found, limits.min_residual_volume, each))
    return _final_verdicts(currency, market, assessed)


def _assessment_days(limits: AssessmentSettings, day: date) -> list[date]:
    """Return the day of the assessment, and then the valuation date if that is another."""
    held = limits.held_from
    if held is None or held == day:
        return [day]
    if held > day:
        raise PrudensError(
            f"assessment.held_from is {held}, after the valuation date {day}. Give an earlier "
            "day, or set it in the settings of the quarters that it is for."
        )
    if pd.Timestamp(day) > pd.Timestamp(held) + pd.DateOffset(years=1):
        raise PrudensError(
            f"assessment.held_from is {held}, more than a year before {day}. Give a later day, "
            "or remove it to assess each quarter."
        )
    return [held, day]


def _judged_liquid(market: MarketSettings) -> tuple[int, ...]:
    return market.liquidity.maturities if market.liquidity else ()


def _bond_measures(
    currency: str,
    limits: AssessmentSettings,
    data: MarketData,
    lookback: Lookback,
    prices: pd.DataFrame,
    maturities: "pd.Index[int]",
) -> pd.DataFrame:
    window = prices[prices["age"] < limits.window_days]
    yields = activity.benchmark_yields(prices)
    benchmarks = yields.drop_duplicates("maturity").set_index("maturity").reindex(maturities)
    history = lookback.history(yields).reindex(columns=maturities)
    peer = _peer_history(currency, limits, data, lookback)
    parts = [
        activity.price_counts(window).reindex(maturities, fill_value=0),
        activity.trade_measures(window, data.trades, maturities),
        activity.quote_measures(prices, data.quotes, limits.window_days, maturities),
        rate_measures(history, benchmarks["years"].to_numpy(float), peer),
    ]
    table = pd.concat(parts, axis=1).assign(benchmark_bond_id=benchmarks["bond_id"])
    bonds = _bonds_in_issue(currency, limits, data, lookback.day)
    if "volume" in table:
        outstanding = activity.outstanding_by_maturity(bonds, lookback.day)
        table["turnover_ratio"] = table["volume"] / outstanding
    return table.assign(residual_volume=activity.residual_volume(bonds, lookback.day, maturities))


def _bonds_in_issue(
    currency: str, limits: AssessmentSettings, data: MarketData, day: date
) -> pd.DataFrame:
    bonds = activity.in_issue(currency, data.bonds, day)
    amounts = bonds["amount_outstanding"]
    if limits.min_residual_volume and not amounts.sum(skipna=False) > 0:
        unknown = ", ".join(bonds.loc[amounts.isna(), "bond_id"].head(5))
        raise PrudensError(
            f"assessment.min_residual_volume needs the amount_outstanding of every {currency} "
            f"bond in issue on {day}. Give it in bonds{unknown and f' for {unknown}'}, or remove "
            "the setting."
        )
    return bonds


def _recent_rates(
    currency: str, instrument: str, rates: pd.DataFrame, lookback: Lookback
) -> pd.DataFrame:
    wanted = (rates["currency"] == currency) & (rates["instrument"] == instrument)
    rows = lookback.within(rates[wanted & (rates["tenor"] % 1 == 0)])
    return rows.assign(maturity=rows["tenor"].astype(int))


def _peer_history(
    currency: str, limits: AssessmentSettings, data: MarketData, lookback: Lookback
) -> pd.DataFrame:
    """Return the peer's bond yields, zero rates or swap rates: whichever have the most days."""
    peer = limits.peer
    if peer is None:
        return pd.DataFrame(index=range(len(lookback.days)))
    if peer == currency:
        raise PrudensError(f"assessment.peer is {peer} itself. Name another currency.")
    sources = [
        activity.benchmark_yields(activity.recent_prices(peer, data.prices, lookback)),
        *(_recent_rates(peer, kind, data.rates, lookback) for kind in ("zero", "swap")),
    ]
    rows = max(sources, key=lambda source: source["age"].nunique())
    if rows.empty:
        raise PrudensError(
            f"assessment.peer is {peer}, but it has no yields or rates in the "
            f"{len(lookback.days)} business days up to {lookback.day}. Add its swap or zero "
            "rates to rates, build its curve from bonds too, or remove the setting."
        )
    return lookback.history(rows)


def _with_verdicts(
    table: pd.DataFrame, found: list[Verdict], least_residual: float | None, day: date
) -> pd.DataFrame:
    """Return the measures with their verdicts, after the test of residual volume."""
    tested = [
        verdicts.with_residual_volume(verdict, share, least_residual)
        for verdict, share in zip(found, table["residual_volume"], strict=True)
    ]
    return table.assign(
        measured_liquid=[verdict.is_liquid for verdict in tested],
        measured_reason=[verdict.reason for verdict in tested],
        assessed_on=pd.Timestamp(day),
    )


def _final_verdicts(
    currency: str, market: MarketSettings, assessed: list[pd.DataFrame]
) -> pd.DataFrame:
    """Return the rows of `liquidity`, with the verdict that counts.

    A recorded judgement overrides a held assessment, and that overrides today's.
    """
    held, current = assessed[0], assessed[-1]
    is_liquid, reasons = held["measured_liquid"].tolist(), held["measured_reason"].tolist()
    if market.liquidity:
        judged = [verdicts.by_judgement(maturity, market.liquidity) for maturity in held.index]
        is_liquid, reasons = [each.is_liquid for each in judged], [each.reason for each in judged]
    elif current is not held:
        reasons = [f"Held from {market.assessment.held_from}: {reason}" for reason in reasons]
    decided = held.assign(
        currency=currency,
        is_liquid=is_liquid,
        reason=reasons,
        current_liquid=current["measured_liquid"],
        current_reason=current["measured_reason"],
    )
    return decided.rename_axis("maturity").reset_index()
