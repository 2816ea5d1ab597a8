"""Gates on the comparison of the standard formula with the internal model."""

from collections.abc import Iterator

import pandas as pd

from prudens.settings import Settings
from prudens.tables.internal_model import SOLVENCY_BY_APPROACH, STANDARD_FORMULA
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, between, holds, reconciles, suite


@suite(SOLVENCY_BY_APPROACH)
def approach_rules(
    solvency_by_approach: pd.DataFrame, capital: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    table, amount = solvency_by_approach, capital.set_index("item")["amount"]
    reported = table[table["is_reported"]]
    name = "The reported approach has the SCR in capital"
    yield reconciles(name, reported["scr"].sum(), amount["scr"], INTERNAL_FAULT)
    mass = table["lapse_mass"]
    name = "Mass lapse is the same under both approaches"
    yield reconciles(name, mass.max(), mass.min(), INTERNAL_FAULT)
    name, fall = "The forecast's lower quantile is above 0", table["shock_down"]
    remedy = (
        'So the down shock removes every lapse. With link = "logit" under [lapse], the quantiles '
        "stay within 0 and 1."
    )
    yield holds(name, fall < 1, remedy).showing(fall).warning()
    start = settings.lapse.internal_model.approved_from
    yield holds(
        "A recorded approval is in force",
        start is None or settings.approach != STANDARD_FORMULA,
        f"It applies from {start}, so at {settings.valuation_date} the standard formula is "
        "reported.",
    ).warning()
    if amount["solvency_ratio"] >= 1:
        yield between(
            "Own funds cover the SCR under either approach",
            table["solvency_ratio"],
            1,
            None,
            "Cover depends on the lapse shocks. Assess that in the ORSA "
            "(Directive 2009/138/EC, Art. 45(1)(c)).",
        ).warning()
