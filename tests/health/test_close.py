"""Riders and a ledger's claims reserves, through the commands."""

import shutil

import pandas as pd
import pytest

from tests.conftest import query, run_prudens, succeed

SETTINGS = """
[sensitivities]
rules_2027 = true
risk_margin = true

[products.illness]
line_of_business = 29
covers = [{ on = "disability", amount = "sum_assured", rates = "made_up_disability" }]
mortality = "made_up"
expense_per_policy = 100

[products.accident]
line_of_business = 2
covers = [{ on = "disability", amount = "sum_assured", rates = "made_up_disability" }]
contract_boundary = "anniversary"
mortality = "made_up"
expense_per_policy = 100

[inputs.claims_reserves]
file = "ledger.csv"
columns = { kind = "Item", amount = "Amount", ceded = "Amount" }
where.Item = ["RBNS", "IBNR", "Reinsurers' share"]
units = { amount = "thousands", ceded = "thousands" }
multiply_by.amount.Item = { "Reinsurers' share" = 0 }
multiply_by.ceded.Item = { RBNS = 0, IBNR = 0 }
constants.line_of_business = 2
"""
CATASTROPHE = """
[products.{name}.catastrophe]
accident_disability = 1
accident_12_months = 0
pandemic_disability = 1
persons_in_one_building = 0
"""
LEDGER = "Item,Amount\nPayables,900\nRBNS,390\nIBNR,85\nReinsurers' share,0\n"


@pytest.mark.slow
def test_a_quarter_that_gains_riders_and_claims(closed_history, tmp_path):
    folder = shutil.copytree(closed_history, tmp_path / "insurer")
    quarter = folder / "inputs" / "2025Q1"
    book = pd.read_csv(quarter / "policies.csv", dtype=str)
    main = book[book["product"] == "term"].assign(premium="4000", sum_assured="1000000")
    riders = [main.assign(cover=name, product=name) for name in ("illness", "accident")]
    pd.concat([book, *riders]).to_csv(quarter / "policies.csv", index=False)
    (quarter / "ledger.csv").write_text(LEDGER)
    # The earlier quarter has no ledger, so the settings are this quarter's own.
    toml = quarter / "prudens.toml"
    toml.write_text(SETTINGS)

    refused = run_prudens("check", "2025Q1", "-w", folder)
    assert refused.exit_code == 1
    assert "persons_in_one_building" in refused.output
    stated = [CATASTROPHE.format(name=name) for name in ("illness", "accident")]
    toml.write_text(SETTINGS + "".join(stated))
    succeed("run", "2025Q1", "-w", folder)

    claims = query(folder, "SELECT line_of_business, best_estimate FROM claims_provisions")
    assert claims.to_numpy().tolist() == [[2, 475_000]]
    assert query(folder, "SELECT is_valued FROM bridge_2027")["is_valued"].tolist() == [True] * 7
    explained = run_prudens("explain", "2025Q1", "health", "-w", folder).output
    assert "premium_reserve" in explained
    assert "ledger.csv" in explained
    change = run_prudens("diff", "2024Q4", "2025Q1", "-w", folder).output
    assert "claims_reserves" in change
    assert "cannot be valued alone" not in change
    page = (folder / "reports" / "2025Q1" / "report.html").read_text(encoding="utf-8")
    assert "Health catastrophe" in page
    assert "Claims reserves" in page
    succeed("verify", "2025Q1", "-w", folder)
