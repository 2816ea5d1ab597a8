"""Guards the report and workbook of a signed quarter, which are written once, at signing."""

from dataclasses import dataclass
from pathlib import Path

from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.journal import Journal
from prudens.warehouse.records import Signature
from prudens.warehouse.store import Store
from prudens.workspace import Workspace

PAGE, WORKBOOK = "report.html", "templates.xlsx"


@dataclass(frozen=True)
class SignedReports:
    """The files of one signature, in reports/, and their copies in store/signed/.

    They may be written only while a marker file exists, which signing creates and `seal` removes.
    So the files are left alone whatever is lost from store/, and whichever release signed.
    """

    workspace: Workspace
    signature: Signature

    @property
    def are_due(self) -> bool:
        """Return whether the files have yet to be written for this signature."""
        return self._due_marker.exists()

    def make_due(self) -> None:
        """Allow the files to be written, until `seal` is called."""
        write_atomically(self._due_marker, b"")

    def seal(self) -> None:
        """Copy the files to store/, and allow no more writing."""
        for name in PAGE, WORKBOOK:
            if (content := _content(self._folder / name)) is not None:
                write_atomically(self._copies / name, content)
        self._due_marker.unlink()

    def restore(self, *, has_workbook: bool) -> list[str]:
        """Return warnings on files that are not as signed, after putting back any missing one."""
        warnings = []
        for name in (PAGE, WORKBOOK) if has_workbook else (PAGE,):
            path, copy = self._folder / name, self._copies / name
            found, signed = _content(path), _content(copy)
            if found is None and signed is not None:
                write_atomically(path, signed)
            elif found is None:
                warnings.append(
                    f"{path} is missing. The quarter is signed, so it is not written again: "
                    "restore it from a backup or an audit pack."
                )
            elif signed not in (None, found):
                warnings.append(
                    f"{path} has changed since it was signed, and is left as it is. "
                    f"The signed file is {copy}."
                )
        return warnings

    @property
    def archive_folder(self) -> Path:
        """Return the folder that keeps the signed files after a reopening.

        It is reports/QUARTER/signed-v1, or signed-v1-2 for the second signature of version 1.
        """
        signed = self.signature
        log = Journal(Store(self.workspace.store)).sign_offs(signed.quarter)
        times = [e.time for e in log if isinstance(e, Signature) and e.version == signed.version]
        repeat = times.index(signed.time) + 1
        return self._folder / f"signed-v{signed.version}{f'-{repeat}' if repeat > 1 else ''}"

    def archive(self) -> None:
        """Copy the files to `archive_folder`, where a restatement leaves them alone."""
        archive = self.archive_folder
        for name in PAGE, WORKBOOK:
            found = _content(self._folder / name)
            signed = _content(self._copies / name) or found
            if signed is not None:
                write_atomically(archive / name, signed)
            if found not in (None, signed):
                write_atomically(archive / f"edited-{name}", found or b"")

    @property
    def _folder(self) -> Path:
        return self.workspace.reports / self.signature.quarter

    @property
    def _copies(self) -> Path:
        signed = self.signature
        name = f"{signed.quarter}-v{signed.version}-{signed.time:%Y%m%dT%H%M%S%f}"
        return self.workspace.store / "signed" / name

    @property
    def _due_marker(self) -> Path:
        return self._copies / "due"


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None
