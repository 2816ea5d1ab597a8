"""Reports the steps from today's solvency ratio to the ratio under the rules of 2027."""

from collections.abc import Sequence

from prudens.reports.blocks import Alert, Chart, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.charts import PERCENT, WaterfallStep, waterfall
from prudens.reports.drawing import grouped_notes
from prudens.reports.numbers import RATIO
from prudens.reports.results import QuarterResults, ResultRow

_AMOUNTS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "own_funds": "Own funds",
    "scr": "SCR",
}


@section(order=530)
def bridge_2027(results: QuarterResults) -> ReportSection | None:
    """Return the section that bridges to the 2027 rules, or None if no bridge was run."""
    if not (steps := results.rows("bridge_2027", by=["position"])):
        return None
    currency = results.currency
    return ReportSection(
        "Under the 2027 rules",
        [
            _outcome(steps),
            _waterfall(steps),
            ReportTable(
                f"The figures after each step, in {currency}",
                ["Step", "Ratio", "Change", *_AMOUNTS.values()],
                [_line(step) for step in steps],
                "Each step includes those before it, so its effect depends on the order.",
            ),
            *grouped_notes((step["label"], step["note"]) for step in steps),
        ],
    )


def _is_complete(steps: Sequence[ResultRow]) -> bool:
    return all(step["is_valued"] for step in steps)


def _outcome(steps: Sequence[ResultRow]) -> Text:
    if not _is_complete(steps):
        return Alert("The bridge is incomplete. The notes below say which steps are not valued.")
    today, in_2027 = (step.figure("solvency_ratio", RATIO) for step in (steps[0], steps[-1]))
    return Text(
        "Under the rules that apply from 30 January 2027, this quarter's solvency ratio would be ",
        in_2027,
        " instead of ",
        today,
        ", a change of ",
        in_2027.change_from(today),
        ".",
    )


def _waterfall(steps: Sequence[ResultRow]) -> Chart:
    title = "The solvency ratio, from today's rules to those of 2027"
    drawn = [WaterfallStep(steps[0]["label"], steps[0]["solvency_ratio"], is_total=True)]
    drawn += [WaterfallStep(step["label"], step["ratio_change"]) for step in steps[1:]]
    if _is_complete(steps):
        drawn.append(
            WaterfallStep("Under the 2027 rules", steps[-1]["solvency_ratio"], is_total=True)
        )
    return Chart(waterfall(title, drawn, PERCENT, zoom=True), wide=True)


def _line(step: ResultRow) -> TableRow:
    return TableRow(
        [
            step["label"],
            step.figure("solvency_ratio", RATIO),
            step.figure("ratio_change", RATIO.change) if step["position"] else "",
            *map(step.figure, _AMOUNTS),
        ],
        "" if step["is_valued"] else "muted",
    )
