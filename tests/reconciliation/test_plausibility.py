"""Mistakes that give a wrong figure with no error, and clean books that must draw no warning."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.checks.plausibility import Plausibility
from prudens.examples import write_example
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.reconciliation.exchange import UNITS_PER_EURO, doubt_about
from prudens.reconciliation.premiums import (
    annual_premiums,
    premiums_of_last_year,
    rough_net_premiums,
)
from prudens.tables.holdings.risks import HOLDING_RESULTS, MARKET_SCENARIOS
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import POLICIES
from tests.capital import portfolios
from tests.conftest import edit, query
from tests.gates import failures
from tests.reconciliation.insurer import SETTINGS, death_rate, warned, write

TODAY = date(2021, 12, 31)


def policies(*rows):
    common = {"policy_id": "P", "product": "p", "entry_age": 40, "issue_date": "2011-01-01"}
    common |= {"premium_frequency": 1, "sum_assured": 1000.0, "premium": 12.0, "count": 1.0}
    return POLICIES.conform(pd.DataFrame([common | row for row in rows]))


@pytest.mark.parametrize(
    ("kind", "terms", "expected"),
    [
        # Bowers et al., Actuarial Mathematics, appendix 2A, at 6%: 1000 A40 = 161.32, and so on.
        ("whole_life", {}, 161.32 / 14.8166),
        ("pure_endowment", {"term_years": 20, "premium_frequency": 0}, 274.14),
        ("term", {"term_years": 20, "premium_frequency": 0}, 161.32 - 0.27414 * 369.13),
        ("endowment", {"term_years": 20}, 1000 / (14.8166 - 0.27414 * 11.1454) - 60 / 1.06),
        ("annuity", {"entry_age": 65, "premium_frequency": 0}, 9896.9),
        ("deferred_annuity", {"deferral_years": 20, "premium_frequency": 0}, 274.14 * 11.1454),
    ],
)
def test_the_rough_net_premium_is_the_illustrative_life_tables(kind, terms, expected):
    table = pd.DataFrame([{"table": "t", "age": x, "qx": death_rate(x)} for x in range(121)])
    products = {"p": ProductSettings(kind=kind, mortality="t", technical_rate=0.06)}
    book = Book(policies(terms), MORTALITY.conform(table), products, TODAY, "EUR")
    assert rough_net_premiums(book) == pytest.approx([expected], rel=2e-4)


def test_the_premiums_due_are_those_of_a_calendar():
    random, rows, due, is_paying = np.random.default_rng(16), [], [], []
    for _ in range(300):
        issue = pd.Timestamp("2022-03-01") - pd.Timedelta(days=int(random.integers(1500)))
        frequency, years = int(random.choice([0, 1, 2, 4, 12])), int(random.integers(1, 5))
        rows.append({"issue_date": issue, "premium_frequency": frequency, "term_years": 5})
        rows[-1]["premium_term_years"] = years if frequency else None
        months = range(0, 12 * years, 12 // frequency) if frequency else [0]
        days = [(issue + pd.DateOffset(months=month)).date() for month in months]
        due.append(sum(day.year == 2021 for day in days) * 12 / max(frequency, 1))
        is_paying.append(frequency > 0 and days[-1] > TODAY)
    assert premiums_of_last_year(policies(*rows), TODAY) == pytest.approx(due)
    assert list(annual_premiums(policies(*rows), TODAY)) == [12.0 * each for each in is_paying]


CLEAN = (
    {},
    {"currency": "EUR", "sum_assured": 10_000, "premium": 480},
    {"status": "paid_up", "premium": 0, "sum_assured": 30_000},
    {"premium_frequency": 0, "premium": 62_000},
    {"product": "risk", "premium": 600},
    {"product": "risk", "premium": 0},
)


def test_a_clean_book_draws_no_warning(tmp_path):
    assert warned(write(tmp_path, CLEAN, earned=9_500)) == []


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"premium": 400}, "map it to premium_instalment"),
        ({"premium": 1_200, "premium_frequency": 4}, "map it to premium_instalment"),
        ({"product": "risk", "premium": 50}, "map it to premium_instalment"),
        ({"premium": 0}, "status paid_up"),
        ({"premium": 640, "premium_frequency": 1}, "one currency and unit"),
        ({"premium": 62_000}, "a single premium has premium_frequency 0"),
    ],
)
def test_a_premium_that_does_not_suit_its_sum_is_named(tmp_path, mistake, cause):
    [warning] = warned(write(tmp_path, [mistake, {"count": 100}], earned=480_000))
    assert "policies.csv, row 2, column premium" in warning
    assert cause in warning


def test_euros_that_are_read_as_kuna_show_against_the_expenses(tmp_path):
    in_euros = {"sum_assured": 13_000, "premium": 620, "count": 3}
    [warning] = warned(write(tmp_path, [in_euros, {}], earned=7_000))
    assert "inputs.policies.columns.currency" in warning
    assert warned(write(tmp_path, [in_euros | {"currency": "EUR"}, {}], earned=19_000)) == []


@pytest.mark.parametrize(
    ("earned", "cause"),
    [
        (4_900, 'inputs.balance.units.amount = "thousands"'),
        (4.9, 'inputs.balance.units.amount = "millions"'),
        (1_200_000, "for twelve months"),
        (20_000_000, "the extract has all policies"),
        (4.9e9, "the policies' amounts seem to be in thousands"),
    ],
)
def test_earned_premiums_on_another_scale_are_named(tmp_path, earned, cause):
    [warning] = warned(write(tmp_path, [{"count": 1000}], earned=earned))
    assert "balance.csv, row 2" in warning
    assert "4,800,000 fell due" in warning
    assert cause in warning


def test_the_remedy_for_thousands_cures_it(tmp_path):
    settings = SETTINGS + '[inputs.balance]\nunits = { amount = "thousands" }'
    assert warned(write(tmp_path, [{"count": 1000}], earned=4_900, settings=settings)) == []


def test_an_inverted_rate_is_named_with_its_row(tmp_path):
    [warning] = warned(write(tmp_path, euro=0.133029))
    assert "exchange_rates.csv, row 2" in warning
    assert "upside down: 1 / 0.133029 is 7.517" in warning
    assert 'inputs.exchange_rates.base_currency = "HRK"' in warning
    settings = SETTINGS + '[inputs.exchange_rates]\nbase_currency = "HRK"'
    assert warned(write(tmp_path, euro=0.133029, settings=settings)) == []


@pytest.mark.parametrize(
    ("rate", "currency", "reporting", "doubt"),
    [
        (1.25, "USD", "EUR", "upside down"),
        (6.3, "HUF", "CZK", "the price of 100 HUF"),
        (1172, "EUR", "RSD", "the price of 10 EUR"),
        (1.0, "EUR", "HUF", "since 2015."),
        (90, "EUR", "TRY", None),  # It may have fallen further.
        (5.0, "XXX", "EUR", None),
    ],
)
def test_what_is_doubted_of_a_rate(rate, currency, reporting, doubt):
    found = doubt_about(rate, currency, reporting)
    assert found is None if doubt is None else doubt in found


def test_no_cross_rate_of_past_years_is_doubted():
    for one, prices in UNITS_PER_EURO.items():
        for other, others in UNITS_PER_EURO.items():
            assert not any(doubt_about(b / a, one, other) for a in prices for b in others)


def test_a_bonds_spread_is_held_against_its_rating():
    def warnings(**terms):
        rows = [portfolios.bond(**terms)]
        tables = {"holding_results": portfolios.shocked(rows), "holdings": portfolios.frame(rows)}
        found = failures(HOLDING_RESULTS, "warning", **tables, settings=portfolios.settings())
        return [each for each in found if Plausibility.SPREAD in each]

    [warning] = warnings(credit_quality_step=1, coupon_rate=0.1)
    assert "holdings.csv, row 2" in warning
    assert "units.coupon_rate" in warning
    assert not warnings(credit_quality_step=4, coupon_rate=0.1)
    assert not warnings(credit_quality_step=1, coupon_rate=0.035)
    assert warnings(credit_quality_step=4, coupon_rate=0.0005, value=110, nominal=100)


def test_most_assets_in_a_currency_that_no_policy_has():
    def warnings(*currencies):
        held = [portfolios.holding("property", 100, currency=code) for code in currencies]
        tables = portfolios.assess(held, portfolios.owed(80)) | {"settings": portfolios.settings()}
        return failures(MARKET_SCENARIOS, "warning", **tables)

    [warning] = warnings("USD", "USD", "EUR")
    assert "67% of the assets are in USD" in warning
    assert not warnings("USD", "EUR", "EUR")


def test_savings_that_lapse_must_say_what_surrender_pays(tmp_path):
    edit(write(tmp_path) / "prudens.toml", "surrender_factor = [0, 0.9]", "# none")
    [warning] = warned(tmp_path)
    assert "[products.saving] has lapses and no surrender_factor" in warning
    edit(tmp_path / "prudens.toml", "# none", "surrender_factor = [0]")
    assert warned(tmp_path) == []


@pytest.mark.parametrize(
    ("general", "own", "carried"),
    [
        ("symmetric_adjustment = 0.0688", "", True),
        ("symmetric_adjustment = 0.0688", "symmetric_adjustment = 0.0688", True),
        ("symmetric_adjustment = 0.0688", "symmetric_adjustment = 0.014", False),
        ("symmetric_adjustment = -0.1", "symmetric_adjustment = -0.1", False),  # at its limit
    ],
)
def test_a_symmetric_adjustment_of_an_earlier_quarter(tmp_path, general, own, carried):
    for quarter in "2021Q4", "2022Q1":
        write(tmp_path, quarter=quarter)
    edit(tmp_path / "prudens.toml", "[valuation]", f"[valuation]\n{general}")
    (tmp_path / "inputs/2022Q1/prudens.toml").write_text(f"[valuation]\n{own}")
    assert warned(tmp_path, "2021Q4") == []
    found = ["is also the value for 2021Q4" in each for each in warned(tmp_path, "2022Q1")]
    assert found == [True] * carried


def test_a_volatility_adjustment_may_recur_if_the_quarter_says_so(tmp_path):
    for quarter in "2021Q4", "2022Q1":
        write(tmp_path, quarter=quarter)
    edit(tmp_path / "prudens.toml", "[curves.HRK]", "[curves.HRK]\nva_bp = 5")
    [warning] = warned(tmp_path, "2022Q1")
    assert "curves.HRK.va_bp = 5" in warning
    (tmp_path / "inputs/2022Q1/prudens.toml").write_text("[curves.hrk]\nva_bp = 5")
    assert warned(tmp_path, "2022Q1") == []


def doubted(folder, quarter, table):
    valuation = prudens.Workspace(folder).valuation(quarter)
    valuation.table(table)
    names = [*Plausibility, "no surrender_factor", "carried over"]
    return [each for each in valuation.warnings() if any(name in each for name in names)]


@pytest.mark.slow
def test_the_examples_are_plausible(closed_example, closed_history, tmp_path):
    for folder in closed_example, closed_history:
        checks = query(folder, "FROM quality_results")
        made = checks[checks["expectation"].isin(list(Plausibility))]
        assert len(made) >= 8
        assert made["success"].all()
    write_example("belgrade", tmp_path / "example", 5_000)
    assert doubted(tmp_path / "example", "2018Q4", "mortality") == []


def test_vienna_is_plausible(workspace):
    assert doubted(workspace("vienna"), "2025Q4", "capital") == []
