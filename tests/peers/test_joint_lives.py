"""Two lives against the SOA's joint-life values on its Illustrative Life Table, at 6%.

The SOA's last digit is up to 2 away from what its own law gives, so both are compared.
"""

import numpy as np
import pandas as pd
import pytest

import prudens
from tests.reconciliation import insurer
from tests.shared import shared

SETTINGS = (
    insurer.SETTINGS
    + """
[products.first_death]
kind = "whole_life"
mortality = "ilt"
[products.surrenderable]
kind = "whole_life"
mortality = "ilt"
technical_rate = 0.06
surrender_factor = [1]
"""
)


def by_makehams_law(age, older):
    """The annuity-due on both lives, straight from the law behind the table."""
    c, years = 10**0.04, np.arange(100)
    hazard = 2 * 0.0007 * years + 0.00005 * (c**age + c**older) * (c**years - 1) / np.log(c)
    return np.exp(-hazard) @ 1.06**-years


@pytest.fixture(scope="module")
def published():
    table = pd.read_csv(shared("data/joint_life_ilt.csv"))
    return pd.DataFrame(
        {"age": row["x"], "older": row["x"] + gap}
        | {"annuity": row[f"annuity_due_{lives}"], "assurance": row[f"1000A_{lives}"]}
        for row in table.to_dict("records")
        for gap, lives in ((0, "x_x"), (10, "x_x10"))
    )


@pytest.fixture(scope="module")
def valued(tmp_path_factory, published):
    """Values a policy on each pair of lives, which has those ages on 1 January 2022."""
    folder = insurer.write(tmp_path_factory.mktemp("joint"), settings=SETTINGS)
    ages = [("ilt", age, insurer.death_rate(age)) for age in range(131)]
    insurer.write_csv(folder / "inputs/mortality.csv", "table,age,qx", ages)
    base = prudens.Workspace(folder).valuation("2021Q4")
    base = base.with_table("curves", base.table("curves").assign(spot_rate=0.06))

    def results(years_in_force, **cells):
        policies = pd.DataFrame(
            {
                "policy_id": published.index.astype(str),
                "entry_age": published["age"] - years_in_force,
                "second_entry_age": published["older"] - years_in_force,
                "issue_date": f"{2022 - years_in_force}-01-01",
                "term_years": None,
            }
            | cells
        )
        return base.with_table("policies", policies).table("policy_results")

    return results


def test_a_yearly_premium_until_the_first_death_is_worth_the_joint_annuity(published, valued):
    results = valued(0, product="first_death", premium=1, premium_frequency=1, sum_assured=0)
    exact = list(map(by_makehams_law, published["age"], published["older"]))
    np.testing.assert_allclose(-results["best_estimate"], exact, rtol=1e-10)
    np.testing.assert_allclose(-results["best_estimate"], published["annuity"], rtol=0, atol=1e-5)


def test_the_reserve_of_a_single_premium_policy_is_the_joint_assurance(published, valued):
    """The reserve pays claims as the year ends, as the SOA does. Best estimates go by month."""
    results = valued(5, product="surrenderable", premium=1, premium_frequency=0, sum_assured=1000)
    annuities = np.array(list(map(by_makehams_law, published["age"], published["older"])))
    exact = 1000 * (1 - 0.06 / 1.06 * annuities)
    np.testing.assert_allclose(results["surrender_value"], exact, rtol=1e-10)
    np.testing.assert_allclose(results["surrender_value"], published["assurance"], rtol=1e-6)
