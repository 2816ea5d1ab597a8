"""Rules that share a call are judged as if each were alone."""

import numpy as np
import pandas as pd

from prudens.checks.rules import between, holds, reconciles, unique
from quality.judge import failing_positions


def test_stacked_rules_fail_where_plain_comparisons_do():
    random = np.random.default_rng(9)
    rules, expected = [], []
    for length in random.integers(0, 9, 60):
        values = pd.Series(random.choice([-np.inf, -2, -1, 0, 1, 2, np.inf, np.nan], length))
        low, high = sorted(random.integers(-2, 3, 2))
        rules += [
            between("bounded", values, low, high, ""),
            between("finite", values, None, None, ""),
            holds("positive", values > 0, ""),
            unique("unique", values, ""),
        ]
        expected += [
            [not low <= value <= high for value in values],
            ~np.isfinite(values),
            ~(values > 0),
            values.duplicated(keep=False),
        ]
    found = [positions.tolist() for positions in failing_positions(rules)]
    assert found == [np.flatnonzero(fails).tolist() for fails in expected]


def test_a_missing_total_or_tolerance_fails():
    rules = [reconciles("", np.nan, 1, ""), reconciles("", 1, 1, "", absolute=np.nan)]
    assert [len(positions) for positions in failing_positions(rules)] == [1, 1]
