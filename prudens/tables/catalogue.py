"""All declared tables."""

from functools import cache

from prudens.discovery import declared
from prudens.tables.table import Input, Table


@cache
def tables() -> dict[str, Table]:
    return {table.name: table for table in declared("prudens.tables", Table)}


def inputs() -> list[Input]:
    return [table for table in tables().values() if isinstance(table, Input)]
