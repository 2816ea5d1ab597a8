import pytest

from tests.conftest import edit, query, run_prudens


def run(folder, *options):
    return run_prudens("run", "2018Q4", "-w", folder, *options)


def test_failed_gate_names_the_cell_and_publishes_no_figure(workspace):
    folder = workspace("belgrade")
    edit(folder / "inputs/bonds.csv", "RSO1467,RSD,0.10", "RSO1467,RSD,10")
    result = run(folder, "--until", "curves")
    assert result.exit_code == 1
    assert "inputs/bonds.csv, row 3, column coupon_rate, value '10'" in result.stderr
    assert "as 0.10 or as 10%" in result.stderr
    assert query(folder, "FROM history.yields").empty
    assert query(folder, "FROM runs")["status"].item() == "failed"
    assert query(folder, "FROM quality_results WHERE NOT success")["asset"].item() == "bonds"


def test_failed_run_leaves_the_last_version_current(example):
    before = query(example, "FROM capital")
    edit(example / "inputs/trades.csv", "RSO1486", "RSO9999")
    assert run(example).exit_code == 1
    assert query(example, "FROM capital").equals(before)
    assert query(example, "FROM history.runs")["status"].tolist() == ["published", "failed"]


@pytest.mark.slow
def test_partial_run_does_not_displace_a_whole_one(example):
    edit(example / "inputs/trades.csv", "11262.36", "11200")
    assert "Version 1 reached a later stage" in run(example, "--until", "curves").stdout
    assert query(example, "SELECT DISTINCT version FROM curves")["version"].item() == 1
    assert run(example).exit_code == 0
    assert query(example, "SELECT DISTINCT version FROM curves")["version"].item() == 3


def test_check_lists_the_problems_of_all_files_at_once(example):
    edit(example / "inputs/trades.csv", "28400", "many")
    edit(example / "inputs/trades.csv", "RSO1486", "RSO9999")
    edit(example / "inputs/lapse_history.csv", "0.1525", "15.25")
    result = run_prudens("check", "2018Q4", "-w", example)
    assert result.exit_code == 1
    assert "trades.csv, row 3, column quantity, value 'many'" in result.stderr
    assert "trades.csv, row 2, column bond_id, value 'RSO9999'" in result.stderr
    assert "lapse_history.csv, row 3, column lapse_rate, value '15.25'" in result.stderr


def test_check_finds_a_price_in_the_wrong_unit(example):
    edit(example / "inputs/trades.csv", "12171.09", "121.7109")
    result = run_prudens("check", "2018Q4", "-w", example)
    assert result.exit_code == 1
    assert "trades.csv, row 3, column unit_price, value '121.7109'" in result.stderr


def test_policies_outside_the_quarters_folder_are_not_valued(example):
    (example / "inputs/2018Q4/policies.csv").rename(example / "inputs/policies.csv")
    result = run(example)
    assert result.exit_code == 1
    assert "inputs/policies.csv: not read. Move it to inputs/2018Q4/." in result.stderr


def test_sql_writes_csv_to_a_pipe_and_keeps_text_as_text(closed_example):
    sql = (
        "SELECT currency, cra_bp, '=1+1' AS note, -1.5 AS n FROM curve_parameters WHERE cra_bp = 19"
    )
    output = run_prudens("sql", sql, "-w", closed_example).stdout
    assert output == "currency,cra_bp,note,n\nRSD,19,'=1+1,-1.5\n"


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM history.capital",
        "SELECT 1; DROP VIEW capital",
        "COPY capital TO '{folder}/out.csv'",
        "ATTACH '{folder}/other.duckdb'",
        "FROM '{folder}/inputs/bonds.csv'",
        "FROM no_such_table",
    ],
)
def test_sql_only_reads_the_warehouse(closed_example, sql):
    before = set(closed_example.iterdir())
    result = run_prudens("sql", sql.format(folder=closed_example), "-w", closed_example)
    assert result.exit_code == 1
    assert set(closed_example.iterdir()) == before


def test_wrong_usage_exits_2_and_a_missing_workspace_1(tmp_path):
    assert run_prudens("run", "2018Q5").exit_code == 2
    assert run(tmp_path, "--until", "never").exit_code == 2
    result = run(tmp_path)
    assert result.exit_code == 1
    assert "is not a workspace" in result.stderr
