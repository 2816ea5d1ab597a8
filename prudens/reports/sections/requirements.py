"""Reports the SCR, from the single risks through diversification, and the MCR."""

from collections.abc import Sequence

from prudens.capital.absorption import NET
from prudens.reports import charts
from prudens.reports.blocks import (
    Block,
    Chart,
    Note,
    ReportSection,
    ReportTable,
    TableRow,
    Text,
    section,
)
from prudens.reports.labels import STRESSES_IN_ORDER, label
from prudens.reports.numbers import RATIO
from prudens.reports.results import QuarterResults
from prudens.rules.stresses import LAPSE_STRESSES
from prudens.tables.capital import NOT_APPLICABLE

# The three lapse stresses make one risk, whose charge is the largest of them.
_LIFE_RISKS = tuple(
    dict.fromkeys("lapse" if s in LAPSE_STRESSES else s.name for s in STRESSES_IN_ORDER)
)
_MODULES = {
    "market": ("interest", "equity", "property", "spread", "concentration", "currency"),
    "default": ("type1", "type2"),
    "life": _LIFE_RISKS,
    "health": ("slt", "nslt", "catastrophe"),
}
_HEALTH_RISKS = {
    "health.slt": tuple(risk for risk in _LIFE_RISKS if risk != "catastrophe"),
    "health.nslt": ("premium_reserve", "lapse"),
    "health.catastrophe": ("mass_accident", "concentration", "pandemic"),
}
_STEPS = (
    *(*_MODULES, "diversification", "intangibles", "bscr", "operational"),
    *("adjustment.technical_provisions", "adjustment.deferred_taxes", "capital_add_on", "scr"),
)
_TOTALS = ("bscr", "scr", "mcr")
_MCR = ("mcr_linear", "mcr_floor", "mcr_cap", "mcr_combined", "mcr_absolute_floor", "mcr")
_SCENARIOS = (
    *("market.interest_up", "market.interest_down"),
    *(f"life.{stress.name}" for stress in LAPSE_STRESSES),
    *(f"health.slt.{stress.name}" for stress in LAPSE_STRESSES),
)


@section(order=400)
def requirements(results: QuarterResults) -> ReportSection | None:
    """Return the section on the SCR and the MCR, or None before the stage `capital`."""
    if not (capital := results.capital):
        return None
    largest = max(
        (m for m in _MODULES if m in capital), key=lambda module: capital[module]["amount"]
    )
    net = ", judged net of bonus cuts" if f"{NET}bscr" in capital else ""
    blocks: list[Block] = [
        Text(
            *("The SCR is ", capital["scr"].figure("amount"), f" {results.currency}. "),
            "It is set to cover a year's loss with 99.5% confidence. ",
            f"The largest module is {label(largest).lower()}, at ",
            *(capital[largest].figure("amount"), " before diversification."),
        ),
        _waterfall(results, "From the modules to the SCR", _STEPS),
        *(_module_chart(results, module) for module in ("market", "life")),
        ReportTable("The SCR in figures", ["", "Amount", "Share of the SCR"], _scr_lines(results)),
        *([_health_table(results)] if "health" in capital else []),
        _amounts_table(results, f"Scenarios: the worst of each risk counts{net}", _SCENARIOS),
        _amounts_table(results, "The MCR", _MCR),
        *_notes(results),
    ]
    return ReportSection("Capital requirements", blocks)


def _waterfall(results: QuarterResults, title: str, items: Sequence[str]) -> Chart:
    steps = [
        charts.WaterfallStep(label(item), amount, item in _TOTALS)
        for item in items
        if item in results.capital and (amount := results.capital[item]["amount"])
    ]
    return Chart(charts.waterfall(title, steps, charts.money(results.currency)), wide=True)


def _risks_of(results: QuarterResults, module: str) -> list[str]:
    """Return the items of `capital` that are the module's risks."""
    return [
        item for part in _MODULES.get(module, ()) if (item := f"{module}.{part}") in results.capital
    ]


def _module_chart(results: QuarterResults, module: str) -> Chart:
    """Return a waterfall from a module's risks, through diversification, to its charge."""
    amount = results.capital[module]["amount"]
    steps = [
        charts.WaterfallStep(label(p), results.capital[p]["amount"])
        for p in _risks_of(results, module)
    ]
    steps = [step for step in steps if step.amount]
    steps += [
        charts.WaterfallStep("Diversification", amount - sum(step.amount for step in steps)),
        charts.WaterfallStep(label(module), amount, is_total=True),
    ]
    return Chart(charts.waterfall(label(module), steps, charts.money(results.currency)))


def _scr_lines(results: QuarterResults) -> list[TableRow]:
    """Return the rows of the SCR's table, with each module's risks indented below it."""
    amounts = {item: row.figure("amount") for item, row in results.capital.items()}
    lines = []
    for item in _STEPS:
        if item not in amounts or not (amounts[item].value or item in _MODULES):
            continue
        name = "Diversification between modules" if item == "diversification" else label(item)
        share = (amounts[item] / amounts["scr"]).with_format(RATIO)
        lines.append(TableRow([name, amounts[item], share], "total" if item in _TOTALS else ""))
        diversification = amounts[item]
        for part in (parts := [part for part in _risks_of(results, item) if amounts[part].value]):
            lines.append(TableRow([label(part), amounts[part], None], "part"))
            diversification -= amounts[part]
        if parts[1:]:
            lines.append(TableRow(["Diversification", diversification, None], "part"))
    return lines


def _health_table(results: QuarterResults) -> ReportTable:
    """Return the table of health risk, with each sub-module's risks indented below it."""
    capital, rows = results.capital, []
    for module, risks in _HEALTH_RISKS.items():
        rows.append(TableRow([label(module), capital[module].figure("amount")]))
        items = [item for risk in risks if capital[item := f"{module}.{risk}"]["amount"]]
        rows += [TableRow([label(item), capital[item].figure("amount")], "part") for item in items]
    rows.append(TableRow([label("health"), capital["health"].figure("amount")], "total"))
    note = "Each total is after diversification. The insured are taken to live in the home country."
    return ReportTable("Health underwriting risk", ["", "Amount"], rows, note)


def _amounts_table(results: QuarterResults, title: str, items: Sequence[str]) -> ReportTable:
    """Return a table of the amounts of those items that the quarter has."""
    rows = [
        TableRow([label(item), row.figure("amount")], "total" if item in _TOTALS else "")
        for item in items
        if (row := results.capital.get(item))
    ]
    return ReportTable(title, ["", "Amount"], rows)


def _notes(results: QuarterResults) -> list[Block]:
    """Return the notes on items of `capital`, and the table of modules that do not apply."""
    exempt = results.rows("capital_coverage", by=["module"], status=NOT_APPLICABLE)
    rows = [[label(row["module"]), row["note"]] for row in exempt]
    modules = {row["module"] for row in exempt}
    notes: list[Block] = [
        Note(f"{label(item)}: {row['note']}")
        for item, row in results.capital.items()
        if row["note"] and item not in modules and not item.startswith(NET)
    ]
    return [*notes, ReportTable("What does not apply, and why", ["", "Reason"], rows, folded=True)]
