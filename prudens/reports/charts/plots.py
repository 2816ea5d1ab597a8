"""Draws charts on two axes: lines, points, bands and stacked bars."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from markupsafe import Markup, escape

from prudens.reports.charts.frame import Colour, empty, figure, legend_entry, nth_colour, swatch
from prudens.reports.charts.scales import Axis, Scale, Values, floats, present, scale

Style = Literal["line", "dashed", "line_points", "points", "rings", "stems"]

_BAND_OPACITY = 0.22
_DIGIT_PX = 7.5
_MARK_ROW_PX = 16
_MARK_DASHES = ("6 4", "1.5 3", "10 3 2 3")
_MOST_FULL_SIZE_POINTS = 150  # more points than this are drawn smaller


@dataclass(frozen=True)
class Series:
    """A set of points to draw.

    A line is broken where a value is missing. A series with no name stays out of the legend.
    """

    name: str
    x: Values
    y: Values
    style: Style = "line"
    colour: Colour | None = None


@dataclass(frozen=True)
class Band:
    """An interval at each x. It is drawn as an area, or as a bar where an x has no neighbour."""

    name: str
    x: Values
    lower: Values
    upper: Values
    colour: Colour = Colour.BLUE


@dataclass(frozen=True)
class Mark:
    """A reference line. On the x axis its label stands above it, so keep that short."""

    label: str
    at: float


def plot(
    title: str,
    series: Sequence[Series],
    *,
    x: Axis,
    y: Axis,
    bands: Sequence[Band] = (),
    x_marks: Sequence[Mark] = (),
    y_marks: Sequence[Mark] = (),
    height_px: int = 240,
) -> Markup:
    """Return a chart of lines and points, drawn over any bands and reference marks."""
    lines = [_unbroken_stretches(each.x, each.y) for each in series]
    areas = [_unbroken_stretches(band.x, band.lower, band.upper) for band in bands]
    points = [point for stretches in lines + areas for stretch in stretches for point in stretch]
    if not points:
        return empty(title)
    x_marks, y_marks = ([m for m in marks if present([m.at])] for marks in (x_marks, y_marks))
    xs = [point[0] for point in points] + [mark.at for mark in x_marks]
    ys = [value for point in points for value in point[1:]] + [mark.at for mark in y_marks]
    has_stems = any(each.style == "stems" for each in series)
    margin = 0.5 if x.unit.kind == "whole" and not x.from_zero else None
    x_scale, y_scale = scale(x, xs, margin=margin), scale(y, ys + [0.0] * has_stems)

    drawn = [
        _band(band, stretches, x_scale, y_scale)
        for band, stretches in zip(bands, areas, strict=True)
    ]
    levels = list(
        dict.fromkeys(mark.label for mark in y_marks)
    )  # marks with one label share dashes
    drawn += [
        _horizontal_mark(f"{100 - y_scale.percent(m.at):.2f}%", levels.index(m.label))
        for m in y_marks
    ]
    keys = []
    for index, (each, stretches) in enumerate(zip(series, lines, strict=True)):
        colour = each.colour or nth_colour(index)
        drawn.append(_series(each, colour, stretches, x_scale, y_scale))
        if each.name and stretches:
            keys.append(legend_entry(each.name, _symbol(each.style, colour)))
    keys += [swatch(band.name, band.colour, _BAND_OPACITY) for band in bands if band.name]
    keys += [
        legend_entry(label, _horizontal_mark("6", index))
        for index, label in enumerate(levels)
        if label
    ]
    canvas = _canvas(title, "".join(drawn), x_scale, y_scale, x_marks, height_px)
    return figure(title, y_scale.caption, canvas, keys)


def stacked_bars(
    title: str,
    at: Values,
    parts: Mapping[str, Values],
    *,
    x: Axis,
    y: Axis,
    line: Series | None = None,
    height_px: int = 240,
) -> Markup:
    """Return a chart with a column at each x: positive parts above zero, negative ones below."""
    places = floats(at)
    distinct = sorted(set(present(places)))
    if not distinct:
        return empty(title)
    gap = min((right - left for left, right in pairwise(distinct)), default=1.0)
    reached: dict[tuple[float, bool], float] = {}
    blocks: dict[str, list[tuple[float, float, float]]] = {}
    for name, values in parts.items():
        for place, value in zip(places, floats(values), strict=True):
            if value and not math.isnan(place + value):
                start = reached.get((place, value > 0), 0.0)
                reached[place, value > 0] = start + value
                blocks.setdefault(name, []).append((place, start, start + value))
    stretches = _unbroken_stretches(line.x, line.y) if line else []
    x_scale = scale(
        x, distinct + [p[0] for stretch in stretches for p in stretch], margin=0.6 * gap
    )
    y_scale = scale(y, [0.0, *reached.values(), *(p[1] for stretch in stretches for p in stretch)])
    width = min(80 * gap / (x_scale.high - x_scale.low), 12.0)

    drawn, keys = [], []
    for index, (name, columns) in enumerate(blocks.items()):
        rects = "".join(
            f'<rect x="{x_scale.percent(place) - width / 2:.2f}%" width="{width:.2f}%" '
            f'y="{100 - y_scale.percent(max(ends)):.2f}%" '
            f'height="{y_scale.percent(max(ends)) - y_scale.percent(min(ends)):.2f}%"/>'
            for place, *ends in columns
        )
        drawn.append(f'<g data-series="{escape(name)}" fill="{nth_colour(index)}">{rects}</g>')
        keys.append(swatch(name, nth_colour(index)))
    if line:
        colour = line.colour or Colour.BLACK
        drawn.append(_series(line, colour, stretches, x_scale, y_scale))
        keys.append(legend_entry(line.name, _symbol(line.style, colour)))
    return figure(
        title,
        y_scale.caption,
        _canvas(title, "".join(drawn), x_scale, y_scale, (), height_px),
        keys,
    )


_Stretches = list[list[tuple[float, ...]]]


def _unbroken_stretches(*columns: Values) -> _Stretches:
    """Return the stretches of consecutive points in which no value is missing."""
    rows = zip(*map(floats, columns), strict=True)
    return [
        list(stretch) for gap, stretch in groupby(rows, lambda row: math.isnan(sum(row))) if not gap
    ]


def _stretched(
    shape: str, points: Sequence[Sequence[float]], x_scale: Scale, y_scale: Scale
) -> str:
    """Return an SVG shape through the points.

    A shape's points cannot be percentages, so it is drawn in a square of 100 by 100 that is
    stretched over the plot.
    """
    pairs = " ".join(f"{x_scale.percent(x):.2f},{100 - y_scale.percent(y):.2f}" for x, y in points)
    return (
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><{shape} points="{pairs}"/></svg>'
    )


def _band(band: Band, stretches: _Stretches, x_scale: Scale, y_scale: Scale) -> str:
    shapes = []
    for stretch in stretches:
        outline = [(x, low) for x, low, _ in stretch] + [
            (x, high) for x, _, high in reversed(stretch)
        ]
        shape = (
            "polygon" if len(stretch) > 1 else f'polyline stroke="{band.colour}" stroke-width="14"'
        )
        shapes.append(_stretched(shape, outline, x_scale, y_scale))
    return (
        f'<g data-series="{escape(band.name)}" fill="{band.colour}" opacity="{_BAND_OPACITY}">'
        f"{''.join(shapes)}</g>"
    )


def _paint(style: Style, colour: Colour) -> str:
    """Return the SVG attributes for a series' fill and stroke."""
    dashes = ' stroke-dasharray="5 4"' if style == "dashed" else ""
    width = {"dashed": 1.6, "rings": 1.4, "points": 0.5}.get(style, 2)
    fill = "none" if style == "rings" else colour
    return f'fill="{fill}" stroke="{colour}" stroke-width="{width}"{dashes}'


def _radius(style: Style) -> float:
    return 3.5 if style in ("points", "rings") else 2.5


def _symbol(style: Style, colour: Colour) -> str:
    """Return the SVG that stands for a series in the legend."""
    line = "" if style in ("points", "rings", "stems") else '<path d="M0 6H24"/>'
    centre = 12 if line else 18
    dot = "" if style in ("line", "dashed") else f'<circle cx="{centre}" cy="6" r="3.5"/>'
    return f"<g {_paint(style, colour)}>{line}{dot}</g>"


def _series(
    series: Series, colour: Colour, stretches: _Stretches, x_scale: Scale, y_scale: Scale
) -> str:
    style = series.style
    points = [point for stretch in stretches for point in stretch]
    strokes: _Stretches = []
    if style == "stems":
        strokes = [[(x, 0.0), (x, y)] for x, y in points]
    elif style not in ("points", "rings"):
        strokes = [stretch for stretch in stretches if len(stretch) > 1]
    if style in ("line", "dashed"):
        points = [stretch[0] for stretch in stretches if len(stretch) == 1]
    radius = _radius(style) * (0.65 if len(points) > _MOST_FULL_SIZE_POINTS else 1)
    shapes = [_stretched("polyline", stretch, x_scale, y_scale) for stretch in strokes] + [
        f'<circle cx="{x_scale.percent(x):.2f}%" cy="{100 - y_scale.percent(y):.2f}%" '
        f'r="{radius:g}"/>'
        for x, y in points
    ]
    distinct = "".join(dict.fromkeys(shapes))  # many trades share a price
    return f'<g data-series="{escape(series.name)}" {_paint(style, colour)}>{distinct}</g>'


def _horizontal_mark(y: str, index: int) -> str:
    """Return a horizontal reference line. `index` picks its pattern of dashes."""
    dashes = _MARK_DASHES[index % len(_MARK_DASHES)]
    return f'<line class="chart-mark" x2="100%" y1="{y}" y2="{y}" stroke-dasharray="{dashes}"/>'


def _canvas(
    title: str, drawn: str, x_scale: Scale, y_scale: Scale, marks: Sequence[Mark], height_px: int
) -> str:
    """Return the plot area: the grid, ticks and vertical marks around what is already drawn."""
    parts = []
    for value, label in y_scale.ticks:
        y = f"{100 - y_scale.percent(value):.2f}%"
        kind = "chart-zero" if value == 0 else "chart-grid"
        parts.append(
            f'<line class="{kind}" x2="100%" y1="{y}" y2="{y}"/>'
            f'<text class="chart-y" x="-8" y="{y}" dy="4">{escape(label)}</text>'
        )
    for value, label in x_scale.ticks:
        x = f"{x_scale.percent(value):.2f}%"
        parts.append(
            f'<line class="chart-tick" x1="{x}" x2="{x}" y1="100%" y2="{height_px + 5}"/>'
            f'<text class="chart-x" x="{x}" y="100%" dy="19">{escape(label)}</text>'
        )
    # A row for each label, the leftmost on top, so that no two can meet at any width.
    for row, mark in enumerate(sorted(marks, key=lambda mark: -mark.at), start=1):
        place, top = x_scale.percent(mark.at), -row * _MARK_ROW_PX
        side = 'dx="4"' if place <= 55 else 'dx="-4" text-anchor="end"'
        parts.append(
            f'<line class="chart-mark" x1="{place:.2f}%" x2="{place:.2f}%" y1="{top}" y2="100%" '
            f'stroke-dasharray="2 3"/><text class="chart-label" x="{place:.2f}%" y="{top + 9}" '
            f"{side}>{escape(mark.label)}</text>"
        )
    left = 10 + _DIGIT_PX * max((len(label) + ("%" in label) / 2 for _, label in y_scale.ticks))
    return (
        f'<div class="chart-plot" style="padding:{10 + len(marks) * _MARK_ROW_PX}px 18px 24px '
        f'{left:.0f}px"><svg role="img" aria-label="{escape(title)}" width="100%" '
        f'height="{height_px}">{"".join(parts)}{drawn}</svg></div>'
        f'<div class="chart-axis" style="padding-left:{left:.0f}px">{escape(x_scale.caption)}</div>'
    )
