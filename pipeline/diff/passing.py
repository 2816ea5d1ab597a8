"""Time passes, and all goes as the opening valuation expected."""

from typing import Any

import pandas as pd

from pipeline.diff.backing import with_cash
from pipeline.diff.ends import Ends, rates_in, replaced, settings_of
from prudens.capital.market.equity import symmetric_adjustment, takes_adjustment
from prudens.capital.market.repricing import repriced
from prudens.curves.rolling import rolled_curves
from prudens.products.settings import ProductSettings
from prudens.projection.expected import expected_outgo, expected_policies, months_between
from prudens.settings import Settings
from prudens.tables.curves import CURVES
from prudens.tables.lapse import STANDARD_FORMULA
from prudens.tables.market import EXCHANGE_RATES
from prudens.valuation.revaluation import Known, portfolio_in

_INFLATED = ("expense_per_policy", "expense_per_sum_assured", "expense_per_claim")


def time_passing(ends: Ends, state: Known) -> Known:
    if not ends.time_passes:
        return {}
    portfolio, years = portfolio_in(state), months_between(ends.start, ends.end) / 12
    changes: dict[str, Any] = {
        "settings": _on_the_closing_day(ends, (1 + portfolio.expense_inflation) ** years),
        "policies": expected_policies(portfolio, ends.end),
        "curves": CURVES.conform(rolled_curves(state["curves"], years)),
        "exchange_rates": rates_dated(rates_in(state), pd.Timestamp(ends.end)),
    }
    if not ends.moves_assets:
        return changes
    changes["holdings"], received = repriced(
        state["holdings"],
        (ends.start, state["curves"]),
        (ends.end, changes["curves"]),
        settings_of(state).undertaking.currency,
    )
    return with_cash(ends, state, changes, received - expected_outgo(portfolio, ends.end))


def rates_dated(rates: dict[str, float], day: pd.Timestamp) -> pd.DataFrame:
    rows = pd.DataFrame({"date": day, "currency": list(rates), "rate": list(rates.values())})
    return EXCHANGE_RATES.conform(rows)


def _on_the_closing_day(ends: Ends, prices: float) -> Settings:
    """What the date would choose anew is held as it was, to be changed in a step of its own."""
    settings = settings_of(ends.opening)
    held = {
        "valuation.date": ends.end,
        "valuation.regime": settings.regime,
        "valuation.symmetric_adjustment": _symmetric_adjustment(ends),
        "products": {name: _inflated(each, prices) for name, each in settings.products.items()},
    }
    if settings.approach == STANDARD_FORMULA:
        held["lapse.internal_model.approved_from"] = None
    for key, value in held.items():
        settings = replaced(settings, key, value)
    return settings


def _inflated(product: ProductSettings, prices: float) -> ProductSettings:
    return product.model_copy(update={key: getattr(product, key) * prices for key in _INFLATED})


def _symmetric_adjustment(ends: Ends) -> float | None:
    """The opening one; the closing one where the first equities were bought in between."""
    for known in (ends.opening, ends.closing):
        if "holdings" in known and takes_adjustment(known["holdings"]).any():
            settings = settings_of(known)
            given, day = settings.valuation.symmetric_adjustment, settings.valuation_date
            return symmetric_adjustment(given, known["equity_index"], day, settings.regime)
    return None
