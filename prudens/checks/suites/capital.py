"""These suites check the SCR, the MCR and the ratios."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.absorption import NET, near_ties, unabsorbed_note
from prudens.capital.solvency import REPORTED
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, Values, between, holds, notices, reconciles, suite
from prudens.checks.suites.limits import capital_warnings
from prudens.checks.suites.provisions import CENT
from prudens.rules.capital import BASIC_CORRELATIONS, LIFE_CORRELATIONS
from prudens.rules.health import HEALTH_CORRELATIONS
from prudens.settings import Settings
from prudens.tables.capital import CALCULATED, CAPITAL, CAPITAL_COVERAGE, SOLVENCY_BY_BASIS

_SCR_TERMS = (
    "bscr",
    "operational",
    "adjustment.technical_provisions",
    "adjustment.deferred_taxes",
    "capital_add_on",
)


@suite(CAPITAL)
def capital_rules(capital: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the SCR and the MCR add up and keep within their bounds.

    They warn if own funds do not cover either, if the net basic SCR exceeds the gross, if the SCR
    is near a jump, or if the MCR's absolute floor is in doubt.
    """
    amount = capital.set_index("item")["amount"]

    def cell(item: str, column: str = "amount") -> Values:
        return capital.loc[capital["item"] == item, column]

    modules = amount[amount.index.isin(BASIC_CORRELATIONS.value)]
    yield between(
        "The basic SCR lies between its largest module and their sum",
        cell("bscr"),
        modules.max() + amount["intangibles"] - CENT,
        modules.sum() + amount["intangibles"] + CENT,
        INTERNAL_FAULT,
    )
    # Life can be less than its largest part, because mortality and longevity offset each other.
    parts = amount[amount.index.isin(LIFE_CORRELATIONS.value)].sum()
    name = "Life risk is at most the sum of its parts"
    yield between(name, cell("life"), 0, parts + CENT, INTERNAL_FAULT)
    if "health" in amount:
        health = amount[list(HEALTH_CORRELATIONS.value)]
        name = "Health risk lies between its largest part and their sum"
        yield between(
            name, cell("health"), health.max() - CENT, health.sum() + CENT, INTERNAL_FAULT
        )
        on_health = capital["item"].isin(["health.catastrophe", "mcr_linear.non_life"])
        yield notices(
            "Health risk rests on checked parameters", capital.loc[on_health, "note"].dropna()
        )
    terms = amount[list(_SCR_TERMS)].sum()
    yield reconciles("The SCR is the sum of its terms", amount["scr"], terms, INTERNAL_FAULT)
    name = "Technical provisions absorb at most the discretionary benefits"
    most = max(amount.get("discretionary_benefits", 0.0), 0.0)
    yield between(name, cell("adjustment.technical_provisions"), -most - CENT, 0, INTERNAL_FAULT)
    low, high = (max(amount[end], amount["mcr_absolute_floor"]) for end in ("mcr_floor", "mcr_cap"))
    name = "The MCR is within its corridor, or at its absolute floor"
    yield between(name, cell("mcr"), low, high, INTERNAL_FAULT)

    for requirement, ratio, article in (("SCR", "solvency_ratio", 138), ("MCR", "mcr_ratio", 139)):
        remedy = (
            "Check the inputs. If they are right, tell the supervisor at once "
            f"(Directive 2009/138/EC, Art. {article})."
        )
        yield between(f"Own funds cover the {requirement}", cell(ratio), 1, None, remedy).warning()
    excess = unabsorbed_note(dict(zip(capital["item"], capital["amount"], strict=True)))
    unabsorbed = pd.Series(excess, cell(f"{NET}bscr").index, dtype="str").dropna()
    yield notices("The net basic SCR is at most the gross", unabsorbed)
    ties = list(near_ties(capital))
    # No row has a negative label, so these warnings point at none.
    yield notices("No other scenario nearly bites", pd.Series(ties, range(-len(ties), 0), str))
    floor_notes = cell("mcr_absolute_floor", "note").dropna()
    yield notices("The MCR's absolute floor is a checked amount", floor_notes)


@suite(CAPITAL_COVERAGE)
def coverage_rules(
    capital_coverage: pd.DataFrame,
    capital: pd.DataFrame,
    own_funds: pd.DataFrame,
    holdings: pd.DataFrame,
    product_results: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rule that only a calculated module has a charge, and warn of what is left out."""
    status = capital_coverage["status"]
    amount = capital_coverage["module"].map(capital.set_index("item")["amount"])
    yield holds(
        "A calculated module has an amount, and no other has a charge",
        amount.notna().where(status == CALCULATED, amount.fillna(0) == 0),
        INTERNAL_FAULT,
    ).showing(status)
    yield from capital_warnings(capital, own_funds, holdings, product_results, settings)


@suite(SOLVENCY_BY_BASIS)
def basis_rules(solvency_by_basis: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the reported basis has the close's ratio, and others cover the SCR."""
    ratio = solvency_by_basis["solvency_ratio"]
    is_reported = solvency_by_basis["basis"] == REPORTED
    reported = capital.set_index("item")["amount"]["solvency_ratio"]
    name = "The reported basis has the ratio in capital"
    yield reconciles(name, ratio[is_reported].sum(), reported, INTERNAL_FAULT, absolute=0)
    if reported >= 1:
        yield between(
            "Own funds cover the SCR without the long-term guarantee measures",
            ratio[~is_reported],
            1,
            None,
            "The supervisor expects an analysis of how cover would be restored "
            "(Directive 2009/138/EC, Art. 44(2a)), and for a transitional a plan (Art. 308e).",
        ).warning()
