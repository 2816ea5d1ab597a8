"""Reports actual against expected lapses in the insurer's own experience."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from prudens.lapse.experience.model import POLICY_YEAR
from prudens.lapse.experience.review import CALENDAR_YEAR
from prudens.reports.blocks import Block, Chart, ReportSection, ReportTable, TableRow, Text, section
from prudens.reports.charts import PERCENT, WHOLE, Axis, Colour, Series, plot
from prudens.reports.labels import day
from prudens.reports.numbers import COUNT, NUMBER, RATIO, Format
from prudens.reports.results import QuarterResults, ResultRow

_TIME_FACTORS = {
    POLICY_YEAR: "policy year",
    CALENDAR_YEAR: "the year in which the policy year began",
}


@section(order=220)
def lapse_experience(results: QuarterResults) -> ReportSection | None:
    """Return the section on the lapse study, or None if there is no study."""
    if not (study := results.row("lapse_study")):
        return None
    rows = results.rows("lapse_actual_expected", by=["factor", "level"])
    factors = {
        factor: sorted(levels, key=_natural_order)
        for factor, levels in groupby(rows, key=lambda row: row["factor"])
    }
    return ReportSection(
        "Lapse experience",
        [
            *_summary(study),
            *(
                _rates_chart(_TIME_FACTORS[name], factors[name])
                for name in _TIME_FACTORS
                if name in factors
            ),
            *(_factor_table(name, levels) for name, levels in factors.items()),
        ],
    )


def _natural_order(row: ResultRow) -> tuple[int, str]:
    """Return a key that sorts levels by their leading number, so that 2 comes before 10."""
    number = re.match(r"\d{1,9}", row["level"])
    return int(number[0]) if number else -1, row["level"]


def _summary(study: ResultRow) -> Iterator[Block]:
    yield Text(
        f"The study ends on {day(study['last_day'])}. It has ",
        study.figure("lapses", COUNT),
        " lapses among ",
        study.figure("policies", COUNT),
        " policies, over ",
        study.figure("exposure", COUNT),
        " policy years. For a factor in the model, actual equals expected by construction.",
    )
    if study["scale"] != 1:
        scale = study.figure("scale", NUMBER)
        yield Text("The projection multiplies the expected rates shown here by ", scale, ".")


def _rates_chart(name: str, levels: Sequence[ResultRow]) -> Chart:
    """Return a chart of actual and expected lapses per year of exposure."""

    def rates(lapses: str) -> list[float]:
        return [float(row.figure(lapses) / row.figure("exposure")) for row in levels]

    title = f"Lapses by {name}"
    years = [int(row["level"]) for row in levels]
    drawn = [
        Series("Expected", years, rates("expected"), "line", Colour.ORANGE),
        Series("Actual", years, rates("actual"), "points", Colour.NAVY),
    ]
    y_axis = Axis("Lapses per year of exposure", PERCENT, from_zero=True)
    return Chart(plot(title, drawn, x=Axis("", WHOLE), y=y_axis))


def _factor_table(factor: str, levels: Sequence[ResultRow]) -> ReportTable:
    """Return the table of actual against expected lapses for each level of a factor."""
    return ReportTable(
        f"Actual against expected by {_TIME_FACTORS.get(factor, factor.replace('_', ' '))}",
        ["Level", "Exposure", "Actual", "Expected", "A/E", "z-score", "A/E, policy year alone"],
        [
            TableRow(
                [
                    row["level"],
                    row.figure("exposure", COUNT),
                    row.figure("actual", COUNT),
                    row.figure("expected", Format(1)),
                    row.figure("ratio", RATIO),
                    row.figure("z_score", Format(1, signed=True)),
                    row.figure("actual") / row.figure("expected_by_policy_year"),
                ]
            )
            for row in levels
        ],
        folded=factor in _TIME_FACTORS or len(levels) > 10,
    )
