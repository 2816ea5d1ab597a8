"""Gates on the value at risk from interest rates."""

from collections.abc import Iterator

import pandas as pd

from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.tables.value_at_risk import VALUE_AT_RISK
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, notices, reconciles, suite


@suite(VALUE_AT_RISK)
def value_at_risk_rules(value_at_risk: pd.DataFrame, cash_flows: pd.DataFrame) -> Iterator[Rule]:
    owed = cash_flows.loc[cash_flows["line_of_business"] != UNIT_LINKED, "present_value"].sum()
    name = "It covers the best estimate of all but unit-linked policies"
    yield reconciles(name, value_at_risk["best_estimate"].sum(), owed, INTERNAL_FAULT)
    yield notices("The curve history is long enough", value_at_risk["note"].dropna())
