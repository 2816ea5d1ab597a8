"""From the reported solvency ratio to that under the rules of 2027, step by step."""

from collections.abc import Sequence

from prudens.reports.blocks import Alert, Chart, Grid, Line, Section, Text, section
from prudens.reports.charts import PERCENT, Step, waterfall
from prudens.reports.drawing import remarks
from prudens.reports.numbers import RATIO
from prudens.reports.results import Results, Row

_AMOUNTS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "own_funds": "Own funds",
    "scr": "SCR",
}


@section(order=530)
def bridge_2027(results: Results) -> Section | None:
    if not (steps := results.rows("bridge_2027", by=["position"])):
        return None
    currency = results.currency
    return Section(
        "Under the 2027 rules",
        [
            _outcome(steps),
            _waterfall(steps),
            Grid(
                f"The figures after each step, in {currency}",
                ["Step", "Ratio", "Change", *_AMOUNTS.values()],
                [_line(step) for step in steps],
                "Each step includes those before it, so its effect depends on the order.",
            ),
            *remarks((step["label"], step["note"]) for step in steps),
        ],
    )


def _is_whole(steps: Sequence[Row]) -> bool:
    return all(step["is_valued"] for step in steps)


def _outcome(steps: Sequence[Row]) -> Text:
    if not _is_whole(steps):
        return Alert("The bridge is incomplete. The notes below say which steps are not valued.")
    today, then = (step.figure("solvency_ratio", RATIO) for step in (steps[0], steps[-1]))
    return Text(
        "Under the rules that apply from 30 January 2027, this quarter's solvency ratio would be ",
        then,
        " instead of ",
        today,
        ", a change of ",
        then.change_from(today),
        ".",
    )


def _waterfall(steps: Sequence[Row]) -> Chart:
    title = "The solvency ratio, from today's rules to those of 2027"
    drawn = [Step(steps[0]["label"], steps[0]["solvency_ratio"], is_total=True)]
    drawn += [Step(step["label"], step["ratio_change"]) for step in steps[1:]]
    if _is_whole(steps):
        drawn.append(Step("Under the 2027 rules", steps[-1]["solvency_ratio"], is_total=True))
    return Chart(waterfall(title, drawn, PERCENT, zoom=True), wide=True)


def _line(step: Row) -> Line:
    return Line(
        [
            step["label"],
            step.figure("solvency_ratio", RATIO),
            step.figure("ratio_change", RATIO.change) if step["position"] else "",
            *map(step.figure, _AMOUNTS),
        ],
        "" if step["is_valued"] else "muted",
    )
