"""The path from the one-year forecast to the long-run mean, against plain loops."""

import math
from statistics import mode

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.examples import write_example
from prudens.policies.columns import months_in_force
from prudens.projection.project import VALUE_COLUMNS, policies_in_force
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.valuation import Valuation
from tests.capital.portfolios import CURVES
from tests.gates import make_settings, portfolio_in, run_step
from tests.lapse import test_experience_projection as experience
from tests.lapse.test_internal import inputs
from tests.projection import books, brute_force

PATH = [0.25, 0.20, 0.15, 0.10, 0.05]
FORECAST = pd.DataFrame(
    {"expected": [0.25], "long_run_mean": 0.05, "fade_years": 4}
    | {"fade_start": pd.Timestamp(books.TODAY)}
)
MODELLED = ("term", "endowment", "savings", "pension", "units")
PRODUCTS = books.ALL_PRODUCTS | {
    name: books.ALL_PRODUCTS[name].model_copy(update={"lapse": "model"}) for name in MODELLED
}


def on_the_path(rows, forecast=FORECAST):
    settings = make_settings(books.TODAY, valuation={"expense_inflation": 0.02}, products=PRODUCTS)
    results = {table.name for table in project_policies.tables}
    return {name: table for name, table in inputs(None).items() if name not in results} | {
        "settings": settings,
        "policies": books.policies(*rows),
        "curves": CURVES.assign(spot_rate=0.02),
        "lapse_forecast": forecast,
    }


def by_policy_year(path, elapsed):
    """Each policy year takes the rate of the projection year that holds most of its months."""
    years = (mode(max(12 * k + j - elapsed, 0) // 12 for j in range(12)) for k in range(60))
    return [brute_force.in_year(path, year) for year in years]


def test_values_and_losses_today_and_later_equal_a_brute_force_revaluation(monkeypatch):
    monkeypatch.setattr(brute_force, "FACTORS", [1.02 ** (-t / 12) for t in range(480)])
    random, chosen = np.random.default_rng(3), {n: PRODUCTS[n] for n in (*MODELLED, "cover")}
    rows = [books.POLICY | books.random_policy(random, chosen) for _ in range(24)]
    short = books.POLICY | {"product": "endowment", "term_years": 8}
    rows += [short | {"issue_date": books.issued(months)} for months in (-7, -6, 17, 18)]
    known = on_the_path(rows)
    known |= run_step(project_policies, **known)
    slow = []
    elapsed = months_in_force(known["policies"]["issue_date"], books.TODAY).tolist()
    for row, months in zip(rows, elapsed, strict=True):
        unset = {"premium_term_years": None, "technical_rate": None}
        slow.append(policy := brute_force.Policy(unset | row, months, 0.02))
        if row["product"] in MODELLED:
            rates = by_policy_year(PATH, months)
            policy.product = policy.product.model_copy(update={"lapse": rates})
    today = known["policy_results"][list(VALUE_COLUMNS)]
    np.testing.assert_allclose(today, [p.figures(0) for p in slow], rtol=1e-9, atol=1e-5)
    by_year = known["life_run_off"].groupby("year")[list(VALUE_COLUMNS)].sum()
    for year in 2, 5:
        later = np.sum([p.figures(year) for p in slow], axis=0)
        np.testing.assert_allclose(by_year.loc[year], later, rtol=1e-9, atol=1e-5)


def test_stepping_on_anniversaries_is_at_most_half_a_year_out_and_evens_out():
    """Against a path that steps on the valuation date's own anniversaries."""

    def left_after_six_years(months, forecast):
        portfolio = portfolio_in(on_the_path([{"issue_date": books.issued(months)}], forecast))
        return policies_in_force(portfolio.as_written, portfolio.lapses)[72]

    at_the_mean = FORECAST.assign(expected=0.05)
    exact = math.prod((1 - rate) / (1 - 0.05) for rate in PATH)
    a_year = math.log((1 - 0.05) / (1 - 0.25))
    years_out = [
        math.log(left_after_six_years(m, FORECAST) / left_after_six_years(m, at_the_mean) / exact)
        / a_year
        for m in range(24, 36)
    ]
    assert years_out[0] == pytest.approx(0, abs=1e-12)
    assert max(map(abs, years_out)) == pytest.approx(0.5)
    assert abs(np.mean(years_out)) < 0.05


@pytest.mark.parametrize("scaled", [False, True])
def test_rates_from_experience_fade_only_if_they_are_scaled_to_the_forecast(scaled):
    known = experience.book(experience.ROWS, scale_to_forecast=scaled)
    known = experience.with_study(known | {"lapse_forecast": FORECAST})
    together = experience.values(known)
    flat = portfolio_in(known | {"lapse_forecast": FORECAST[["expected"]]}).lapses.experience
    shares = by_policy_year([rate / PATH[0] for rate in PATH] if scaled else [1], elapsed=19)
    for at, row in enumerate(experience.ROWS):
        own = flat.rates[flat.classes.get(at, 0)]
        rates = [min(1, brute_force.in_year(own, k) * share) for k, share in enumerate(shares)]
        alone = experience.values(experience.book([row], rates)).iloc[0]
        np.testing.assert_allclose(together.iloc[at], alone, atol=1e-8)


def test_a_changed_path_is_never_served_from_the_cache():
    base = Valuation(on_the_path([{"product": "endowment", "issue_date": books.issued(40)}]))
    changes = [{}, {"fade_years": 2}, {"long_run_mean": 0.06}, {"fade_years": None}]
    changes += [{"fade_start": pd.Timestamp("2024-12-31")}]
    changed = (base.with_changes({"lapse_forecast": FORECAST.assign(**c)}) for c in changes)
    assert len({each.table("policy_results")["best_estimate"].item() for each in changed}) == 5


@pytest.fixture(scope="module")
def belgrade(tmp_path_factory):
    write_example("belgrade", folder := tmp_path_factory.mktemp("fade"), 100)
    return prudens.Workspace(folder).valuation("2018Q4")


def test_a_new_workspace_fades_and_one_without_the_setting_keeps_its_figure(belgrade, rates):
    forecast = belgrade.table("lapse_forecast").iloc[0]
    assert forecast["long_run_mean"] == pytest.approx(sum(rates) / 12)
    assert (forecast["fade_years"], forecast["fade_start"]) == (3, pd.Timestamp("2018-11-22"))
    by_hand = {
        f"products.{n}.lapse": [forecast["expected"]] for n in ("endowment", "euro_endowment")
    }
    flat, listed, fading = (
        belgrade.with_settings(each).table("policy_results")["best_estimate"].tolist()
        for each in ({"lapse.fade_years": None}, by_hand, {})
    )
    assert flat == listed != fading


@pytest.mark.parametrize("steps", [[12], [24], [5, 7]])
def test_a_roll_forward_goes_on_along_the_path_and_does_not_start_it_again(steps):
    rows = [{"product": "endowment", "issue_date": books.issued(m)} for m in range(-8, 40, 5)]
    later = base = Valuation(on_the_path(rows))
    for months in steps:
        later = later.roll_forward(months)
    expected = base.table("life_run_off").groupby("year")[list(VALUE_COLUMNS)].sum()
    actual = later.table("policy_results")[list(VALUE_COLUMNS)].sum()
    np.testing.assert_allclose(actual, expected.loc[sum(steps) // 12], rtol=1e-9)
