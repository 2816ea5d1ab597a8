"""These suites check the supervisor's templates and the lineage of the figures."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import pandas as pd

from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, one_of, suite, warn
from prudens.checks.suites.provisions import CENT, equal
from prudens.filing.taxonomy import taxonomy_for
from prudens.filing.validation import PASSED
from prudens.rules.cash_flows import OUTGO
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.audit import (
    FACTS,
    FIGURE_LINEAGE,
    MODULES,
    STANDING_FACTS,
    TEMPLATE_ENTRIES,
    TEMPLATES,
)
from prudens.templates.closed.cash_flows import FLOW_COLUMNS, YEAR_ROWS
from prudens.templates.closed.eiopa_rules import rules_on_the_close
from prudens.templates.closed.figures import Cell, from_rows
from prudens.templates.closed.identities import Identity, identities
from prudens.templates.facts.doubts import doubtful_amounts
from prudens.templates.facts.faults import fault_of, is_of_another_taxonomy

# Doubles cannot hold a cent of a very large balance sheet, and its differences inherit the error.
_ROUNDING = 1e-12
_HEADLINES = {
    ("S.02.01", "R0500", "C0010"): "assets",
    ("S.22.01", "R0010", "C0010"): "technical_provisions",
    ("S.23.01", "R0540", "C0010"): "own_funds",
    ("S.25.01", "R0220", "C0100"): "scr",
    ("S.28.01", "R0350", "C0070"): "mcr_absolute_floor",
    ("S.28.01", "R0400", "C0070"): "mcr",
}


@suite(TEMPLATES)
def template_rules(
    templates: pd.DataFrame,
    closed_entries: pd.DataFrame,
    capital: pd.DataFrame,
    cash_flows: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that the templates meet EIOPA's, and agree with each other and the close."""
    results = rules_on_the_close(templates, closed_entries, settings)
    results = results.set_axis(range(-len(results), 0))  # so that a message points at no other cell
    faults = results["compared"] + ": " + results["cells"] + f". {INTERNAL_FAULT}"
    name = "The templates meet EIOPA's rules"
    yield holds(name, results["status"] == PASSED, results["rule"] + " compares " + faults)
    values = from_rows(templates)
    name = "The templates add up, and agree with each other"
    yield _all_hold(name, identities(values, settings.regime), values)
    amounts = dict(zip(capital["item"], capital["amount"], strict=True))
    headlines = [
        Identity(cell, f"{item} in capital", amounts[item]) for cell, item in _HEADLINES.items()
    ]
    sources = [*headlines, *_net_cash_flows(values, cash_flows, claims_provisions)]
    yield _all_hold("The templates agree with capital and cash_flows", sources, values)


def _net_cash_flows(
    values: Mapping[Cell, float], cash_flows: pd.DataFrame, claims: pd.DataFrame
) -> Iterator[Identity]:
    """Yield the identities that tie each line's net outgo and bonuses in S.13.01 to `cash_flows`.

    The template has no totals. So each identity is stated for the first year's cell, which must
    hold what the other cells leave over.
    """
    outgo = list(OUTGO)
    outgo += ["discretionary_benefits", "time_value"]
    net = cash_flows[outgo].sum(axis="columns") - cash_flows["premiums"]
    for line, columns in FLOW_COLUMNS.items():
        shown = sum(
            values.get(("S.13.01", row, column), 0.0) * (-1 if column == columns.premiums else 1)
            for column in columns
            if column != columns.recoverable
            for row in YEAR_ROWS
        )
        gap = shown - net[cash_flows["line_of_business"] == line].sum()
        gap -= claims.loc[claims["line_of_business"] == line, "best_estimate"].sum()
        cell = ("S.13.01", "R0010", columns.premiums)
        rule = f"what line {line}'s other cells leave of its net outgo in cash_flows"
        yield Identity(cell, rule, values.get(cell, 0.0) + gap)
        bonuses = [("S.13.01", row, columns.discretionary) for row in YEAR_ROWS]
        paid = cash_flows.loc[cash_flows["line_of_business"] == line, "discretionary_benefits"]
        later = sum(values.get(each, 0.0) for each in bonuses[1:])
        rule = f"line {line}'s discretionary_benefits in cash_flows, less the later years"
        yield Identity(bonuses[0], rule, paid.sum() - later)


def _all_hold(name: str, required: Iterable[Identity], values: Mapping[Cell, float]) -> Rule:
    """Return one rule that all the identities hold, with a row for each."""
    tolerance = max(CENT, _ROUNDING * max(map(abs, values.values()), default=0.0))
    found = [(each, values.get(each.cell, 0.0)) for each in required]
    cells = pd.DataFrame([each.cell for each, _ in found], columns=list(TEMPLATES.key))
    met = pd.Series([abs(value - each.expected) <= tolerance for each, value in found])
    remedies = [
        f"It is {value:,.2f}, against {each.expected:,.2f} from {each.rule}. {INTERNAL_FAULT}"
        for each, value in found
    ]
    return holds(name, met, pd.Series(remedies)).about(cells)


@suite(TEMPLATE_ENTRIES)
def entry_rules(template_entries: pd.DataFrame, templates: pd.DataFrame) -> Iterator[Rule]:
    """Yield the warning that the ledger's figures are near those that the close rests on."""
    found = [doubtful_amounts(templates, template_entries, module) for module in MODULES.values()]
    yield warn("The ledger fits the close", dict.fromkeys(chain(*found)))


@suite(FIGURE_LINEAGE)
def tree_rules(figure_lineage: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that every item has its article, and that sums and maxima fit their parts."""
    figures = figure_lineage.drop_duplicates("item")
    explained = figures.dropna(subset="article")["item"]
    name = "Every item of capital has its article"
    yield one_of(name, capital["item"], explained, INTERNAL_FAULT).about(capital)

    links = figure_lineage[figure_lineage["role"] == "part"]
    parts = links["part"].map(figures.set_index("item")["amount"]).groupby(links["item"])
    totals = figures[figures["combination"].isin(["sum", "largest"])]
    sums, largest = totals["item"].map(parts.sum()), totals["item"].map(parts.max())
    expected = sums.where(totals["combination"] == "sum", largest).fillna(0.0)
    name = "A sum or a largest is that of its parts"
    yield equal(name, totals["amount"], expected).showing(totals["item"])


_FACT_RULES = {
    "template": "The taxonomy has the template",
    "row_code": "The template has the row",
    "column_code": "The row takes a fact in the column",
    "entry": "A fact in a list names its entry",
    "only_in": "It is clear which return a fact is for",
    "value": "The value suits the cell",
}


@suite(FACTS, settings=BASICS)
def fact_rules(facts: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that each fact names a cell of the taxonomy, and suits it."""
    yield from _fact_rules(facts, settings, is_standing=False)
    taxonomy = taxonomy_for(settings.valuation_date, settings.regime)
    is_known = [not is_of_another_taxonomy(row, taxonomy) for row in facts.to_dict("records")]
    remedy = f"Only another taxonomy than {taxonomy.version} has it, so the fact is not filed."
    name = "The quarter's taxonomy has the cell"
    yield holds(name, pd.Series(is_known, facts.index), remedy).warning()


@suite(STANDING_FACTS, settings=BASICS)
def standing_fact_rules(standing_facts: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules of `facts`, by which a standing fact may not be a quarter's figure either."""
    return _fact_rules(standing_facts, settings, is_standing=True)


def _fact_rules(facts: pd.DataFrame, settings: Settings, *, is_standing: bool) -> Iterator[Rule]:
    taxonomy = taxonomy_for(settings.valuation_date, settings.regime)
    faults = [fault_of(row, taxonomy, is_standing=is_standing) for row in facts.to_dict("records")]
    columns = pd.Series([fault and fault.column for fault in faults], facts.index)
    remedies = pd.Series([str(fault or "") for fault in faults], facts.index)
    for column, name in _FACT_RULES.items():
        yield holds(name, columns != column, remedies).showing(facts[column])
