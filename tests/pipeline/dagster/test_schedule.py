"""When quarters are run. The clock is an argument here; test_daemon.py uses the real one."""

import os
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import pytest

from pipeline.close import Close
from pipeline.dagster import arrivals, partitions
from pipeline.dagster.arrivals import SensorMemory, decide_runs
from pipeline.dagster.jobs import build_definitions
from prudens.errors import PrudensError
from prudens.inputs.settings import read_operation
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.warehouse.signing import reopen, sign
from tests.conftest import edit
from tests.pipeline.operating import deliver, tiny_workspace, write_rates

pytestmark = pytest.mark.slow

Q4 = Quarter(2024, 4)


@pytest.fixture
def tiny(tmp_path):
    return tiny_workspace(tmp_path / "tiny")


class Sensor:
    def __init__(self, workspace, now=datetime(2025, 2, 1, tzinfo=UTC)):
        self.workspace, self.now, self.cursor = workspace, now, None

    def after(self, seconds, running=()):
        self.now += timedelta(seconds=seconds)
        memory = self.cursor and SensorMemory.model_validate_json(self.cursor)
        found = decide_runs(
            self.workspace, read_operation(self.workspace), memory, self.now, running
        )
        self.cursor = found.memory.model_dump_json()
        self.stages = found.to_run
        return list(found.to_run)

    def settled(self):
        return self.after(30) + self.after(300)


@pytest.mark.parametrize(
    ("days", "dates"),
    [(20, ["20 4", "20 7", "20 10", "20 1"]), (59, ["29 5", "28 8", "28 11", "28 2"])],
)
def test_schedule_closes_the_quarter_that_ended_so_many_days_ago(tmp_path, days, dates):
    definitions = build_definitions(tiny_workspace(tmp_path, f"close_after_days = {days}"))
    schedule = definitions.resolve_schedule_def("quarterly_close")
    assert list(schedule.cron_schedule) == [f"0 6 {day} *" for day in dates]
    context = dg.build_schedule_context(
        scheduled_execution_time=datetime(2024, 12, 31, 6, tzinfo=UTC) + timedelta(days=days),
        repository_def=definitions.get_repository_def(),
    )
    assert [run.partition_key for run in schedule.evaluate_tick(context).run_requests] == ["2024Q4"]


def test_loaded_definitions_reach_quarters_that_begin_later(tiny, monkeypatch):
    definitions = build_definitions(tiny)
    repository = definitions.get_repository_def()
    repository.load_all_definitions()

    class Later(date):
        @classmethod
        def today(cls):
            return date(2091, 1, 20)

    monkeypatch.setattr(partitions, "date", Later)
    context = dg.build_schedule_context(
        scheduled_execution_time=datetime(2091, 1, 20, 6, tzinfo=UTC), repository_def=repository
    )
    [run] = repository.get_schedule_def("quarterly_close").evaluate_tick(context).run_requests
    assert run.tags["dagster/partition"] == "2090Q4"


def test_a_signed_quarter_is_left_alone_until_it_is_reopened(tiny):
    deliver(tiny, Q4)
    Close(tiny, Q4, Stage.CURVES).publish()
    sensor = Sensor(tiny)
    assert sensor.settled() == []
    deliver(tiny, Q4)
    assert sensor.settled() == [], "saved again, with the same bytes"

    sign(tiny, Q4, "The signatory")
    deliver(tiny, Q4, rate=0.04)
    assert sensor.settled() == []
    context = dg.build_schedule_context(scheduled_execution_time=datetime(2025, 1, 20, tzinfo=UTC))
    tick = build_definitions(tiny).resolve_schedule_def("quarterly_close").evaluate_tick(context)
    assert (tick.run_requests, tick.skip_message) == ([], "2024Q4 is signed.")

    reopen(tiny, Q4, "The rates were corrected.")
    assert sensor.settled() == ["2024Q4"]


def test_sensor_waits_for_quiet_and_runs_each_change_once(tiny):
    sensor = Sensor(tiny)
    assert sensor.after(0) == []
    for rate in "0.", "0.0", "0.03":
        deliver(tiny, Q4, rate)
        assert sensor.after(200) == []
    assert sensor.after(299) == []
    assert sensor.after(1, running=["2024Q4"]) == []
    assert sensor.after(30) == ["2024Q4"]
    assert sensor.settled() == [], "that run published nothing, and is not tried again"
    (tiny.inputs / "2024Q4/rates.xlsx").write_bytes(b"a second copy, which the run will refuse")
    assert sensor.settled() == ["2024Q4"]


@pytest.fixture
def as_on_windows(monkeypatch):
    """Returns a switch, after which a file's st_ctime no longer moves when it is written."""
    size_and_times = arrivals._size_and_times
    monkeypatch.setattr(arrivals, "_size_and_times", lambda path: size_and_times(path)[:3])
    return lambda: monkeypatch.setattr(arrivals, "HAS_CHANGE_TIME", False)


def test_a_copy_of_the_same_size_and_time_is_seen_on_windows(tiny, as_on_windows):
    as_on_windows()
    deliver(tiny, Q4, rate=0.03)
    sensor = Sensor(tiny)
    assert sensor.settled() == ["2024Q4"]
    assert sensor.settled() == []
    path = tiny.inputs / "2024Q4/rates.csv"
    before = path.stat()
    deliver(tiny, Q4, rate=0.04)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert sensor.settled() == ["2024Q4"]


def test_a_memory_without_hashes_restates_nothing_on_windows(tiny, as_on_windows):
    for quarter in Quarter(2024, 1).through(Q4):
        deliver(tiny, quarter)
    sensor = Sensor(tiny)
    assert sensor.settled() == ["2024Q4"]
    as_on_windows()
    assert sensor.settled() == []


def test_sensor_leaves_a_quarter_alone_before_its_closing_day(tiny):
    deliver(tiny, Q4)
    sensor = Sensor(tiny, datetime(2025, 1, 19, 6, tzinfo=UTC))
    assert sensor.settled() == []
    assert sensor.after(86_400) + sensor.after(300) == ["2024Q4"]


def test_history_runs_only_when_its_own_files_change(tiny):
    for quarter in Quarter(2015, 1).through(Q4):
        deliver(tiny, quarter)
    sensor = Sensor(tiny)
    assert sensor.settled() == ["2024Q4"]
    (tiny.inputs / "trades.csv").write_text("trade_date,bond_id,quantity,clean_price\n")
    assert sensor.settled() == ["2024Q4"]
    deliver(tiny, "2017Q2", rate=0.031)
    (tiny.inputs / "2018Q1/notes.txt").write_text("Not an input.")
    (tiny.inputs / "2019Q3/rates.csv").unlink()
    assert sensor.settled() == ["2017Q2", "2019Q3"]


def test_sensor_runs_as_far_as_the_current_version_reached(tiny):
    edit(tiny.root / "prudens.toml", '"curves"', '"yields"')
    deliver(tiny, Q4)
    Close(tiny, Q4, Stage.CURVES).publish()
    deliver(tiny, Q4, rate=0.04)
    sensor = Sensor(tiny)
    sensor.settled()
    assert sensor.stages == {"2024Q4": Stage.CURVES}


def test_a_late_general_file_runs_the_quarter_that_failed_for_want_of_it(tiny):
    close = Close(tiny, Q4, Stage.CURVES)
    with pytest.raises(PrudensError):
        close.publish()
    close.record_failure()
    sensor = Sensor(tiny)
    assert sensor.settled() == []
    write_rates(tiny.inputs, Q4)
    assert sensor.settled() == ["2024Q4"]


def test_operation_counts_towards_no_version_and_no_step(tiny):
    deliver(tiny, Q4)
    Close(tiny, Q4, Stage.CURVES).publish()
    edit(tiny.root / "prudens.toml", "[operation]", "[operation]\nclose_after_days = 7")
    reused = {}
    close = Close(tiny, Q4, Stage.CURVES, on_record=lambda n, _, r: reused.update({n.name: r}))
    assert not close.publish().is_new
    assert [name for name in reused if not reused[name]] == ["settings"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("close_after_day = 5", "Did you mean close_after_days"),
        ("close_after_days = 60", "operation.close_after_days: .* 59"),
        ("quiet_seconds = true", "operation.quiet_seconds: .* integer"),
    ],
)
def test_bad_operation_is_refused_and_the_definitions_still_load(tmp_path, line, message):
    workspace = tiny_workspace(tmp_path, line)
    with pytest.raises(PrudensError, match=message):
        read_operation(workspace)
    assert build_definitions(workspace).jobs


def test_a_quarter_cannot_have_its_own_operation(tiny):
    deliver(tiny, Q4)
    (tiny.inputs / "2024Q4/prudens.toml").write_text("[operation]\nclose_after_days = 7")
    close = Close(tiny, Q4)
    with pytest.raises(PrudensError):
        close.publish()
    assert "holds for all quarters" in close.records["settings"].checks[0].messages()[0]
