"""Writes how a check, a run or a backfill ended as JSON. docs/how-to/running.md lists the keys."""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pipeline.cli.output.figures import headlines_of, quarter_before
from pipeline.close import Close
from pipeline.operations.backfill import Outcome, Status
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError, describe
from prudens.reports.files import Reports
from prudens.reports.headlines import Headlines
from prudens.stage import Stage
from prudens.warehouse.records import CheckResult
from prudens.workspace import Workspace


@contextmanager
def as_json(close: Close, *, has_report: bool = True) -> Iterator[list[CheckResult]]:
    """Print the close's outcome on standard output when the block ends, also if it is refused.

    The block may add to the list that it is given the failed checks that belong to no gate.
    """
    other_checks: list[CheckResult] = []
    error = None
    try:
        yield other_checks
    except (PrudensError, OSError) as raised:
        error = raised
    outcome = Outcome.of(close, other_checks)
    report = close.reports.page_of(close.quarter) if has_report else None
    cause = describe(error) if error else None
    _write(_object(close.workspace, close.until, outcome, cause, report))
    if error:
        raise error


def write_backfill(outcomes: Sequence[Outcome], until: Stage, reports: Reports) -> None:
    """Print a list on standard output, with the object of a run and `result` for each quarter."""
    objects = []
    for each in outcomes:
        errors = ["It was stopped."] if each.status is Status.STOPPED else each.errors
        error = "\n".join([*errors, *reports.problems]) or None
        found = _object(reports.workspace, until, each, error, reports.page_of(each.quarter))
        objects.append(found | {"result": each.status.value})
    _write(objects)


def _object(
    workspace: Workspace, until: Stage, outcome: Outcome, error: str | None, report: Path | None
) -> dict[str, Any]:
    version = now = before = None
    if outcome.version:
        version = StoredVersion.of(workspace, f"{outcome.quarter}@{outcome.version}")
        now = headlines_of(version)
        before = quarter_before(workspace, now)
    return {
        "quarter": str(outcome.quarter),
        "until": until.value,
        "error": error,
        "version": outcome.version,
        "is_new": outcome.status is Status.PUBLISHED,
        "currency": now.currency if now else outcome.currency,
        "made_up": version.run.made_up if version else outcome.made_up,
        "figures": _numbers(now),
        "quarter_before": before and before.quarter,
        "figures_before": _numbers(before),
        "failed_checks": [_finding(check) for check in outcome.failed_checks],
        "report": str(report) if report and report.exists() else None,
    }


def _numbers(headlines: Headlines | None) -> dict[str, float | None]:
    """Return the main figures. JSON has no infinity, so such a ratio is null."""
    figures = {name: float(f) for name, f in headlines.figures.items()} if headlines else {}
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}


def _finding(check: CheckResult) -> dict[str, Any]:
    return {
        "table": check.table,
        "check": check.expectation,
        "severity": check.severity,
        "count": check.unexpected_count,
        "sample": [asdict(problem) for problem in check.problems],
    }


def _write(content: object) -> None:
    sys.stdout.write(json.dumps(content, indent=2) + "\n")
