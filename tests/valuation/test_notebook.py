"""`prudens.Workspace`, used as in a notebook, against what a run publishes."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import prudens
from prudens.tables.catalogue import inputs, tables
from tests.conftest import edit, query, run_prudens
from tests.processes import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def base(closed_example):
    return prudens.Workspace(closed_example).valuation("2018Q4")


def best_estimate(valuation):
    return valuation.table("provisions")["best_estimate"].sum()


def never_closed(source, target):
    shutil.copytree(source / "inputs", target / "inputs")
    shutil.copy(source / "prudens.toml", target)
    return target


def test_tables_and_warnings_are_those_of_the_run(base, closed_example):
    for name in "capital", "provisions", "policy_results", "curves", "solvency_by_approach":
        published = query(closed_example, f"SELECT * EXCLUDE (quarter, version) FROM {name}")
        pd.testing.assert_frame_equal(base.table(name), tables()[name].conform(published))
        assert list(base.table(name)) == list(published)
    warned = "FROM quality_results WHERE severity = 'warning' AND unexpected_count > 0"
    assert len(base.warnings()) >= len(query(closed_example, warned)) > 0


@pytest.mark.parametrize(
    ("key", "value", "moved"),
    [("expense_inflation", 0.07, "provisions"), ("symmetric_adjustment", 0.05, "holding_results")],
)
def test_a_changed_setting_gives_what_the_edited_file_gives(
    base, closed_example, tmp_path, key, value, moved
):
    folder, before = never_closed(closed_example, tmp_path), base.table(moved)
    text = (folder / "prudens.toml").read_text(encoding="utf-8")
    edit(folder / "prudens.toml", re.search(rf"(?m)^{key} = .*", text)[0], f"{key} = {value}")
    edited = prudens.Workspace(folder).valuation("2018Q4")
    base.table("capital")  # so that there are results and checks to share
    changed = base.with_settings({f"valuation.{key}": value})
    for name in "capital", "settings", moved:
        pd.testing.assert_frame_equal(changed.table(name), edited.table(name), check_exact=True)
    assert changed.warnings() == edited.warnings()
    assert not changed.table(moved).equals(before)
    assert base.table(moved).equals(before)


def test_a_what_if_leaves_the_steps_that_only_report_until_they_are_needed(base):
    def done(valuation):
        return {node.name for node in valuation._valuation.work_so_far()}

    waiting = {"fill_templates", "reconcile_policies", "value_future_premiums"}
    base.table("capital")
    assert waiting <= done(base)
    changed = base.with_settings({"valuation.expense_inflation": 0.07})
    scr = changed.table("capital").set_index("item").loc["scr", "amount"]
    assert "trace_figures" in done(changed)
    assert not waiting & done(changed)
    cells = changed.table("templates").set_index(["template", "row_code", "column_code"])
    assert cells.loc[("S.25.01", "R0220", "C0100"), "value"] == scr
    changed.warnings()
    assert waiting <= done(changed)


def test_a_what_if_refuses_a_fact_that_a_run_refuses(base):
    fact = {"template": "S.02.01", "row_code": "R0500", "column_code": "C0010", "value": "1"}
    with_fact = base.with_table("facts", pd.DataFrame([fact]))
    with pytest.raises(prudens.PrudensError, match="R0500"):
        with_fact.table("capital")


def test_a_what_if_meets_the_users_suite_on_a_table_that_would_wait(closed_example, tmp_path):
    folder = never_closed(closed_example, tmp_path)
    (folder / "expectations").mkdir()
    no_rows = {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 0}}
    suite = json.dumps({"name": "expected_profit", "expectations": [no_rows]})
    (folder / "expectations/expected_profit.json").write_text(suite, "utf-8")
    valuation = prudens.Workspace(folder).valuation("2018Q4")
    with pytest.raises(prudens.PrudensError, match="expected_profit"):
        valuation.with_settings({"valuation.expense_inflation": 0.07}).table("provisions")


def test_another_date_reads_the_inputs_again(base):
    rates = base.table("exchange_rates")
    later = pd.concat([rates, rates.tail(1).assign(date="2018-11-23")])
    given = base.with_table("exchange_rates", later)
    assert len(given.table("exchange_rates")) == len(rates)
    next_day = given.with_settings({"valuation.date": "2018-11-23"})
    assert len(next_day.table("exchange_rates")) == len(rates) + 1


def test_every_input_and_the_curves_can_be_handed_back(base):
    again = base
    for name in [*(table.name for table in inputs()), "curves"]:
        again = again.with_table(name, base.table(name))
    pd.testing.assert_frame_equal(again.table("capital"), base.table("capital"), check_exact=True)


def test_doubled_policies_double_the_best_estimate_and_leave_the_base(base):
    before, policies = best_estimate(base), base.table("policies")
    policies["count"] *= 2
    doubled = base.with_table("policies", policies.set_index("policy_id"))
    policies["count"] = 0.0
    provisions = base.table("provisions")
    provisions.loc[:, "best_estimate"] = 0.0
    assert best_estimate(doubled) == pytest.approx(2 * before, rel=1e-12)
    assert best_estimate(base) == before


def test_replaced_curves_stay_and_say_what_does_not_follow(base):
    curves = base.table("curves")
    curves.loc[curves["curve"] == "basic", "spot_rate"] += 0.001
    moved = base.with_table("curves", curves).with_settings({"curves.RSD.ufr": 0.05})
    pd.testing.assert_frame_equal(moved.table("curves"), curves)
    assert best_estimate(moved) < best_estimate(base)
    assert any("stay as they were" in warning for warning in moved.warnings())
    with pytest.raises(prudens.PrudensError, match="cannot follow the replaced curves"):
        moved.table("sensitivities")


def test_a_year_on_the_curve_is_at_its_forward_rates_and_the_book_has_run_off(base):
    def spot_rates(valuation):
        curve = valuation.table("curves").query("currency == 'RSD' and curve == 'basic'")
        return curve.set_index("maturity")["spot_rate"]

    before, later = best_estimate(base), base.roll_forward(months=12)
    assert "rolled to 2019-11-22" in repr(later)
    spot = spot_rates(base)
    for years in 1, 10, 50:
        forward = ((1 + spot[years + 1]) ** (years + 1) / (1 + spot[1])) ** (1 / years) - 1
        assert spot_rates(later)[years] == round(forward, 5)
    assert 0 < later.table("policies")["count"].sum() < base.table("policies")["count"].sum()
    assert list(later.table("capital")) == list(base.table("capital"))
    assert best_estimate(later) != before == best_estimate(base)


def test_two_rolls_of_a_year_give_one_of_two_years(base):
    twice = base.roll_forward(months=12).roll_forward(months=12)
    # Each roll rounds the rates to five decimals, which moves a value of duration 10 by up to 5e-5.
    assert best_estimate(twice) == pytest.approx(best_estimate(base.roll_forward(24)), rel=5e-5)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda v: v.table("capitol"), "Did you mean capital"),
        (lambda v: v.with_settings({"valuation.expense_inflaton": 0}), "mean expense_inflation"),
        (lambda v: v.with_settings({"valuation.expense_inflation": 3}), "Write 3% as 0.03"),
        (lambda v: v.with_settings({"valuation.date": "2019-01-31"}), "not in 2018Q4"),
        (lambda v: v.roll_forward(months=0), "whole number from 1"),
        (lambda v: v.roll_forward().table("bond_yields"), "rolled valuation has no table"),
        (lambda v: v.with_table("provisions", v.table("provisions")).roll_forward(), "replaced"),
        (lambda v: v.with_table("policies", [1]), "as a pandas DataFrame"),
        (lambda v: v.with_table("policies", v.table("policies").assign(product="x")), "row 0, "),
        (lambda v: v.with_table("policies", v.table("policies").assign(issue_date="?")), "row 0"),
        (lambda v: v.with_table("policies", v.table("policies")[["policy_id"]]), "product"),
        (lambda v: v.with_table("policies", pd.DataFrame()).table("capital"), "no policies"),
        (lambda v: v.with_table("curves", v.table("curves").iloc[1:]), "lacks a maturity"),
        (lambda v: v.with_table("curves", v.table("curves").assign(spot_rate=None)), "spot_rate"),
    ],
)
def test_bad_use_is_refused_with_a_remedy(base, use, message):
    with pytest.raises(prudens.PrudensError, match=message):
        use(base)


def test_a_bad_file_is_refused_in_the_words_of_a_run(closed_example, tmp_path):
    folder = never_closed(closed_example, tmp_path)
    edit(folder / "inputs/2018Q4/policies.csv", ",endowment,", ",endowmint,")
    with pytest.raises(prudens.PrudensError, match="endowmint") as refusal:
        prudens.Workspace(folder).valuation("2018Q4")
    printed = run_prudens("check", "2018Q4", "-w", folder).output
    assert " ".join(str(refusal.value).split()) in " ".join(printed.split())


def test_the_manual_runs_beside_packages_of_the_same_names_and_writes_nothing(
    closed_example, tmp_path
):
    folder = never_closed(closed_example, tmp_path / "my-insurer")
    for name in "pipeline", "assets", "quality", "dagster", "great_expectations":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported ' + __name__)")
    page = (ROOT / "docs/how-to/python.md").read_text(encoding="utf-8")
    light = "import sys, prudens; assert 'numpy' not in sys.modules\n"
    script = tmp_path / "page.py"
    script.write_text(light + "".join(re.findall(r"(?s)```python\n(.*?)```", page)), "utf-8")
    before = {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}
    result = subprocess.run(
        [sys.executable, "-X", "utf8", script],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE_SECONDS,
    )
    assert result.returncode == 0, result.stderr
    assert "solvency_ratio" in result.stdout
    assert "the policies frame, row 0, column sum_assured" in result.stdout
    assert before == {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}
