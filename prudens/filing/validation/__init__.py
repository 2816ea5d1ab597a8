"""Evaluates EIOPA's validation rules on a return.

`syntax` and `formula` read a rule. `binding` finds in the `reported` cells the facts on which it is
evaluated, `evaluation` works it out with `values`, and `wording` says what failed.
"""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prudens.filing.taxonomy import Taxonomy
from prudens.filing.validation import wording
from prudens.filing.validation.binding import evaluations
from prudens.filing.validation.formula import Formula
from prudens.filing.validation.reported import Reported, template_of
from prudens.filing.validation.syntax import UnreadableError
from prudens.frames import records

PASSED = "passed"
FAILED = "failed"
NOT_APPLICABLE = "not applicable"
DEACTIVATED = "deactivated"
NOT_EVALUATED = "not evaluated"

MOST_FAILURES = 100
"""The most failures of one rule that get a row. Its column `failures` counts them all."""

_OUTSIDE_XBRL = "EIOPA lists it but leaves it out of its XBRL formulas, so a portal may not run it."
_ABOUT_THE_RULE = ["rule", "severity", "status", "evaluations", "failures", "reason", "tables"]
COLUMNS = [*_ABOUT_THE_RULE, "message", "entry", "compared", "cells"]
_NO_RESULT: dict[Any, Any] = dict.fromkeys(COLUMNS, "") | {"evaluations": 0, "failures": 0}


def validate(
    cells: pd.DataFrame,
    taxonomy: Taxonomy,
    module: str,
    day: date,
    currency: str,
    rules: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return a row for each rule of the module, or for each of its failures, the worst first.

    `cells` come from `placed`, `day` is the reference date, and `currency` the reporting currency.
    A template counts as filed if it has a cell. `rules` limits it to some of the taxonomy's.
    docs/reference/validations.md describes the columns.
    """
    reported = Reported(cells, taxonomy, day, currency)
    rules = taxonomy.rules if rules is None else rules
    rows = [
        _NO_RESULT | rule | {"severity": rule[module]} | outcome
        for rule in records(rules[rules[module] != ""])
        for outcome in _outcomes(rule, reported)
    ]
    statuses = [FAILED, NOT_EVALUATED, PASSED, NOT_APPLICABLE, DEACTIVATED]
    rows.sort(key=lambda row: (statuses.index(row["status"]), row["severity"]))
    return pd.DataFrame(rows, columns=COLUMNS)


def blocking(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results that stop a return: the failures of errors."""
    return results[(results["severity"] == "error") & (results["status"] == FAILED)]


def _outcomes(rule: dict[Any, str], reported: Reported) -> list[dict[str, Any]]:
    if rule["deactivated"] == "yes":
        return [{"status": DEACTIVATED, "reason": "EIOPA has deactivated it."}]
    if absent := sorted(set(map(template_of, rule["tables"].split())) - reported.templates):
        return [{"status": NOT_APPLICABLE, "reason": f"The return has no {', '.join(absent)}."}]
    try:
        count, failures, described = _evaluated(rule, reported)
    except UnreadableError as error:
        return [{"status": NOT_EVALUATED, "reason": f"Prudens cannot read it: {error}."}]
    if not count:
        return [{"status": NOT_APPLICABLE, "reason": "The return has no cell that it applies to."}]
    outcome = {
        "status": FAILED if failures else PASSED,
        "evaluations": count,
        "failures": failures,
        "reason": rule["erratum"] or ("" if rule["in_xbrl"] == "yes" else _OUTSIDE_XBRL),
    }
    return [outcome | failure for failure in described] or [outcome]


def _evaluated(rule: dict[Any, str], reported: Reported) -> tuple[int, int, list[dict[str, str]]]:
    """Return how often a rule was evaluated, how often it failed, and its first failures."""
    formula = Formula.of(rule["expression"], rule["where"], rule["join"], rule["scope"])
    count = failures = 0
    described: list[dict[str, str]] = []
    for found in evaluations(formula, reported):
        fails = ~found.holds(formula.expression)
        count += found.count
        failures += int(fails.sum())
        is_described = fails & (np.cumsum(fails) <= MOST_FAILURES - len(described))
        if is_described.any():
            described += wording.failures(found.where(is_described), formula.expression)
    return count, failures, described
