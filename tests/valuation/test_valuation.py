"""What a changed valuation reuses, and that it still gives what a fresh one does."""

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.projection import cache, portfolio
from prudens.valuation.valuation import Valuation
from tests.gates import NO_GUARANTEES
from tests.projection import test_portfolio as portfolios
from tests.valuation import test_batches


@pytest.fixture
def given():
    return portfolios.inputs({}, {"currency": "USD"})


@pytest.fixture
def projected(monkeypatch):
    """The currency of each projection that is made."""
    calls, project = [], portfolio.project

    def counted(book, *arguments, **options):
        calls.append(book.currency)
        return project(book, *arguments, **options)

    monkeypatch.setattr(portfolio, "project", counted)
    return calls


KEPT = (
    "curves",
    "lapse_forecast",
    "lapse_experience_model",
    "group_values",
    "option_loadings",
    "scenario_parameters",
)


def with_valuation_keys(settings, **keys):
    return settings.model_copy(update={"valuation": settings.valuation.model_copy(update=keys)})


def test_only_the_currency_whose_curve_moves_is_projected_again(given, projected):
    base = Valuation(given)
    base.table("policy_results")
    currency, curves = projected[0], given["curves"]
    assert len(set(projected)) > 1
    moved = curves.assign(spot_rate=curves["spot_rate"] + 0.01 * (curves["currency"] == currency))
    projected.clear()
    changed = base.with_changes({"curves": moved}, keep=KEPT).table("policy_results")
    assert set(projected) == {currency}
    fresh = Valuation(given | {"curves": moved}).table("policy_results")
    pd.testing.assert_frame_equal(changed, fresh, check_exact=True)


@pytest.mark.parametrize("name", ["settings", "policies", "mortality", "exchange_rates"])
def test_no_projection_is_reused_after_a_change_that_reaches_it(given, name):
    change = {
        "settings": lambda s: with_valuation_keys(s, expense_inflation=0.3),
        "policies": lambda rows: rows.assign(premium=rows["premium"] * 2),
        "mortality": lambda rows: rows.assign(qx=np.sqrt(rows["qx"])),
        "exchange_rates": lambda rows: rows.assign(rate=rows["rate"] * 2),
    }
    if name != "exchange_rates":
        given = NO_GUARANTEES | test_batches.given()
    base, changes = Valuation(given), {name: change[name](given[name])}
    before = base.table("policy_results")
    changed = base.with_changes(changes, keep=KEPT).table("policy_results")
    fresh = Valuation(given | changes).table("policy_results")
    pd.testing.assert_frame_equal(changed, fresh, check_exact=True)
    assert not changed.equals(before)


def test_a_full_cache_forgets_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2)
    kept, computed = cache.ProjectionCache(), []
    for key in "abacab":
        kept.get(key, lambda key=key: computed.append(key), lambda _: 1)
    assert computed == list("abcb")


def test_every_public_name_loads():
    assert all(callable(getattr(prudens, name)) for name in prudens.__all__)
