"""The market risk module, from the scenarios of its parts (Art. 164 to 188)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from prudens.capital.absorption import as_net, worst_scenario
from prudens.capital.aggregation import aggregate
from prudens.capital.market.concentration import concentration_charge
from prudens.capital.market.scenarios import MarketExposure, Scenario, total
from prudens.rules import market as rules
from prudens.rules.parameter import Parameter, Regime
from prudens.tables.holdings import BOND_KINDS, EQUITY_KINDS


@dataclass(frozen=True)
class MarketCharges:
    """Charges and the scenarios behind them, by item."""

    charges: dict[str, float]
    net: dict[str, float]
    scenarios: dict[str, Scenario] = field(default_factory=dict)

    def __or__(self, other: "MarketCharges") -> "MarketCharges":
        return MarketCharges(
            self.charges | other.charges, self.net | other.net, self.scenarios | other.scenarios
        )


def market_module(
    position: MarketExposure, reporting_currency: str, regime: Regime
) -> MarketCharges:
    kind = position.holdings["kind"]
    concentration = {"market.concentration": concentration_charge(position.holdings)}
    parts = (
        _interest(position)
        | _equity(position)
        | _single("market.property", position.after_fall(kind == "property", "loss_property"))
        | _single("market.spread", position.after_fall(kind.isin(BOND_KINDS), "loss_spread"))
        | MarketCharges(concentration, concentration)
        | _currency(position, reporting_currency)
    )
    shock = _interest_shock(parts.charges, parts.net)
    gross, net = ({"market": market_risk(c, regime, shock)} for c in (parts.charges, parts.net))
    whole = parts | MarketCharges(gross, net)
    if position.has_discretionary_benefits:
        return whole | MarketCharges(as_net(whole.net), {})
    return whole


def market_risk(charges: Mapping[str, float], regime: Regime, shock: str | None = None) -> float:
    """The module. Its correlations depend on the interest rate shock that counts."""
    rates_up = (shock or _interest_shock(charges, charges)) == "market.interest_up"
    down = rules.MARKET_CORRELATIONS_RATES_DOWN.under(regime)
    matrix = (rules.MARKET_CORRELATIONS_RATES_UP if rates_up else down).value
    return float(aggregate({name: charges[name] for name in matrix}, matrix))


def unchecked_notes(
    holding_results: pd.DataFrame, currencies: list[str], reporting_currency: str, regime: Regime
) -> dict[str, str]:
    """For each item that rests on an unchecked parameter, a note that says so."""
    used: dict[str, Parameter[Any]] = {}
    if (holding_results["credit_class"] == "covered").any():
        used["market.spread"] = rules.SPREAD_COVERED.under(regime)
    pegs = rules.PEGGED_CURRENCY_SHOCKS
    if any(frozenset({currency, reporting_currency}) in pegs.value for currency in currencies):
        used["market.currency"] = pegs
    return {
        item: f"{parameter.name}: not checked against the legal text. "
        f"Confirm it in {parameter.article} before signing."
        for item, parameter in used.items()
        if not parameter.checked
    }


def _single(item: str, scenario: Scenario) -> MarketCharges:
    return MarketCharges({item: scenario.charge}, {item: scenario.net_charge}, {item: scenario})


def _over_currencies(item: str, scenarios: Mapping[str, Scenario]) -> MarketCharges:
    """Each currency has a charge of its own, so a gain in one offsets no loss in another."""
    parts = {f"{item}.{currency}": scenario for currency, scenario in scenarios.items()}
    charge = sum((scenario.charge for scenario in parts.values()), 0.0)
    net = sum((scenario.net_charge for scenario in parts.values()), 0.0)
    return MarketCharges({item: charge}, {item: net}, {item: total(parts.values())} | parts)


def _interest_shock(gross: Mapping[str, float], net: Mapping[str, float]) -> str:
    shocks = "market.interest_up", "market.interest_down"
    return shocks[
        int(worst_scenario([gross[each] for each in shocks], [net[each] for each in shocks]))
    ]


def _interest(position: MarketExposure) -> MarketCharges:
    """Of the two sums over all currencies, the one that is larger net (Art. 165)."""
    up, down = (
        _over_currencies(
            f"market.{shock}", {c: position.after_rates_move(c, shock) for c in position.currencies}
        )
        for shock in ("interest_up", "interest_down")
    )
    both, item = up | down, "market.interest"
    shock = _interest_shock(both.charges, both.net)
    return MarketCharges({item: both.charges[shock]}, {item: both.net[shock]}) | both


def _equity(position: MarketExposure) -> MarketCharges:
    """Both kinds of infrastructure add to type 2 with no diversification (Art. 168(4))."""
    scenarios = {
        f"market.{kind.replace('_', '.', 1)}": position.after_fall(
            position.holdings["kind"] == kind, "loss_equity"
        )
        for kind in EQUITY_KINDS
    }
    charges = {item: scenario.charge for item, scenario in scenarios.items()}
    type1, *others = charges.values()
    equity = aggregate({"type1": type1, "others": sum(others)}, rules.EQUITY_CORRELATIONS.value)
    charges = {"market.equity": float(equity)} | charges
    return MarketCharges(charges, charges, scenarios)  # bonuses follow interest rates alone


def _currency(position: MarketExposure, reporting_currency: str) -> MarketCharges:
    """Each foreign currency moves the way that costs more net. The charges add up (Art. 188)."""
    shocks = {
        currency: rules.PEGGED_CURRENCY_SHOCKS.value.get(
            frozenset({currency, reporting_currency}), rules.CURRENCY_SHOCK.value
        )
        for currency in position.currencies
        if currency != reporting_currency
    }
    up = {c: position.after_currency_moves(c, shock) for c, shock in shocks.items()}
    down = {c: position.after_currency_moves(c, -shock) for c, shock in shocks.items()}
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
