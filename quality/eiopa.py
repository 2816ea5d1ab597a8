"""The gate on EIOPA's published curves."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.eiopa import EIOPA
from quality.rules import Rule, between, suite

_REMEDY = "Download the workbook again, and leave it unchanged."


@suite(EIOPA)
def eiopa_rules(eiopa: pd.DataFrame) -> Iterator[Rule]:
    yield between("Spot rates lie between -10% and 100%", eiopa["spot_rate"], -0.1, 1, _REMEDY)
    ufr = eiopa.loc[eiopa["maturity"] == 1, "ufr"]
    yield between("The UFR lies between 1% and 10%", ufr, 0.01, 0.1, _REMEDY)
