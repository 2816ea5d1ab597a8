"""What the assets need of the run that they are part of, and how they report its failures."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

import dagster as dg

from prudens.errors import PrudensError, describe
from prudens.faults import IS_REFUSAL, is_refusal
from prudens.quarter import Quarter
from prudens.reports.files import Reports
from prudens.stage import Stage
from prudens.valuation.gated import Blocked
from prudens.valuation.graph import Node
from prudens.warehouse.publish import Publication
from prudens.warehouse.records import StepRecord
from prudens.warehouse.store import Store


class QuarterRun(Protocol):
    """The Dagster resource `close`, which does the assets' work."""

    quarter: Quarter
    until: Stage
    store: Store
    reports: Reports
    records: dict[str, StepRecord]

    @property
    def figures(self) -> dict[str, str]:
        """Return the key figures so far."""

    def resolve(self, node: Node) -> StepRecord:
        """Return a node's record, running the node if need be."""

    def publish(self) -> Publication:
        """Return the version that the run gives, after publishing it."""


@contextmanager
def as_failure(close: QuarterRun) -> Iterator[None]:
    """Turn a refusal or a fault of the machine into a Dagster failure with no traceback."""
    try:
        yield
    except Blocked as error:  # The gate's own asset may be outside the selection, and so unseen.
        lines = [str(error), *causes(close.records.values())]
        raise failure("\n".join(lines), refused=True) from None
    except (PrudensError, OSError) as error:
        raise failure(describe(error), refused=is_refusal(error)) from None


def failure(message: str, *, refused: bool) -> dg.Failure:
    """Return a failure, which Dagster may retry unless it is a refusal."""
    return dg.Failure(message, metadata={IS_REFUSAL: refused}, allow_retries=not refused)


def causes(records: Iterable[StepRecord]) -> list[str]:
    """Return the messages of the checks that block."""
    return [line for r in records for c in r.checks if c.blocks for line in c.messages()]
