"""Tables and riders in a whole workspace: read from files, checked, valued and reported."""

import pandas as pd
import pytest

import prudens
from prudens import batches
from prudens.errors import PrudensError
from tests.conftest import query, run_prudens
from tests.reconciliation import insurer

pytestmark = pytest.mark.slow

SETTINGS = (
    insurer.SETTINGS.replace("lapse = [0.05]", 'lapse = { table = "lapses" }').replace(
        "expense_per_policy = 200", 'expense_per_policy = { table = "costs" }'
    )
    + """lapse = [0.3, 0.2, 0.1]
[products.rider]
kind = "term"
mortality = "ilt"
mortality_factor = { table = "deaths" }
lapse = "main_cover"
[inputs.policies]
columns.region = "Regija"
"""
)
TABLES = """table,product,policy_year,sum_assured,region,value
lapses,,1-12,,north,0.08
lapses,,13+,,north,0.02
lapses,,,,south,0.15
costs,saving,,0-49999.99,,100
costs,saving,,50000+,,200
deaths,rider,,,,0.5
"""
POLICIES = """policy_id,cover,product,entry_age,issue_date,term_years,premium_frequency,\
sum_assured,premium,currency,Regija
A,CI,rider,40,2011-01-01,20,12,50000,300,,
B,CI,rider,45,2020-12-01,10,12,50000,300,,
C,CI,rider,35,2020-06-01,10,12,50000,300,,north
C,,risk,35,2020-06-01,10,12,90000,400,,
A,,saving,40,2011-01-01,20,12,100000,4800,,north
B,,saving,35,2011-01-01,20,12,10000,480,EUR,South
D,,saving,35,2011-01-01,20,12,10000,480,EUR,north
"""


def write(folder, policies=POLICIES, tables=TABLES, settings=SETTINGS):
    insurer.write(folder, settings=settings)
    (folder / "inputs/2021Q4/policies.csv").write_text(policies)
    (folder / "inputs/assumptions.csv").write_text(tables)
    return folder


def best_estimates(valuation):
    return list(valuation.table("policy_results")["best_estimate"])


@pytest.mark.parametrize("batch_rows", [2, 100])
def test_a_rider_lapses_as_its_main_cover_wherever_that_is(tmp_path, monkeypatch, batch_rows):
    monkeypatch.setattr(batches, "BATCH_ROWS", batch_rows)
    valuation = insurer.valued(write(tmp_path))
    assert not [each for each in valuation.warnings() if "not read" in each]
    found = best_estimates(valuation)
    for row, rates in enumerate([[0.08] * 12 + [0.02], [0.15], [0.3, 0.2, 0.1]]):
        listed = {"products.rider.lapse": rates, "products.rider.mortality_factor": 0.5}
        assert found[row] == pytest.approx(best_estimates(valuation.with_settings(listed))[row])
    same = valuation.with_table("policies", valuation.table("policies"))
    assert best_estimates(same) == found


def test_a_rider_added_later_has_the_rates_of_its_main_covers_policy_years(tmp_path):
    valuation = insurer.valued(write(tmp_path, POLICIES.replace("South", "north")))
    listed = valuation.with_settings({"products.rider.lapse": [0.08, 0.08, 0.02]})
    assert best_estimates(valuation)[1] == pytest.approx(best_estimates(listed)[1])


def test_a_band_of_sums_is_in_the_policys_own_currency_and_expenses_inflate(tmp_path):
    valuation = insurer.valued(write(tmp_path))
    listed = valuation.with_settings({"products.saving.expense_per_policy": 100})
    # The last two have sums of 10,000 euros, which are 75,000 kuna.
    for tabled, plain in (valuation, listed), (valuation.roll_forward(), listed.roll_forward()):
        assert best_estimates(tabled)[-2:] == pytest.approx(best_estimates(plain)[-2:])
        assert best_estimates(tabled)[-3] > best_estimates(plain)[-3]


def test_another_table_is_valued_anew_and_may_go_by_another_column(tmp_path):
    policies = POLICIES.replace("Regija", "Regija,agency").replace("\n", ",a\n")
    valuation = insurer.valued(write(tmp_path, policies.replace("agency,a", "agency")))
    assert [each for each in valuation.warnings() if '"agency"' in each]
    tables = valuation.table("assumptions")
    halved = tables.assign(value=tables["value"].mask(tables["table"] == "lapses", lambda v: v / 2))
    changed = valuation.with_table("assumptions", halved.assign(agency="a"))
    assert not [each for each in changed.warnings() if '"agency"' in each]
    scaled = valuation.with_settings({"products.saving.lapse.times": 0.5})
    assert best_estimates(changed) == best_estimates(scaled) != best_estimates(valuation)


def test_a_rider_in_columns_is_valued_and_reconciled_under_its_own_product(tmp_path):
    header, rider, *_, main, _, _ = POLICIES.splitlines()
    by_row = insurer.valued(write(tmp_path, f"{header}\n{main}\n{rider}\n"))
    keys = 'riders.CI = { product = "rider", columns = { sum_assured = "ci", premium = "fee" } }'
    write(tmp_path, f"{header},ci,fee\n{main},50000,300\n", settings=SETTINGS + keys)
    by_column = insurer.valued(tmp_path)
    assert best_estimates(by_column) == best_estimates(by_row)
    totals = by_column.table("policy_totals").set_index("product")
    assert dict(totals["annual_premium"]) == {"rider": 300, "saving": 4800}


def test_check_lists_each_policy_that_lacks_a_value_or_a_main_cover(tmp_path):
    policies = POLICIES.replace("South", "east").replace("C,,risk", "E,,risk")
    assert run_prudens("check", "2021Q4", "-w", write(tmp_path, policies)).exit_code == 1
    rejected = pd.read_csv(tmp_path / "reports/2021Q4/rejected.csv")
    assert list(rejected["row"]) == [3, 4, 7]
    assert "no row for policy_year 12, region east" in rejected["remedy"][2]
    assert "none in force, or several" in rejected["remedy"][1]


def test_a_mapped_column_that_no_table_goes_by_is_refused(tmp_path):
    write(tmp_path, settings=SETTINGS + 'columns.cuont = "Regija"')
    with pytest.raises(PrudensError, match=r"cuont is no column of policies\. Did you mean count"):
        prudens.Workspace(tmp_path).valuation("2021Q4")


def test_a_close_reports_traces_verifies_and_explains_a_change_in_a_table(tmp_path):
    def output(*arguments):
        result = run_prudens(*arguments, "-w", tmp_path)
        assert result.exit_code == 0, result.output
        return result.output

    write(tmp_path)
    output("run", "2021Q4", "--until", "provisions")
    page = (tmp_path / "reports/2021Q4/report.html").read_text(encoding="utf-8")
    for words in "Assumption tables", "region = south", "From the table lapses", "main cover":
        assert words in page
    # It fails unless the rider's months, projected alone, add up to its best estimate.
    output("explain", "2021Q4", "--policy", "A", "--cover", "CI")
    assert list(query(tmp_path, "FROM assumed_tables")["source_row"]) == [2, 3, 4, 5, 6, 7]
    write(tmp_path, tables=TABLES.replace("0.15", "0.25"))
    output("run", "2021Q4", "--until", "provisions")
    output("verify", "2021Q4")
    assert "value 0.15 → 0.25" in output("diff", "2021Q4@1", "2021Q4@2")

    # The new policy is in a region that the opening quarter's table lacks.
    insurer.write(tmp_path, quarter="2022Q1", settings=SETTINGS)
    sold = "E,,saving,30,2022-02-01,20,12,50000,2500,,west\nE,CI,rider,30,2022-02-01,9,12,900,9,,\n"
    (tmp_path / "inputs/2022Q1/policies.csv").write_text(POLICIES + sold)
    (tmp_path / "inputs/2022Q1/assumptions.csv").write_text(TABLES + "lapses,,,,west,0.1\n")
    output("run", "2022Q1", "--until", "provisions")
    assert "1 row added (lapses west)" in output("diff", "2021Q4", "2022Q1")
