"""Yearly improvement and the unisex blend."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from prudens.assumptions.mortality import LifeTables, unisex
from prudens.errors import InputError
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.tables.mortality import MORTALITY
from tests.projection import books

IMPROVING = {"mortality_improvement": 0.02, "mortality_base_year": 2015}


def book_of(keys, *changes):
    product = ProductSettings(**{"kind": "term", "mortality": "by_sex"} | keys)
    return Book(books.policies(*changes), books.mortality(), {"term": product}, books.TODAY, "EUR")


def undiscounted(book):
    return project(book, np.ones_like, expense_inflation=0)


@pytest.mark.parametrize("table", ["by_sex", "select"])
def test_each_cohort_has_the_rates_of_the_years_in_which_it_reaches_each_age(table):
    lives = [("F", 40, 2026), ("M", 40, 2026), ("F", 41, 2026), ("F", 40, 2020), ("M", 70, 2011)]
    changes = [
        {"sex": sex, "entry_age": age, "issue_date": f"{year}-01-01", "premium": 0.0}
        for sex, age, year in lives
    ]
    book = book_of({"mortality": table, "mortality_factor": 0.9, **IMPROVING}, *changes)

    def claims(sex, age, year, shock):
        rates = [
            books.death_rate(table, sex, age + k, k) * 0.9 * 0.98 ** (year + k - 2015) * shock
            for k in range(2026 - year, 20)
        ]
        return 10_000 * (1 - np.prod(1 - np.array(rates)))

    base, stressed = (np.array([claims(*life, shock) for life in lives]) for shock in (1, 1.15))
    today = undiscounted(book).today
    assert today[:, 0] == pytest.approx(base, rel=1e-11)
    assert today[:, 1] == pytest.approx(stressed - base, rel=1e-10)


def test_improvement_leaves_the_surrender_value_alone():
    keys = {"kind": "endowment", "technical_rate": 0.02, "surrender_factor": [1]}
    plain, improving = (undiscounted(book_of(each, {})) for each in (keys, keys | IMPROVING))
    assert improving.surrender_value == plain.surrender_value > 0
    assert improving.today[0, 0] != plain.today[0, 0]


def test_improvement_needs_its_base_year():
    with pytest.raises(ValidationError, match="mortality_base_year"):
        book_of({"mortality_improvement": 0.01}, {})


def blend(men, women, share=0.5):
    rows = [
        ("it", sex, age, rate)
        for sex, rates in (("M", men), ("F", women))
        for age, rate in enumerate(rates)
    ]
    table = MORTALITY.conform(pd.DataFrame(rows, columns=["table", "sex", "age", "qx"]))
    return unisex(LifeTables(table).of("it", "M"), LifeTables(table).of("it", "F"), share)


def test_the_blend_follows_jenkos_steps():
    # 100,000 of each sex leave 80,000 and 90,000, then 40,000 and 72,000.
    table = blend([0.2, 0.5, 1, 1], [0.1, 0.2, 0.3, 0.4])
    assert table.rates[0, :5] == pytest.approx([0.15, 58 / 170, 61.6 / 112, 0.4, 1])


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_the_blend_has_the_survivors_of_both_sexes_together(share):
    men, women = np.random.default_rng(4).uniform(0, 0.3, (2, 121))
    together = share * np.cumprod(1 - men) + (1 - share) * np.cumprod(1 - women)
    rates = blend(men, women, share).rates[0, :121]
    assert np.cumprod(1 - rates) == pytest.approx(together, rel=1e-11, abs=0)


def test_the_blend_ends_with_the_shorter_table_and_outlasts_its_survivors():
    table = blend([0.2, 1, 1], [0.1, 1, 1, 0.5, 0.5])
    assert table.last_age == 2
    assert table.rates[0, :5] == pytest.approx([0.15, 1, 1, 1, 1])


def test_a_blended_product_ignores_the_policys_sex():
    sexes = [{"sex": sex} for sex in ("M", "F", None)]
    blended = undiscounted(book_of({"unisex_male_share": 0.5}, *sexes)).today[:, 0]
    man, woman = undiscounted(book_of({}, *sexes[:2])).today[:, 0]
    assert woman < blended[0] == blended[1] == blended[2] < man


def test_a_gap_in_one_sex_leaves_every_later_age_of_the_blend_open():
    book = book_of({"unisex_male_share": 0.5}, {"entry_age": 20, "term_years": 8}, {})
    table = book.mortality
    holed = table[~(table["sex"].eq("M") & table["age"].eq(30))]
    with pytest.raises(InputError, match=r"policy P1: .* gap"):
        undiscounted(replace(book, mortality=holed))


@pytest.mark.parametrize("keys", [{}, IMPROVING, {"unisex_male_share": 0.5}])
@pytest.mark.parametrize(
    "change",
    [{"entry_age": 96}, {"entry_age": 120}, {"entry_age": 3}, {"issue_date": "2005-12-31"}],
)
def test_an_age_outside_the_table_or_an_expired_policy_is_named(keys, change):
    with pytest.raises(InputError, match="policy P1"):
        undiscounted(book_of(keys, {}, change, {}))
