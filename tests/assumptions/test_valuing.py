"""Values on assumption tables, against the same figures written out as lists and life tables."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from prudens.assumptions.lookup import AssumptionTables, with_new_cases
from prudens.errors import InputError
from prudens.policies.checks.assumptions import table_refusals
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.mortality import ASSUMPTIONS, MORTALITY
from prudens.tables.policies import POLICIES
from tests.assumptions.sheets import assumptions, listed
from tests.gates import failures, make_settings
from tests.projection import books
from tests.projection.books import LAST_AGE, death_rate, discount

SAVING = {"kind": "endowment", "mortality": "by_sex", "technical_rate": 0.02}
TERM = {"kind": "term", "mortality": "select"}
LISTS = {
    "lapse": [0.2, 0.1, 0.05],
    "surrender_factor": [0, 0.8, 0.9, 1],
    "paid_up_rate": [0.01, 0.03],
    "commission": [0.4, 0.03],
    "commission_per_sum_assured": [0.02, 0.01, 0],
    "clawback": [1, 0.5, 0.25, 0],
    "expense_per_policy": 30,
    "expense_per_paid_up_policy": 12,
    "expense_per_premium": 0.04,
    "expense_per_sum_assured": 0.001,
    "mortality_factor": 0.7,
    "mortality_improvement": 0.01,
}
T = {"table": "t"}


def book(keys, rows, **tables):
    products = {"term": books.PRODUCTS["term"], "it": ProductSettings(**keys)}
    plain = books.book(*({"product": "it"} | row for row in rows), products=products)
    return replace(plain, assumptions=AssumptionTables(assumptions(**tables)))


def values(book):
    return project(book, discount, expense_inflation=0.02).today


def random_rows(seed, count=12):
    rng = np.random.default_rng(seed)
    return [
        {
            "sex": str(rng.choice(["M", "F"])),
            "entry_age": int(rng.integers(25, 60)),
            "term_years": int(rng.integers(8, 15)),
            "issue_date": books.issued(rng.integers(-3, 96)),
            "premium": 900.0,
            "channel": str(rng.choice(["bank", "agent"])),
        }
        for _ in range(count)
    ]


def as_rows(setting):
    if not isinstance(setting, list):
        return [{"value": setting}]
    years = [*range(1, len(setting)), f"{len(setting)}+"]
    return [{"policy_year": y, "value": v} for y, v in zip(years, setting, strict=True)]


def test_tables_that_equal_the_lists_give_the_same_bits():
    base = SAVING | {"paid_up_factor": [0.9], "mortality_base_year": 2015}
    rows = [*random_rows(0), {"product": "term"}, {"second_sex": "M", "second_entry_age": 45}]
    lists = LISTS | {"paid_up_rate": [0]}
    for settings, own in (LISTS, rows[:-1]), (lists, rows):
        given = {key: setting for key, setting in settings.items() if setting != [0]}
        tables = {key: as_rows(setting) for key, setting in given.items()}
        tabled = book(base | {key: {"table": key} for key in given}, own, **tables)
        np.testing.assert_array_equal(values(tabled), values(book(base | given, own)))


def tariff(entry_age, term, year):
    return year / term * (1 - entry_age / 500)


def lapse(channel, age):
    return (0.3 if channel == "bank" else 0.1) * 30 / age


def commission(calendar_year):
    return 0.02 + 0.01 * (calendar_year % 3)


def test_each_policy_is_valued_as_if_its_product_listed_its_own_values():
    tables = {
        "tariff": [
            {"entry_age": age, "term_years": n, "policy_year": y, "value": tariff(age, n, y)}
            for age in range(25, 60)
            for n in range(8, 15)
            for y in range(1, n + 1)
        ],
        "lapses": [
            {"channel": channel, "age": age, "value": lapse(channel, age)}
            for channel in ("bank", "agent")
            for age in range(25, 75)
        ],
        "paid": [{"calendar_year": y, "value": commission(y)} for y in range(2025, 2041)],
        "costs": [{"sex": "M", "value": 20}, {"sex": "F", "value": 35}],
    }

    def keys(factor, **others):
        surrender = {"on": "surrender", "amount": "sum_assured", "factor": factor}
        return SAVING | {"covers": [surrender], **others}

    rows = random_rows(1)
    tabled = keys(
        {"table": "tariff"},
        lapse={"table": "lapses", "times": 1.5},
        commission={"table": "paid"},
        expense_per_policy={"table": "costs"},
    )
    for row, found in zip(rows, values(book(tabled, rows, **tables)), strict=True):
        age, years, issued = row["entry_age"], range(row["term_years"]), int(row["issue_date"][:4])
        own = keys(
            [tariff(age, row["term_years"], year + 1) for year in years],
            lapse=[1.5 * lapse(row["channel"], age + year) for year in years],
            commission=[commission(issued + year) for year in years],
            expense_per_policy={"M": 20, "F": 35}[row["sex"]],
        )
        np.testing.assert_allclose(found, values(book(own, [row]))[0], rtol=1e-12, atol=1e-9)


def improvement(age, year):
    return (0.03 if age < 50 else 0.01) * (1 + year % 2) / 2


def test_death_and_inception_rates_equal_a_life_table_worked_out_by_hand():
    tables = {
        "factor": [
            {"channel": channel, "policy_year": years, "value": loading * select}
            for channel, loading in (("bank", 1.2), ("agent", 0.8))
            for years, select in (("1-4", 0.5), ("5+", 1))
        ],
        "fall": [
            {"age": ages, "calendar_year": year, "value": improvement(age, year)}
            for ages, age in (("0-49", 0), ("50+", 50))
            for year in range(2025, 2041)
        ],
        "claims": [
            {"sex": sex, "age": age, "value": death_rate("disability", sex, age, 0)}
            for sex in "MF"
            for age in range(25, 60)
        ],
    }
    keys = TERM | {"disability": "disability", "disability_end_age": 60}
    tabled = keys | {"mortality_factor": {"table": "factor"}, "disability": {"table": "claims"}}
    # Some policy years start before the base year, and so have higher rates than the table's.
    tabled |= {"mortality_improvement": {"table": "fall"}, "mortality_base_year": 2028}
    rows = random_rows(2)
    for row, found in zip(rows, values(book(tabled, rows, **tables)), strict=True):
        rates = []
        for age in range(row["entry_age"], LAST_AGE + 1):
            duration = age - row["entry_age"]
            year = int(row["issue_date"][:4]) + duration
            left = math.prod(1 - improvement(age, each) for each in range(2029, year + 1))
            left /= math.prod(1 - improvement(age, each) for each in range(year + 1, 2029))
            factor = (1.2 if row["channel"] == "bank" else 0.8) * (0.5 if duration < 4 else 1)
            qx = min(1, death_rate("select", None, age, duration) * factor * left)
            rates.append({"table": "own", "age": age, "qx": qx})
        mortality = MORTALITY.conform(pd.concat([books.mortality(), pd.DataFrame(rates)]))
        by_hand = replace(book(keys | {"mortality": "own"}, [row]), mortality=mortality)
        np.testing.assert_allclose(found, values(by_hand)[0], rtol=1e-10, atol=1e-9)


def years(*bands, **others):
    return [{"policy_year": band, "value": 0.01} | others for band in bands]


def ages(band, **others):
    return [{"age": band, "value": 0.01} | others]


# The policy is a woman of 40 at issue in 2020, in the sixth of twenty years.
@pytest.mark.parametrize(
    ("keys", "policy", "table", "cause"),
    [
        ({"lapse": T}, {}, years("6-20"), None),
        ({"lapse": T}, {}, years("1-19"), "no row for policy_year 20"),
        ({"lapse": T}, {}, years("1-7", "9+"), "no row for policy_year 8"),
        ({"lapse": T}, {}, years("1+", product="term"), "no row for product it, policy_year 6"),
        ({"lapse": T}, {"sex": None}, years("1+", sex="F"), "no row for sex empty"),
        ({"lapse": T}, {}, years("1+", region="north"), "goes by region, which the policies lack"),
        ({"lapse": {"table": "tt"}}, {}, years("1+"), "has no table tt"),
        ({"lapse": T, "contract_boundary": "anniversary"}, {}, years("6"), None),
        ({"commission": T}, {"premium_term_years": 9}, years("6-9"), None),
        ({"commission": T, "clawback": [1, 0]}, {}, years("6+"), "no row for policy_year 1"),
        ({"surrender_factor": T}, {"issue_date": "2021-01-01"}, years("6+"), "policy_year 5"),
        ({"expense_per_policy": T}, {}, ages("45-58"), "no row for age 59"),
        ({"disability": T, "disability_end_age": 55}, {}, ages("45-54"), None),
        ({"disability": T}, {}, ages("45-54"), "no row for age 55"),
        (
            {"mortality_factor": T},
            {"second_sex": "M", "second_entry_age": 50},
            ages("0-64"),
            "no row for age 65",
        ),
        (
            {"mortality_improvement": T, "mortality_base_year": 2015},
            {},
            ages("0+", calendar_year="2020+"),
            "between that and the base year",
        ),
    ],
)
def test_a_policy_is_refused_if_a_year_that_it_needs_has_no_value(keys, policy, table, cause):
    tabled = book(TERM | {"technical_rate": 0.02} | keys, [{"product": "term"}, policy], t=table)
    refused = [each for each in table_refusals(tabled) if len(each.rows)]
    assert [list(each.rows) for each in refused] == ([[1]] if cause else [])
    if cause:
        with pytest.raises(InputError, match=f"policy P1: .*{cause}"):
            values(tabled)


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("lapse", 1, 1.01),
        ("commission", 2, 2.5),
        ("mortality_factor", 10, 0),
        ("expense_per_policy", 1e6, -1),
        ("expense_per_paid_up_policy", 0, -1),
        ("disability", 0.5, 5),
    ],
)
def test_a_tables_values_have_the_bounds_of_the_setting(key, good, bad):
    settings = make_settings(products={"it": SAVING | {key: T}})
    rows = [{"sex": "M", "value": good}, {"sex": "F", "value": bad}]
    rows = [*(row | {"product": "it"} for row in rows), {"product": "other", "value": bad}]
    [message] = failures(ASSUMPTIONS, assumptions=assumptions(t=rows), settings=settings)
    assert message.startswith("assumptions.csv, row 3, column value")
    assert f"products.it.{key} takes the table t" in message


@pytest.mark.parametrize(
    ("keys", "location"),
    [
        ({"commission": [0.1, 3]}, ("commission", 1)),
        ({"mortality_factor": 0}, ("mortality_factor",)),
        ({"lapse": {"table": "t", "by": "age"}}, ("lapse", "by")),
        ({"allocation": T}, ("allocation",)),
    ],
)
def test_a_mistaken_setting_draws_one_error(keys, location):
    with pytest.raises(ValidationError) as refusal:
        ProductSettings(**TERM | keys)
    assert [error["loc"] for error in refusal.value.errors()] == [location]


def test_a_later_table_adds_only_the_cases_that_the_earlier_lacks():
    before = assumptions(t=[{"issue_year": "2000-2021", "value": 1}])
    later = [{"issue_year": "2000-2021", "value": 2}, {"issue_year": 2022, "value": 3}]
    both = with_new_cases(before, assumptions(t=later, u=[{"value": 4}]))
    assert [row["value"] for name in "tu" for row in listed(both, name)] == [1, 3, 4]


def test_too_large_a_table_is_refused_before_its_grid_is_built():
    columns = "entry_age", "term_years", "policy_year", "age", "issue_year", "calendar_year"
    rows = [dict.fromkeys(columns, number) | {"value": 0.01} for number in range(1, 100)]
    settings = make_settings(products={"it": TERM | {"disability": T}})
    [message] = failures(ASSUMPTIONS, assumptions=assumptions(t=rows), settings=settings)
    assert "50,000,000 combinations" in message
    policies = books.policies({"product": "it"})
    known = {"mortality": books.mortality(), "exchange_rates": EXCHANGE_RATES.empty()}
    known |= {"assumptions": assumptions(t=rows), "settings": settings}
    assert not failures(POLICIES, policies=policies, **known)


def test_a_policy_with_other_faults_is_named_for_those_alone():
    keys = TERM | dict.fromkeys(("lapse", "disability", "mortality_improvement"), T)
    settings = make_settings(books.TODAY, products={"it": keys | {"mortality_base_year": 2020}})
    rows = {"product": "it", "entry_age": None}, {"product": "other"}, {"product": "it"}
    known = {"mortality": books.mortality(), "exchange_rates": EXCHANGE_RATES.empty()}
    known |= {"assumptions": assumptions(t=ages("18+", calendar_year="2000+"))}
    messages = failures(POLICIES, policies=books.policies(*rows), settings=settings, **known)
    assert sorted(message.split(":")[0] for message in messages) == [
        "policies.csv, row 2, column entry_age, value ''",
        "policies.csv, row 3, column product, value 'other'",
    ]
