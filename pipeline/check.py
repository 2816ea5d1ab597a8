"""Checks a quarter's inputs without closing it, and lists every rejected row in a file."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from pipeline.close import Close
from pipeline.terminal import never_a_formula
from prudens.batches import Batches
from prudens.errors import InputError, Problem, PrudensError
from prudens.stage import Stage
from prudens.valuation.graph import SETTINGS_NODE, nodes, writer_of
from prudens.valuation.per_batch import each_batch
from prudens.valuation.portfolios import lapse_basis, products_on_experience
from prudens.valuation.steps.experience import study_lapses
from prudens.warehouse.drafts import write_atomically

_HEADER = ("file", "row", "column", "value", "reason", "remedy")


def check_inputs(close: Close) -> None:
    """Gate the settings, and if they can be read, every input: they say how the files are read."""
    close.resolve(SETTINGS_NODE)
    if close.settings is None:
        return
    for node in nodes():
        # A price in the wrong unit shows only in its yield, so yields count as inputs here.
        if node.step is None or (node.step.stage is Stage.YIELDS and close.can_run(node)):
            close.resolve(node)


def faults_of_later_suites(close: Close) -> tuple[Problem, ...]:
    """Return what is wrong with the user's suites of the tables that a check does not compute."""
    steps = [node for node in nodes() if node.step and node.name not in close.records]
    later = [table for node in steps for table in node.tables]
    return tuple(each for table in later for each in close.user_suites.wrong_arguments(table))


def unseen_lapse_levels(close: Close) -> tuple[Problem, ...]:
    """Return the policies for which the model of lapse experience has no rate. It is fitted."""
    if close.settings is None or not products_on_experience(close.settings):
        return ()
    study = writer_of(study_lapses.tables[0].name)
    if not (close.can_run(study) and close.resolve(study).passed):
        return ()
    known = close.known(["settings", "policies", "lapse_forecast", "lapse_experience_model"])
    try:
        if close.records["policies"].passed:
            for _ in each_batch(
                lapse_basis, **{**known, "policies": Batches.of(known["policies"])}
            ):
                pass
    except PrudensError as error:
        return error.problems if isinstance(error, InputError) else (Problem(str(error)),)
    return ()


def rejected_file(close: Close) -> Path:
    """Return the path of the list of rejected rows."""
    return close.workspace.root / "reports" / str(close.quarter) / "rejected.csv"


def write_rejected(path: Path, problems: Sequence[Problem]) -> None:
    """Write a line for each problem, in the order of the rows. With none, remove an old list."""
    if not problems:
        path.unlink(missing_ok=True)
        return
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADER)
    for each in sorted(dict.fromkeys(problems), key=lambda p: (p.file or "", p.row or 0)):
        cells = each.file, each.row, each.column, each.value, each.cause, each.remedy
        writer.writerow(map(never_a_formula, cells))
    # Excel takes a CSV for UTF-8 only if it starts with a BOM.
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))
