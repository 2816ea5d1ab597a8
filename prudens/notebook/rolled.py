"""A valuation that has been rolled forward, as a notebook sees it."""

import pandas as pd
from threadpoolctl import threadpool_limits

from prudens.errors import PrudensError, did_you_mean
from prudens.stage import Stage
from prudens.valuation.step import behind, writers
from prudens.valuation.valuation import Valuation

_MOVED = ("policies", "curves", "holdings", "exchange_rates")


class RolledValuation:
    """The tables that an earlier valuation expects on a later day. It never changes."""

    def __init__(self, earlier: Valuation, months: int) -> None:
        with threadpool_limits(1, "blas"):
            self._valuation = earlier.roll_forward(months)

    def __repr__(self) -> str:
        settings = self._valuation.settings
        return f"<Valuation of {settings.undertaking.name}, rolled to {settings.valuation_date}>"

    def table(self, name: str) -> pd.DataFrame:
        """Return a copy of a table that time has moved, or of a result up to `capital`."""
        if name not in (names := [*_MOVED, *results_of_the_later_day()]):
            raise PrudensError(
                f"A rolled valuation has no table {name}. {did_you_mean(str(name), names)}"
            )
        with threadpool_limits(1, "blas"):
            return self._valuation.table(name).copy()

    def roll_forward(self, months: int = 12) -> "RolledValuation":
        """Return the valuation so many months later again."""
        return RolledValuation(self._valuation, months)


def results_of_the_later_day() -> list[str]:
    """Return the tables that are computed again after a roll. Fitted models are not."""
    needed = [writers()[name] for name in behind(["provisions", "capital"]) if name in writers()]
    valued = [step for step in needed if step.stage.rank >= Stage.PROVISIONS.rank]
    return sorted({table.name for step in valued for table in step.tables})
