"""Publishes a run: one journal entry, and one transaction in the warehouse."""

from collections.abc import Sequence
from dataclasses import dataclass

from prudens.errors import PrudensError
from prudens.warehouse.comparison import VersionComparison, is_same_version
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.records import RunRecord, Signature
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace

_MOST_NAMED = 5


class Signed(PrudensError):
    """The run would add a version to a signed quarter."""


@dataclass(frozen=True)
class Publication:
    """The outcome of publishing a run: its version, whether that is new, and the current one."""

    version: int | None
    """The version that holds the run's figures. A failed run has none."""
    is_new: bool
    current_version: int | None
    signed: RunRecord | None = None
    """The signed version, if the run gave its figures but differs in code or in other values."""


def publish(workspace: Workspace, run: RunRecord) -> Publication:
    """Return the run's publication, after adding it as a version unless an equal one exists.

    Of a failed run, only its checks are kept.
    """
    with writing(workspace) as writer:
        versions = versions_of(run.quarter, writer.journal.runs())
        existing = already_published(writer.journal, run) if run.passed else None
        if existing is None:
            run = run.model_copy(update={"version": len(versions) + 1 if run.passed else None})
            writer.append(run)
            versions = versions_of(run.quarter, [*versions, run])
    shown = current(versions)
    return existing or Publication(run.version, True, shown.version if shown else None)


def already_published(journal: Journal, run: RunRecord) -> Publication | None:
    """Return the version that makes a passed run superfluous, or None if the run is to add one.

    In an open quarter that takes the same code and values. A signed version also stands for a run
    of other software that has its inputs and figures. Any other run of it raises `Signed`.
    """
    versions = versions_of(run.quarter, journal.runs())
    if (shown := current(versions)) is None:
        return None
    for version in shown, current([each for each in versions if each.stage == run.stage]):
        if version and is_same_version(journal.store, run, version):
            return Publication(version.version, False, shown.version)
    if (signature := journal.signature(run.quarter)) is None:
        return None
    signed = versions[signature.version - 1]
    if difference := _difference(VersionComparison(journal.store, run, signed)):
        raise _refusal(signature, difference)
    return Publication(signed.version, False, shown.version, signed)


def _difference(comparison: VersionComparison) -> str | None:
    """Return why the signed version cannot stand for the run, or None if it can."""
    run, signed = comparison.run, comparison.version
    if run.stage.rank > signed.stage.rank:
        return f"This run goes on to {run.stage}, and the signed version stops at {signed.stage}."
    changed = comparison.changed_inputs(lookups=False)
    changed += [f"the setting {key}" for key in comparison.changed_settings()]
    figures = [] if changed else comparison.changed_figures()
    if not changed and not figures:
        return None
    # A lookup table serves all quarters, so a change to it counts only beside another difference.
    changed += comparison.changed_inputs(lookups=True)
    software = _other_software(run, signed)
    if changed:
        also = f" The software differs too: {software}." if software else ""
        return f"This run differs in its inputs: {_listed(changed)}.{also}"
    cause = (
        f"Only the software differs: {software}"
        if software
        else "The software is the same too, so the cause may be another processor"
    )
    return (
        f"Its inputs and settings are those that were signed. {cause}. "
        f"This gives other figures in: {_listed(figures)}.\n"
        f"The signed version stays valid, and `prudens verify {run.quarter}` shows the differences."
    )


def _other_software(run: RunRecord, signed: RunRecord) -> str:
    now, then = ({"Prudens": each.code_version, **each.package_versions} for each in (run, signed))
    return _listed(
        [
            f"{name} {now[name]} in place of {then[name]}"
            for name in now
            if name in then and now[name] != then[name]
        ]
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _refusal(signature: Signature, difference: str) -> Signed:
    quarter = signature.quarter
    return Signed(
        f"{quarter} is signed (version {signature.version}, by {signature.by}, on "
        f"{signature.time:%Y-%m-%d}), so nothing is published. {difference}\n"
        f'If you mean to restate it: prudens reopen {quarter} --reason "…", and run it again.'
    )
