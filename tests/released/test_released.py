"""What an earlier release signed still verifies, explains, diffs, exports and closes again.

Nothing here names a figure. One may move, but only if pipeline/corrections.toml says so.
"""

import fnmatch
import io
import zipfile
from dataclasses import replace

import duckdb
import pandas as pd
import pytest

from pipeline.audit.pack.checking import opened_pack
from pipeline.audit.verify import reproduced
from pipeline.audit.verify.verdict import unexplained
from pipeline.cli.output.figures import headlines_of
from pipeline.releases import corrections, corrections_since
from pipeline.stored import StoredVersion
from prudens.reports.headlines import headlines
from prudens.reports.results import QuarterResults
from prudens.tables.catalogue import tables
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens
from tests.reports.pages import report_of, wrong_figures

pytestmark = pytest.mark.slow


def succeed(released, *arguments):
    result = run_prudens(*arguments, "-w", released.folder)
    assert result.exit_code == 0, result.output
    return result


def stored(released):
    return StoredVersion.of(Workspace.at(released.folder), released.quarter)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_is_intact_and_no_figure_moves_without_a_listed_correction(released, monkeypatch):
    results, reproduce = [], reproduced.reproduce
    monkeypatch.setattr(
        reproduced, "reproduce", lambda v: results.append(reproduce(v)) or results[0]
    )
    before = files_in(released.folder)
    output = succeed(released, "verify", released.quarter).output
    assert "Intact: yes" in output
    assert "Warning" not in output
    assert "commit f1aea25" in output
    assert files_in(released.folder) == before

    [result] = results
    unlisted = unexplained(result, corrections_since(stored(released).run))
    assert not unlisted, f"If these moves are meant, list them in corrections.toml: {unlisted}"
    assert ("is verified" in output) == result.holds
    assert result.refusals or result.tables_compared > 40


def test_its_pack_is_intact_and_so_is_one_exported_now(released, tmp_path):
    succeed(released, "export", released.quarter, tmp_path / "now.zip")
    for pack in released.pack, tmp_path / "now.zip":
        with opened_pack(pack) as (version, integrity):
            assert integrity.faults == []
            assert version.run == stored(released).run
    # Its own release must find in the new pack all that it packed itself.
    with zipfile.ZipFile(released.pack) as then, zipfile.ZipFile(tmp_path / "now.zip") as now:
        for name in then.namelist():
            if name.startswith(("store/", "inputs/", "reports/")):
                assert now.read(name) == then.read(name), name
            elif name.startswith("results/"):
                old, new = (pd.read_csv(pack.open(name), dtype=str) for pack in (then, now))
                pd.testing.assert_frame_equal(new[old.columns], old, obj=name)


def test_its_pack_verifies(released):
    result = run_prudens("verify", released.pack)
    assert result.exit_code == 0, result.output
    assert "Intact: yes" in result.output


def test_it_explains_the_figures_that_were_signed(released):
    [scr] = query(released.folder, "FROM capital WHERE item = 'scr'")["amount"]
    assert f"{scr:,.0f}" in succeed(released, "explain", released.quarter, "scr").output
    for item in "solvency_ratio", "best_estimate", "curves":
        assert "f1aea25" in succeed(released, "explain", released.quarter, item).output
    policy = query(released.folder, "FROM policy_results ORDER BY policy_id LIMIT 1").iloc[0]
    result = succeed(released, "explain", released.quarter, "--policy", policy["policy_id"])
    assert f"{policy['best_estimate']:,.2f}" in result.output


def test_a_later_quarter_is_compared_with_it_as_in_the_report(released):
    succeed(released, "sql", "FROM runs")  # which adds the tables of later releases
    with duckdb.connect(released.folder / "warehouse.duckdb", read_only=True) as warehouse:
        in_report = headlines(QuarterResults(warehouse, released.quarter))[-1]
    on_terminal = headlines_of(stored(released))
    assert replace(on_terminal, figures={}) == replace(in_report, figures={})
    assert len(in_report.figures) == 8
    assert {name: str(figure) for name, figure in on_terminal.figures.items()} == {
        name: str(figure) for name, figure in in_report.figures.items()
    }


def test_it_cannot_be_filed_until_it_is_closed_again(released):
    result = run_prudens("file", released.quarter, "-w", released.folder)
    assert result.exit_code == 1
    assert "which did not store a whole return. Close it again" in result.output


def test_once_reopened_it_is_reported_without_the_columns_that_came_later(released):
    assert "clawback" not in stored(released).as_stored("cash_flows").whole()
    succeed(released, "reopen", released.quarter, "--reason", "To report it with this release")
    body = report_of(released.folder, released.quarter)
    assert wrong_figures(body, released.folder) == []
    [costs] = query(
        released.folder,
        "SELECT sum(commission + expenses + claim_expenses) AS costs FROM cash_flows",
    )["costs"]
    assert f"{costs:,.0f}" in [figure.text for figure in body.find("data")]


def test_its_reports_keep_their_bytes_until_it_is_reopened_and_closed_again(released):
    quarter, signed = released.quarter, stored(released)
    reports, journal = (files_in(released.folder / n) for n in ("reports", "store/journal"))
    succeed(released, "backfill", quarter, quarter)
    run_prudens("run", quarter, "-w", released.folder)  # refused, if a figure has been corrected
    assert stored(released).run == signed.run
    assert {path: path.read_bytes() for path in reports} == reports

    succeed(released, "reopen", quarter, "--reason", "To close it with this release")
    succeed(released, "run", quarter)
    assert {path: path.read_bytes() for path in journal} == journal
    then = f"{quarter}@{signed.run.version}"
    assert "Intact: yes" in succeed(released, "verify", then).output
    assert "Intact: yes" in succeed(released, "verify", quarter).output

    output = succeed(released, "diff", then, quarter).stdout
    lines = pd.read_csv(io.StringIO(output), index_col="step")["scr"]
    for line, version in ("opening", signed), ("closing", stored(released)):
        assert lines[line] == pytest.approx(
            version.frame("capital").set_index("item")["amount"]["scr"]
        )
    # The inputs are the same, so only the code can have moved it.
    moves = lines.drop(["opening", "closing", "opening_code", "closing_code"], errors="ignore")
    assert moves.abs().max() < 1e-9 * lines["opening"]


def test_each_correction_has_its_own_name_and_names_real_tables():
    assert len({each.name for each in corrections()}) == len(corrections())
    for each in corrections():
        named = {name.partition(".")[0] for name in (*each.moves, *each.refuses)}
        assert named or each.commands, each.name
        assert "*" not in named, f"{each.name} would account for every move. Name its input."
        assert all(fnmatch.filter(tables(), name) for name in named), each.name
