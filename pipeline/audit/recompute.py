"""Works a stored version out again with this code, from the snapshots of its input files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pipeline import work
from pipeline.graph import SETTINGS_NODE, Node, nodes, nodes_until
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import tables
from prudens.tables.table import Input
from prudens.valuation.revaluation import Known, revalue, whole
from prudens.valuation.step import behind, writers
from prudens.warehouse.store import Store


@dataclass
class Recomputation:
    done: dict[Node, work.Work] = field(default_factory=dict)
    """The nodes that ran and passed their gates."""
    known: dict[str, Any] = field(default_factory=dict)
    """Their tables by name, and under `settings` the Settings."""
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a table was refused, by its name. Nothing that depends on it is computed."""


def recompute(version: StoredVersion, scratch: Store) -> Recomputation:
    """Return a whole close with its gates. It reads no stored table and writes only `scratch`.

    An input gets the files that the version read for the table of that name, so it does not matter
    how the version's release named or divided its steps.
    """
    result, due = Recomputation(), nodes_until(version.run.stage)
    for node in nodes():
        is_wanted = node in due or any(table.name in version.run.tables for table in node.tables)
        if not is_wanted or not all(name in result.known for name in node.parents):
            continue
        try:
            done = _run(node, version, _copies(result.known, node.parents), scratch)
        except PrudensError as error:
            result.refusals[node.tables[0].name] = str(error)
            continue
        if failed := [check for check in done.checks if check.blocks]:
            result.refusals[failed[0].table] = " ".join(failed[0].messages(1))
            continue
        result.done[node] = done
        result.known |= {table.name: rows for table, rows in done.frames.items()}
        result.known[SETTINGS.name] = version.settings
    return result


def revalued(version: StoredVersion, names: Iterable[str]) -> Known:
    """Return these tables and all behind them as this code values them, whole and with no gate."""
    needed = behind(names)
    known: dict[str, Any] = {SETTINGS.name: version.settings}
    for name in needed:
        if name not in writers() and isinstance(table := tables()[name], Input):
            known[name] = _input(table, version)
    return revalue(known, needed)


def _run(node: Node, version: StoredVersion, known: Known, scratch: Store) -> work.Work:
    if node is SETTINGS_NODE:
        return work.tabulate_settings(version.settings, ())
    if node.step:
        return work.compute(node.step, known, scratch)
    table = node.tables[0]
    assert isinstance(table, Input)
    return work.read(table, version.files_of(table.name), known)


def _copies(known: Known, names: Sequence[str]) -> Known:
    """Return the named tables so that a step which changes one leaves it whole for the next."""
    return {
        name: known[name].copy(deep=False) if isinstance(known[name], pd.DataFrame) else known[name]
        for name in names
    }


def _input(table: Input, version: StoredVersion) -> pd.DataFrame:
    """Return an input as this code reads it, or as it was stored if this code cannot read it."""
    known = {SETTINGS.name: version.settings}
    done = work.read(table, version.files_of(table.name), known, gated=False)
    if any(check.blocks for check in done.checks):
        return version.frame(table.name)
    return whole(done.frames[table])
