"""Currencies, the VA and the MA, on flat made-up curves."""

import numpy as np
import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.market.exchange import rates_on
from prudens.projection import portfolio as valuation
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import POLICIES
from prudens.tables.projection import CASH_FLOWS, PRODUCT_RESULTS
from prudens.valuation.steps.projection import project_policies
from tests.gates import NO_GUARANTEES, failures, make_settings, portfolio_in, run_step
from tests.projection import books

PRODUCTS = {
    "term": {"kind": "pure_endowment", "mortality": "nobody_dies"},
    "matched": {"kind": "pure_endowment", "mortality": "nobody_dies", "matching_adjustment": True},
    "costly": {"kind": "term", "mortality": "nobody_dies", "acquisition_per_policy": 90},
    "units": {
        "kind": "unit_linked",
        "mortality": "nobody_dies",
        "fund_charge": 0.01,
        "surrender_factor": [1],
    },
}
NOBODY_DIES = MORTALITY.conform(pd.DataFrame({"table": "nobody_dies", "age": range(111), "qx": 0}))
BOND = {"issue_date": "2016-01-01", "premium": 0.0}  # pays 10,000 in ten years


def flat(currency, suffix="", **rates):
    return pd.DataFrame(
        (currency, name + suffix, maturity, rate + shock)
        for family, rate in rates.items()
        for way, shock in {"": 0, "up": 0.01, "down": -0.01}.items()
        for name in [(way or family) if family == "basic" else f"{family}_{way}".rstrip("_")]
        for maturity in range(1, 151)
    ).set_axis(["currency", "curve", "maturity", "spot_rate"], axis=1)


def exchange(*rows):
    frame = pd.DataFrame(rows, columns=["date", "currency", "rate"])
    return EXCHANGE_RATES.conform(frame.assign(source_file="x.csv", source_row=frame.index + 2))


PLAIN = [flat("EUR", basic=0.03), flat("USD", basic=0.05)]
ADJUSTED = [flat("EUR", basic=0.03, va=0.035, ma=0.04), flat("USD", basic=0.05)]


def inputs(*changes, curves=PLAIN, source="zeros", **chosen):
    sources = {"EUR": {"source": source}, "USD": {"source": "zeros"}}
    return {
        "settings": make_settings(books.TODAY, products=PRODUCTS, curves=sources, valuation=chosen),
        "policies": books.policies(*(BOND | change for change in changes)),
        "mortality": NOBODY_DIES,
        "curves": pd.concat(curves),
        "lapse_forecast": pd.DataFrame(),
        "lapse_experience_model": pd.DataFrame(),
        "exchange_rates": exchange(("2025-12-30", "USD", 0.8), ("2025-12-31", "CHF", 1.1)),
        **NO_GUARANTEES,
    }


def valued(given):
    return given | run_step(project_policies, **given)


def at(*rates):
    return 10_000 * (1 + np.array(rates)) ** -10


def test_each_policy_is_on_its_own_curve_and_converted_and_passes_every_gate():
    changes = [{"currency": "USD"}, {}, {"indexed_to": "USD"}]
    tables = valued(inputs(*changes, {"currency": "CHF", "indexed_to": "EUR", "count": 2.0}))
    results = tables["policy_results"]
    assert list(results["currency"]) == ["USD", "EUR", "USD", "EUR"]
    expected = at(0.05, 0.03, 0.05, 0.03) * [0.8, 1, 1, 2.2]
    assert list(results["best_estimate"]) == pytest.approx(expected)
    by_product = tables["product_results"]["best_estimate"]
    assert list(by_product) == pytest.approx([3.2 * at(0.03)[0], 1.8 * at(0.05)[0]])
    for name, paid in {"cash_flows": 18_000, "cash_flows_in_currency": 22_500}.items():
        assert tables[name].query("currency == 'USD'")["maturities"].sum() == pytest.approx(paid)
    for table in (POLICIES, *project_policies.tables):
        assert not failures(table, **tables)


def test_per_policy_expenses_are_in_the_reporting_currency():
    policy = {"product": "costly", "currency": "USD", "issue_date": "2026-01-01"}
    assert valued(inputs(policy))["policy_results"]["best_estimate"].item() == pytest.approx(90)


def test_reported_figures_have_the_va_or_the_ma_and_the_run_off_has_neither():
    tables = valued(inputs({}, {"product": "matched"}, {"indexed_to": "USD"}, curves=ADJUSTED))
    results, basic, reported = tables["policy_results"], (0.03, 0.03, 0.05), (0.035, 0.04, 0.05)
    assert list(results["curve"]) == ["va", "ma", "basic"]
    assert list(results["best_estimate"]) == pytest.approx(at(*reported))
    assert list(results["best_estimate_without_va"]) == pytest.approx(at(*basic))
    assert tables["cash_flows"]["present_value"].sum() == pytest.approx(at(*reported).sum())
    run_off = tables["life_run_off"]["best_estimate"]
    assert run_off[4] == pytest.approx(10_000 * (2 * 1.03**-6 + 1.05**-6))
    charges = tables["life_charges"].set_index("basis")["best_estimate"].to_dict()
    assert charges == pytest.approx({"basic": at(*basic).sum(), "reported": at(*reported).sum()})
    scenarios = tables["liability_scenarios"].groupby(["basis", "scenario"])["best_estimate"].sum()
    for basis, rates in {"basic": basic, "reported": reported}.items():
        for scenario, shock in {"base": 0, "interest_up": 0.01, "interest_down": -0.01}.items():
            assert scenarios[basis, scenario] == pytest.approx(at(*np.add(rates, shock)).sum())


def test_the_basis_without_phase_in_covers_every_currency():
    curves = [*ADJUSTED, flat("EUR", "_without_phase_in", basic=0.02, va=0.025)]
    scenarios = valued(inputs({}, {"indexed_to": "USD"}, curves=curves))["liability_scenarios"]
    rows = scenarios.query("basis == 'without_phase_in' and scenario == 'interest_up'")
    assert list(rows["best_estimate"]) == pytest.approx(at(0.035, 0.06))


@pytest.mark.parametrize(("curves", "projections"), [(PLAIN, 1), (ADJUSTED, 2)])
def test_only_an_adjustment_costs_a_second_projection(monkeypatch, curves, projections):
    calls, project = [], valuation.project
    monkeypatch.setattr(valuation, "project", lambda *a, **k: calls.append(1) or project(*a, **k))
    valued(inputs({}, curves=curves))
    assert len(calls) == projections


@pytest.mark.parametrize(
    ("source", "chosen", "curve", "is_told"),
    [
        ("eiopa", None, "basic", True),
        ("eiopa", True, "va", False),
        ("zeros", None, "va", False),
        ("zeros", False, "basic", False),
    ],
)
def test_the_va_is_the_undertakings_choice(source, chosen, curve, is_told):
    curves = [flat("EUR", basic=0.03, va=0.035)]
    tables = valued(inputs({}, curves=curves, source=source, volatility_adjustment=chosen))
    assert tables["policy_results"]["curve"].item() == curve
    assert bool(failures(PRODUCT_RESULTS, "warning", **tables)) == is_told


def test_adjustments_that_do_not_fit_the_policies_are_told():
    with pytest.raises(PrudensError, match=r"products\.matched.*USD has none"):
        valued(inputs({"product": "matched", "currency": "USD"}, curves=ADJUSTED))
    tables = valued(inputs({"currency": "USD"}, curves=ADJUSTED, volatility_adjustment=True))
    no_policy, no_va = failures(PRODUCT_RESULTS, "warning", **tables)
    assert "EUR applies to no policy" in no_policy
    assert "USD" not in no_policy
    assert "USD has no VA" in no_va
    tables = valued(inputs({}, {"product": "matched", "premium": 10.0}, curves=ADJUSTED))
    (premiums,) = failures(CASH_FLOWS, "warning", **tables)
    assert "(product matched, " in premiums
    assert "premiums to come" in premiums


def test_linked_policies_follow_their_fund_and_not_the_curve():
    units = {"product": "units", "fund_value": 1000.0, "sum_assured": 0.0, "count": 3.0}
    given = inputs(units, units | {"currency": "USD"}, {})
    portfolio = portfolio_in(given)
    assert portfolio.linked_funds() == pytest.approx({"units": 5400})
    assert portfolio.books()["USD"].numbers("fund_value") == pytest.approx([800])
    left = 0.99**10  # after ten years' charges
    halved = portfolio.linked_best_estimates("reported", "interest_up", {"units": 0.5})
    assert halved == pytest.approx({"EUR": 1500 * left, "USD": 1200 * left})
    scenarios = valued(given)["liability_scenarios"].query("line_of_business == 31")
    totals = scenarios.groupby(["basis", "scenario"])["best_estimate"].sum()
    assert list(totals) == pytest.approx([5400 * left] * 6)


def test_splitting_a_book_between_currencies_on_equal_curves_changes_nothing():
    rng = np.random.default_rng(11)
    rows = [books.random_policy(rng) for _ in range(60)]
    settings = make_settings(
        books.TODAY, products=books.ALL_PRODUCTS, valuation={"expense_inflation": 0.02}
    )
    given = inputs({}, curves=[flat("EUR", basic=0.03), flat("USD", basic=0.03)])
    given |= {"settings": settings, "mortality": books.mortality()}
    whole = books.policies(*rows)
    split, abroad = whole.copy(), whole["term_years"].fillna(99) < 8
    split.loc[abroad, "currency"] = "USD"
    split.loc[abroad, ["sum_assured", "premium", "fund_value"]] /= 0.8
    one, two = (valued(given | {"policies": each}) for each in (whole, split))
    for name in ("policy_results", "life_charges", "life_run_off"):
        numbers = (each[name].select_dtypes("number") for each in (one, two))
        pd.testing.assert_frame_equal(*numbers, rtol=1e-9, atol=1e-6)


def test_the_rate_is_the_latest_up_to_the_day_and_not_stale():
    rates = exchange(
        ("2026-01-01", "USD", 0.9),
        ("2025-12-30", "USD", 0.8),
        ("2025-12-29", "USD", 0.7),
        ("2025-12-24", "CHF", 1.1),
        ("2025-12-23", "GBP", 1.2),
    )
    assert rates_on(rates, books.TODAY, "EUR", ["USD", "CHF"]) == {"CHF": 1.1, "EUR": 1, "USD": 0.8}
    with pytest.raises(PrudensError, match=r"for GBP, JPY.*from 2025-12-24 to 2025-12-31"):
        rates_on(rates, books.TODAY, "EUR", ["JPY", "GBP"])


def test_a_currency_without_a_rate_or_a_curve_is_reported_by_its_row():
    given = inputs({}, {"currency": "CHF"}, {"indexed_to": "GBP"})
    no_curve, no_rate, _ = failures(POLICIES, **given)
    assert "row 3, column currency, value 'CHF'" in no_curve
    assert "[curves]" in no_curve
    assert "row 4, column indexed_to, value 'GBP'" in no_rate
    assert "exchange_rates.csv" in no_rate


def test_rates_the_wrong_way_round_are_noticed():
    rates = exchange(
        ("2025-12-31", "JPY", 180), ("2025-12-30", "JPY", 0.0055), ("2025-12-31", "EUR", 1.2)
    )
    given = {"settings": make_settings(books.TODAY), "exchange_rates": rates}
    [own] = failures(EXCHANGE_RATES, "error", **given)
    jump, level = failures(EXCHANGE_RATES, "warning", **given)
    assert "row 4" in own
    assert "row 2" in jump
    assert "not for 100" in jump
    assert "row 2" in level
    assert "seems upside down" in level


def test_expenses_in_their_own_currency_are_on_its_curve_and_owed_in_it():
    def costs(*rates):
        return [100 / 12 * ((1 + rate) ** (-np.arange(120) / 12)).sum() for rate in rates]

    product = PRODUCTS["term"] | {"expense_per_policy": 100, "expense_currency": "USD"}
    given = inputs({}, {"currency": "USD"})
    sources = {code: {"source": "zeros"} for code in ("EUR", "USD")}
    given["settings"] = make_settings(
        books.TODAY, products={"term": product}, curves=sources, valuation={"expense_inflation": 0}
    )
    results = valued(given)
    in_dollars = 0.8 * np.array(costs(0.05, 0.06))
    due = at(0.03, 0.05) * [1, 0.8] + in_dollars[0]
    np.testing.assert_allclose(results["policy_results"]["best_estimate"], due)
    owed = results["liability_scenarios"].query("basis == 'basic' and scenario != 'interest_down'")
    by_currency = owed.groupby("currency")["best_estimate"].apply(list)
    np.testing.assert_allclose(by_currency["EUR"], at(0.03, 0.04))
    np.testing.assert_allclose(by_currency["USD"], 0.8 * at(0.05, 0.06) + 2 * in_dollars)
