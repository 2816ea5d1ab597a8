"""A whole close, against a separate and plain implementation of the same rules."""

import pandas as pd
import pytest

from tests.conftest import copy_workspace, query, run_prudens

CENT = 0.01


@pytest.fixture(scope="module")
def vienna(tmp_path_factory):
    folder = copy_workspace("vienna", tmp_path_factory.mktemp("closed") / "vienna")
    result = run_prudens("run", "2025Q4", "-w", folder)
    assert result.exit_code == 0, result.output
    return folder


def figures(folder, table, key, column):
    """The warehouse's and the expected ones. A row that the warehouse lacks is NaN there."""
    expected = pd.read_csv(folder / "expected_with_commission" / f"{table}.csv").set_index(key)[
        column
    ]
    actual = query(folder, f"FROM {table}").set_index(key)[column]
    return actual.reindex(expected.index).to_dict(), expected.to_dict()


def test_best_estimate_of_every_policy(vienna):
    actual, expected = figures(vienna, "policy_results", "policy_id", "best_estimate")
    assert len(query(vienna, "FROM policy_results")) == len(expected) == 300
    assert actual == pytest.approx(expected, rel=1e-8, abs=CENT)


def test_every_capital_item(vienna):
    actual, expected = figures(vienna, "capital", "item", "amount")
    assert actual == {
        item: pytest.approx(amount, rel=1e-6 if item.startswith("life") else 1e-4)
        for item, amount in expected.items()
    }


def test_future_scrs(vienna):
    actual, expected = figures(vienna, "scr_projection", ["year", "item"], "amount")
    assert actual == pytest.approx(expected, rel=1e-6, abs=CENT / 2)  # The file is in cents.
