"""The market risk module joins the charges of its six sub-modules (Art. 164 to 188)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from prudens.capital.absorption import as_net, worst_scenario
from prudens.capital.aggregation import aggregate
from prudens.capital.market.concentration import takes_2027_steps
from prudens.capital.market.scenarios import MarketExposure, Scenario, total
from prudens.rules import market as rules
from prudens.rules.credit import TRANSITIONAL_ACQUIRED_BEFORE
from prudens.rules.default import MORTGAGE_LOSS_FLOOR
from prudens.rules.parameter import Parameter, Regime
from prudens.tables.holdings import EQUITY_KINDS
from prudens.values import Floats

EQUITY_ITEMS = {kind: f"market.{kind.replace('_', '.', 1)}" for kind in EQUITY_KINDS}
"""The item of each kind of equity's charge."""


@dataclass(frozen=True)
class MarketCharges:
    """These are charges and the scenarios behind them, by item of the table `capital`."""

    charges: dict[str, float]
    """The gross charges, with the discretionary benefits held unchanged."""
    net: dict[str, float]
    """The charges when those benefits react to the shock."""
    scenarios: dict[str, Scenario] = field(default_factory=dict)

    def __or__(self, other: "MarketCharges") -> "MarketCharges":
        """Return the items of both together."""
        return MarketCharges(
            self.charges | other.charges, self.net | other.net, self.scenarios | other.scenarios
        )


def market_module(
    exposure: MarketExposure, reporting_currency: str, regime: Regime
) -> MarketCharges:
    """Return the charges of market risk and of all its parts, with their scenarios.

    If there are discretionary benefits, `charges` also holds the net charges under their net names.
    """
    after_property_falls = exposure.after_fall(exposure.assets.property_falls)
    parts = (
        _interest(exposure)
        | _equity(exposure)
        | _from_scenario(exposure, "market.property", after_property_falls)
        | _from_scenario(exposure, "market.spread", exposure.after_spreads_widen())
        | _concentration(exposure)
        | _currency(exposure, reporting_currency)
    )
    shock = _worse_interest_shock(parts.charges, parts.net)
    gross, net = ({"market": market_risk(c, regime, shock)} for c in (parts.charges, parts.net))
    whole = parts | MarketCharges(gross, net)
    if exposure.has_discretionary_benefits:
        return whole | MarketCharges(as_net(whole.net), {})
    return whole


def market_risk(charges: Mapping[str, float], regime: Regime, shock: str | None = None) -> float:
    """Return the square-root formula on the six sub-modules (Art. 164).

    The correlations depend on whether the rise or the fall in interest rates sets the charge.
    `shock` is that one's item, by default the one with the larger charge.
    """
    rates_up = (shock or _worse_interest_shock(charges, charges)) == "market.interest_up"
    down = rules.MARKET_CORRELATIONS_RATES_DOWN.under(regime)
    matrix = (rules.MARKET_CORRELATIONS_RATES_UP if rates_up else down).value
    return float(aggregate({name: charges[name] for name in matrix}, matrix))


def equity_risk(type1: ArrayLike, others: ArrayLike) -> Floats:
    """Return the charge on all equities (Art. 168(4)).

        sqrt(type1^2 + 2 * 0.75 * type1 * others + others^2)

    The others are type 2 and both kinds of infrastructure, added with no diversification.
    """
    return aggregate({"type1": type1, "others": others}, rules.EQUITY_CORRELATIONS.value)


def currency_shocks(currencies: list[str], reporting_currency: str) -> dict[str, float]:
    """Return the share by which each foreign currency rises and falls (Art. 188)."""
    return {
        currency: rules.PEGGED_CURRENCY_SHOCKS.value.get(
            frozenset({currency, reporting_currency}), rules.CURRENCY_SHOCK.value
        )
        for currency in currencies
        if currency != reporting_currency
    }


def unchecked_notes(holding_results: pd.DataFrame, regime: Regime) -> dict[str, str]:
    """Return a note for each item that rests on an unchecked parameter."""
    classes = set(holding_results["credit_class"].unique())
    has_mortgages = bool((holding_results["kind"] == "mortgage").any())
    uses: list[tuple[str, bool, Parameter[Any]]] = [
        ("market.spread", "covered" in classes, rules.SPREAD_COVERED.under(regime)),
        ("market.spread", "transitional" in classes, TRANSITIONAL_ACQUIRED_BEFORE),
        ("market.spread", "infrastructure" in classes, rules.SPREAD_INFRASTRUCTURE),
        (
            "market.spread",
            "infrastructure_corporate" in classes,
            rules.SPREAD_INFRASTRUCTURE_CORPORATE,
        ),
        ("default.type2", has_mortgages, MORTGAGE_LOSS_FLOOR.under(regime)),
        (
            "market.concentration",
            regime == "2027" and takes_2027_steps(holding_results),
            rules.CONCENTRATION_STEPS_2027,
        ),
    ]
    notes: dict[str, list[str]] = {}
    for item, is_used, parameter in uses:
        if is_used and not parameter.checked:
            notes.setdefault(item, []).append(
                f"{parameter.name}: not checked against the legal text. "
                f"Confirm it in {parameter.article} before signing."
            )
    return {item: " ".join(sentences) for item, sentences in notes.items()}


def _from_scenario(exposure: MarketExposure, item: str, scenario: Scenario) -> MarketCharges:
    scenario = exposure.with_reaction(item, scenario)
    return MarketCharges({item: scenario.charge}, {item: scenario.net_charge}, {item: scenario})


def _concentration(exposure: MarketExposure) -> MarketCharges:
    """Return the charge of Art. 183, and net of it what with-profit funds absorb of that loss."""
    item, charge = "market.concentration", exposure.assets.concentration_charge
    net = exposure.with_reaction(item, Scenario(assets_before=charge)).net_charge
    return MarketCharges({item: charge}, {item: net})


def _over_currencies(item: str, scenarios: Mapping[str, Scenario]) -> MarketCharges:
    """Return the sum of the currencies' charges. A gain in one offsets no loss in another."""
    parts = {f"{item}.{currency}": scenario for currency, scenario in scenarios.items()}
    charge = sum((scenario.charge for scenario in parts.values()), 0.0)
    net = sum((scenario.net_charge for scenario in parts.values()), 0.0)
    return MarketCharges({item: charge}, {item: net}, {item: total(parts.values())} | parts)


def _worse_interest_shock(gross: Mapping[str, float], net: Mapping[str, float]) -> str:
    """Return the item of the interest rate shock with the larger net charge (Art. 165(2))."""
    shocks = "market.interest_up", "market.interest_down"
    return shocks[
        int(worst_scenario([gross[each] for each in shocks], [net[each] for each in shocks]))
    ]


def _interest(exposure: MarketExposure) -> MarketCharges:
    """Return the charges for a rise and a fall in rates, and for the worse of them (Art. 165).

    Each is a sum over all currencies, and the worse is the one with the larger net charge.
    """

    def after(shock: str, currency: str) -> Scenario:
        scenario = exposure.after_rates_move(currency, shock)
        return exposure.with_reaction(f"market.{shock}.{currency}", scenario)

    up, down = (
        _over_currencies(f"market.{shock}", {c: after(shock, c) for c in exposure.currencies})
        for shock in ("interest_up", "interest_down")
    )
    both, item = up | down, "market.interest"
    shock = _worse_interest_shock(both.charges, both.net)
    return MarketCharges({item: both.charges[shock]}, {item: both.net[shock]}) | both


def _equity(exposure: MarketExposure) -> MarketCharges:
    """Return the charge on each kind of equity, and on all together."""
    scenarios = {
        item: exposure.with_reaction(item, exposure.after_fall(exposure.assets.equities_fall[kind]))
        for kind, item in EQUITY_ITEMS.items()
    }

    def with_total(charges: dict[str, float]) -> dict[str, float]:
        type1, *others = charges.values()
        return {"market.equity": float(equity_risk(type1, sum(others)))} | charges

    gross = {item: scenario.charge for item, scenario in scenarios.items()}
    net = {item: scenario.net_charge for item, scenario in scenarios.items()}
    return MarketCharges(with_total(gross), with_total(net), scenarios)


def _currency(exposure: MarketExposure, reporting_currency: str) -> MarketCharges:
    """Return the charges for currency risk (Art. 188).

    Each foreign currency rises or falls by 25%, or less if it is pegged, whichever has the larger
    net charge. The currencies' charges add up.
    """
    shocks = currency_shocks(exposure.currencies, reporting_currency)

    def after(way: str, currency: str, rise: float) -> Scenario:
        scenario = exposure.after_currency_moves(currency, rise)
        return exposure.with_reaction(f"market.currency_{way}.{currency}", scenario)

    up = {c: after("up", c, shock) for c, shock in shocks.items()}
    down = {c: after("down", c, -shock) for c, shock in shocks.items()}
    worse = [
        ways[int(worst_scenario([way.charge for way in ways], [way.net_charge for way in ways]))]
        for ways in zip(up.values(), down.values(), strict=True)
    ]
    gross, net = sum((s.charge for s in worse), 0.0), sum((s.net_charge for s in worse), 0.0)
    return (
        MarketCharges({"market.currency": gross}, {"market.currency": net})
        | _over_currencies("market.currency_up", up)
        | _over_currencies("market.currency_down", down)
    )
