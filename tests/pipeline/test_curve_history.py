"""The curve history that earlier quarters supply, on made-up swap rates."""

import shutil

import pytest

from pipeline.close import Close
from pipeline.operations import backfill
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.valuation.curve_history import EARLIER_CURVES
from prudens.valuation.graph import writer_of
from prudens.workspace import Workspace
from tests.pipeline.operations.test_backfill import SETTINGS, add_rates, write_workspace

QUARTERS = Quarter(2017, 4).through(Quarter(2018, 2))
FILE = "date,currency,maturity,spot_rate\n2017-06-30,EUR,1,1%\n2018-09-30,EUR,1,2%\n"


def close(folder, quarter, until=Stage.CAPITAL):
    return Close(Workspace.at(folder), quarter, until)


def history(folder, quarter):
    run = close(folder, quarter)
    record = run.resolve(writer_of("curve_history"))
    assert record.passed
    return [file.path for file in record.files], run.known(["curve_history"])["curve_history"]


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("history"))
    (folder / "prudens.toml").write_text(SETTINGS + "value_at_risk.interest_rate = true\n")
    add_rates(folder, "2018-03-29", 0.02)
    for quarter in QUARTERS[0], QUARTERS[2]:
        close(folder, quarter, Stage.CURVES).publish()
    return folder


@pytest.fixture
def folder(closed, tmp_path):
    return shutil.copytree(closed, tmp_path / "copy")


def test_it_is_the_current_versions_of_earlier_quarters_only(folder):
    assert history(folder, QUARTERS[0])[0] == []
    paths, rows = history(folder, QUARTERS[1])
    assert paths == [EARLIER_CURVES]
    assert list(rows["date"].astype(str)) == ["2017-12-31"] * 150
    assert rows["spot_rate"][0] == 0.009  # the swap rate less the CRA
    add_rates(folder, "2017-12-29", 0.015)
    close(folder, QUARTERS[0], Stage.CURVES).publish()
    assert history(folder, QUARTERS[1])[1]["spot_rate"][0] == 0.014


def test_a_file_replaces_them(folder):
    assert close(folder, QUARTERS[1]).reads_earlier_quarters()
    (folder / "inputs/curve_history.csv").write_text(FILE)
    assert list(history(folder, QUARTERS[1])[1]["spot_rate"]) == [0.01]
    assert not close(folder, QUARTERS[1]).reads_earlier_quarters()


def test_nothing_depends_on_other_quarters_unless_it_is_needed(folder):
    assert not close(folder, QUARTERS[1], Stage.YIELDS).reads_earlier_quarters()
    (folder / "prudens.toml").write_text(SETTINGS)
    assert history(folder, QUARTERS[1])[0] == []
    assert not close(folder, QUARTERS[1]).reads_earlier_quarters()


def test_a_backfill_runs_such_quarters_in_order_however_workers_finish(folder, monkeypatch):
    def last_first(do, tasks, jobs, retry):
        return ((task, do(task)) for task in (tasks if jobs == 1 else tasks[::-1]))

    launched = []
    monkeypatch.setattr(backfill, "in_parallel", last_first)
    monkeypatch.setattr("pipeline.dagster.launch.launch", lambda run: launched.append(run.quarter))
    outcomes = backfill.backfill(Workspace.at(folder), QUARTERS, Stage.CAPITAL, 3, lambda _: None)
    assert launched == [outcome.quarter for outcome in outcomes] == QUARTERS
