"""The graph of a close: the settings, the inputs and the steps, and what each one reads."""

from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from inspect import getdoc

from prudens.checks.catalogue import suite_of
from prudens.settings import Settings
from prudens.settings.visible import differ
from prudens.stage import Stage
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import inputs
from prudens.tables.table import Input, Table
from prudens.valuation.step import Step, steps
from prudens.valuation.work import settings_for_reading


@dataclass(frozen=True, eq=False)
class Node:
    """The settings, one input or one step, with the tables that it writes."""

    name: str
    description: str
    tables: tuple[Table, ...]
    parents: tuple[str, ...]
    """The tables that it or its suites read."""
    step: Step | None = None
    """None for the settings and for an input, which are read from files."""

    def parents_under(self, settings: Settings | None) -> tuple[str, ...]:
        """Return the parents that it needs. A switch counts as off unless settings turn it on."""
        switch = self.step.switch if self.step else None
        is_on = switch is None or (settings is not None and switch.is_on(settings))
        return self.parents if is_on else (SETTINGS.name,)

    def settings_seen(self, settings: Settings) -> tuple[str, ...]:
        """Return the keys of all settings that its step or reader, and its suites, can read.

        A step that these settings switch off reads none.
        """
        if self.step and self.step.is_off(settings):
            return ()
        own = self.step.settings_seen if self.step else _settings_for_files(self.tables[0])
        checked = [key for table in self.tables for key in suite_of(table).settings_seen]
        return tuple(dict.fromkeys([*own, *checked]))

    def sees_change(self, before: Settings, after: Settings) -> bool:
        """Return whether other settings may alter its tables or checks, given the same parents."""
        keys = self.settings_seen(before)
        return keys != self.settings_seen(after) or differ(before, after, keys)


SETTINGS_NODE = Node(SETTINGS.name, "Reads prudens.toml and the quarter's own.", (SETTINGS,), ())


@cache
def nodes() -> tuple[Node, ...]:
    """Return all nodes, each after its parents: first the inputs, then stage by stage."""
    found = [SETTINGS_NODE]
    for table in inputs():
        description = f"Reads {table.name} from a snapshot of its files."
        found.append(Node(table.name, description, (table,), _parents((table,), ())))
    for step in steps():
        parents = _parents(step.tables, step.arguments)
        found.append(Node(step.name, getdoc(step.compute) or "", step.tables, parents, step))
    writer = {table.name: node for node in found for table in node.tables}
    order = TopologicalSorter({node: [writer[name] for name in node.parents] for node in found})
    return tuple(sorted(order.static_order(), key=lambda n: n.step.stage.rank if n.step else -1))


def writer_of(table: str) -> Node:
    """Return the node that writes the table of this name."""
    return _writers()[table]


@cache
def _writers() -> dict[str, Node]:
    return {table.name: node for node in nodes() for table in node.tables}


def nodes_until(stage: Stage, settings: Settings | None = None) -> tuple[Node, ...]:
    """Return the steps of a stage and of the earlier ones, and the inputs that those read."""
    wanted = {node.name for node in nodes() if node.step and node.step.stage.rank <= stage.rank}
    for node in reversed(nodes()):
        if node.name in wanted:
            wanted |= {writer_of(parent).name for parent in node.parents_under(settings)}
    return tuple(node for node in nodes() if node.name in wanted)


@cache
def needs_projection(node: Node) -> bool:
    """Return whether the node values policies, or reads a table that comes of doing so."""
    if node.step and {"portfolio", "valuation"} & set(node.step.parameters):
        return True
    return any(needs_projection(writer_of(name)) for name in node.parents)


def _settings_for_files(table: Table) -> tuple[str, ...]:
    return settings_for_reading(table) if isinstance(table, Input) else tuple(Settings.model_fields)


def _parents(tables: tuple[Table, ...], read: tuple[str, ...]) -> tuple[str, ...]:
    checked = [name for table in tables for name in suite_of(table).needs]
    own = {table.name for table in tables}
    return tuple(n for n in dict.fromkeys([SETTINGS.name, *read, *checked]) if n not in own)
