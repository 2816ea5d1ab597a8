"""Prints what `prudens file` found, and what the user is to do next."""

import re
from collections.abc import Iterator

import pandas as pd

from pipeline import terminal
from pipeline.filing.stored_return import MISSING_FACTS, MISSING_LEI, CheckedReturn, StoredReturn
from prudens.filing import validation
from prudens.rules.parameter import regime_on
from prudens.warehouse.drafts import file_sha256
from prudens.warehouse.filings import MODULES
from prudens.warehouse.records import RunRecord
from prudens.workspace import Workspace

RULES_SHOWN = 15
"""How many failed rules of each severity are printed. validation.csv has them all."""
FINDINGS_SHOWN = {"warning": 3, "error": 20}
CELLS_SHOWN = 8
_FINANCIAL_YEAR_END = "R0081"
_BETWEEN_CELLS = re.compile(r"; (?=[A-Z]+\.\d\d\.|[\d,]+ more of )")


def show_heading(stored: StoredReturn) -> None:
    """Print whose return it is, and its templates."""
    settings = stored.version.settings
    terminal.say(
        f"{settings.undertaking.name}, {stored.version}: the {MODULES[stored.module]} return at "
        f"{settings.valuation_date}, in taxonomy {stored.taxonomy.version}",
        "bold",
    )
    if settings.undertaking.made_up:
        terminal.say("The insurer is made up, and so are its figures.")
    terminal.say(f"Templates: {', '.join(stored.templates)}")


def show_results(stored: StoredReturn, checked: CheckedReturn) -> None:
    """Print the failures, with the errors nearest the prompt, and then the rules' counts.

    While facts are missing, failed rules are only named, as empty cells make so many fail.
    """
    shown = 0 if checked.findings["rule"].isin([MISSING_FACTS, MISSING_LEI]).any() else RULES_SHOWN
    failed = checked.rules[checked.rules["status"] == validation.FAILED].drop_duplicates(
        ["rule", "tables"]
    )
    for severity, style in ("warning", "yellow"), ("error", "red"):
        rules = failed[failed["severity"] == severity]
        findings = checked.findings[checked.findings["severity"] == severity]
        for _, failure in rules.head(shown).iterrows():
            terminal.say("\n".join(["", *_failure_lines(failure)]), style)
        if others := ", ".join(rules["rule"][shown:]):
            which = f"More {severity}s" if shown else f"{severity.capitalize()}s from EIOPA's rules"
            terminal.say(f"\n{which}, which are in validation.csv: {others}.", style)
        for name, alike in findings.groupby("rule", sort=False):
            terminal.say(f"\n{severity.capitalize()} ({name}):", style)
            terminal.say("\n".join(_first(list(alike["message"]), FINDINGS_SHOWN[severity])), style)
    terminal.say("\nEIOPA's validation rules:")
    terminal.show_table((), _counts(checked.rules), right={1})
    for warning in _errata(stored, checked.rules):
        terminal.warn(warning)
    for _, rule in checked.rules[checked.rules["status"] == validation.NOT_EVALUATED].iterrows():
        terminal.warn(f"{rule['rule']} ({rule['severity']}) is not evaluated. {rule['reason']}")


def _errata(stored: StoredReturn, results: pd.DataFrame) -> list[str]:
    """Return a warning for each rule on these tables that Prudens reads with a correction."""
    rules = stored.taxonomy.rules
    corrected = rules[(rules["erratum"] != "") & (rules["tables"] != "")]
    applied = corrected[corrected["rule"].isin(results["rule"][results["evaluations"] > 0])]
    return [
        f"A portal may apply {rule} as EIOPA words it. {reason}"
        for rule, reason in applied[["rule", "erratum"]].drop_duplicates().to_numpy()
    ]


def _failure_lines(failure: pd.Series) -> Iterator[str]:
    count = failure["failures"]
    times = f" It fails {count:,} times, and this is the first." if count > 1 else ""
    yield f"{failure['severity'].capitalize()} {failure['rule']}: {failure['message']}{times}"
    yield from (f"  {failure[name]}" for name in ("entry", "compared") if failure[name])
    cells = _BETWEEN_CELLS.split(failure["cells"])
    # The first cell is the rule's subject. Of the others, those that have a value say most.
    cells[1:] = sorted(cells[1:], key=lambda cell: cell.endswith(" is empty"))
    yield from _first(cells, CELLS_SHOWN)


def _first(lines: list[str], most: int) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:most])
    if len(lines) > most:
        yield f"  There are {len(lines) - most:,} more in validation.csv."


def _counts(results: pd.DataFrame) -> Iterator[tuple[str, str]]:
    rules = results.drop_duplicates(["rule", "tables"])
    status, blocks = rules["status"], rules["severity"] == "error"
    counted = {
        "Passed": status == validation.PASSED,
        "Failed, and blocking": (status == validation.FAILED) & blocks,
        "Failed, with a warning": (status == validation.FAILED) & ~blocks,
        "Not evaluated": status == validation.NOT_EVALUATED,
        "Not applicable to these cells": status == validation.NOT_APPLICABLE,
        "Deactivated by EIOPA": status == validation.DEACTIVATED,
    }
    return ((label, f"{is_counted.sum():,}") for label, is_counted in counted.items())


def date_warnings(stored: StoredReturn) -> Iterator[str]:
    """Yield a warning for each reason why a supervisor may expect no such return at this date."""
    day, taxonomy = stored.version.settings.valuation_date, stored.taxonomy
    if taxonomy.regime != regime_on(day):
        yield (
            f"This is a dry run under the rules of {taxonomy.regime}, which are not those in force "
            f"on {day}. A supervisor will not take taxonomy {taxonomy.version} for that date."
        )
    elif day < taxonomy.first_day:
        yield (
            f"Taxonomy {taxonomy.version} is the oldest that Prudens has, and applies from "
            f"{taxonomy.first_day}. A supervisor will expect an earlier one for {day}."
        )
    basics = stored.cells[stored.cells["table"].str.startswith("S.01.02")]
    for year_end in basics["text"][basics["row_code"] == _FINANCIAL_YEAR_END]:
        if stored.module == "ars" and year_end != str(day):
            yield f"An annual return is for the financial year's end, {year_end}, not for {day}."


def changed_inputs(workspace: Workspace, run: RunRecord) -> list[str]:
    """Return the files that are not as the run read them, and those that came after it."""
    read = {file.path: file.sha256 for step in run.steps for file in step.snapshots}
    paths = {workspace.root / name for name in read}
    paths |= {*workspace.inputs.glob("*"), *(workspace.inputs / run.quarter).rglob("*")}

    def has_changed(name: str) -> bool:
        path = workspace.root / name
        if name in read:
            return file_sha256(path) != read[name]
        is_hidden = path.name.startswith((".", "~$"))
        return not is_hidden and path.stat().st_mtime > run.finished_at.timestamp()

    return sorted(filter(has_changed, (workspace.name_of(p) for p in paths if p.is_file())))
