"""Reads journal entries of earlier formats.

The journal is never rewritten. Each entry names its format and is brought up to date as it is read,
and a warehouse of an earlier format is built again from the result.
"""

from collections.abc import Callable
from typing import Any

from prudens import workspace

Fields = dict[str, Any]

MIGRATIONS: dict[int, Callable[[Fields], Fields]] = {}
"""By format, what turns one of its entries into one of the next. Add one to raise the format."""


def stamped(fields: Fields) -> Fields:
    return {"format": workspace.FORMAT_VERSION, **fields}


def migrated(fields: Fields) -> Fields:
    written_in = fields.pop("format", 1)
    workspace.refuse_newer("The journal", written_in)
    for earlier in range(written_in, workspace.FORMAT_VERSION):
        fields = MIGRATIONS[earlier](fields)
    return fields
