"""Actual against expected lapses in the policies' own experience."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from prudens.lapse.experience.model import POLICY_YEAR
from prudens.lapse.experience.review import CALENDAR_YEAR
from prudens.reports.blocks import Block, Chart, Grid, Line, Section, Text, section
from prudens.reports.charts import PERCENT, WHOLE, Axis, Colour, Series, plot
from prudens.reports.labels import day
from prudens.reports.numbers import COUNT, NUMBER, RATIO, Format
from prudens.reports.results import Results, Row

_YEARS = {POLICY_YEAR: "policy year", CALENDAR_YEAR: "the year in which the policy year began"}


@section(order=220)
def lapse_experience(results: Results) -> Section | None:
    if not (study := results.row("lapse_study")):
        return None
    rows = results.rows("lapse_actual_expected", by=["factor", "level"])
    factors = {
        factor: sorted(levels, key=_natural_order)
        for factor, levels in groupby(rows, key=lambda row: row["factor"])
    }
    return Section(
        "Lapse experience",
        [
            *_summary(study),
            *(_rates(_YEARS[name], factors[name]) for name in _YEARS if name in factors),
            *(_levels(name, levels) for name, levels in factors.items()),
        ],
    )


def _natural_order(row: Row) -> tuple[int, str]:
    """Policy year 2 comes before 10."""
    number = re.match(r"\d{1,9}", row["level"])
    return int(number[0]) if number else -1, row["level"]


def _summary(study: Row) -> Iterator[Block]:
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


def _rates(name: str, levels: Sequence[Row]) -> Chart:
    def rates(lapses: str) -> list[float]:
        return [float(row.figure(lapses) / row.figure("exposure")) for row in levels]

    title = f"Lapses by {name}"
    years = [int(row["level"]) for row in levels]
    drawn = [
        Series("Expected", years, rates("expected"), "line", Colour.ORANGE),
        Series("Actual", years, rates("actual"), "points", Colour.NAVY),
    ]
    height = Axis("Lapses per year of exposure", PERCENT, from_zero=True)
    return Chart(plot(title, drawn, x=Axis("", WHOLE), y=height))


def _levels(factor: str, levels: Sequence[Row]) -> Grid:
    return Grid(
        f"Actual against expected by {_YEARS.get(factor, factor.replace('_', ' '))}",
        ["Level", "Exposure", "Actual", "Expected", "A/E", "z-score", "A/E, policy year alone"],
        [
            Line(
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
        folded=factor in _YEARS or len(levels) > 10,
    )
