"""The statutory reserve against a publication and the projection; net premiums against sums."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.projection.statutory import statutory_values
from prudens.tables.lapse import LAPSE_FORECAST
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.mortality import MORTALITY
from prudens.tables.reconciliation import STATUTORY_COMPARISON, STATUTORY_RESERVES
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.steps.statutory import compare_statutory_reserves
from tests.gates import failures, make_settings, run_step
from tests.projection import books
from tests.projection.books import ALL_PRODUCTS, PRODUCTS, TODAY, issued, mortality, policies
from tests.projection.test_references import DEATHS


def values(*changes, discount=books.discount, table=None):
    table = mortality() if table is None else table
    return statutory_values(
        Book(policies(*changes), table, ALL_PRODUCTS, TODAY, "EUR"), discount, 0
    )


@pytest.mark.parametrize(("years", "reserve"), [(0, -142.51), (5, 452.99), (10, 1205.03)])
def test_nosse_marusic_endowment(years, reserve):
    """Her example by month; she prints -142.37 at issue. Best-estimate settings must not count."""
    product = ProductSettings(
        kind="endowment",
        mortality="croatia",
        technical_rate=0.01,
        commission=[0.035],
        acquisition_per_sum_assured=0.06,
        expense_per_sum_assured=0.00075,
        mortality_factor=0.5,
        lapse="model",
    )
    table = pd.DataFrame({"table": "croatia", "age": range(35, 50), "qx": np.array(DEATHS) / 1e6})
    policy = policies(
        {"entry_age": 35, "term_years": 15, "sum_assured": 2000, "premium": 150}
        | {"product": "it", "premium_frequency": 1, "issue_date": issued(12 * years)}
    )
    book = Book(policy, MORTALITY.conform(table), {"it": product}, TODAY, "EUR")
    actual = statutory_values(book, books.discount, 0)["statutory_reserve"].item()
    assert actual == pytest.approx(reserve, abs=0.005)


@pytest.mark.parametrize("rate", [0.0, 0.035])
def test_the_reserve_is_the_projection_on_the_statutory_basis(rate):
    rng = np.random.default_rng(4)
    rows = [books.random_policy(rng) for _ in range(150)]
    rows += [
        {"product": product, "issue_date": issued(months), "premium_frequency": frequency}
        | {"deferral_years": 8 if product in ("pension", "refund") else None}
        | {"premium_term_years": 6 if frequency else None}
        for product in ("cover", "savings", "pension", "refund")
        for months in (-5, 0, 1, 41, 80, 96, 130, 240)
        for frequency in (0, 2, 12)
    ]
    given = policies(*rows).assign(technical_rate=rate)
    book = Book(given, mortality(), ALL_PRODUCTS, TODAY, "EUR")
    plain = {"lapse": (0.0,), "mortality_factor": 1.0, "investment_expense": 0.0}
    prudent = replace(
        book, products={n: p.model_copy(update=plain) for n, p in ALL_PRODUCTS.items()}
    )
    expected = project(prudent, lambda t: (1 + rate) ** -t, expense_inflation=0.02).today[:, 0]
    actual = statutory_values(book, books.discount, 0.02)
    kept = actual["technical_rate"].notna()
    assert kept.sum() > 200
    np.testing.assert_allclose(actual["statutory_reserve"][kept], expected[kept], 1e-9, 1e-6)


def test_a_unit_linked_reserve_is_the_fund():
    row = values({"product": "units", "fund_value": 700, "count": 3}).iloc[0]
    assert row["statutory_reserve"] == 2100
    assert row.drop("statutory_reserve").isna().all()


JENKO = (
    {"product": "term", "entry_age": 30, "term_years": 20, "sum_assured": 100_000},
    {"product": "annuity", "entry_age": 60, "term_years": None, "sum_assured": 1}
    | {"premium_frequency": 0},
)
JENKOS_SWAPS = (  # her table 8
    np.array([2.644, 2.8245, 2.8757, 2.8887, 2.8904, 2.8905, 2.8932, 2.8981, 2.9061, 2.9153]) / 100
)


def test_net_premiums_and_annuity_values_in_closed_form():
    """With a level death rate q and a flat curve, a year's term cover costs vq."""
    names = pd.DataFrame({"table": ["select", "by_sex"]})
    table = names.merge(pd.DataFrame({"age": range(101), "qx": 0.01}), how="cross")
    refund = {"product": "refund", "deferral_years": 5, "premium_frequency": 0, "count": 2}
    actual = values(
        *JENKO,
        {"product": "endowment", "premium_term_years": 8},
        refund,
        discount=lambda t: 1.03**-t,
        table=MORTALITY.conform(table),
    )
    v = 1 / 1.03

    def due(years):
        return (1 - (0.99 * v) ** years) / (1 - 0.99 * v)

    assert actual["annuity_value"].tolist() == pytest.approx([due(20), due(42), due(20), due(20)])
    assert actual["net_premium"].tolist() == pytest.approx(
        [
            100_000 * v * 0.01,
            due(42),
            10_000 * (1 - (1 - v) * due(20)) / due(8),
            20_000 * (due(20) - due(5)) / (1 - v * 0.01 * due(5)),
        ]
    )


def test_a_lower_ufr_raises_jenkos_premium_and_annuity():
    """The direction of her tables 10 and 11. Their amounts need her life table, SIA65."""
    results = []
    for ufr in (0.042, 0.041, 0.04, 0.039, 0.038):
        curve = prudens.smith_wilson(range(1, 11), JENKOS_SWAPS, ufr=ufr, coupon_frequency=2)
        priced = values(*JENKO, discount=curve.discount)
        results.append((priced["net_premium"][0], priced["annuity_value"][1]))
    assert (np.diff(results, axis=0) > 0).all()


def test_no_net_premium_where_the_table_starts_after_the_entry_age():
    row = values({"entry_age": 15, "technical_rate": 0.02}).iloc[0]
    assert row[["net_premium", "annuity_value"]].isna().all()
    assert np.isfinite(row["statutory_reserve"])


def close(*changes, country="AT", **statutory):
    settings = make_settings(
        TODAY,
        country=country,
        valuation={"expense_inflation": 0.02},
        products=PRODUCTS,
        statutory=statutory,
    )
    curves = [
        (currency, name, maturity, rate)
        for currency, rate in {"EUR": 0.02, "USD": 0.04}.items()
        for name in ("basic", "up", "down")
        for maturity in range(1, 151)
    ]
    dollar = pd.DataFrame({"date": [TODAY], "currency": "USD", "rate": 0.8})
    known = {
        "policies": policies(*({"product": "endowment"} | change for change in changes)),
        "mortality": mortality(),
        "curves": pd.DataFrame(curves, columns=["currency", "curve", "maturity", "spot_rate"]),
        "lapse_forecast": LAPSE_FORECAST.empty(),
        "lapse_experience_model": pd.DataFrame(),
        "exchange_rates": EXCHANGE_RATES.conform(dollar),
    }
    known |= run_step(project_policies, settings, **known)
    return known | run_step(compare_statutory_reserves, settings, **known) | {"settings": settings}


def test_rows_keep_their_order_and_are_converted():
    closed = close({"currency": "USD"}, {}, {"indexed_to": "USD"})
    dollar, euro, indexed = closed["statutory_reserves"].itertuples()
    assert indexed.statutory_reserve == pytest.approx(euro.statutory_reserve)
    assert dollar.net_premium == pytest.approx(0.8 * indexed.net_premium)
    assert indexed.net_premium < euro.net_premium  # on the dollar's higher curve
    assert failures(STATUTORY_RESERVES, **closed) == []


def test_a_product_without_a_rate_is_not_calculated():
    closed = close({}, {"count": 2}, {"product": "term"}, {"product": "term", "technical_rate": 0})
    endowment, term = closed["statutory_comparison"].itertuples()
    one = closed["statutory_reserves"].iloc[0]
    assert endowment.difference == pytest.approx(3 * (one.statutory_reserve - one.best_estimate))
    assert (endowment.rows_not_calculated, term.rows_not_calculated) == (0, 1)
    assert np.isnan([term.statutory_reserve, term.difference]).all()


def test_croatian_maximum_rates():
    cases = [
        ({"issue_date": "2009-12-31"}, 0.033),
        ({"issue_date": "2010-01-01"}, 0.03),
        ({"issue_date": "2016-06-30", "indexed_to": "USD"}, 0.0275),
        ({"issue_date": "2016-07-01"}, 0.02),
        ({"issue_date": "2017-12-31", "indexed_to": "USD"}, 0.0175),
        ({"issue_date": "2018-01-01"}, 0.01),
        ({"issue_date": "2023-01-01", "term_years": 5}, 0.0175),
    ]
    closed = close(*(change for change, _ in cases), country="HR")
    assert closed["statutory_reserves"]["maximum_technical_rate"].tolist() == [r for _, r in cases]
    warnings = "\n".join(failures(STATUTORY_RESERVES, "warning", **closed))
    assert [row for row in range(2, 9) if f"row {row}" in warnings] == [6, 7, 8]
    assert "unchecked" in warnings


def test_limits_from_the_settings_warn():
    rows = {"issue_date": "2010-01-01"}, {"issue_date": "2015-01-01"}, {"technical_rate": 0.025}
    closed = close(*rows, maximum_rates={"2020-01-01": 0.025, "2012-01-01": 0.01})
    (warning,) = failures(STATUTORY_RESERVES, "warning", **closed)
    assert "policies.csv, row 3" in warning
    (warning,) = failures(STATUTORY_RESERVES, "warning", **close(*rows, earned_yield=0.02))
    assert "policies.csv, row 4" in warning
    assert failures(STATUTORY_RESERVES, "warning", **close(*rows)) == []


def test_a_lost_or_misplaced_reserve_fails_the_gate():
    closed = close({}, {})
    reserves = closed.pop("statutory_reserves")
    for broken in (
        reserves.assign(statutory_reserve=np.nan),
        reserves.assign(policy_id=["P1", "P0"]),
    ):
        assert failures(STATUTORY_RESERVES, statutory_reserves=broken, **closed)


def test_a_lost_product_fails_the_gate():
    closed = close({}, {"product": "term"})
    assert failures(STATUTORY_COMPARISON, **closed) == []
    closed["statutory_comparison"] = closed["statutory_comparison"].iloc[:1]
    assert failures(STATUTORY_COMPARISON, **closed)
