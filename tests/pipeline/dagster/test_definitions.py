from hashlib import sha256

import dagster as dg

from pipeline.dagster.jobs import build_definitions
from pipeline.dagster.launch import open_instance
from pipeline.version import code_version
from prudens.valuation.graph import nodes, writer_of
from prudens.warehouse.store import Store
from prudens.warehouse.values import values_hash
from prudens.workspace import Workspace
from tests.conftest import edit, query
from tests.pipeline.operating import deliver, tiny_workspace


def job(folder):
    return build_definitions(Workspace.at(folder)).resolve_job_def("close_quarter")


def test_graph_runs_from_trades_to_the_warehouse(closed_example):
    definitions = build_definitions(Workspace.at(closed_example))
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    path = ["trades", "prices", "liquidity", "curves", "policy_results", "warehouse"]
    for at, name in enumerate(path[:-1]):
        downstream = dg.AssetSelection.assets(name).downstream().resolve(graph)
        assert {dg.AssetKey(later) for later in path[at:]} <= downstream
    for table in (table for node in nodes() for table in node.tables):
        check = dg.AssetCheckKey(dg.AssetKey(table.name), "quality")
        assert graph.get_check_spec(check).blocking


def test_command_line_runs_are_in_dagsters_storage(closed_example, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    with open_instance(Workspace.at(closed_example)) as instance:
        run = instance.get_run_by_id(query(closed_example, "FROM runs")["run_id"].item())
    assert run.is_success
    assert run.tags["dagster/partition"] == "2018Q4"


def test_failed_check_blocks_all_that_is_downstream(example):
    edit(example / "inputs/trades.csv", "RSO1486", "RSO9999")
    result = job(example).execute_in_process(partition_key="2018Q4", raise_on_error=False)
    checks = result.get_asset_check_evaluations()
    assert {check.asset_key.path[0]: check.severity for check in checks if not check.passed} == {
        "trades": dg.AssetCheckSeverity.ERROR,
        # In the example's backtest a constant rate beats the lapse model, which blocks nothing.
        "lapse_comparison": dg.AssetCheckSeverity.WARN,
    }
    made = {event.asset_key.path[0] for event in result.get_asset_materialization_events()}
    assert {"bonds", "lapse_comparison"} <= made
    assert not made & {"trades", "yields", "curves", "capital", "warehouse"}
    assert query(example, "FROM history.runs")["status"].tolist() == ["published", "failed"]


def test_a_downstream_asset_alone_cannot_take_rejected_data(example):
    edit(example / "inputs/trades.csv", "RSO1486", "RSO9999")
    result = job(example).execute_in_process(
        partition_key="2018Q4", asset_selection=[dg.AssetKey("warehouse")], raise_on_error=False
    )
    [failure] = result.get_step_failure_events()
    assert "RSO9999" in failure.step_failure_data.user_failure_data.description
    assert query(example, "SELECT max(version) AS last FROM history.runs")["last"].item() == 1


def test_one_table_of_a_step_can_be_materialised_alone_with_its_lineage(example):
    node = writer_of("curves")
    assert len(node.tables) > 1
    result = job(example).execute_in_process(
        partition_key="2018Q4", asset_selection=[dg.AssetKey("curves"), dg.AssetKey("bonds")]
    )
    made = {
        event.asset_key.path[0]: event.materialization.metadata
        for event in result.get_asset_materialization_events()
    }
    assert set(made) == {"curves", "bonds"}
    digest = sha256((example / "inputs/bonds.csv").read_bytes()).hexdigest()
    assert made["bonds"]["Input files"].value == {"inputs/bonds.csv": digest}
    assert set(made["curves"]["Parents"].value) == set(node.parents)
    stored = Store(example / "store").path_of(made["curves"]["SHA-256"].value)
    assert sha256(stored.read_bytes()).hexdigest() == made["curves"]["SHA-256"].value
    [tags] = [each.tags for each in result.asset_materializations_for_node(node.name)]
    assert tags["dagster/data_version"] == values_hash(stored)
    assert tags["dagster/code_version"] == code_version()


def test_each_asset_declares_its_code_and_all_that_it_reads(tmp_path):
    graph = build_definitions(tiny_workspace(tmp_path)).resolve_asset_graph()
    assert {asset.code_version for asset in graph.asset_nodes} == {code_version()}
    for node in nodes():
        for table in node.tables:
            parents = graph.get(dg.AssetKey(table.name)).parent_keys
            assert parents == set(map(dg.AssetKey, node.parents))


def test_the_curve_history_depends_on_earlier_curves_unless_a_file_holds_it(tmp_path):
    workspace = tiny_workspace(tmp_path, "[value_at_risk]\ninterest_rate = true")
    for quarter in "2014Q4", "2015Q2", "2015Q3":
        deliver(workspace, quarter)
    (workspace.inputs / "2015Q3/curve_history.csv").write_text("date\n")
    definitions = build_definitions(workspace)
    graph, history, curves = definitions.resolve_asset_graph(), "curve_history", "curves"

    def read_by(quarter):
        found = graph.get_parent_partition_keys_for_child(
            quarter, dg.AssetKey(curves), dg.AssetKey(history)
        )
        return sorted(found.partitions_subset.get_partition_keys())

    assert read_by("2015Q2") == ["2014Q4", "2015Q1"]
    assert read_by("2014Q4") == read_by("2015Q3") == []
    for quarter in "2014Q4", "2015Q2":  # with no earlier quarter, and with two
        result = definitions.resolve_job_def("close_quarter").execute_in_process(
            partition_key=quarter, asset_selection=[dg.AssetKey(curves), dg.AssetKey(history)]
        )
        assert len(result.get_asset_materialization_events()) == 2
