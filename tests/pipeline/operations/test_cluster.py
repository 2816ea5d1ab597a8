"""`--scheduler`, on a real scheduler and workers that share no folder with the caller."""

import json
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import dask.config
import pandas as pd
import pytest

from pipeline.close import Close
from pipeline.operations import cluster as dispatch
from pipeline.operations.cluster import full_address, is_exposed, on_cluster
from pipeline.operations.cluster_worker import packed, unpacked
from prudens.batches import Batches
from prudens.checks.gate import apply_gate
from prudens.checks.passes import RememberingJudge
from prudens.checks.side_judge import SideJudge
from prudens.errors import ClusterError, InputError
from prudens.mapping import map_batches, mapping_with
from prudens.quarter import Quarter
from prudens.tables.policies import POLICIES
from prudens.valuation.graph import writer_of
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.valuation import Valuation
from prudens.warehouse.journal import Journal
from prudens.warehouse.store import Store
from prudens.workspace import Workspace
from quality.judge import great_expectations_judge
from tests.conftest import run_prudens
from tests.pipeline.clusters import ROOT, Cluster, certificates, divide, stalling, wait_for, where
from tests.processes import PATIENCE_SECONDS

pytestmark = pytest.mark.slow

PER_POLICY = "project_policies", "compare_statutory_reserves", "charge_assets", "compare_approaches"


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.kill(*started.processes)


@pytest.fixture
def cluster(processes):
    with trusting(processes.environment):
        yield processes


def trusting(environment):
    files = dask.config.collect_env(environment)["distributed"]["comm"]["tls"]
    return dask.config.set(
        {"distributed.comm.tls.ca-file": files["ca_file"]}
        | {f"distributed.comm.tls.client.{name}": path for name, path in files["client"].items()}
    )


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(dispatch, "SECONDS_TO_START", 1)


@pytest.fixture
def closed_port():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        yield taken.getsockname()[1]


def refusal(folder, address):
    (folder / "prudens.toml").touch()
    result = run_prudens("run", "2018Q4", "-w", folder, "--scheduler", address)
    assert result.exit_code == 1
    assert not (folder / "warehouse.duckdb").exists()
    return result.output


def test_a_cluster_without_workers_is_refused(cluster, impatient, tmp_path):
    assert "has had no workers" in refusal(tmp_path, cluster.with_workers())


def test_results_come_in_order_from_both_workers_with_few_batches_in_flight(cluster):
    taken = []
    with on_cluster(cluster.with_workers("one", "two")):
        results = map_batches(where, (taken.append(n) or n for n in range(12)), None)
        seen = [(number, worker, len(taken) - number) for number, worker in results]
    numbers, workers, ahead = zip(*seen, strict=True)
    assert numbers == tuple(range(12))
    assert set(workers) == {"one", "two"}
    assert max(ahead) == 4


def test_a_fault_in_the_code_comes_back_with_its_traceback(cluster):
    with on_cluster(cluster.with_workers("one", "two")):
        with pytest.raises(ZeroDivisionError, match=r"(?s)On a worker.*in divide"):
            list(map_batches(divide, [1, 2], 0))
        assert list(map_batches(divide, [1, 2], 4)) == [0.25, 0.5]


@pytest.fixture(scope="module")
def known(closed_example, tmp_path_factory):
    """What the example's projection reads, with its 200 policies in five batches."""
    folder = shutil.copytree(closed_example, tmp_path_factory.mktemp("known") / "example")
    close = Close(Workspace.at(folder), Quarter(2018, 4))
    close.resolve(writer_of("policy_results"))
    read = close.known(project_policies.arguments)
    return {**read, "policies": replace(read["policies"], size=40)}


def test_a_run_on_the_cluster_reproduces_the_local_version(cluster, example):
    for memory in (example / "store/steps").iterdir():
        if json.loads(memory.read_bytes()).get("step") in PER_POLICY:
            memory.unlink()  # so that the step is worked out again
    address = cluster.with_workers("one", "two")
    result = run_prudens("run", "2018Q4", "-w", example, "--scheduler", address)
    assert result.exit_code == 0, result.output
    assert "Nothing has changed since version 1" in result.output
    assert result.output.count("batch 1 is back") == len(PER_POLICY)
    assert "Warning: A worker" not in result.output


def test_blocks_of_scenarios_on_the_cluster_reproduce_the_local_version(
    cluster, closed_on_assets, tmp_path
):
    folder = shutil.copytree(closed_on_assets, tmp_path / "example")
    steps = "project_with_profit_funds", "shock_with_profit_lives", "shock_with_profit_assets"
    for memory in (folder / "store/steps").iterdir():
        if json.loads(memory.read_bytes()).get("step") in steps:
            memory.unlink()
    address = cluster.with_workers("one", "two")
    result = run_prudens("run", "2018Q4", "-w", folder, "--scheduler", address)
    assert result.exit_code == 0, result.output
    assert "Nothing has changed since version 1" in result.output
    assert result.output.count(" is back") >= len(steps)
    assert result.output.count("batch 2 is back") >= 9  # each curve has two blocks of scenarios


def test_a_bad_policy_gives_the_same_error_as_locally(cluster, known):
    policies = known["policies"].whole()
    policies.loc[[3, 170], "premium_frequency"] = 5
    known = {**known, "policies": replace(Batches.of(policies), size=100)}
    with pytest.raises(InputError) as local:
        Valuation(known).run(project_policies)
    with on_cluster(cluster.with_workers("one", "two")), pytest.raises(InputError) as remote:
        Valuation(known).run(project_policies)
    assert len(local.value.problems) == 2
    assert remote.value.problems == local.value.problems
    assert str(unpacked(packed(local.value))) == str(remote.value)


def test_a_close_in_batches_stores_the_same_files_and_checks(cluster, example, monkeypatch):
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", 80)
    shutil.rmtree(example / "store")
    (example / "warehouse.duckdb").unlink()
    local = shutil.copytree(example, example.with_name("local"))
    address = cluster.with_workers("one", "two")
    remotely = run_prudens("run", "2018Q4", "-w", example, "--scheduler", address)
    assert remotely.exit_code == run_prudens("run", "2018Q4", "-w", local).exit_code == 0
    assert remotely.output.count("batch 3 is back") >= len(PER_POLICY) + 4  # and the four gates
    (there,), (here,) = (Journal(Store(each / "store")).runs() for each in (example, local))
    assert {each.step: each for each in there.steps} == {each.step: each for each in here.steps}


@contextmanager
def losing_a_worker(cluster):
    """Batches go to two workers, of which one is killed while it holds its first."""

    def kill_when_it_holds_a_batch():
        wait_for((cluster.folder / "two/stalled").exists)
        cluster.kill("two")

    with on_cluster(cluster.with_workers("one", "two")) as remotely, ThreadPoolExecutor() as aside:
        (cluster.folder / "two/stall").touch()
        killing = aside.submit(kill_when_it_holds_a_batch)
        with mapping_with(lambda do, parts, shared: remotely(stalling, parts, (do, shared))):
            yield
        killing.result(PATIENCE_SECONDS)
    for mark in ("stall", "stalled"):
        (cluster.folder / "two" / mark).unlink()


def test_workers_gate_as_the_caller_does_when_one_is_killed_midway(cluster, known, monkeypatch):
    policies = known["policies"].whole()
    policies.loc[[3, 170], "premium"] = -1.0
    policies.loc[90, "product"] = "tern"
    policies.loc[199, "policy_id"] = policies.loc[0, "policy_id"]
    known = {**known, "policies": replace(Batches.of(policies), size=40)}
    local = apply_gate(POLICIES, known, great_expectations_judge)
    judged_here = []

    def judge_here(self, suite, expectations, rows):
        judged_here.append(list(rows.index))
        return great_expectations_judge(suite, expectations, rows)

    monkeypatch.setattr(SideJudge, "__call__", judge_here)
    with losing_a_worker(cluster):
        assert apply_gate(POLICIES, known, RememberingJudge(SideJudge())) == local
    rows = {problem.row for result in local if result.blocks for problem in result.problems}
    assert rows == {2, 5, 92, 172, 201}
    assert judged_here == [[0, 199]]  # only the rows whose keys share a hash


def test_results_are_the_same_to_the_bit_when_a_worker_is_killed_midway(cluster, known):
    with losing_a_worker(cluster):
        remote = Valuation(known).run(project_policies)
    local = Valuation(known).run(project_policies)
    assert len(known["policies"]) == 5
    for table, rows in local.tables.items():
        pd.testing.assert_frame_equal(
            Batches.of(remote.tables[table]).whole(), Batches.of(rows).whole(), check_exact=True
        )


def test_a_worker_with_other_code_is_refused_when_it_joins_and_from_the_start(cluster, tmp_path):
    for package in ("pipeline", "assets", "quality", "prudens"):
        no_caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, cluster.folder / "edited" / package, ignore=no_caches)
    with (cluster.folder / "edited/prudens/rules/capital.py").open("a") as rules:
        rules.write("# edited\n")
    with on_cluster(cluster.with_workers("one")):
        address = cluster.with_workers("one", "edited")
        with pytest.raises(ClusterError, match=r"worker at tls://.* has Prudens \S+ instead of"):
            list(map_batches(where, range(50), None))
    assert "cannot take part: it has Prudens" in refusal(tmp_path, address)


def test_a_worker_without_prudens_is_refused_when_it_joins_and_from_the_start(cluster, tmp_path):
    cluster.hide_prudens("bare")
    with on_cluster(cluster.with_workers("one")):
        address = cluster.with_workers("one", "bare")
        with pytest.raises(ClusterError, match="it has no Prudens"):
            list(map_batches(where, range(50), None))
    assert "it has no Prudens" in refusal(tmp_path, address)


def test_other_packages_are_refused(cluster, monkeypatch, tmp_path):
    own = dispatch.versions()
    monkeypatch.setattr(dispatch, "versions", lambda: own | {"numpy": "1.0"})
    output = refusal(tmp_path, cluster.with_workers("one"))
    assert f"numpy {own['numpy']} instead of 1.0" in output


def test_another_kind_of_machine_is_warned_of_once(cluster, monkeypatch, capsys):
    monkeypatch.setattr(dispatch, "rounding_hash", lambda: "otherwise")
    with on_cluster(cluster.with_workers("one")):
        list(map_batches(divide, [1, 2, 3], 1))
    assert capsys.readouterr().err.count("rounds differently") == 1


def test_a_certificate_from_another_authority_is_refused(cluster, impatient, tmp_path):
    with trusting(certificates(tmp_path)):
        assert "CERTIFICATE_VERIFY_FAILED" in refusal(tmp_path, cluster.with_workers("one"))


def test_losing_the_last_worker_ends_this_step_and_the_next(cluster, monkeypatch):
    with on_cluster(cluster.with_workers("one")):
        monkeypatch.setattr(dispatch, "SECONDS_TO_RECOVER", 1)
        results = map_batches(where, range(50), None)
        next(results)
        cluster.kill("one")
        for step in (results, map_batches(where, range(50), None)):
            with pytest.raises(ClusterError, match="has had no workers"):
                list(step)


def test_losing_the_scheduler_is_an_error(cluster, impatient):
    with on_cluster(cluster.with_workers("one")):
        results = map_batches(where, range(50), None)
        next(results)
        cluster.kill("scheduler")
        with pytest.raises(ClusterError, match=r"connection to the scheduler at \S+ is lost"):
            list(results)


def test_an_unreachable_scheduler_is_refused(closed_port, impatient, tmp_path):
    output = refusal(tmp_path, f"127.0.0.1:{closed_port}")
    assert f"Cannot reach a Dask scheduler at tcp://127.0.0.1:{closed_port}" in output


def test_tls_needs_certificates(closed_port, tmp_path):
    assert "needs certificates" in refusal(tmp_path, f"tls://127.0.0.1:{closed_port}")


def test_without_dask_the_extra_is_named(closed_port, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[dask]" in refusal(tmp_path, f"127.0.0.1:{closed_port}")


@pytest.mark.parametrize(
    "given", ["", "host", "host:port", "host:70000", ":1", "http://host:1", "a:b@host:1", "[::1"]
)
def test_what_is_no_address_is_refused(given):
    with pytest.raises(ClusterError, match="HOST:PORT"):
        full_address(given)


def test_only_plain_tcp_beyond_this_machine_is_exposed():
    addresses = "tcp://host:1", "tls://host:1", "tcp://127.0.0.1:1", "tcp://[::1]:1"
    assert [is_exposed(each) for each in addresses] == [True, False, False, False]
