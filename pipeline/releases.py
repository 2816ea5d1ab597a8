"""Knows the earlier releases: their commits, and what has been corrected since."""

import tomllib
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from pipeline.version import code_version
from prudens.warehouse.records import RunRecord

# The first release recorded neither its commit nor which tables it published. Later ones do.
FIRST_CODE_VERSION = "0.1.0+2e3d29bb58d0"
FIRST_COMMIT = "f1aea25"
_FIRST_UNPUBLISHED = frozenset(
    {
        *("balance", "bonds", "curve_caveats", "curve_history", "eiopa", "equity_index"),
        *("exchange_rates", "guarantee_groups", "holdings", "lapse_experience", "lapse_history"),
        *("macro", "matching_portfolio", "mortality", "policies", "quotes", "rates"),
        *("real_rates", "reference_portfolio", "scenarios", "trades"),
    }
)


class Correction(BaseModel):
    """One entry of corrections.toml, which explains the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    wrong: str
    article: str
    moves: tuple[str, ...] = ()
    refuses: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()

    def can_move(self, figure: str) -> bool:
        """Return whether it lists this TABLE.COLUMN or TABLE.ITEM, or its whole table."""
        table = figure.partition(".")[0]
        return any(fnmatchcase(name, listed) for listed in self.moves for name in (figure, table))


@cache
def corrections() -> tuple[Correction, ...]:
    """Return every correction that this code has, oldest first."""
    text = Path(__file__).with_name("corrections.toml").read_text(encoding="utf-8")
    return tuple(Correction(**entry) for entry in tomllib.loads(text).get("correction", []))


def corrections_since(run: RunRecord) -> list[Correction]:
    """Return the corrections that this code has and the run's code had not."""
    return [each for each in corrections() if each.name not in run.corrections]


def is_by_this_code(run: RunRecord) -> bool:
    """Return whether the run was made by exactly the code that is running now."""
    return run.code_version == code_version()


def closing_commit(run: RunRecord) -> str | None:
    """Return the commit of the code that closed the run, if it is known."""
    return FIRST_COMMIT if run.code_version == FIRST_CODE_VERSION else run.commit


def release_of(run: RunRecord) -> str:
    """Return the run's code as a message names it."""
    commit = closing_commit(run)
    return f"Prudens {run.code_version}" + (f" (commit {commit})" if commit else "")


def published_by(run: RunRecord) -> list[str]:
    """Return the run's stored tables that its own release put in the warehouse."""
    if run.published:
        return [name for name in run.tables if name in run.published]
    return [name for name in run.tables if name not in _FIRST_UNPUBLISHED]
