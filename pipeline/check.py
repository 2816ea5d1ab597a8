"""Finds what a run would refuse without projecting."""

from collections.abc import Iterator

from pipeline.close import Close
from prudens.errors import Problem
from prudens.stage import Stage
from prudens.valuation.graph import SETTINGS_NODE, needs_projection, nodes, nodes_until, writer_of
from prudens.valuation.precondition import preconditions

_FIRST_NEEDED_BY = {Stage.CAPITAL: "holdings", Stage.PROVISIONS: "policies"}


def check_inputs(close: Close) -> None:
    """Gate the settings, and if they can be read, every input: they say how the files are read."""
    close.resolve(SETTINGS_NODE)
    if close.settings is None:
        return
    for node in nodes():
        # A price in the wrong unit shows only in its yield, so yields count as inputs here.
        if node.step is None or (node.step.stage is Stage.YIELDS and close.can_run(node)):
            close.resolve(node)


def inputs_without_file(close: Close) -> list[str]:
    """Return the names of the inputs that were looked for, and that no file holds."""
    read = [node.name for node in nodes() if not node.step and node.name in close.records]
    return [name for name in read if close.records[name].not_applicable]


def last_stage_with_inputs(close: Close) -> Stage:
    """Return the stage that a workspace is meant to reach, judged by the inputs that it has."""
    absent = inputs_without_file(close)
    return next((s for s, name in _FIRST_NEEDED_BY.items() if name not in absent), Stage.LAPSE)


def check_steps(close: Close, until: Stage) -> list[Problem]:
    """Gate all of a run that needs no projection, and return what the rest of it would refuse.

    A step or a precondition is tried if every table that it reads is sound. A precondition that
    goes row by row is tried on whatever could be read.
    """
    close.resolve(SETTINGS_NODE)
    if close.settings is None:
        return []
    for node in nodes_until(until, close.settings):
        if node.step is None or (not needs_projection(node) and close.can_run(node)):
            close.resolve(node)
    said = set(close.rejected)
    found = [*_unmet_preconditions(close, until), *_faults_of_later_suites(close)]
    return [problem for problem in dict.fromkeys(found) if problem not in said]


def _unmet_preconditions(close: Close, until: Stage) -> Iterator[Problem]:
    valuation = close.valuation
    for each in preconditions():
        if each.stage.rank > until.rank:
            continue
        if all(valuation.is_sound(writer_of(name)) for name in each.arguments):
            yield from each.problems(valuation, valuation.rows)
        elif each.row_by_row:
            read = {name: _rows_read(close, name) for name in each.arguments}
            if all(rows is not None for rows in read.values()):
                yield from each.problems(valuation, read.get)


def _rows_read(close: Close, name: str) -> object:
    """Return as much of an input as could be read, whether or not it passed, or else None."""
    readable = close.valuation.readable([name])
    return readable.get(name, close.valuation.resolve(writer_of(name)).partly_read)


def _faults_of_later_suites(close: Close) -> Iterator[Problem]:
    """Yield what is wrong with the user's suites of the tables that a check does not compute."""
    for node in nodes():
        if node.step and node.name not in close.records:
            for table in node.tables:
                yield from close.user_suites.wrong_arguments(table)
