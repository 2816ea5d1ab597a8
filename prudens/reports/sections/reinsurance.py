"""Reports the treaties, the amounts recoverable, and what each reinsurer's default would cost."""

from collections.abc import Mapping
from typing import Any

from prudens.reports.blocks import Block, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.labels import LINE_LABELS
from prudens.reports.numbers import Format
from prudens.reports.results import QuarterResults
from prudens.reports.settings import grouped, setting_text

_RECOVERABLES = {
    "recoverable_before_default": "Before default",
    "default_adjustment": "Default adjustment",
    "recoverable": "Recoverable",
}
_EXPOSURES = {
    "recoverable": "Recoverable",
    "risk_mitigating_effect": "Risk-mitigating effect",
    "loss_given_default": "Loss given default",
}
_PROBABILITY = Format(3, power=2, suffix="%")


@section(order=315)
def reinsurance(results: QuarterResults) -> ReportSection | None:
    """Return the section on reinsurance, or None if nothing is ceded."""
    if not (rows := results.rows("reinsurance_results", by=["treaty", "line_of_business"])):
        return None
    [total] = results.sums("reinsurance_results", list(_RECOVERABLES))
    by_treaty = [
        [row["treaty"], LINE_LABELS[row["line_of_business"]], *map(row.figure, _RECOVERABLES)]
        for row in rows
    ]
    treaties = grouped(results.settings)["reinsurance"].values
    blocks: list[Block] = [
        Text(
            *("The amounts recoverable from reinsurers are ", total.figure("recoverable")),
            f" {results.currency}. They are an asset, and the technical provisions are before "
            "reinsurance. The SCR, the MCR and the risk margin are after it.",
        ),
        ReportTable(
            "Treaties",
            ["Treaty", "Reinsurer", "Products", "Cedes", "For"],
            [_terms(name, terms, results.currency) for name, terms in treaties.items()],
        ),
        ReportTable(
            "Amounts recoverable",
            ["Treaty", "Line", *_RECOVERABLES.values()],
            [*by_treaty, TableRow(["Total", None, *map(total.figure, _RECOVERABLES)], "total")],
            "A negative amount means that the premiums to come are worth more than what the "
            "reinsurer is expected to pay.",
        ),
    ]
    if exposures := results.rows("reinsurer_exposures", by=["reinsurer"], basis="reported"):
        by_name = [
            [
                row["reinsurer"],
                *map(row.figure, _EXPOSURES),
                row.figure("default_probability", _PROBABILITY),
            ]
            for row in exposures
        ]
        header = ["Reinsurer", *_EXPOSURES.values(), "Chance of default"]
        note = "The effect is the rise in life and health underwriting risk without its treaties."
        blocks.append(ReportTable("Exposure to each reinsurer", header, by_name, note))
    return ReportSection("Reinsurance", blocks)


def _terms(name: str, terms: Mapping[str, Any], currency: str) -> list[str]:
    """Return a treaty's cells, from its settings."""
    if terms["kind"] == "surplus":
        retention = setting_text(terms["retention"])
        cedes = f"Sums above {retention} {terms.get('retention_currency', currency)}"
    else:
        cedes = f"A quota of {_percent(terms['share'])}"
    if "order" in terms:
        cedes += f", in place {terms['order']}"
    price = "Original premiums"
    if terms["premium"] == "risk":
        table = terms.get("rates", "the products' tables")
        price = f"Risk premiums at {_percent(terms['rate_factor'])} of {table}"
    if terms["commission"]:
        price += f", less {_percent(terms['commission'])} commission"
    return [name, terms["reinsurer"], ", ".join(terms["products"]), cedes, price]


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"
