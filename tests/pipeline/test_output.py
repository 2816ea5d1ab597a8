"""What a run prints for people and for scripts."""

import json
import sys

import duckdb
import pandas as pd
import pytest
from rich.text import Text

from pipeline import terminal
from pipeline.cli.output import backfill
from pipeline.operations.backfill import Outcome, Status
from prudens.batches import Batches
from prudens.checks.problems import problems
from prudens.checks.rules import holds
from prudens.errors import Problem
from prudens.quarter import Quarter
from prudens.reports.headlines import Headlines
from prudens.reports.numbers import MONEY, ReportFigure
from prudens.tables.capital import CAPITAL
from prudens.valuation.per_batch import each_batch, watching_batches
from prudens.warehouse.records import CheckResult
from tests.conftest import edit, query, run_prudens


def line_of(text, label):
    return next(line for line in text.splitlines() if line.strip().startswith(label)).split()


def capital(folder, quarter):
    rows = query(folder, f"FROM capital WHERE quarter = '{quarter}'")
    return rows.set_index("item")["amount"]


def test_a_run_prints_stages_and_the_ratio_with_its_move(closed_history):
    result = run_prudens("run", "2025Q1", "-w", closed_history)
    stages = [line[:22].strip() for line in result.stderr.splitlines() if "checks passed" in line]
    assert stages == [
        "Inputs",
        "Bond yields",
        "Risk-free curves",
        "Lapse rates",
        "Technical provisions",
        "Capital requirements",
    ]
    assert "not applicable" not in result.output
    assert "project_policies" not in result.output
    now, before = (capital(closed_history, quarter) for quarter in ("2025Q1", "2024Q4"))
    move = f"{now['scr'] - before['scr']:+,.0f}".replace("-", "−")
    assert line_of(result.stdout, "SCR")[1:] == [
        f"{now['scr']:,.0f}",
        f"{before['scr']:,.0f}",
        move,
    ]
    assert line_of(result.stdout, "Solvency ratio")[2] == f"{now['solvency_ratio']:.1%}"
    assert result.stdout.index("Solvency ratio") < result.stdout.index("SCR")


def test_verbose_prints_each_step_and_figure(closed_example):
    result = run_prudens("run", "2018Q4", "-w", closed_example, "--verbose")
    assert "project_policies" in result.stderr
    assert "not applicable. Nothing is ceded" in result.stderr
    assert " 1 rows" not in result.stderr
    assert line_of(result.stdout, "RSD CRA")[2:] == ["19", "bp"]


def test_json_has_the_warehouses_figures_unrounded(closed_history):
    outcome = json.loads(run_prudens("run", "2025Q1", "-w", closed_history, "--json").stdout)
    assert (outcome["error"], outcome["version"], outcome["is_new"]) == (None, 1, False)
    assert outcome["quarter_before"] == "2024Q4"
    for key, quarter in ("figures", "2025Q1"), ("figures_before", "2024Q4"):
        items = capital(closed_history, quarter)
        for name in "solvency_ratio", "own_funds", "scr", "mcr", "technical_provisions":
            assert outcome[key][name] == pytest.approx(items[name], rel=1e-14)


def test_json_says_why_a_run_was_refused(workspace):
    folder = workspace("belgrade")
    edit(folder / "inputs/bonds.csv", "RSO1467,RSD,0.10", "RSO1467,RSD,10")
    result = run_prudens("run", "2018Q4", "-w", folder, "--until", "curves", "--json")
    outcome = json.loads(result.stdout)
    assert result.exit_code == 1
    assert line_of(result.stderr, "Inputs") == ["Inputs", "FAILED"]
    assert (outcome["version"], outcome["figures"]) == (None, {})
    assert "is not closed" in outcome["error"]
    (error,) = (each for each in outcome["failed_checks"] if each["severity"] == "error")
    (cell,) = error["sample"]
    assert (cell["file"], cell["row"], cell["value"]) == ("inputs/bonds.csv", 3, "10")


def test_a_backfill_gives_each_warning_once_and_in_words(capsys):
    def closed(number, words):
        check = CheckResult.of("capital", "It is covered", [Problem(words)], "warning")
        return Outcome(Quarter(2025, number), Status.PUBLISHED, 1, failed_checks=[check])

    backfill.show_findings([closed(1, "It is 98%"), closed(2, "It is 97%"), closed(3, "It is 97%")])
    assert capsys.readouterr().err.splitlines()[:2] == [
        "Warning: 2025Q2 to 2025Q3: It is 97%.",
        "Warning: 2025Q1: the same check warns, with other rows or figures.",
    ]


def test_a_wide_result_is_split_on_a_terminal_and_whole_in_a_pipe(capsys, monkeypatch):
    names = [f"present_value_{n}" for n in range(12)]
    cells = ", ".join(f"{1234567.5 + n}::DOUBLE AS {name}" for n, name in enumerate(names))
    sql = f"SELECT {cells}, repeat('a long note ', 9) AS note FROM range(2)"
    terminal.show_result(duckdb.connect().execute(sql))
    assert capsys.readouterr().out.splitlines()[0] == ",".join([*names, "note"])
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    terminal.show_result(duckdb.connect().execute(sql))
    shown = Text.from_ansi(capsys.readouterr().out).plain
    assert max(map(len, shown.splitlines())) <= 80
    assert all(name in shown.split() for name in names)
    assert all(shown.count(f"{1234567.5 + n:,.2f}") == 2 for n in range(12))


def test_the_quarter_before_has_figures_in_the_same_currency():
    def quarter(name, currency="EUR", regime="2016", has_figures=True):
        figures = {"scr": ReportFigure(1.0, MONEY, ())} if has_figures else {}
        return Headlines(name, currency, regime, False, figures)

    now, comparable = quarter("2027Q1", regime="2027"), quarter("2026Q2")
    passed_over = [quarter("2026Q4", has_figures=False), quarter("2026Q3", "BGN")]
    assert now.compared_with([*passed_over, comparable, quarter("2026Q1")]) is comparable
    assert now.compared_with(passed_over) is None
    assert now.cautions(comparable) == [
        "2026Q2 was closed under the 2016 rules, so the two are not like for like."
    ]


def test_a_pass_over_batches_tells_how_far_it_is():
    rows = Batches(5, Batches.of(pd.DataFrame({"a": range(5)})).load, size=2)
    told = []
    with watching_batches(lambda *progress: told.append(progress)):
        assert list(each_batch(lambda rows: len(rows), rows=rows)) == [2, 2, 1]
    assert told == [(2, 5), (4, 5), (5, 5)]


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.883542021999, "0.88354"),
        (1234567.891234, "1234567.89"),
        (0.0512345, "0.0512345"),
        (1.0000000001, "1.0000000001"),
    ],
)
def test_a_message_rounds_a_calculated_value_and_no_other(value, shown):
    rows = pd.DataFrame({"item": ["scr"], "amount": [value]})
    rule = holds("It is negative", rows["amount"] < 0, "").showing(rows["amount"])
    (problem,) = problems(CAPITAL, rows, rule, rows.index)
    assert problem.value == shown
