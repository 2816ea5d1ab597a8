"""Gates on the holdings and the balance, and on provisions and capital."""

from collections.abc import Iterator

import pandas as pd

from prudens.rules.capital import (
    BASIC_CORRELATIONS,
    LIFE_CORRELATIONS,
    OPERATIONAL_CAP,
    RISK_MARGIN_TAPER,
    RISK_MARGIN_TAPER_FLOOR,
)
from prudens.settings import Settings
from prudens.tables.balance import BALANCE, PREMIUM_ITEMS
from prudens.tables.capital import (
    CALCULATED,
    CAPITAL,
    CAPITAL_COVERAGE,
    MISSING,
    PROVISIONS,
    SCR_PROJECTION,
)
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, Values, between, holds, reconciles, suite

_CENT = 0.01


@suite(BALANCE)
def balance_rules(balance: pd.DataFrame) -> Iterator[Rule]:
    items = set(balance["item"])
    for item in PREMIUM_ITEMS:
        remedy = "Operational risk rests on it. Add a row, with 0 if no premium was earned."
        yield holds(f"The balance has {item}", item in items, remedy)
    yield holds(
        "The balance has other_liabilities",
        "other_liabilities" in items,
        "Own funds deduct only the technical provisions. Add a row, with 0 if there are none.",
    ).warning()


@suite(PROVISIONS)
def provision_rules(
    provisions: pd.DataFrame, life_run_off: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    projected = life_run_off[life_run_off["year"] == 0].set_index("line_of_business")
    reported = provisions.groupby("line_of_business")["best_estimate"].sum()
    for line in projected.index.union(reported.index):
        yield reconciles(
            f"The best estimate of line {line} reconciles to the projection",
            reported.get(line, 0.0),
            projected["best_estimate"].get(line, 0.0),
            INTERNAL_FAULT,
        )
    yield _equal(
        "Technical provisions are the best estimate plus the risk margin",
        provisions["technical_provisions"],
        provisions["best_estimate"] + provisions["risk_margin"],
    )
    for by_regime in (RISK_MARGIN_TAPER, RISK_MARGIN_TAPER_FLOOR):
        parameter = by_regime.under(settings.regime)
        yield holds(
            f"{parameter.name} has been checked against the legal text",
            parameter.checked,
            f"Prudens uses {parameter.value:g}. Confirm it in {parameter.article} before signing.",
        ).warning()


@suite(SCR_PROJECTION)
def future_scr_rules(scr_projection: pd.DataFrame) -> Iterator[Rule]:
    by_year = scr_projection.pivot(index="year", columns="item", values="amount")
    by_year = by_year.reindex(columns=["life", "operational", "scr"]).reset_index()
    life, operational = by_year["life"], by_year["operational"]
    name = "A year's SCR is life plus operational risk"
    yield _equal(name, by_year["scr"], life + operational).about(by_year)
    excess = operational - OPERATIONAL_CAP.value * life
    capped = between("Operational risk is within its cap", excess, None, _CENT, INTERNAL_FAULT)
    yield capped.showing(operational).about(by_year)


@suite(CAPITAL)
def capital_rules(capital: pd.DataFrame) -> Iterator[Rule]:
    amount = capital.set_index("item")["amount"]

    def cell(item: str, column: str = "amount") -> Values:
        return capital.loc[capital["item"] == item, column]

    modules = amount[amount.index.isin(BASIC_CORRELATIONS.value)]
    yield between(
        "The basic SCR lies between its largest module and their sum",
        cell("bscr"),
        modules.max() - _CENT,
        modules.sum() + _CENT,
        INTERNAL_FAULT,
    )
    # Life can be less than its largest part, because mortality and longevity offset each other.
    parts = amount[amount.index.isin(LIFE_CORRELATIONS.value)].sum()
    name = "Life risk is at most the sum of its parts"
    yield between(name, cell("life"), 0, parts + _CENT, INTERNAL_FAULT)
    yield between(
        "Own funds cover the SCR",
        cell("solvency_ratio"),
        1,
        None,
        "Check the inputs. If they are right, tell the supervisor at once "
        "(Directive 2009/138/EC, Art. 138).",
    ).warning()
    yield holds(
        "The SCR is complete",
        ~cell("scr", "is_partial"),
        "It lacks the modules that capital_coverage lists as missing. "
        "Do not report it, or the solvency ratio, as that of the standard formula.",
    ).warning()


@suite(CAPITAL_COVERAGE)
def coverage_rules(capital_coverage: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    status = capital_coverage["status"]
    yield holds(
        "Exactly the calculated modules have an amount",
        (status == CALCULATED) == capital_coverage["module"].isin(capital["item"]),
        INTERNAL_FAULT,
    ).showing(status)
    name = "Every module that applies is calculated"
    yield holds(name, status != MISSING, capital_coverage["note"]).warning()


def _equal(name: str, actual: Values, expected: Values) -> Rule:
    """Row by row, up to rounding."""
    agrees = (actual - expected).abs() <= _CENT + 1e-9 * expected.abs()
    return holds(name, agrees, INTERNAL_FAULT).showing(actual)
