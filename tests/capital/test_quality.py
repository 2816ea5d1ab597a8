import pytest

from quality import capital as conditions
from tests.capital.insurer import close, inputs


@pytest.mark.parametrize(
    ("condition", "names", "rows", "column", "wrong"),
    [
        ("provisions_reconcile", "provisions policy_results", "index == 0", "best_estimate", 801),
        ("future_scrs_add_up", "scr_projection", "item == 'scr'", "amount", 1),
        ("spread_is_usual", "holding_results", "index == 0", "spread", 0.4),
        ("value_falls_as_rates_rise", "holding_results", "index == 0", "value_interest_up", 2000),
        ("totals_lie_within_their_parts", "capital", "item == 'bscr'", "amount", 39),
        ("totals_lie_within_their_parts", "capital", "item == 'bscr'", "amount", 99),
        ("own_funds_cover_the_scr", "capital", "item == 'solvency_ratio'", "amount", 0.9),
    ],
)
def test_each_condition_holds_and_can_fail(condition, names, rows, column, wrong):
    tables = close(inputs())
    frame, *others = (tables[name] for name in names.split())
    holds = getattr(conditions, condition)
    assert holds(frame, *others).all()
    frame.loc[frame.query(rows).index, column] = wrong
    assert not holds(frame, *others).all()


def test_the_missing_modules_are_the_ones_flagged():
    coverage = close(inputs())["capital_coverage"]
    flagged = coverage["module"][~conditions.module_is_not_missing(coverage)]
    assert set(flagged) == {"market.spread", "market.concentration", "default", "mcr"}
