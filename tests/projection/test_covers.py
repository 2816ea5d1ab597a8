"""Products that exist only as covers in TOML, against a plain loop and closed forms."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prudens.errors import InputError
from prudens.policies.currencies import converted
from prudens.products.settings import ProductSettings
from prudens.projection.project import VALUE_COLUMNS, project
from prudens.projection.statutory import statutory_values
from prudens.rules import stresses
from prudens.tables.policies import FLOW_COLUMNS, SCHEDULES
from tests.conftest import edit, query, run_prudens, succeed
from tests.projection import books
from tests.projection.books import death_rate, discount, issued

MORTGAGE = """
mortality = "by_sex"
lapse = [0.1, 0.06]
expense_per_claim = 40
covers = [
  { on = "death", amount = "sum_assured", schedule = "linear" },
  { on = "death", schedule = "premiums", factor = 0.5 },
  { on = "disability", amount = "rider_sum", rates = "disability", ends_policy = ENDS },
  { on = "surrender", amount = "premium", schedule = "refund" },
  { on = "maturity", amount = "rider_sum", factor = 0.1 },
]
"""
LEVEL = {"on": "death", "amount": "sum_assured"}
RIDER = {"on": "disability", "amount": "rider_sum", "rates": "disability"}
FUND = [{"on": event, "schedule": "fund"} for event in ("death", "maturity", "surrender")]


def refund(term, year):
    return 0.8 * (1 - year / term) ** 2


REFUNDS = SCHEDULES.conform(
    pd.DataFrame(
        {"schedule": "refund", "term_years": term, "policy_year": year, "share": refund(term, year)}
        for term in range(1, 16)
        for year in range(1, term + 1)
    )
)


def book(keys, *rows):
    product = ProductSettings(**{"mortality": "by_sex"} | keys)
    plain = books.book(*(row | {"product": "it"} for row in rows), products={"it": product})
    return replace(plain, schedules=REFUNDS)


def mortgage(ends="true"):
    return tomllib.loads(MORTGAGE.replace("ENDS", ends))


def plain_loop(row, elapsed, ends_policy, deaths=1.0, inceptions=(1.0, 1.0)):
    """The best estimate of MORTGAGE, forwards and from the manual's words."""
    months, alive, value = 12 * row["term_years"], 1.0, 0.0
    for m in range(max(elapsed, 0), months):
        t, k = m - elapsed, m // 12
        age, due = row["entry_age"] + k, m % (12 // row["premium_frequency"]) == 0
        q = 1 - (1 - deaths * death_rate("by_sex", row["sex"], age, k)) ** (1 / 12)
        i = 1 - (1 - inceptions[t >= 12] * death_rate("disability", row["sex"], age, k)) ** (1 / 12)
        w = 1 - (1 - (0.06 if k else 0.1)) ** (1 / 12)
        instalment = row["premium"] / row["premium_frequency"]
        paid = instalment * (m // (12 // row["premium_frequency"]) + 1)
        left = (1 - q) * (1 - i if ends_policy else 1)
        at_end = q * (row["sum_assured"] * (1 - m / months) + 0.5 * paid + 40)
        at_end += (1 - q) * i * (row["rider_sum"] + 40)
        at_end += left * w * row["premium"] * refund(row["term_years"], k + 1)
        value += alive * (at_end * discount((t + 1) / 12) - due * instalment * discount(t / 12))
        alive *= left * (1 - w)
    return value + alive * 0.1 * row["rider_sum"] * discount((months - elapsed) / 12)


@pytest.mark.parametrize("ends_policy", [True, False])
def test_a_decreasing_sum_with_a_rider_equals_a_plain_loop(ends_policy):
    rng = np.random.default_rng(14)
    terms = rng.integers(1, 16, 40).tolist()
    elapsed = [int(rng.integers(-3, 12 * term + 1)) for term in terms]
    rows = [
        books.POLICY
        | {"term_years": term, "issue_date": issued(months), "sex": str(rng.choice(["M", "F"]))}
        | {"entry_age": int(rng.integers(20, 70)), "rider_sum": float(rng.uniform(0, 30_000))}
        | {"premium_frequency": int(rng.choice([1, 2, 4, 12]))}
        for term, months in zip(terms, elapsed, strict=True)
    ]
    policies = book(mortgage(str(ends_policy).lower()), *rows)
    projected = project(policies, discount, expense_inflation=0)
    found = dict(zip(VALUE_COLUMNS, projected.today.T, strict=True))

    def loop(**shocks):
        return np.array(
            [plain_loop(*each, ends_policy, **shocks) for each in zip(rows, elapsed, strict=True)]
        )

    expected = {
        "best_estimate": loop(),
        "loss_mortality": np.maximum(loop(deaths=1.15) - loop(), 0),
        "loss_longevity": np.maximum(loop(deaths=0.8) - loop(), 0),
        "loss_disability": np.maximum(loop(inceptions=(1.35, 1.25)) - loop(), 0),
    }
    for column, amounts in expected.items():
        np.testing.assert_allclose(found[column], amounts, rtol=1e-9, atol=1e-8, err_msg=column)
    assert projected.present_values(discount).sum() == pytest.approx(loop().sum())
    assert projected.flows[..., FLOW_COLUMNS.index("disability_benefits")].sum() > 0


def test_a_kind_has_the_same_bits_as_its_covers_written_out():
    keys = {"technical_rate": 0.02, "lapse": [0.05], "expense_per_claim": 30}
    short = {"kind": "endowment", "surrender_factor": [0, 0.9], "disability": "disability"}
    covers = [LEVEL, LEVEL | {"on": "maturity"}, RIDER | {"amount": "sum_assured"}]
    covers.append({"on": "surrender", "schedule": "reserve", "factor": [0, 0.9]})
    preset, written = (
        project(book(keys | own, {}, {"issue_date": issued(3)}), discount, expense_inflation=0.02)
        for own in (short, {"covers": covers})
    )
    assert preset.today.tobytes() == written.today.tobytes()


def test_a_policy_that_pays_its_reserve_on_death_is_a_savings_account():
    """With no sum at risk, the reserve is the premiums with interest, whatever the mortality."""
    covers = [{"on": event, "schedule": "reserve"} for event in ("death", "surrender")]
    keys = {"kind": "pure_endowment", "covers": covers, "technical_rate": 0.03}
    policies = book(keys, {"issue_date": issued(120), "premium_frequency": 1, "entry_age": 65})

    def saved(years):
        return sum(1.03**year for year in range(1, years + 1))

    value = project(policies, discount, expense_inflation=0).surrender_value[0]
    assert value == pytest.approx(10_000 * saved(10) / saved(20))
    priced = statutory_values(policies, lambda years: 1.03**-years, 0)
    assert priced["net_premium"].item() == pytest.approx(10_000 / saved(20))


def test_an_annuity_can_rise_by_policy_year():
    rising = {"covers": [{"on": "in_force", "amount": "sum_assured", "factor": [1, 1.1, 1.2]}]}
    policies = book(rising, {"issue_date": issued(0), "term_years": 4, "premium": 0.0})
    policies.mortality["qx"] = 0.0
    value = project(policies, np.ones_like, expense_inflation=0).today[0, 0]
    assert value == pytest.approx(10_000 * (1 + 1.1 + 1.2 + 1.2))


def test_only_money_is_converted():
    rows = books.policies(
        {"currency": "USD", "rider_sum": 50.0, "technical_rate": 0.02, "count": 3}
    )
    [row] = converted(rows, "EUR", {"EUR": 1.0, "USD": 0.5}).to_dict("records")
    assert (row["sum_assured"], row["premium"], row["rider_sum"]) == (5_000, 50, 25)
    assert (row["technical_rate"], row["count"], row["term_years"]) == (0.02, 3, 20)


@pytest.mark.parametrize(
    ("keys", "row", "message"),
    [
        (mortgage(), {"term_years": 10}, "pays rider_sum, which is missing, empty or negative"),
        (mortgage(), {"rider_sum": 1.0}, "the schedule refund lacks this term"),
        ({"kind": "term", "schedule": "lineer"}, {}, "Did you mean linear"),
        ({"covers": [LEVEL]}, {"term_years": None}, "needs a term"),
    ],
)
def test_a_policy_that_its_covers_cannot_value_is_refused(keys, row, message):
    with pytest.raises(InputError, match=message):
        project(book(keys, row), discount, expense_inflation=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "say what it pays"),
        ({"covers": [{"on": "death"}]}, "give amount"),
        ({"covers": [LEVEL | {"amount": "term_years"}]}, "cannot be paid out"),
        ({"covers": [LEVEL | {"schedule": "reserve"}]}, "is an amount itself"),
        ({"covers": [LEVEL | {"rates": "accident"}]}, "only for a cover on disability"),
        ({"covers": [LEVEL | {"on": "disability"}]}, "give rates"),
        ({"covers": [LEVEL | {"on": "maturity", "schedule": "linear"}]}, "can only be paid on"),
        ({"covers": [RIDER, RIDER | {"end_age": 60}]}, "need the same rates"),
        ({"kind": "whole_life", "schedule": "linear"}, "runs down over the term"),
        ({"covers": FUND[1:]}, 'add { on = "death", schedule = "fund" }'),
        ({"covers": [*FUND, RIDER]}, 'add { on = "disability", schedule = "fund" }'),
        ({"covers": [FUND[1] | {"minimum": "sum_assured"}]}, "remove minimum"),
        ({"covers": FUND, "surrender_factor": [1]}, "two covers pay the reserve or the fund"),
    ],
)
def test_covers_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        ProductSettings(mortality="by_sex", **keys)


def test_the_mass_lapse_formula_runs_as_plain_python():
    values = stresses.Values(*[700.0] * len(stresses.Values._fields))
    state = stresses.PolicyState(900.0, 1_000.0, 0, 0, 1, stresses.MASS_LAPSE_SHARE, 0.0, 0.0, 1.0)
    assert stresses.mass_lapse_loss(values, state) == pytest.approx(0.4 * 300)


@pytest.mark.slow
def test_a_new_product_closes_from_settings_and_files_alone(example):
    """Its rider's column has a header of its own, and is in euros for one policy."""
    toml = MORTGAGE.replace("ENDS", "true").replace('"by_sex"', '"made_up"')
    toml = toml.replace('rates = "disability"', 'rates = "made_up_disability", end_age = 65')
    mapping = '[inputs.policies.columns]\nrider_sum = "Dopunska svota"\n\n'
    header = "[products.term]"
    edit(example / "prudens.toml", header, f"{mapping}[products.mortgage]{toml}\n{header}")
    REFUNDS.iloc[:, :4].to_csv(example / "inputs/schedules.csv", index=False)
    path = example / "inputs/2018Q4/policies.csv"
    row = books.POLICY | {"product": "mortgage", "issue_date": "2016-06-15", "term_years": 10}
    added = pd.DataFrame([row | {"policy_id": "dinars"}, row | {"policy_id": "euros"}])
    added = added.assign(currency=[None, "EUR"], **{"Dopunska svota": [50_000, None]})
    rows = pd.concat([pd.read_csv(path, dtype=str), added.astype(object)], ignore_index=True)
    rows.to_csv(path, index=False)
    refused = run_prudens("check", "2018Q4", "-w", example)
    assert refused.exit_code == 1
    assert f"policies.csv, row {len(rows) + 1}, column rider_sum" in refused.output

    rows.fillna({"Dopunska svota": rows["policy_id"].map({"euros": 50_000})}).to_csv(
        path, index=False
    )
    succeed("run", "2018Q4", "-w", example)
    found = query(example, "FROM policy_results WHERE product = 'mortgage' ORDER BY policy_id")
    at_risk = (found["capital_at_risk"] + found["best_estimate"]).to_numpy()
    euro_rate = found["sum_assured"][1] / 10_000
    assert euro_rate > 100
    assert at_risk == pytest.approx([50_000, 50_000 * euro_rate])
    succeed("explain", "2018Q4", "--policy", "euros", "-w", example)
    succeed("verify", "2018Q4", "-w", example)
