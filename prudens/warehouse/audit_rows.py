"""Turns the journal's entries into rows of the audit tables."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from prudens.tables.audit import LINEAGE, QUALITY_RESULTS, ROWS_LEFT_OUT, RUNS, SIGN_OFFS
from prudens.warehouse.records import Reopening, RunRecord, Signature

Row = dict[str, Any]


def audit_tables(run: RunRecord) -> dict[str, pd.DataFrame]:
    """Return a run's rows of the audit tables, by table name.

    A failed run has no lineage. `rows_left_out` is there only if it has rows, because the
    warehouses and packs of release f1aea25 do not have it.
    """
    rows = {
        RUNS: [_run(run)],
        QUALITY_RESULTS: list(_quality_results(run)),
        LINEAGE: list(_lineage(run)) if run.passed else [],
    }
    if run.passed and (left_out := list(_rows_left_out(run))):
        rows[ROWS_LEFT_OUT] = left_out
    return {table.name: table.conform(pd.DataFrame(found)) for table, found in rows.items()}


def sign_off_tables(entry: int, event: Signature | Reopening) -> dict[str, pd.DataFrame]:
    """Return the row of `sign_offs` for the journal's entry number `entry`, by table name."""
    row: Row = {
        "entry": entry,
        "action": event.action,
        "account": event.account,
        "logged_at": event.time.replace(tzinfo=None),
    }
    if isinstance(event, Signature):
        row |= {"signed_by": event.by, "warnings": "\n".join(event.warnings or ()) or None}
    else:
        row["reason"] = event.reason
    return {SIGN_OFFS.name: SIGN_OFFS.conform(pd.DataFrame([row]))}


def _run(run: RunRecord) -> Row:
    return {
        "run_id": run.run_id,
        "status": "published" if run.passed else "failed",
        "stage": run.stage.value,
        "stage_rank": run.stage.rank,
        "started_at": run.started_at.replace(tzinfo=None),
        "finished_at": run.finished_at.replace(tzinfo=None),
        "code_version": run.code_version,
        "package_versions": json.dumps(run.package_versions),
        "is_made_up": run.made_up,
        "commit": run.commit,
    }


def _quality_results(run: RunRecord) -> Iterator[Row]:
    for check in (check for step in run.steps for check in step.checks):
        yield {
            "run_id": run.run_id,
            "asset": check.table,
            "expectation": check.expectation,
            "severity": check.severity,
            "success": check.success,
            "unexpected_count": check.unexpected_count,
            "sample": "\n".join(check.messages()) or None,
        }


def _rows_left_out(run: RunRecord) -> Iterator[Row]:
    for step in run.steps:
        for each in step.left_out:
            counted = {"product": each.product, "reason": each.reason, "rows": each.rows}
            yield {"asset": step.step, "input_file": each.file, **counted}


def _lineage(run: RunRecord) -> Iterator[Row]:
    for step in run.steps:
        sources = [{"parent": name, "parent_hash": p.sha256} for name, p in step.parents.items()]
        sources += [
            {"input_file": file.path, "sha256": file.sha256, "read_as": file.read_as}
            for file in step.files
        ]
        for name, stored in step.tables.items():
            asset = {"asset": name, "hash": stored.sha256, "row_count": stored.rows}
            suite = step.suites.get(name)
            gated_by = [{"input_file": suite.path, "sha256": suite.sha256}] if suite else []
            for source in sources + gated_by or [{}]:
                yield {"step": step.step, "not_applicable": step.not_applicable, **asset, **source}
