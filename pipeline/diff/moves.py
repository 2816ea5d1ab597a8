"""The steps of the analysis in their order, and what each one takes from the closing version."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from pipeline.diff import book
from pipeline.diff.backing import with_fund_prices
from pipeline.diff.ends import (
    INDEXED,
    SCENARIO_SOURCES,
    Ends,
    completed,
    of_the_same,
    rates_in,
    replaced,
    settings_of,
)
from pipeline.diff.passing import rates_dated, time_passing
from prudens.capital.market.repricing import repriced, scaled
from prudens.valuation.revaluation import Known, revalue

_CURVE_SETTINGS = ("curves", "valuation.volatility_adjustment")


@dataclass(frozen=True)
class Move:
    name: str
    label: str
    tables: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    """It takes these tables and settings as the closing version has them…"""
    adjust: Callable[[Ends, Known], Known] = lambda ends, state: {}
    """…unless this gives them otherwise."""

    def changes(self, ends: Ends, state: Known) -> Known:
        changes = {name: ends.closing[name] for name in self.tables if name in ends.closing}
        changes |= self.adjust(ends, state)
        settings = settings_of({**state, **changes})
        return changes | {"settings": ends.with_closing(settings, self.settings)}


def _without_indexation(ends: Ends, state: Known) -> Known:
    """Time raised the expenses with inflation, but each version states them in its own money."""
    products = settings_of(state).products | settings_of(ends.opening).products
    return {"settings": replaced(settings_of(state), "products", products)}


def _assumptions(ends: Ends, state: Known) -> Known:
    """An approval of the internal model is left to the rules."""
    settings = settings_of(state)
    approval = settings.lapse.internal_model
    lapse = replaced(settings_of(ends.closing).lapse, "internal_model", approval)
    return {"settings": replaced(settings, "lapse", lapse)}


def _curve(ends: Ends, state: Known) -> Known:
    """The closing market, under the opening rules."""
    settings, closing = settings_of(state), dict(ends.closing)
    if settings.regime != settings_of(closing).regime:
        del closing["curves"]
        closing["settings"] = replaced(settings_of(closing), "valuation.regime", settings.regime)
    curves = completed(revalue(closing, ["curves"])["curves"], state["curves"], "currency")
    if not ends.moves_assets:
        return {"curves": curves}
    before, after = (ends.end, state["curves"]), (ends.end, curves)
    held, _ = repriced(state["holdings"], before, after, settings.undertaking.currency)
    # A fund's bonds move with its units, in the step for fund values.
    value = held["market_value"].where(held["fund"].isna(), state["holdings"]["market_value"])
    return {"curves": curves, "holdings": held.assign(market_value=value)}


def _rules(ends: Ends, state: Known) -> Known:
    """The closing curves. Rules move no market value."""
    settings = ends.with_closing(settings_of(state), _CURVE_SETTINGS)
    curves = completed(ends.closing["curves"], state["curves"], "currency")
    return {"settings": settings, "curves": curves}


def _exchange_rates(ends: Ends, state: Known) -> Known:
    if not ends.time_passes:
        return {}
    before = rates_in(state)
    after = before | rates_in(ends.closing)
    policies = state["policies"]
    amounts = {c: of_the_same(policies, ends.closing, c).fillna(policies[c]) for c in INDEXED}
    changes = {
        "exchange_rates": rates_dated(after, pd.Timestamp(ends.end)),
        "policies": policies.assign(**amounts),
    }
    if ends.moves_assets:
        held, rises = state["holdings"], {code: after[code] / rate for code, rate in before.items()}
        changes["holdings"] = scaled(held, held["currency"].map(rises).astype(float).fillna(1.0))
    return with_fund_prices(ends, state, changes)


MOVES = (
    Move("time", "Time passing", (), ("valuation.date",), time_passing),
    Move("exits", "Exits", adjust=book.exits),
    Move("new_business", "New business", adjust=book.new_business),
    Move("data", "Data changes", adjust=book.data_changes),
    Move("expense_indexation", "Expense indexation", adjust=_without_indexation),
    Move(
        "assumptions",
        "Assumptions",
        ("mortality", "schedules", "lapse_forecast", "lapse_experience_model"),
        ("products", "valuation.expense_inflation"),
        _assumptions,
    ),
    Move("curve", "Curve", ("curves",), _CURVE_SETTINGS, _curve),
    Move("scenarios", "Scenarios", SCENARIO_SOURCES, ("scenarios",)),
    Move(
        "rules",
        "Rules",
        (),
        ("valuation.regime", "lapse.internal_model", "risk_margin", "undertaking"),
        _rules,
    ),
    Move("exchange_rates", "Exchange rates", ("exchange_rates",), (), _exchange_rates),
    Move("fund_values", "Fund values", adjust=book.fund_values),
    Move(
        "symmetric_adjustment",
        "Symmetric adjustment",
        ("equity_index",),
        ("valuation.symmetric_adjustment",),
    ),
    Move("holdings", "Holdings", ("holdings",)),
    Move("balance", "Balance items", ("balance",)),
)
