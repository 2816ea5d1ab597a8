"""Recognises a publisher's layout, and gives the settings that presets.toml holds for it."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from prudens.inputs.formats.grid import Sheet, TableSearch, header_key
from prudens.inputs.formats.limits import refuse
from prudens.inputs.layout import has_headers
from prudens.settings.sources import SourceSettings, fits, overlaid

NO_PRESET = "none"
_TOP_ROWS = 12


class DownloadPreset(BaseModel):
    """One entry of presets.toml, which explains the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    layout: str
    applies: Literal["always", "if_needed", "if_named"] = "if_needed"
    packed: bool = False
    notes: str | None = None
    ignore: tuple[str, ...] = ()
    convention: tuple[str, str] | None = None
    tables: dict[str, dict[str, Any]]


@cache
def presets() -> Mapping[str, DownloadPreset]:
    """Return the presets by name, in the order in which they are tried."""
    text = Path(__file__).with_name("presets.toml").read_text(encoding="utf-8")
    return {name: DownloadPreset(**entry) for name, entry in tomllib.loads(text).items()}


def presets_of(table: str) -> dict[str, DownloadPreset]:
    """Return, by name, the publishers' layouts from which an input table can be read."""
    return {name: preset for name, preset in presets().items() if table in preset.tables}


def is_publishers_note(file: str, table: str) -> bool:
    """Return whether a file is one that a publisher sends along with its data."""
    return any(preset.notes and fits(file, preset.notes) for preset in presets_of(table).values())


def with_preset(file: str, sheets: Sequence[Sheet], search: TableSearch) -> SourceSettings:
    """Return a file's settings over those of the preset that is named or recognised, if any."""
    source, table = search.source, search.table.name
    if source.preset == NO_PRESET or not presets_of(table):
        return source
    top = "\n".join(
        "\t".join(sheet.row(row)).rstrip("\t")
        for sheet in sheets
        for row in sheet.cells.index[:_TOP_ROWS]
    )
    for name, preset in presets_of(table).items():
        found = re.search(preset.layout, top, re.MULTILINE)
        if (
            found
            and source.preset in (name, None)
            and (source.preset or _is_due(preset, sheets, search))
        ):
            return _under(source, _filled(preset.tables[table], found.groupdict()), name)
    if source.preset:
        cause = f"is not laid out as the preset {source.preset} expects"
        refuse(file, cause, f"Leave the download as it came, or take out {search.key}.preset.")
    return source


def _is_due(preset: DownloadPreset, sheets: Sequence[Sheet], search: TableSearch) -> bool:
    if preset.applies == "if_needed":
        return not has_headers(sheets, search)
    return preset.applies == "always"


def _filled(settings: Mapping[str, Any], groups: Mapping[str, str | None]) -> dict[str, Any]:
    """Return the settings with each {NAME} replaced by its group, or left out if that is empty."""
    texts = {f"{{{name}}}": text for name, text in groups.items()}
    filled = {
        key: _filled(value, groups) if isinstance(value, dict) else texts.get(str(value), value)
        for key, value in settings.items()
    }
    return {key: value for key, value in filled.items() if value is not None}


def _under(own: SourceSettings, preset: Mapping[str, Any], name: str) -> SourceSettings:
    """Return the user's settings over a preset's, less the columns that the user gives."""
    given, taken = {*own.columns, *own.constants}, {*map(header_key, own.columns.values())}
    below = SourceSettings(**preset, preset=name)
    columns = {
        column: header
        for column, header in below.columns.items()
        if column not in given and header_key(header) not in taken
    }
    constants = {column: cell for column, cell in below.constants.items() if column not in given}
    return overlaid(below.model_copy(update={"columns": columns, "constants": constants}), own)
