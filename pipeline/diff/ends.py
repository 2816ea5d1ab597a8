"""The two ends of an analysis, and the means of building a state between them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import pandas as pd
from pydantic import BaseModel

from prudens.market.exchange import current_rates
from prudens.policies.currencies import amount_currencies
from prudens.settings import Settings
from prudens.valuation.revaluation import Known

S = TypeVar("S", bound=BaseModel)

INDEXED = ("sum_assured", "premium")
SCENARIO_SOURCES = ("scenarios", "curve_history", "curve_parameters")
_RATE_ROUNDING = 1e-4


@dataclass(frozen=True)
class Ends:
    opening: Known
    closing: Known

    @property
    def start(self) -> date:
        return settings_of(self.opening).valuation_date

    @property
    def end(self) -> date:
        return settings_of(self.closing).valuation_date

    @property
    def time_passes(self) -> bool:
        return self.end > self.start

    @property
    def moves_assets(self) -> bool:
        """On one and the same day market values are facts, which no other input can move."""
        return self.time_passes and "holdings" in self.opening

    def with_closing(self, settings: Settings, keys: Iterable[str]) -> Settings:
        for key in keys:
            settings = replaced(settings, key, attrgetter(key)(settings_of(self.closing)))
        return settings

    def with_first_scenarios(self) -> "Ends":
        """An opening that values nothing on scenarios takes the closing ones, to no effect."""
        products = settings_of(self.opening).products
        if any(products[name].is_stochastic for name in set(self.opening["policies"]["product"])):
            return self
        sources = {name: self.closing[name] for name in SCENARIO_SOURCES if name in self.closing}
        settings = self.with_closing(settings_of(self.opening), ["scenarios"])
        return Ends({**self.opening, **sources, "settings": settings}, self.closing)

    @cached_property
    def before_indexation(self) -> pd.DataFrame:
        """The closing policies, with amounts that follow a currency at its opening rate."""
        policies: pd.DataFrame = self.closing["policies"]
        if not self.time_passes:
            return policies
        before, after = rates_in(self.opening), rates_in(self.closing)
        rises = {code: after[code] / before[code] for code in before if code in after}
        own = amount_currencies(policies, settings_of(self.closing).undertaking.currency)
        index, paid_in = (c.map(rises).astype(float) for c in (policies["indexed_to"], own))
        rise = (index / paid_in).fillna(1.0)
        for column in INDEXED:
            was, now = of_the_same(policies, self.opening, column), policies[column]
            # Each extract may have rounded to a whole unit, and to other decimals of the rate.
            follows = (rise != 1) & (
                (now - was * rise).abs() <= (1 + rise) / 2 + _RATE_ROUNDING * now
            )
            policies = policies.assign(**{column: was.where(follows | (now == was), now / rise)})
        return policies

    @cached_property
    def new_business(self) -> pd.DataFrame:
        """Between quarters, a new row that was issued before the first is a change of data."""
        policies = self.before_indexation
        added = policies[~policies["policy_id"].isin(self.opening["policies"]["policy_id"])]
        return added[added["issue_date"] > pd.Timestamp(self.start)] if self.time_passes else added


def settings_of(known: Known) -> Settings:
    settings: Settings = known["settings"]
    return settings


def rates_in(known: Known) -> dict[str, float]:
    settings = settings_of(known)
    day, currency = settings.valuation_date, settings.undertaking.currency
    return current_rates(known["exchange_rates"], day, currency)


def of_the_same(policies: pd.DataFrame, known: Known, column: str) -> "pd.Series[float]":
    """The same policies' values elsewhere; empty for one that is not there."""
    return policies["policy_id"].map(known["policies"].set_index("policy_id")[column])


def replaced(section: S, key: str, value: Any) -> S:
    """With one setting replaced. The key is dotted, as in valuation.date."""
    head, _, rest = key.partition(".")
    inner = replaced(getattr(section, head), rest, value) if rest else value
    return section.model_copy(update={head: inner})


def completed(first: pd.DataFrame, second: pd.DataFrame, column: str) -> pd.DataFrame:
    """The first, and from the second the currencies, tables or items that the first lacks."""
    others = second[~second[column].isin(first[column])]
    return pd.concat([first, others], ignore_index=True) if len(others) else first
