"""Says what the warehouse and a pack must show of a version, in the columns it was stored with."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.audit.verify.rows import differences, differences_in_batches
from pipeline.releases import published_by
from pipeline.stored import StoredVersion
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.tables.audit import SIGN_OFFS
from prudens.tables.catalogue import tables
from prudens.tables.table import Table
from prudens.warehouse.audit_rows import audit_tables, sign_off_tables
from prudens.warehouse.records import Event, RunRecord, SignOff

# Audit tables are not stored, but made from the journal. Every release has written these columns.
# One that was added later is empty in whatever an earlier release wrote.
_ALWAYS_WRITTEN = {
    "runs": (
        *("run_id", "status", "stage", "stage_rank", "started_at", "finished_at"),
        *("code_version", "package_versions", "is_made_up"),
    ),
    "sign_offs": ("entry", "action", "signed_by", "reason", "account", "logged_at"),
    "quality_results": (
        *("run_id", "asset", "expectation", "severity", "success", "unexpected_count", "sample"),
    ),
    "lineage": (
        *("asset", "step", "hash", "row_count", "not_applicable", "parent", "parent_hash"),
        *("input_file", "sha256", "read_as"),
    ),
    "rows_left_out": ("asset", "input_file", "product", "reason", "rows"),
}


@dataclass(frozen=True)
class Published:
    """One table of a version, with the rows that every copy of it must have."""

    table: Table
    rows: Batches
    is_stored: bool = True
    """False for an audit table."""

    @classmethod
    def stored(cls, version: StoredVersion, name: str) -> "Published":
        """Return one of the version's tables as it lies in the store."""
        return cls(version.layout(name), version.as_stored(name))

    @classmethod
    def audit(cls, name: str, rows: pd.DataFrame) -> "Published":
        """Return an audit table with these rows. A column added since f1aea25 may be absent."""
        always, declared = _ALWAYS_WRITTEN.get(name, ()), tables()[name]
        columns = (c if c.name in always else replace(c, optional=True) for c in declared.columns)
        return cls(replace(declared, columns=tuple(columns)), Batches.of(rows), is_stored=False)

    def differences(self, copy: Iterable[pd.DataFrame]) -> list[str]:
        """Return a phrase for each of the first rows in which a copy is not exactly the same."""
        frames = map(self.table.conform, copy)
        if self.is_stored:
            return differences_in_batches(self.table, self.rows, frames)
        found = pd.concat([self.table.empty(), *frames], ignore_index=True)
        always = _ALWAYS_WRITTEN.get(self.table.name, ())
        columns = [name for name in found.columns if name in always or found[name].notna().any()]
        return differences(self.table, self.rows.whole(columns), found[columns]) if columns else []


def published_tables(version: StoredVersion) -> Mapping[str, Published]:
    """Return the version's audit and result tables, less any whose file is damaged."""
    found = {name: Published.audit(name, rows) for name, rows in audit_tables(version.run).items()}
    for name in published_by(version.run):
        with suppress(PrudensError):  # `stored_faults` names it
            found[name] = Published.stored(version, name)
    return found


def sign_off_rows(run: RunRecord, events: Sequence[Event]) -> pd.DataFrame:
    """Return the signatures and reopenings of a version."""
    rows = [
        sign_off_tables(entry, event)[SIGN_OFFS.name]
        for entry, event in enumerate(events, 1)
        if isinstance(event, SignOff)
        and (event.quarter, event.version) == (run.quarter, run.version)
    ]
    return pd.concat([SIGN_OFFS.empty(), *rows], ignore_index=True)
