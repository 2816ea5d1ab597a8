"""Runs commands under a made-up later release, which rearranges much and moves no figure.

It changes the declarations before anything else reads them, so it needs a process of its own.
Its argument is a JSON list of commands. It prints a JSON list of their statuses and outputs.
"""

import inspect
import json
import sys
from dataclasses import replace
from importlib import import_module

import pandas as pd
from pydantic.fields import FieldInfo

from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.catalogue import tables
from prudens.tables.table import Column, Table

NEW_TABLE = Table("made_up_result", "New.", (Column("amount", "number", "New."),))


def change(declaration, **fields):
    for name, value in fields.items():
        object.__setattr__(declaration, name, value)


def change_tables():
    added = {
        "policies": Column("made_up_status", "text", "New.", default="in_force"),
        "holdings": Column("made_up_book_value", "number", "New.", optional=True),
        "policy_results": Column("made_up_cover", "text", "New.", optional=True),
        "lapse_model": Column("made_up_weight", "number", "New, and required."),
        "curve_caveats": Column("made_up_weight", "number", "New, and required."),
        "runs": Column("made_up_host", "text", "New.", optional=True),
    }
    for name, table in tables().items():
        reworded = [replace(column, comment="Reworded.") for column in table.columns]
        change(table, comment="Reworded.", columns=(*reworded, *filter(None, [added.get(name)])))
    change(tables()["guarantee_groups"], comment="Changed.", published=True)
    import_module("prudens.tables.capital").MADE_UP = NEW_TABLE
    tables.cache_clear()


def changed_rows(table, rows):
    if table.name in ("lapse_model", "curve_caveats"):
        return rows.assign(made_up_weight=1.0)
    if table.name == "lapse_diagnostics":
        return rows.assign(p_value=rows["p_value"] * (1 - 3e-8), assumption="Reworded")
    if table.name == "figure_lineage":
        leaf = rows[rows["part"].isna() & rows["article"].notna() & (rows["asset"] == "capital")][
            :1
        ]
        return pd.concat([leaf.assign(item="made_up_item", amount=1.0), rows], ignore_index=True)
    if table.name == "capital":
        new_row = pd.DataFrame({"item": ["made_up_item"], "amount": [1.0]})
        return pd.concat([new_row, rows], ignore_index=True)
    return rows


def rewritten(step, name, own_tables):
    """Return the step under another name, with other labels, writing only some of its tables."""

    def compute(**arguments):
        outputs = step.compute(**arguments)
        rows = {table: changed_rows(table, frame) for table, frame in outputs.tables.items()}
        labels = {f"New {label}": figure for label, figure in outputs.figures.items()}
        return replace(outputs, tables=rows, figures=labels)

    compute.__name__, compute.__signature__ = name, inspect.signature(step.compute)
    return replace(step, compute=compute, tables=own_tables)


def change_steps():
    from prudens.checks.rules import suite
    from prudens.valuation.step import Outputs, Step, steps, writers

    for step in steps():
        if step.per_batch:
            continue
        module = import_module(step.compute.__module__)
        apart = tuple(table for table in step.tables if table.name == "lapse_correlogram")
        rest = tuple(table for table in step.tables if table not in apart)
        later = rewritten(step, f"new_{step.name}", rest)
        for each in list(sys.modules.values()):
            if each.__name__.startswith(("prudens.valuation.", "prudens.analysis.")):
                vars(each).update({n: later for n, value in vars(each).items() if value is step})
        if apart:
            module.split_off = rewritten(step, "split_off", apart)

    def made_up_step(settings):
        return Outputs({NEW_TABLE: pd.DataFrame({"amount": [settings.made_up_setting]})})

    import_module("prudens.valuation.steps.capital").MADE_UP = Step(
        made_up_step, Stage.CAPITAL, (NEW_TABLE,)
    )
    writers.cache_clear()
    import_module("prudens.checks.suites.capital").MADE_UP = suite(NEW_TABLE)(lambda: ())


def main():
    change_tables()
    Settings.model_fields["made_up_setting"] = FieldInfo(annotation=float, default=0.5)
    Settings.model_rebuild(force=True)
    change_steps()
    import_module("prudens.valuation.work").READABLE = "A renamed check"

    from tests.conftest import run_prudens

    results = [run_prudens(*command) for command in json.loads(sys.argv[1])]
    print(json.dumps([(result.exit_code, result.output) for result in results]))


if __name__ == "__main__":
    main()
