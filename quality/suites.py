"""Finds the suite of each table."""

from functools import cache

from prudens.discovery import declared
from prudens.tables.table import Table
from quality.rules import Suite


def suite_of(table: Table) -> Suite:
    return _suites()[table.name]


@cache
def _suites() -> dict[str, Suite]:
    return {suite.table.name: suite for suite in declared("quality", Suite)}
