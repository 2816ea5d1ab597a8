"""A signed quarter's report and workbook are written at signing, and never again."""

import shutil

import pytest

from prudens.quarter import Quarter
from prudens.reports import files
from prudens.warehouse import signing
from prudens.workspace import Workspace
from tests.conftest import run_prudens, succeed
from tests.reports.pages import report_of
from tests.warehouse.tiny import RUN, files_in, set_rate, write_workspace

QUARTER = Quarter.parse("2018Q4")
SIGN = "sign", "2018Q4", "--by", "Chief Actuary"
REOPEN = "reopen", "2018Q4", "--reason", "Late rates"
PAGE = "reports/2018Q4/report.html"


@pytest.fixture(scope="module")
def closed_once(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("tiny"))
    succeed(*RUN, "-w", folder)
    return folder


@pytest.fixture
def tiny(closed_once, tmp_path):
    return shutil.copytree(closed_once, tmp_path / "tiny")


def identity(path):
    return path.stat().st_ino, path.stat().st_mtime_ns, path.read_bytes()


def write_as_a_later_release(folder):
    reports = files.Reports(Workspace.at(folder), "a later release")
    reports.write(QUARTER)
    return reports


@pytest.mark.slow
def test_no_command_writes_it_again(tiny):
    succeed(*SIGN, "-w", tiny)
    signed = identity(tiny / PAGE)
    for lost in "reports", "signed":
        shutil.rmtree(tiny / "store" / lost)
    succeed("backfill", "2018Q3", "2018Q4", "--until", "curves", "--jobs", 1, "-w", tiny)
    succeed(*RUN, "-w", tiny)
    assert write_as_a_later_release(tiny).warnings == []
    for rate in 0.03, "high":  # refused, and failed
        set_rate(tiny, rate)
        assert run_prudens(*RUN, "-w", tiny).exit_code == 1
    assert "already signed" in run_prudens(*SIGN, "-w", tiny).stderr
    assert identity(tiny / PAGE) == signed


def test_a_missing_one_is_put_back_and_never_made_anew(tiny, monkeypatch):
    succeed(*SIGN, "-w", tiny)
    signed = (tiny / PAGE).read_bytes()
    monkeypatch.setattr(files, "page", lambda *_: "another layout")
    shutil.rmtree(tiny / "reports")
    succeed(*RUN, "-w", tiny)
    assert (tiny / PAGE).read_bytes() == signed

    shutil.rmtree(tiny / "reports")
    shutil.rmtree(tiny / "store/signed")
    result = run_prudens(*RUN, "-w", tiny)
    assert result.exit_code == 0
    assert "report.html is missing" in result.stderr
    assert "Report:" not in result.stdout
    assert not (tiny / PAGE).exists()


def test_an_edited_one_is_named_and_left(tiny):
    succeed(*SIGN, "-w", tiny)
    signed = (tiny / PAGE).read_bytes()
    (tiny / PAGE).write_text("edited")
    assert "has changed since it was signed" in run_prudens(*RUN, "-w", tiny).stderr
    assert (tiny / PAGE).read_text() == "edited"
    succeed(*REOPEN, "-w", tiny)
    kept = {p.name: content for p, content in files_in(tiny / "reports/2018Q4/signed-v1").items()}
    assert kept == {"report.html": signed, "edited-report.html": b"edited"}


def test_signing_again_finishes_a_page_that_failed(tiny, monkeypatch):
    unsigned = (tiny / PAGE).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(files, "page", lambda *_: 1 / 0)
        result = run_prudens(*SIGN, "-w", tiny)
    assert result.exit_code == 1
    assert "same `prudens sign` command again" in result.stderr
    assert (tiny / PAGE).read_bytes() == unsigned
    assert "already signed" in run_prudens(*SIGN[:3], "Another", "-w", tiny).stderr
    succeed(*SIGN, "-w", tiny)
    assert "Signed by Chief Actuary" in report_of(tiny, "2018Q4").text
    assert len(list((tiny / "store/journal").glob("0*.json"))) == 2


def test_reopening_keeps_the_files_of_each_signature(tiny):
    signed = {}
    for name in "signed-v1", "signed-v1-2", "signed-v2":
        if name == "signed-v2":
            set_rate(tiny, 0.03)
            succeed(*RUN, "-w", tiny)
        succeed(*SIGN, "-w", tiny)
        signed[name] = (tiny / PAGE).read_bytes()
        assert str(tiny / "reports/2018Q4" / name) in run_prudens(*REOPEN, "-w", tiny).stdout
    kept = (tiny / "reports/2018Q4").glob("*/report.html")
    assert {path.parent.name: path.read_bytes() for path in kept} == signed
    assert len(set(signed.values())) == 3
    assert "Not signed" in report_of(tiny, "2018Q4").text


def test_a_later_release_signs_the_workbook_that_was_reviewed(example, monkeypatch):
    workbook = example / "reports/2018Q4/templates.xlsx"
    reviewed = identity(workbook)
    monkeypatch.setattr(files, "workbook_bytes", lambda *_: b"another layout")
    signing.sign(Workspace.at(example), QUARTER, "Chief Actuary")
    [warning] = write_as_a_later_release(example).warnings
    assert "layout of Prudens a later release" in warning
    assert "Signed by Chief Actuary" in report_of(example, "2018Q4").text
    assert identity(workbook) == reviewed
    succeed(*REOPEN, "-w", example)
    assert (workbook.parent / "signed-v1/templates.xlsx").read_bytes() == reviewed[-1]
