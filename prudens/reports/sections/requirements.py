"""The SCR, from the single risks through diversification, and the MCR."""

from collections.abc import Sequence

from prudens.capital.absorption import NET
from prudens.reports import charts
from prudens.reports.blocks import Block, Chart, Grid, Line, Note, Section, Text, section
from prudens.reports.labels import label
from prudens.reports.numbers import RATIO
from prudens.reports.results import Results
from prudens.tables.capital import NOT_APPLICABLE

_MODULES = {
    "market": ("interest", "equity", "property", "spread", "concentration", "currency"),
    "default": ("type1", "type2"),
    "life": ("mortality", "longevity", "disability", "lapse", "expense", "revision", "catastrophe"),
}
_STEPS = (
    *(*_MODULES, "diversification", "intangibles", "bscr", "operational"),
    *("adjustment.technical_provisions", "adjustment.deferred_taxes", "capital_add_on", "scr"),
)
_TOTALS = ("bscr", "scr", "mcr")
_MCR = ("mcr_linear", "mcr_floor", "mcr_cap", "mcr_combined", "mcr_absolute_floor", "mcr")
_SCENARIOS = (
    *("market.interest_up", "market.interest_down"),
    *("life.lapse_up", "life.lapse_down", "life.lapse_mass"),
)


@section(order=400)
def requirements(results: Results) -> Section | None:
    if not (capital := results.capital):
        return None
    largest = max(_MODULES, key=lambda module: capital[module]["amount"])
    net = ", judged net of bonus cuts" if f"{NET}bscr" in capital else ""
    blocks: list[Block] = [
        Text(
            *("The SCR is ", capital["scr"].figure("amount"), f" {results.currency}. "),
            "It is set to cover a year's loss with 99.5% confidence. ",
            f"The largest module is {label(largest).lower()}, at ",
            *(capital[largest].figure("amount"), " before diversification."),
        ),
        _waterfall(results, "From the modules to the SCR", _STEPS),
        *(_module(results, module) for module in ("market", "life")),
        Grid("The SCR in figures", ["", "Amount", "Share of the SCR"], _scr_lines(results)),
        _list(results, f"Scenarios: the worst of each risk counts{net}", _SCENARIOS),
        _list(results, "The MCR", _MCR),
        *_notes(results),
    ]
    return Section("Capital requirements", blocks)


def _waterfall(results: Results, title: str, items: Sequence[str]) -> Chart:
    steps = [
        charts.Step(label(item), amount, item in _TOTALS)
        for item in items
        if (amount := results.capital[item]["amount"])
    ]
    return Chart(charts.waterfall(title, steps, charts.money(results.currency)), wide=True)


def _parts(results: Results, module: str) -> list[str]:
    return [
        item for part in _MODULES.get(module, ()) if (item := f"{module}.{part}") in results.capital
    ]


def _module(results: Results, module: str) -> Chart:
    amount = results.capital[module]["amount"]
    steps = [charts.Step(label(p), results.capital[p]["amount"]) for p in _parts(results, module)]
    steps = [step for step in steps if step.amount]
    steps += [
        charts.Step("Diversification", amount - sum(step.amount for step in steps)),
        charts.Step(label(module), amount, is_total=True),
    ]
    return Chart(charts.waterfall(label(module), steps, charts.money(results.currency)))


def _scr_lines(results: Results) -> list[Line]:
    amounts = {item: row.figure("amount") for item, row in results.capital.items()}
    lines = []
    for item in _STEPS:
        if not amounts[item].value and item not in _MODULES:
            continue
        name = "Diversification between modules" if item == "diversification" else label(item)
        share = (amounts[item] / amounts["scr"]).written(RATIO)
        lines.append(Line([name, amounts[item], share], "total" if item in _TOTALS else ""))
        within = amounts[item]
        for part in (parts := [part for part in _parts(results, item) if amounts[part].value]):
            lines.append(Line([label(part), amounts[part], None], "part"))
            within -= amounts[part]
        if parts[1:]:
            lines.append(Line(["Diversification", within, None], "part"))
    return lines


def _list(results: Results, title: str, items: Sequence[str]) -> Grid:
    rows = [
        Line([label(item), row.figure("amount")], "total" if item in _TOTALS else "")
        for item in items
        if (row := results.capital.get(item))
    ]
    return Grid(title, ["", "Amount"], rows)


def _notes(results: Results) -> list[Block]:
    exempt = results.rows("capital_coverage", by=["module"], status=NOT_APPLICABLE)
    rows = [[label(row["module"]), row["note"]] for row in exempt]
    modules = {row["module"] for row in exempt}
    notes: list[Block] = [
        Note(f"{label(item)}: {row['note']}")
        for item, row in results.capital.items()
        if row["note"] and item not in modules and not item.startswith(NET)
    ]
    return [*notes, Grid("What does not apply, and why", ["", "Reason"], rows, folded=True)]
