"""Reads a quarter's settings and inputs for a notebook, writing nothing in the workspace."""

import mmap
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

from prudens.checks.side_judge import SideJudge
from prudens.checks.user_suites import UserSuites, suite_files
from prudens.errors import InputError, PrudensError
from prudens.inputs.files import InputFile, input_files, settings_files, unread_files
from prudens.inputs.settings import read_settings
from prudens.inputs.toml import Toml
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.tables.table import Input
from prudens.valuation import work
from prudens.valuation.curve_history import earlier_curves, takes_earlier_curves
from prudens.valuation.forgotten_settings import forgotten_settings
from prudens.warehouse.store import Store
from prudens.workspace import Workspace

_MOST_BYTES_IN_MEMORY = 2**24
_JUDGE = SideJudge()
"""Serves every valuation of this process. It starts only if a workspace has suites of its own."""


class QuarterFiles:
    """A quarter's files as they were when first read, so that a later edit changes no valuation."""

    def __init__(self, workspace: Workspace, quarter: Quarter) -> None:
        self.workspace, self.quarter = workspace, quarter
        self._settings_files = [self._copy(path) for path in settings_files(workspace, quarter)]
        self.user_suites = UserSuites.read(list(map(self._copy, suite_files(workspace))), _JUDGE)
        self.user_suites.require_readable()
        self._inputs: dict[tuple[str | None, ...], list[Path]] = {}
        self._copies: dict[Path, InputFile] = {}
        self._earlier_curves: list[InputFile] | None = None

    def settings(self, changes: Sequence[Toml]) -> Settings:
        """Return the checked settings, with these changes laid over the files."""
        return read_settings(self._settings_files, self.quarter, changes)

    def passed_over(self, settings: Settings) -> list[str]:
        """Return a warning for the files that are not read, or refuse them if `strict`."""
        quality = settings.quality
        unread = list(unread_files(self.workspace, self.quarter, settings.inputs, quality.ignore))
        unread += self.user_suites.passed_over
        if unread and quality.strict:
            raise InputError(unread)
        return list(map(str, unread))

    def forgotten(self, settings: Settings) -> list[str]:
        """Return a warning for each setting that seems left out, or left from another quarter."""
        checks = forgotten_settings(self.workspace, self.quarter, settings)
        return [message for check in checks for message in check.messages()]

    def read(
        self, table: Input, settings: Settings, table_columns: Sequence[str] = ()
    ) -> work.Work:
        """Return an input as a run with these settings reads it."""
        try:
            files = self._files(table, settings)
        except PrudensError as error:
            return work.refused(table, work.READABLE, error)
        return work.read(table, files, settings, table_columns)

    def _files(self, table: Input, settings: Settings) -> list[InputFile]:
        source = settings.inputs.get(table.name)
        key = (table.name, source.file, *source.join) if source else (table.name,)
        if key not in self._inputs:
            paths = input_files(self.workspace, self.quarter, table, source)
            self._copies |= {path: self._copy(path) for path in paths if path not in self._copies}
            self._inputs[key] = paths
        if not takes_earlier_curves(table, self._inputs[key], settings):
            return [self._copies[path] for path in self._inputs[key]]
        if self._earlier_curves is None:
            self._earlier_curves = earlier_curves(Store(self.workspace.store), self.quarter)
        return self._earlier_curves

    def _copy(self, path: Path) -> InputFile:
        """Return a file's content in memory, or if it is large, in a temporary file."""
        name = self.workspace.name_of(path)
        if path.stat().st_size <= _MOST_BYTES_IN_MEMORY:
            return InputFile(name, path.read_bytes())
        with path.open("rb") as original, TemporaryFile() as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            return InputFile(name, mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ))
