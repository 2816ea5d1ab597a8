"""Stamps a wheel or a source archive with its git commit, which each run then records."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitStamp(BuildHookInterface):
    """The build hook that adds the file pipeline/COMMIT."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the stamp to a temporary folder, and have the build include it."""
        self._folder = TemporaryDirectory()
        root = Path(self.root)
        module = runpy.run_path(str(root / "pipeline/commit.py"))
        # An editable install asks its checkout at each run, and a source archive has its stamp.
        if version == "editable" or (root / module["STAMP"]).exists():
            return
        stamp = Path(self._folder.name, "COMMIT")
        stamp.write_text(module["commit_of"](root) or "", encoding="ascii")
        build_data["force_include"][str(stamp)] = module["STAMP"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the temporary folder."""
        self._folder.cleanup()
