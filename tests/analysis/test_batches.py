"""Each analysis gives the same figures in several batches as in one, and never loads more."""

import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.sensitivities.changes import after_rates_move, reported_curves
from prudens.batches import Batches
from prudens.valuation.step import writers
from prudens.valuation.valuation import Valuation
from tests.analysis.quarters import stored

TABLES = "sensitivities", "bridge_2027", "risk_margin_alternatives", "solvency_by_approach"


@pytest.fixture(scope="module")
def known(closed_with_sensitivities):
    """Belgrade has two currencies, a VA, a lapse model and unit-linked funds that hold bonds."""
    return stored(closed_with_sensitivities, "2018Q4", *TABLES, "sensitivities_by_product")


class Watched:
    """Policies in batches, which note how many of their rows are in memory at each load."""

    def __init__(self, policies):
        self._plain, self._loaded, self.most_rows = Batches.of(policies), [], 0
        self.batches = replace(self._plain, load=self._load)

    def _load(self, start, stop, columns):
        # Each batch gets an array of its own, which lives as long as any frame that shows it.
        marker = np.zeros(stop - start)
        self._loaded = [(rows, held) for rows, held in self._loaded if held() is not None]
        in_memory = {rows for rows, _ in self._loaded} | {(start, stop)}
        self.most_rows = max(self.most_rows, sum(last - first for first, last in in_memory))
        self._loaded.append(((start, stop), weakref.ref(marker)))
        rows = self._plain.load(start, stop, columns).copy(deep=False)
        rows["watched"] = pd.Series(marker, rows.index, copy=False)
        return rows


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_several_batches_give_the_figures_of_one_and_are_loaded_in_turn(known, name, monkeypatch):
    rows = len(known["policies"]) // 3 + 1
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", rows)
    # A small book's batches are kept on purpose, to share projections between valuations.
    monkeypatch.setattr("prudens.valuation.portfolios.MOST_POLICIES_CACHED", 0)
    policies = Watched(known["policies"])
    assert len(policies.batches) == 3
    results = Valuation(known | {"policies": policies.batches}).run(writers()[name])
    for table, found in results.tables.items():
        assert len(found) > 1
        pd.testing.assert_frame_equal(found, known[table.name], rtol=1e-10, atol=1e-10)
    assert policies.most_rows == rows


def test_the_watch_sees_batches_that_are_held(known, monkeypatch):
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", 10)
    policies = Watched(known["policies"].iloc[:30])
    held = list(policies.batches)
    assert policies.most_rows == sum(map(len, held)) == 30


def test_units_are_repriced_only_when_loaded_and_in_any_choice_of_columns(known):
    policies = Watched(known["policies"])
    base = Valuation(known | {"policies": policies.batches})
    moved = after_rates_move(base, reported_curves(base), 100).rows("policies")
    assert policies.most_rows == 0
    values = moved.whole()["fund_value"]
    assert values.sum() < known["policies"]["fund_value"].sum()
    assert moved.whole(["fund_value"])["fund_value"].equals(values)
    assert moved.whole(["policy_id"])["policy_id"].equals(known["policies"]["policy_id"])
