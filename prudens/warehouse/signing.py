"""Locks a quarter's current version under a name, and unlocks it for a reason."""

import getpass
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from prudens.errors import PrudensError
from prudens.quarter import Quarter
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.loading import require_intact
from prudens.warehouse.records import Reopening, Signature
from prudens.warehouse.signed_reports import SignedReports
from prudens.warehouse.writer import writing
from prudens.workspace import Workspace


def sign(
    workspace: Workspace,
    quarter: Quarter,
    by: str,
    report_warnings: Callable[[Journal], Sequence[str]] = lambda journal: (),
) -> Signature:
    """Return the signature, after locking the quarter's current version under the name `by`.

    It records the warnings of the version's checks, and those that its report adds.
    """
    by = _text(by, "--by", "the name of the person who signs")
    with writing(workspace) as writer:
        if existing := writer.journal.signature(str(quarter)):
            if existing.by == by and SignedReports(workspace, existing).are_due:
                return existing  # so that the command can finish writing the report
            raise PrudensError(
                f"{quarter} is already signed: version {existing.version}, by {existing.by}."
            )
        run = current(versions_of(str(quarter), writer.journal.runs()))
        if run is None or run.version is None:
            raise PrudensError(
                f"{quarter} has no version to sign. Close it with `prudens run {quarter}`."
            )
        for table in run.tables:
            require_intact(writer.journal.store, run, table)
        of_checks = [line for check in run.warnings for line in check.messages()]
        signature = Signature(
            quarter=run.quarter,
            version=run.version,
            time=datetime.now(UTC),
            account=_account(),
            by=by,
            warnings=(*of_checks, *report_warnings(writer.journal)),
        )
        SignedReports(workspace, signature).make_due()
        writer.append(signature)
    return signature


def reopen(workspace: Workspace, quarter: Quarter, reason: str) -> Signature:
    """Return the lifted signature, after archiving its reports and unlocking the quarter."""
    reason = _text(reason, "--reason", "why the quarter is reopened")
    with writing(workspace) as writer:
        signature = writer.journal.signature(str(quarter))
        if signature is None:
            raise PrudensError(f"{quarter} is not signed, so there is nothing to reopen.")
        SignedReports(workspace, signature).archive()
        writer.append(
            Reopening(
                quarter=signature.quarter,
                version=signature.version,
                time=datetime.now(UTC),
                account=_account(),
                reason=reason,
            )
        )
    return signature


def _text(given: str, option: str, wanted: str) -> str:
    """Return an option's text with single spaces. Empty or unprintable text is refused."""
    text = " ".join(given.split())
    if not text.isprintable() or not any(map(str.isalnum, text)):
        raise PrudensError(f"{option} is {given!r}. Give {wanted}, in plain text.")
    return text


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
