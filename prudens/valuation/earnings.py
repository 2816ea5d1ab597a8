"""Says what the holdings earn while time passes, and how much of it is the policyholders'.

A with-profit fund's own path is risk-neutral, and has no mass lapse. Time that passes is neither,
and shareholders must not keep the whole difference. The surplus fund takes the policyholders'
share, and pays it out by the usual rules. It bears a loss only until it is empty.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from prudens.capital.market.repricing import repriced, scaled
from prudens.curves.tabulated import curve_from
from prudens.rules.assets import PAYABLES
from prudens.valuation.step import Known
from prudens.valuation.with_profit_funds import FUND_TABLES, funds_in
from prudens.with_profit.fund import Fund

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

WORKING_CAPITAL = (
    *("receivable", "insurance_receivable", "overdue_intermediary_receivable"),
    *("cash_in_hand", "equipment", *PAYABLES),
)
"""Kinds of holding that keep their amounts, and earn nothing."""


class Rollable(Protocol):
    """What letting time pass needs of a Valuation, which imports these modules."""

    def has(self, name: str) -> bool:
        """Return whether an input can be asked for."""

    def known(self, names: Iterable[str]) -> dict[str, Any]:
        """Return tables by name."""

    def portfolios(self, function: Callable[..., Any], /, **arguments: Any) -> Iterator[Any]:
        """Yield `function(portfolio, **arguments)` for each batch of policies."""


def years_until(day: date, valuation: Rollable) -> float:
    """Return the years from the valuation date to a day, in the projection's whole months."""
    # Numba takes a while to import, so only a run that projects pays for it.
    from prudens.provisions.expected import months_between

    return months_between(valuation.known(["settings"])["settings"].valuation_date, day) / 12


def own_return(opening: Known, day: date, forward_curves: pd.DataFrame) -> float:
    """Return what the undertaking's own holdings earn until a day, in income and in price.

    Bonds earn the forward rate and their spread, and all else that is invested the forward rate.
    """
    holdings, settings = opening["holdings"], opening["settings"]
    earning = holdings[holdings["fund"].isna() & ~holdings["kind"].isin(WORKING_CAPITAL)]
    left, received = repriced(
        earning,
        (settings.valuation_date, opening["curves"]),
        (day, forward_curves),
        settings.undertaking.currency,
    )
    return float(left["market_value"].sum() + received - earning["market_value"].sum())


def funds_return(valuation: Rollable, holdings: pd.DataFrame, day: date) -> float:
    """Return what the unit-linked funds' holdings earn until a day: as much as the units do.

    Their bonds' spreads are left out, or the undertaking would gain what is the policyholders'.
    What the funds hold beyond the units earns the basic rate.
    """
    settings, curves = valuation.known(["settings", "curves"]).values()
    years = years_until(day, valuation)
    held = float(holdings.loc[holdings["fund"].notna(), "market_value"].sum())
    batches = list(valuation.portfolios(_units, only=lambda p: p.benefits.has_fund, years=years))
    units, later_units = (sum(batch[n] for batch in batches) for n in (0, 1))
    basic = curve_from(curves, settings.undertaking.currency, "basic")
    return float(later_units + (held - units) / basic.discount(years) - held)


def _units(portfolio: "Portfolio", years: float) -> tuple[float, float]:
    """Return the value of a batch's units, today and with so many years' interest."""
    today = later = 0.0
    for segment in portfolio.segments:
        value = float(np.nansum(segment.book.numbers("fund_value") * segment.book.numbers("count")))
        today += value
        later += value / float(portfolio.curve(segment, "reported").discount(years))
    return today, later


def share_of_spreads(
    valuation: Rollable, holdings: pd.DataFrame, day: date, forward_curves: pd.DataFrame
) -> float:
    """Return the with-profit policies' share of the return until a day above their fund's curve.

    The `holdings` are the valuation's own, looked through.
    """
    opening, years = valuation.known(["settings", "curves"]), years_until(day, valuation)

    def beyond_the_curve(fund: Fund) -> float:
        shares = holdings["holding_id"].map(fund.holdings.groupby("holding_id")["share"].first())
        held = scaled(holdings, shares)[shares > 0]
        interest = 1 / fund.liabilities.curve.discount(years) - 1
        expected = fund.holdings["market_value"].sum() * interest
        return own_return({**opening, "holdings": held}, day, forward_curves) - float(expected)

    return _shared(valuation, beyond_the_curve)


def share_of_unrealised_gains(valuation: Rollable) -> float:
    """Return the policyholders' share of the gains that their funds have yet to realise."""
    return _shared(valuation, lambda fund: float(fund.position.assets.unrealised_gains.sum()))


def with_more_surplus(tables: Known, amount: float) -> Known:
    """Return the tables with so much more in the surplus fund, which is never below 0."""
    if not amount:
        return tables
    settings = tables["settings"]
    total = max(settings.profit_sharing.surplus_fund + amount, 0.0)
    return {**tables, "settings": settings.with_values({"profit_sharing.surplus_fund": total})}


def _shared(valuation: Rollable, amount_of: Callable[[Fund], float]) -> float:
    """Return the policyholders' share of an amount, over the funds of all currencies."""
    if valuation.known(["with_profit_assets"])["with_profit_assets"].empty:
        return 0.0
    funds = funds_in(valuation.known(["settings", *FUND_TABLES]))
    reported = (fund for fund in funds if fund.liabilities.is_reported)
    return sum(fund.liabilities.profit_share * amount_of(fund) for fund in reported)
