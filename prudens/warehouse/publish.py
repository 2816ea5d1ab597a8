"""Publishes a run: one journal entry, and one transaction in the warehouse."""

from dataclasses import dataclass

from prudens.errors import PrudensError
from prudens.warehouse.journal import changed, current, same_as, versions_of
from prudens.warehouse.records import RunRecord, Signature
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace

_TABLES_NAMED = 5


class Signed(PrudensError):
    """The run would add a version to a signed quarter."""


@dataclass(frozen=True)
class Publication:
    version: int | None
    """None for a failed run."""
    is_new: bool
    current_version: int | None


def publish(workspace: Workspace, run: RunRecord) -> Publication:
    """Adds a version unless an equal one stands. Of a failed run, only its checks are kept."""
    with writing(workspace) as writer:
        versions = versions_of(run.quarter, writer.journal.entries())
        equal = same_as(run, versions) if run.passed else None
        if equal is None:
            if run.passed and (signature := writer.journal.signature(run.quarter)):
                raise _refusal(run, versions[signature.version - 1], signature)
            run = run.model_copy(update={"version": len(versions) + 1 if run.passed else None})
            writer.append(run)
            versions = versions_of(run.quarter, [*versions, run])
    shown = current(versions)
    return Publication((equal or run).version, equal is None, shown.version if shown else None)


def _refusal(run: RunRecord, signed: RunRecord, signature: Signature) -> Signed:
    names = changed(run, signed)
    differences = names[:_TABLES_NAMED]
    if len(names) > _TABLES_NAMED:
        differences.append(f"{len(names) - _TABLES_NAMED} more")
    if run.code_version != signed.code_version:
        differences.insert(0, "the version of Prudens")
    return Signed(
        f"{run.quarter} is signed (version {signature.version}, by {signature.by}, on "
        f"{signature.time:%Y-%m-%d}), so nothing is published. "
        f"This run differs in: {', '.join(differences)}.\n"
        f'To restate it: prudens reopen {run.quarter} --reason "…", and run it again.'
    )
