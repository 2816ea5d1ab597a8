"""A made-up insurer in kuna, small enough to add up by hand."""

import math
import re

import prudens

SETTINGS = """
[undertaking]
name = "Made-up Life"
country = "AT"  # which has no limit on the technical rate here
currency = "HRK"
tax_rate = 0
[curves.HRK]
source = "zeros"
cra_bp = 0
inflation_target = 0.02
[curves.EUR]
source = "zeros"
cra_bp = 0
inflation_target = 0.02
[valuation]
expense_inflation = 0.02
[products.saving]
kind = "endowment"
mortality = "ilt"
technical_rate = 0.03
expense_per_policy = 200
lapse = [0.05]
surrender_factor = [0, 0.9]
[products.risk]
kind = "term"
mortality = "ilt"
mortality_factor = 0.8
"""
POLICY = {
    **{"policy_id": "P", "product": "saving", "status": "", "entry_age": 40},
    **{"issue_date": "2011-01-01", "term_years": 20, "premium_frequency": 12},
    **{"sum_assured": 100_000, "premium": 4_800, "count": 1, "currency": ""},
    **{"booked_reserve": "", "booked_surrender_value": ""},
}
DAYS = {"2021Q4": "2021-12-31", "2022Q1": "2022-03-31"}


def death_rate(age):
    """The Illustrative Life Table of Bowers et al.: 1000μ = 0.7 + 0.05·10^(0.04x)."""
    c = 10**0.04
    return 1 - math.exp(-0.0007 - 0.00005 * c**age * (c - 1) / math.log(c))


def write_csv(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write(folder, policies=(POLICY,), quarter="2021Q4", earned=4_800, euro=7.5, settings=SETTINGS):
    """Each policy is given by the cells in which it differs from POLICY."""
    inputs, days = folder / "inputs", DAYS.values()
    rows = [(POLICY | {"policy_id": f"P{n}"} | own).values() for n, own in enumerate(policies)]
    write_csv(inputs / quarter / "policies.csv", ",".join(POLICY), rows)
    items = {"earned_premium": earned, "earned_premium_previous": earned, "other_liabilities": 0}
    write_csv(inputs / quarter / "balance.csv", "item,amount", items.items())
    write_csv(inputs / "exchange_rates.csv", "date,currency,rate", [(d, "EUR", euro) for d in days])
    ages = [("ilt", age, death_rate(age)) for age in range(111)]
    write_csv(inputs / "mortality.csv", "table,age,qx", ages)
    rates = [(d, c, "zero", t, 0.03) for d in days for c in ("HRK", "EUR") for t in (1, 5, 10, 20)]
    write_csv(inputs / "rates.csv", "date,currency,instrument,tenor,rate", rates)
    (folder / "prudens.toml").write_text(settings)
    return folder


def valued(folder, quarter="2021Q4"):
    valuation = prudens.Workspace(folder).valuation(quarter)
    valuation.table("policy_totals")
    return valuation


def warned(folder, quarter="2021Q4"):
    """The warnings, less those on how the curves and the provisions are calculated."""
    warnings = valued(folder, quarter).warnings()
    return [each for each in warnings if not re.match("curve|liquidity|provisions", each)]
