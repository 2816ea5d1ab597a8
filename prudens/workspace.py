"""Where things lie in a workspace."""

from dataclasses import dataclass
from pathlib import Path

from prudens.errors import PrudensError
from prudens.quarter import Quarter

SETTINGS_FILE = "prudens.toml"


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: Path) -> "Workspace":
        if not (folder / SETTINGS_FILE).is_file():
            raise PrudensError(
                f"{folder.resolve()} is not a workspace: it has no {SETTINGS_FILE}. "
                "Name one with -w DIR, or write one with `prudens init DIR`."
            )
        return cls(folder.resolve())

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    def inputs_of(self, quarter: Quarter) -> Path:
        return self.inputs / str(quarter)

    def quarters(self) -> list[Quarter]:
        """Those with an input folder of their own."""
        folders = self.inputs.glob("[12][901][0-9][0-9]Q[1-4]")
        return sorted(Quarter.parse(folder.name) for folder in folders)

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()
