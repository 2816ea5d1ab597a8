"""`prudens explain QUARTER ITEM`, and the table that holds its tree."""

import re
import shutil
from fnmatch import fnmatchcase
from hashlib import sha256

import dagster as dg
import pytest

from pipeline.audit.explain.figures import explain_figure, tree_of
from pipeline.audit.explain.layout import columns, paragraph
from pipeline.dagster.launch import open_instance
from pipeline.stored import StoredVersion
from prudens.lineage.declared import declared_figures
from prudens.lineage.figure import from_rows, reached_from
from prudens.tables.audit import FIGURE_LINEAGE
from prudens.tables.balance import BALANCE_ITEMS
from prudens.valuation.steps.figures import trace_figures
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens
from tests.gates import failures, run_step
from tests.health import riders


@pytest.fixture(scope="module")
def version(closed_example):
    return StoredVersion.of(Workspace.at(closed_example), "2018Q4")


def explained(folder, item):
    result = run_prudens("explain", "2018Q4", item, "-w", folder)
    assert result.exit_code == 0, result.output
    return result.output


def test_every_item_of_capital_has_a_place_under_one_of_the_ratios(version):
    tree = tree_of(version)
    placed = {f.item: f for top in ("solvency_ratio", "mcr_ratio") for f in reached_from(tree, top)}
    for item, amount in version.frame("capital")[["item", "amount"]].itertuples(index=False):
        assert placed[item].amount == pytest.approx(amount, rel=1e-12)
        assert placed[item].article
    assert {tree[item].asset for item in tree.keys() - placed.keys()} == {"curves", "balance"}


def test_no_declared_part_is_mistyped(version, closed_history):
    with_profit = StoredVersion.of(Workspace.at(closed_history), "2025Q1")
    known = {*tree_of(version), *tree_of(with_profit)}
    known |= {f"balance.{item}" for item in BALANCE_ITEMS}
    known.add("market.spread.ma_rise.EUR")  # neither example has a matching adjustment
    # Nor do they have a derivative, a transitional or a participation.
    known |= {"derivative_loss.Bank", "transitional.line_30", "participations_deducted"}
    known |= {*riders.with_every_line()["figure_lineage"]["item"]}
    for figure in declared_figures("2027", internal_lapse_model=True, health=True).values():
        for name in (figure.item, *figure.parts, *figure.details, *figure.rests_on):
            assert any(fnmatchcase(item, name) for item in known), name


def test_the_rules_in_words_give_the_amounts(version):
    tree = tree_of(version)
    of = {item: figure.amount for item, figure in tree.items()}
    first, second = of["default.type1"], of["default.type2"]
    assert of["default"] == pytest.approx((first**2 + 1.5 * first * second + second**2) ** 0.5)
    assert tree["mcr_cap"].rule == "45% of scr."
    assert of["mcr_cap"] == pytest.approx(0.45 * of["scr"])
    for item in ("best_estimate", "life.lapse_mass", "own_funds", "basic_own_funds"):
        assert sum(of[name] for name in tree[item].details) == pytest.approx(of[item])
    curves = version.frame("curves").query("currency == 'RSD' and curve == 'basic'")
    scrs = [of[name] for name in tree["risk_margin"].details]
    cost = sum(scr * factor for scr, factor in zip(scrs, curves["discount_factor"], strict=False))
    assert of["risk_margin"] == pytest.approx(0.06 * cost)


def test_rules_follow_the_regime_and_the_internal_model():
    later = declared_figures("2027", internal_lapse_model=True)
    assert "4.75%" in later["risk_margin"].rule
    assert "0.96^year" in later["risk_margin"].rule
    assert "50%" not in later["life.lapse_up"].rule


def test_scr_goes_down_to_files_that_are_gone(example, version):
    digest = sha256((example / "inputs/trades.csv").read_bytes()).hexdigest()
    shutil.rmtree(example / "inputs")
    output = explained(example, "scr")
    mass = version.frame("capital").set_index("item")["amount"]["life.lapse_mass"]
    assert re.search(rf"└─ life.lapse_mass \.+ {mass:,.0f}  Art. 142\(6\)", output)
    assert re.search(r"curve.RSD.cra_bp \.+ 19 bp", output)
    assert "tax_rate=0.15" in output
    assert f"inputs/trades.csv\n    {digest}" in output


def test_every_figure_fits_80_columns(version):
    for item in ("solvency_ratio", "mcr_ratio", "risk_margin", "life.expense", "curves", "lapse"):
        assert max(len(line.text) for line in explain_figure(version, item, 80)) <= 80


def test_a_curve_by_any_of_its_names(closed_example):
    output = explained(closed_example, "RSD")
    assert output == explained(closed_example, "curve.rsd")
    assert re.search(r"RSO1486 .* inputs/trades.csv, row 2\n", output)
    assert "policies.csv" not in output
    assert "made_up_euro.csv, row" in explained(closed_example, "curve")


def test_an_early_version_explains_what_it_has_and_names_trades_left_out(tmp_path):
    folder = tmp_path / "early"
    run_prudens("init", folder, "--policies", 20)
    edit(folder / "prudens.toml", "maturities = [1, 2, 3, 4, 9]", "maturities = [1, 2, 3, 9]")
    edit(folder / "prudens.toml", "One trading day", "[bold]One[/bold] \\u001b[31m day")
    assert run_prudens("run", "2018Q4", "--until", "curves", "-w", folder).exit_code == 0
    output = explained(folder, "RSD")
    assert re.search(r"left out of RSD: 1\n.*liquid(.*\n){2}.*RSO18171.*trades.csv, row 7", output)
    assert "[bold]One[/bold] ?[31m day" in output
    refused = run_prudens("explain", "2018Q4", "scr", "-w", folder)
    assert refused.exit_code == 1
    assert "It was run until curves. It has: curves." in refused.output


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["2018Q4", "life.lapse_mas"], 1, "Did you mean life.lapse_mass"),
        (["2018Q4", "mortality"], 1, "Did you mean life.mortality?"),
        (["2018Q4", "[/x]"], 1, "no figure '[/x]'. It has: solvency_ratio, scr"),
        (["2018Q4@7", "scr"], 1, "no version 7"),
        (["2018Q4", "--policy", "nobody"], 1, "no policy 'nobody'"),
        (["2018", "scr"], 2, "2018Q4"),
        (["2018Q4"], 2, "either an ITEM"),
        (["2018Q4", "scr", "--policy", "P1"], 2, "either an ITEM"),
    ],
)
def test_refusals(closed_example, arguments, status, message):
    result = run_prudens("explain", *arguments, "-w", closed_example)
    assert result.exit_code == status
    assert message in result.output


def test_users_text_cannot_start_a_line():
    lines = [*paragraph("a\nb\x1b", 80), *columns([], [("c\rd\u202e",)])]
    assert [line.text for line in lines] == ["a?b?", "  c?d?"]


def test_sql_follows_the_tree_to_the_hashes(closed_example, version):
    found = query(
        closed_example,
        """WITH RECURSIVE tree(item) AS (
             SELECT 'scr' UNION SELECT part FROM tree JOIN figure_lineage USING (item))
           SELECT DISTINCT item, hash FROM tree JOIN figure_lineage USING (item)
           JOIN lineage USING (quarter, asset)""",
    ).set_index("item")["hash"]
    assert set(found.index) == {figure.item for figure in reached_from(tree_of(version), "scr")}
    assert found["curve.RSD"] == version.run.tables["curves"].sha256


def test_dagster_has_the_tree(closed_example, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    with open_instance(Workspace.at(closed_example)) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey("figure_lineage"))
    rows = [record.data for record in event.asset_materialization.metadata["Figures"].records]
    [mcr] = [row for row in rows if row["item"] == "mcr"]
    assert (mcr["parts"], mcr["article"]) == ("mcr_combined, mcr_absolute_floor", "Art. 248(1)")


def test_gate_stops_an_item_with_no_place_and_a_sum_that_is_not_one(version):
    arguments = version.arguments(trace_figures)
    capital = arguments["capital"]

    def stopped(changed):
        rows = run_step(trace_figures, **arguments | {"capital": changed})["figure_lineage"]
        assert "scr" in from_rows(rows)
        return " ".join(failures(FIGURE_LINEAGE, figure_lineage=rows, capital=changed))

    assert stopped(capital) == ""
    assert "non_life" in stopped(capital.replace({"item": {"intangibles": "non_life"}}))
    raised = capital["amount"] + (capital["item"] == "operational")
    assert "'scr'" in stopped(capital.assign(amount=raised))
