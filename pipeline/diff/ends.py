"""The two ends of an analysis, and the means of building a state between them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd
from pydantic import BaseModel

from assets.revaluation import Known
from prudens.settings import Settings

S = TypeVar("S", bound=BaseModel)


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

    @cached_property
    def new_business(self) -> pd.DataFrame:
        """Between quarters, a new row that was issued before the first is a change of data."""
        policies: pd.DataFrame = self.closing["policies"]
        added = policies[~policies["policy_id"].isin(self.opening["policies"]["policy_id"])]
        return added[added["issue_date"] > pd.Timestamp(self.start)] if self.time_passes else added


def settings_of(known: Known) -> Settings:
    settings: Settings = known["settings"]
    return settings


def replaced(section: S, key: str, value: Any) -> S:
    """With one setting replaced. The key is dotted, as in valuation.date."""
    head, _, rest = key.partition(".")
    inner = replaced(getattr(section, head), rest, value) if rest else value
    return section.model_copy(update={head: inner})


def completed(first: pd.DataFrame, second: pd.DataFrame, column: str) -> pd.DataFrame:
    """The first, and from the second the currencies, tables or items that the first lacks."""
    others = second[~second[column].isin(first[column])]
    return pd.concat([first, others], ignore_index=True) if len(others) else first
