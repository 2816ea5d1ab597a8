"""Gates on the risk margin under other designs."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.margin_alternatives import ALTERNATIVE, RISK_MARGIN_ALTERNATIVES
from quality.form import INTERNAL_FAULT
from quality.provisions import equal
from quality.rules import Rule, holds, suite


@suite(RISK_MARGIN_ALTERNATIVES)
def alternative_rules(
    risk_margin_alternatives: pd.DataFrame, risk_margin_methods: pd.DataFrame
) -> Iterator[Rule]:
    rows = risk_margin_alternatives
    methods = rows[rows["kind"] != ALTERNATIVE]
    closed = methods["alternative"].map(risk_margin_methods.set_index("method")["risk_margin"])
    refused = -1.0  # no method gives a negative margin
    yield equal(
        "Each method's margin is that of risk_margin_methods",
        methods["risk_margin"].fillna(refused),
        closed.fillna(refused),
    )
    complete = rows[["risk_margin", "risk_margin_down", "risk_margin_up"]].notna().all(axis=1)
    yield holds("An empty amount has its reason", complete | rows["note"].notna(), INTERNAL_FAULT)
