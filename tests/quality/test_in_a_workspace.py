"""A user's suite in runs, packs, notebooks and Data Docs, on the smallest workspace."""

import json
import shutil
import zipfile
from hashlib import sha256

import pytest
from playwright.sync_api import sync_playwright

import prudens
from pipeline.dagster.arrivals import _files_of
from prudens.checks.suite_file import read_suite
from prudens.inputs.files import InputFile
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.tables.curves import CURVES
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens, succeed
from tests.warehouse.tiny import RUN, set_rate, write_workspace

pytestmark = pytest.mark.slow

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
NAME = "No <b>rate</b> is above 3% of $1"
REFUSAL = f"inputs/rates.csv, row 2, column rate, value '0.04': fails “{NAME}"
DOCS = "reports/2018Q4/quality"


def write_suite(folder, table="rates", **kwargs):
    expectation = {
        "type": "expect_column_values_to_be_between",
        "kwargs": kwargs or {"column": "rate", "max_value": 0.03},
        "description": NAME,
        "notes": "Ask <script>the desk</script>.",
    }
    path = folder / f"expectations/{table}.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"name": "ours", "expectations": [expectation]}), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Version 1 has no suite, and version 2 has one that passes."""
    folder = write_workspace(tmp_path_factory.mktemp("gated"))
    succeed(*RUN, "-w", folder)
    write_suite(folder)
    succeed(*RUN, "-w", folder)
    return folder


@pytest.fixture
def folder(closed, tmp_path):
    return shutil.copytree(closed, tmp_path / "workspace")


def test_a_suite_is_part_of_a_version_and_of_its_pack(folder, tmp_path):
    suite = (folder / "expectations/rates.json").read_bytes()
    lineage = query(folder, "FROM lineage WHERE input_file = 'expectations/rates.json'")
    assert lineage[["asset", "sha256"]].to_numpy().tolist() == [
        ["rates", sha256(suite).hexdigest()]
    ]
    assert "Nothing has changed since version 2" in run_prudens(*RUN, "-w", folder).output
    watched = _files_of(Workspace(folder), Quarter.parse("2018Q4"), Stage.CURVES)
    assert folder / "expectations/rates.json" in set(watched)

    shutil.rmtree(folder / "expectations")
    succeed("quality", "2018Q4", "-w", folder)
    succeed("export", "2018Q4", tmp_path / "pack.zip", "-w", folder)
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert pack.read("expectations/rates.json") == suite
        assert not [name for name in pack.namelist() if name.startswith(DOCS)]
    succeed("verify", tmp_path / "pack.zip")

    (folder / "store/objects" / sha256(suite).hexdigest()).write_bytes(b"{}")
    altered = run_prudens("verify", "2018Q4", "-w", folder)
    assert altered.exit_code == 1
    assert "the snapshot of expectations/rates.json" in altered.output


def test_a_pack_whose_suite_calls_a_function_runs_nothing(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_suite(folder, column="rate", max_value=1, row_condition="rate.to_csv('x.csv') != 1")
    with monkeypatch.context() as altered:  # as if the sender's Prudens had let it through
        altered.setattr("prudens.checks.suite_file.checked_condition", lambda *_: (None, []))
        succeed(*RUN, "-w", folder)
    succeed("export", "2018Q4", "pack.zip", "-w", folder)
    verdict = run_prudens("verify", "pack.zip")
    assert verdict.exit_code == 1
    assert "does more than compare" in " ".join(verdict.output.split())
    assert not (tmp_path / "x.csv").exists()


def test_a_computed_table_that_fails_its_suite_is_not_stored(folder):
    write_suite(folder, "curves", column="spot_rate", max_value=0.001)
    set_rate(folder, 0.025)
    result = run_prudens(*RUN, "-w", folder)
    assert result.exit_code == 1
    assert (
        "Error: curves (currency EUR, curve basic, maturity 1), column spot_rate" in result.output
    )
    failed = json.loads(max((folder / "store/journal").iterdir()).read_bytes())
    assert [step["tables"] for step in failed["steps"] if "curves" in step["suites"]] == [{}]
    assert query(folder, "FROM runs")["version"].item() == 2


def test_check_finds_a_wrong_argument_in_the_suite_of_a_later_table(folder):
    write_suite(folder, "capital", column="amount", max_valu=1)
    result = run_prudens("check", "2018Q4", "-w", folder)
    assert result.exit_code == 1
    assert "expectations/capital.json: expectation 1 cannot be applied: max_valu" in result.output


def test_a_notebook_refuses_what_a_suite_refuses(folder):
    valuation = prudens.Workspace(folder).valuation("2018Q4")
    with pytest.raises(prudens.PrudensError, match="the rates frame, row 0, column rate"):
        valuation.with_table("rates", valuation.table("rates").assign(rate=0.04))
    set_rate(folder, 0.04)
    with pytest.raises(prudens.PrudensError) as refusal:
        prudens.Workspace(folder).valuation("2018Q4")
    assert REFUSAL in str(refusal.value)
    write_suite(folder, "rate")
    with pytest.raises(prudens.PrudensError, match="Did you mean rates"):
        prudens.Workspace(folder).valuation("2018Q4")


def test_data_docs_show_a_refused_run_until_it_is_mended(folder):
    def index():
        succeed("quality", "2018Q4", "-w", folder)
        return (folder / DOCS / "index.html").read_text(encoding="utf-8")

    assert "Version 2, run until curves" in index()
    saved = InputFile(
        "expectations/curves.json", (folder / DOCS / "suites/curves.json").read_bytes()
    )
    assert "expect_compound_columns_to_be_unique" in [e.type for e in read_suite(CURVES, saved)]

    set_rate(folder, 0.04)
    assert REFUSAL in run_prudens(*RUN, "-w", folder).output
    assert "was refused" in index()
    assert not (folder / DOCS / "tables/curves.html").exists()
    set_rate(folder, 0.02)
    succeed(*RUN, "-w", folder)
    assert "Refused" not in index()


@pytest.mark.skipif(not CHROMIUM, reason="Needs Chromium on the PATH.")
def test_data_docs_open_offline_and_keep_users_text_as_text(tmp_path):
    write_suite(folder := write_workspace(tmp_path))
    set_rate(folder, 0.04)
    succeed("quality", "2018Q4", "-w", folder)  # which was never run
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        events = []
        tab.on("request", lambda request: request.url.endswith(".html") or events.append(request))
        tab.on("console", lambda message: events.append(message.text))
        tab.goto((folder / DOCS / "index.html").as_uri())
        tab.locator(".tables a", has_text="rates").click()
        assert REFUSAL in tab.locator(".finding.error").inner_text()
        failed = tab.locator(".ge-section tr:has(.fa-times)").inner_text()
        assert NAME in failed
        assert "10 unexpected values found. 100% of 10 total rows." in failed
        assert "rate is never empty" in tab.locator("main").inner_text()
        assert tab.locator("script, b, [src], a[href*='//']").count() == 0
        assert events == []
