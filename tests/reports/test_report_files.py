"""When the reports are written, left alone, and marked as out of date."""

import errno
import shutil
import zipfile
from pathlib import Path

import pytest

from prudens.quarter import Quarter
from prudens.reports import files
from prudens.workspace import Workspace
from tests.conftest import edit, run_prudens
from tests.reports.pages import report_of, wrong_figures
from tests.warehouse.tiny import RUN, set_rate, write_workspace

pytestmark = pytest.mark.slow

STALE = "may be out of date"


@pytest.fixture(scope="module")
def closed_once(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("tiny"))
    result = run_prudens(*RUN, "-w", folder)
    assert f"Report: {folder / 'reports/2018Q4/report.html'}" in result.stdout
    return folder


@pytest.fixture
def tiny(closed_once, tmp_path):
    return shutil.copytree(closed_once, tmp_path / "tiny")


def written(folder):
    """A file that is replaced has another inode."""
    paths = (folder / "reports").glob("*/*")
    return {f"{p.parent.name}/{p.name}": (p.stat().st_ino, p.stat().st_mtime_ns) for p in paths}


def refresh(folder, quarter):
    reports = files.Reports(Workspace.at(folder), "a release")
    reports.write(Quarter.parse(quarter), and_later=True)
    return reports.problems


def test_a_run_until_a_stage_reports_what_it_has(closed_once):
    body = report_of(closed_once, "2018Q4")
    assert "stopped at curves" in body.section("summary").text
    assert "Risk-free curves" in body.text
    assert "Technical provisions" not in body.text
    assert "made up" in next(body.find("header")).text
    assert wrong_figures(body, closed_once) == []
    assert list(written(closed_once)) == ["2018Q4/report.html"]


def test_a_failed_run_marks_the_report_until_the_inputs_are_mended(tiny):
    edit(tiny / "inputs/rates.csv", "2018-12-31,EUR,zero,1,0.02", "2018-12-31,EUR,zero,1,two")
    assert run_prudens(*RUN, "-w", tiny).exit_code == 1
    [alarms] = report_of(tiny, "2018Q4").find(kind="alarms")
    assert STALE in alarms.text
    assert "'two'" in alarms.text
    assert (tiny / "reports/2018Q4/rejected.csv").exists()
    assert run_prudens("export", "2018Q4", tiny.parent / "pack.zip", "-w", tiny).exit_code == 0
    with zipfile.ZipFile(tiny.parent / "pack.zip") as pack:
        assert "reports/2018Q4/rejected.csv" not in pack.namelist()

    set_rate(tiny, 0.02)
    assert "Nothing has changed" in run_prudens(*RUN, "-w", tiny).stdout
    body = report_of(tiny, "2018Q4")
    assert STALE not in body.text
    assert "A run failed" in body.section("inputs-and-audit-trail").text

    before = written(tiny)
    assert run_prudens(*RUN, "-w", tiny).exit_code == 0
    assert written(tiny) == before


def test_a_quarter_that_never_closed_has_no_figure(tiny):
    shutil.copytree(tiny / "reports/2018Q4", tiny / "reports/2018Q3")
    edit(tiny / "prudens.toml", "ufr = 0.04", "urf = 0.04")
    assert run_prudens("run", "2018Q3", "--until", "curves", "-w", tiny).exit_code == 1
    body = report_of(tiny, "2018Q3")
    assert "2018Q3 is not closed" in body.text
    assert "urf" in body.text
    assert not list(body.find("data"))


def test_a_later_run_that_stops_early_on_other_inputs_marks_the_report(tiny):
    edit(tiny / "prudens.toml", "ufr = 0.04", "ufr = 0.03")
    assert run_prudens("run", "2018Q4", "--until", "yields", "-w", tiny).exit_code == 0
    summary = report_of(tiny, "2018Q4").section("summary").text
    assert STALE in summary
    assert "stopped at yields" in summary


def test_signing_and_reopening_show_on_the_page(tiny):
    assert "Not signed" in report_of(tiny, "2018Q4").text
    run_prudens("sign", "2018Q4", "--by", "Chief Actuary", "-w", tiny)
    assert "Signed by Chief Actuary" in next(report_of(tiny, "2018Q4").find("header")).text
    run_prudens("reopen", "2018Q4", "--reason", "Late trades", "-w", tiny)
    body = report_of(tiny, "2018Q4")
    assert "Not signed" in next(body.find("header")).text
    assert "Late trades" in body.text


def test_only_what_is_missing_or_altered_is_written_again(closed_history, tmp_path):
    folder = shutil.copytree(closed_history, tmp_path / "history")
    assert refresh(folder, "2024Q4") == []
    before, page = written(folder), folder / "reports/2025Q1/report.html"
    content = page.read_bytes()
    page.write_text("altered")
    (folder / "reports/2024Q4/templates.xlsx").unlink()
    assert refresh(folder, "2024Q4") == []
    changed = {name for name, file in written(folder).items() if file != before[name]}
    assert changed == {"2025Q1/report.html", "2024Q4/templates.xlsx"}
    assert page.read_bytes() == content


def test_closing_an_earlier_quarter_rewrites_the_later_page(tiny):
    before = written(tiny)["2018Q4/report.html"]
    assert run_prudens("run", "2018Q3", "--until", "curves", "-w", tiny).exit_code == 0
    assert written(tiny)["2018Q4/report.html"] != before


def test_a_quarter_that_is_backfilled_late_reaches_the_later_reports(closed_history, tmp_path):
    folder = shutil.copytree(closed_history, tmp_path / "history")
    result = run_prudens("backfill", "2024Q3", "2024Q3", "--until", "provisions", "-w", folder)
    assert f"Report: {folder / 'reports/2024Q3/report.html'}" in result.stdout
    assert "no SCR" in report_of(folder, "2024Q3").section("summary").text
    following = report_of(folder, "2024Q4").section("summary")
    assert "in 2024Q3" in following.text
    history = report_of(folder, "2025Q1").section("history")
    assert [row[0] for row in history.rows] == ["2025Q1", "2024Q4", "2024Q3"]
    assert wrong_figures(following, folder) == wrong_figures(history, folder) == []


def hold_open(monkeypatch, name):
    """As Windows does for a file that is open in Excel."""
    replace = Path.replace

    def refuse(draft, target):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse)


def test_a_workbook_that_is_open_is_named_on_the_page(example, monkeypatch):
    workbook = example / "reports/2018Q4/templates.xlsx"
    content = workbook.read_bytes()
    with monkeypatch.context() as patch:
        hold_open(patch, workbook.name)
        [problem] = refresh(example, "2018Q4")
    assert problem.startswith(f"{workbook} could not be written")
    assert workbook.read_bytes() == content
    assert "templates.xlsx could not be written" in report_of(example, "2018Q4").text
    assert len(written(example)) == 2
    assert refresh(example, "2018Q4") == []
    assert STALE not in report_of(example, "2018Q4").text


def test_a_page_that_cannot_be_written_costs_no_version(tiny, monkeypatch):
    set_rate(tiny, 0.03)
    with monkeypatch.context() as patch:
        hold_open(patch, "report.html")
        result = run_prudens(*RUN, "-w", tiny)
    assert result.exit_code == 1
    assert "Published as version 2" in result.stdout
    assert "report.html could not be written" in result.stderr
    assert "Nothing has changed" in run_prudens(*RUN, "-w", tiny).stdout
    assert "Version 2," in next(report_of(tiny, "2018Q4").find("header")).text


def test_a_fault_in_the_page_leaves_no_old_one(tiny, monkeypatch):
    monkeypatch.setattr(files, "page", lambda *_: 1 / 0)
    [problem] = refresh(tiny, "2018Q4")
    assert "ZeroDivisionError" in problem
    assert written(tiny) == {}
