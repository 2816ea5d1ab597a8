"""`prudens check` on made-up files."""

import csv
import json

import pytest

from pipeline.close import Close
from prudens.checks.problems import problems
from prudens.checks.rules import holds
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.tables import market
from prudens.valuation.graph import writer_of
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens
from tests.inputs.test_duplicates import rows_of
from tests.lapse import histories

SETTINGS = """
[undertaking]
name = "Made-up Life"
country = "RS"
currency = "RSD"
"""
BONDS = "bond_id,currency,coupon_rate,maturity_date\nA,RSD,0.1,2022-02-05\n"
TRADES = "trade_date,bond_id,quantity,clean_price\n"


@pytest.fixture
def write(tmp_path):
    def files(settings="", **inputs):
        (tmp_path / "prudens.toml").write_text(SETTINGS + settings, encoding="utf-8")
        (tmp_path / "inputs/2018Q4").mkdir(parents=True, exist_ok=True)
        for name, text in inputs.items():
            (tmp_path / f"inputs/2018Q4/{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return files


def check(folder):
    return run_prudens("check", "2018Q4", "-w", folder)


def rejected(folder):
    with (folder / "reports/2018Q4/rejected.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_every_rejected_row_is_written_and_a_stale_list_removed(write):
    rows = "\n" + "2018-11-22,A,many,101\n" * 30 + "2018-11-22,=1+1,10,101\n" * 250
    folder = write(bonds=BONDS, trades=TRADES + rows)
    result = check(folder)
    assert result.exit_code == 1
    assert "25 more in trades, column quantity: 30 in all. Values: 'many' (30)." in result.stderr
    assert "245 more in trades, column bond_id: 250 in all." in result.stderr
    assert "rejected.csv" in result.stderr
    listed = rejected(folder)
    assert [int(row["row"]) for row in listed] == list(range(3, 283))
    assert {row["value"] for row in listed} == {"many", "'=1+1"}
    assert "The bond is known" in listed[-1]["reason"]
    assert check(write(trades=TRADES + "2018-11-22,A,10,101\n")).exit_code == 0
    assert not (folder / "reports/2018Q4/rejected.csv").exists()


def test_a_failed_run_lists_the_same_rows_as_a_check(write):
    folder = write(bonds=BONDS, trades=TRADES + "2018-11-22,A,many,101\n" * 30)
    check(folder)
    by_check, path = rejected(folder), folder / "reports/2018Q4/rejected.csv"
    path.write_text("an older list")
    result = run_prudens("run", "2018Q4", "-w", folder, "--until", "yields")
    assert (result.exit_code, len(by_check)) == (1, 30)
    assert f"The errors are listed in {path}" in result.stderr
    assert rejected(folder) == by_check


def test_a_list_that_cannot_be_written_hides_no_error_of_a_run(write):
    folder = write(bonds=BONDS, trades=TRADES + "2018-11-22,A,many,101\n")
    (folder / "reports/2018Q4/rejected.csv").mkdir(parents=True)
    result = run_prudens("run", "2018Q4", "-w", folder, "--until", "yields")
    assert all(said in result.stderr for said in ("'many'", "rejected.csv", "is not closed"))
    assert "are listed in" not in result.stderr


def test_json_of_a_check_has_the_keys_of_a_runs(write):
    def outcome(command, *options):
        result = run_prudens(command, "2018Q4", "-w", folder, "--json", *options)
        return result.exit_code, json.loads(result.stdout)

    folder = write(bonds=BONDS, trades=TRADES + "2018-11-22,A,10,101\n")
    status, passed = outcome("check")
    assert (status, passed["error"], passed["until"], passed["version"]) == (0, None, "lapse", None)
    assert passed.keys() == outcome("run", "--until", "yields")[1].keys()
    status, refused = outcome("check", "--until", "capital")
    assert (status, refused["currency"], refused["report"]) == (1, "RSD", None)
    assert "are refused" in refused["error"]
    causes = [each["cause"] for check in refused["failed_checks"] for each in check["sample"]]
    assert any("There are no policies" in cause for cause in causes)


def test_a_close_removes_the_list_of_an_earlier_check(write):
    curve = '[curves.RSD]\nsource = "bonds"'
    folder = write(curve, bonds=BONDS, trades=TRADES + "2018-11-22,A,many,101\n")
    assert check(folder).exit_code == 1
    assert rejected(folder)
    write(curve, trades=TRADES + "2018-11-22,A,10,101\n")
    Close(Workspace.at(folder), Quarter(2018, 4), Stage.YIELDS).publish()
    assert not (folder / "reports/2018Q4/rejected.csv").exists()


def test_an_empty_cell_says_what_belongs_in_it(write):
    folder = write(
        policies="policy_id,product,entry_age,issue_date,term_years,sum_assured,premium,"
        "premium_frequency\nP1,annuity,65,2017-06-01,,1000,0,\n",
        holdings="holding_id,kind,issuer,currency,market_value\nH1,property,,RSD,1000\n",
    )
    assert check(folder).exit_code == 1
    remedies = {row["column"]: row["remedy"] for row in rejected(folder)}
    assert "0 for a single premium or an annuity in payment" in remedies["premium_frequency"]
    assert "for property the building" in remedies["issuer"]


def test_trades_are_gated_though_their_bonds_cannot_be_read(write):
    trades = TRADES + "2018-11-22,A,10,101\n2018-11-22,A,-10,101\n"
    folder = write(bonds=BONDS.replace("0.1", "ten"), trades=trades)
    assert check(folder).exit_code == 1
    places = [(row["file"], row["row"]) for row in rejected(folder)]
    assert places == [("inputs/2018Q4/bonds.csv", "2"), ("inputs/2018Q4/trades.csv", "3")]


def test_a_failure_of_the_whole_table_names_its_file():
    bond = {"bond_id": "A", "currency": "RSD", "coupon_rate": 0.1, "maturity_date": "2022-02-05"}
    for names, place in ((["in/a"], "in/a.csv"), (["in/a", "in/b"], "in")):
        rows = rows_of(market.BONDS, bond, **{name: [{}] for name in names})
        rule = holds("It adds up", False, "Correct it.")
        (problem,) = problems(market.BONDS, rows, rule, rule.values.index)
        assert str(problem) == f"{place}: fails “It adds up”. Correct it."


def test_a_changed_mapping_is_not_served_from_the_store(write):
    def coupon(folder):
        close = Close(Workspace.at(folder), Quarter(2018, 4))
        close.resolve(writer_of("bonds"))
        return close.known(["bonds"])["bonds"]["coupon_rate"].item()

    folder = write('[inputs.bonds]\nunits.coupon_rate = "percent"', bonds=BONDS)
    assert coupon(folder) == 0.001
    edit(folder / "prudens.toml", "percent", "ones")
    assert coupon(folder) == 0.1


@pytest.mark.slow
def test_one_file_holds_terms_and_trades_and_the_close_verifies(write):
    both = (
        "Date,ISIN,Coupon,Maturity,quantity,clean_price,trade_id\n"
        "2018-11-22,A,5.875,2022-02-05,10,101,1\n"
        "2018-11-22,A,5.875,2022-02-05,10,101,1\n"
        "2018-11-23,A,5.875,2022-02-05,30,102,1\n"
    )
    mapping = """
    [inputs.trades]
    columns = { trade_date = "Date", bond_id = "ISIN" }
    [inputs.bonds]
    file = "trades.csv"
    columns = { bond_id = "ISIN", coupon_rate = "Coupon", maturity_date = "Maturity" }
    units.coupon_rate = "percent"
    constants.currency = "RSD"
    [curves.RSD]
    source = "bonds"
    """
    folder = write(mapping, trades=both)
    assert run_prudens("run", "2018Q4", "-w", folder, "--until", "yields").exit_code == 0
    assert query(folder, "FROM yields ORDER BY date")["quantity"].tolist() == [10, 30]
    assert "1 row left out as given before" in query(folder, "FROM lineage").to_csv()
    assert run_prudens("verify", "2018Q4", "-w", folder).exit_code == 0


def test_a_level_that_the_lapse_experience_has_not_seen(write):
    product = """
    [products.term]
    kind = "term"
    mortality = "flat"
    lapse = "experience"
    [lapse.experience]
    factors = ["channel"]
    """
    policies = (
        "policy_id,product,entry_age,issue_date,term_years,sum_assured,premium,premium_frequency,"
        "channel\nP1,term,40,2017-06-01,10,1000,10,1,agent\nP2,term,40,2017-06-01,10,1000,10,1,web\n"
    )
    folder = write(
        product,
        policies=policies,
        mortality="table,age,qx\n" + "".join(f"flat,{age},0.01\n" for age in range(111)),
        lapse_experience=histories.made_up(2000).to_csv(index=False),
    )
    assert check(folder).exit_code == 1
    places = [(row["row"], row["column"], row["value"]) for row in rejected(folder) if row["row"]]
    assert places == [("3", "channel", "web")]
    check(write(product, policies=policies.replace("web", "broker")))
    lacking = [row["reason"].split(",")[0].split(" for")[0] for row in rejected(folder)]
    assert lacking == ["There is no basic curve", "There is no balance"]


def test_a_file_or_pattern_that_the_settings_name_in_vain_is_reported(write):
    result = check(write('[inputs.bonds]\nfile = "terms.csv"', bonds=BONDS))
    assert result.exit_code == 1
    assert "inputs.bonds.file names terms.csv, which is not directly in" in result.stderr
    assert "bonds.csv: not read. inputs.bonds.file names another" in result.stderr
    result = check(write('[inputs.bonds.files."otc*"]\ndecimal = ","'))
    assert 'inputs.bonds.files."otc*" fits no file' in result.stderr
