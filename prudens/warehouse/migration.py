"""Reads journal entries of earlier formats.

The journal is never rewritten. Each entry names its format and is brought up to date as it is read,
and a warehouse of an earlier format is built again from the result.
"""

from collections.abc import Callable
from typing import Any

from prudens import workspace

Fields = dict[str, Any]

MIGRATIONS: dict[int, Callable[[Fields], Fields]] = {}
"""For each format, the function that converts an entry to the next. A new format needs one."""


def stamped(fields: Fields) -> Fields:
    """Return an entry's fields with the number of today's format added."""
    return {"format": workspace.FORMAT_VERSION, **fields}


def migrated(fields: Fields) -> Fields:
    """Return an entry's fields converted to today's format. A newer format is refused."""
    written_in = fields.pop("format", 1)
    workspace.refuse_newer("The journal", written_in)
    for earlier in range(written_in, workspace.FORMAT_VERSION):
        fields = MIGRATIONS[earlier](fields)
    return fields
