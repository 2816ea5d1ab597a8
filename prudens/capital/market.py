"""The market risk module, from the scenarios of its parts (Art. 164 to 188)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from prudens.capital.aggregation import aggregate
from prudens.capital.concentration import concentration_charge
from prudens.capital.scenarios import Position, Scenario, total
from prudens.rules import market as rules
from prudens.rules.parameter import Parameter, Regime
from prudens.tables.holdings import BOND_KINDS, EQUITY_KINDS


@dataclass(frozen=True)
class Risk:
    """Charges and the scenarios behind them, by item."""

    charges: dict[str, float]
    scenarios: dict[str, Scenario] = field(default_factory=dict)

    def __or__(self, other: "Risk") -> "Risk":
        return Risk(self.charges | other.charges, self.scenarios | other.scenarios)


def market_module(position: Position, reporting_currency: str, regime: Regime) -> Risk:
    kind = position.holdings["kind"]
    parts = (
        _interest(position)
        | _equity(position)
        | _single("market.property", position.after_fall(kind == "property", "loss_property"))
        | _single("market.spread", position.after_fall(kind.isin(BOND_KINDS), "loss_spread"))
        | Risk({"market.concentration": concentration_charge(position.holdings)})
        | _currency(position, reporting_currency)
    )
    return parts | Risk({"market": market_risk(parts.charges, regime)})


def market_risk(charges: Mapping[str, float], regime: Regime) -> float:
    """The module. Its correlations depend on which interest rate shock costs more."""
    rates_up = charges["market.interest_up"] > charges["market.interest_down"]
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


def _single(item: str, scenario: Scenario) -> Risk:
    return Risk({item: scenario.charge}, {item: scenario})


def _over_currencies(item: str, scenarios: Mapping[str, Scenario]) -> Risk:
    """Each currency has a charge of its own, so a gain in one offsets no loss in another."""
    parts = {f"{item}.{currency}": scenario for currency, scenario in scenarios.items()}
    charge = sum((scenario.charge for scenario in parts.values()), 0.0)
    return Risk({item: charge}, {item: total(parts.values())} | parts)


def _interest(position: Position) -> Risk:
    """The larger of the two sums over all currencies (Art. 165(1))."""
    up, down = (
        _over_currencies(
            f"market.{shock}", {c: position.after_rates_move(c, shock) for c in position.currencies}
        )
        for shock in ("interest_up", "interest_down")
    )
    return Risk({"market.interest": max((up | down).charges.values())}) | up | down


def _equity(position: Position) -> Risk:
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
    return Risk({"market.equity": float(equity)} | charges, scenarios)


def _currency(position: Position, reporting_currency: str) -> Risk:
    """Each foreign currency moves the way that costs more, and the charges add up (Art. 188)."""
    shocks = {
        currency: rules.PEGGED_CURRENCY_SHOCKS.value.get(
            frozenset({currency, reporting_currency}), rules.CURRENCY_SHOCK.value
        )
        for currency in position.currencies
        if currency != reporting_currency
    }
    up = {c: position.after_currency_moves(c, shock) for c, shock in shocks.items()}
    down = {c: position.after_currency_moves(c, -shock) for c, shock in shocks.items()}
    return (
        Risk({"market.currency": sum((max(up[c].charge, down[c].charge) for c in shocks), 0.0)})
        | _over_currencies("market.currency_up", up)
        | _over_currencies("market.currency_down", down)
    )
