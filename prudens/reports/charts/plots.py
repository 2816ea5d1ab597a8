"""Charts on two axes: lines, points, bands and stacked bars."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from markupsafe import Markup, escape

from prudens.reports.charts.frame import Colour, empty, figure, key, nth_colour, swatch
from prudens.reports.charts.scales import Axis, Scale, Values, floats, present, scale

Style = Literal["line", "dashed", "line_points", "points", "rings", "stems"]

_BAND_OPACITY = 0.22
_DIGIT_PX = 7.5
_MARK_ROW_PX = 16
_MARK_DASHES = ("6 4", "1.5 3", "10 3 2 3")
_CROWD = 150  # more points than this are drawn smaller


@dataclass(frozen=True)
class Series:
    """A line is broken where a value is missing. An unnamed series stays out of the legend."""

    name: str
    x: Values
    y: Values
    style: Style = "line"
    colour: Colour | None = None


@dataclass(frozen=True)
class Band:
    """An interval for each x: an area, or a bar where it has no neighbour."""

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
    """Lines and points, over any bands and reference marks."""
    lines = [_runs(each.x, each.y) for each in series]
    areas = [_runs(band.x, band.lower, band.upper) for band in bands]
    points = [point for runs in lines + areas for run in runs for point in run]
    if not points:
        return empty(title)
    x_marks, y_marks = ([m for m in marks if present([m.at])] for marks in (x_marks, y_marks))
    xs = [point[0] for point in points] + [mark.at for mark in x_marks]
    ys = [value for point in points for value in point[1:]] + [mark.at for mark in y_marks]
    has_stems = any(each.style == "stems" for each in series)
    margin = 0.5 if x.unit.kind == "whole" and not x.from_zero else None
    across, up = scale(x, xs, margin=margin), scale(y, ys + [0.0] * has_stems)

    drawn = [_band(band, runs, across, up) for band, runs in zip(bands, areas, strict=True)]
    levels = list(dict.fromkeys(mark.label for mark in y_marks))  # one look for each label
    drawn += [_level(f"{100 - up.percent(m.at):.2f}%", levels.index(m.label)) for m in y_marks]
    keys = []
    for index, (each, runs) in enumerate(zip(series, lines, strict=True)):
        colour = each.colour or nth_colour(index)
        drawn.append(_series(each, colour, runs, across, up))
        if each.name and runs:
            keys.append(key(each.name, _symbol(each.style, colour)))
    keys += [swatch(band.name, band.colour, _BAND_OPACITY) for band in bands if band.name]
    keys += [key(label, _level("6", index)) for index, label in enumerate(levels) if label]
    canvas = _canvas(title, "".join(drawn), across, up, x_marks, height_px)
    return figure(title, up.caption, canvas, keys)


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
    """A column at each x, with positive parts above zero and negative ones below."""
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
    runs = _runs(line.x, line.y) if line else []
    across = scale(x, distinct + [p[0] for run in runs for p in run], margin=0.6 * gap)
    up = scale(y, [0.0, *reached.values(), *(p[1] for run in runs for p in run)])
    width = min(80 * gap / (across.high - across.low), 12.0)

    drawn, keys = [], []
    for index, (name, columns) in enumerate(blocks.items()):
        rects = "".join(
            f'<rect x="{across.percent(place) - width / 2:.2f}%" width="{width:.2f}%" '
            f'y="{100 - up.percent(max(ends)):.2f}%" '
            f'height="{up.percent(max(ends)) - up.percent(min(ends)):.2f}%"/>'
            for place, *ends in columns
        )
        drawn.append(f'<g data-series="{escape(name)}" fill="{nth_colour(index)}">{rects}</g>')
        keys.append(swatch(name, nth_colour(index)))
    if line:
        colour = line.colour or Colour.BLACK
        drawn.append(_series(line, colour, runs, across, up))
        keys.append(key(line.name, _symbol(line.style, colour)))
    return figure(
        title, up.caption, _canvas(title, "".join(drawn), across, up, (), height_px), keys
    )


_Runs = list[list[tuple[float, ...]]]


def _runs(*columns: Values) -> _Runs:
    """The stretches of rows in which nothing is missing."""
    rows = zip(*map(floats, columns), strict=True)
    return [list(run) for gap, run in groupby(rows, lambda row: math.isnan(sum(row))) if not gap]


def _stretched(shape: str, points: Sequence[Sequence[float]], across: Scale, up: Scale) -> str:
    """A shape takes no percentages, so it gets a square of 100 that is stretched over the plot."""
    pairs = " ".join(f"{across.percent(x):.2f},{100 - up.percent(y):.2f}" for x, y in points)
    return (
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><{shape} points="{pairs}"/></svg>'
    )


def _band(band: Band, runs: _Runs, across: Scale, up: Scale) -> str:
    shapes = []
    for run in runs:
        outline = [(x, low) for x, low, _ in run] + [(x, high) for x, _, high in reversed(run)]
        shape = "polygon" if len(run) > 1 else f'polyline stroke="{band.colour}" stroke-width="14"'
        shapes.append(_stretched(shape, outline, across, up))
    return (
        f'<g data-series="{escape(band.name)}" fill="{band.colour}" opacity="{_BAND_OPACITY}">'
        f"{''.join(shapes)}</g>"
    )


def _paint(style: Style, colour: Colour) -> str:
    dashes = ' stroke-dasharray="5 4"' if style == "dashed" else ""
    width = {"dashed": 1.6, "rings": 1.4, "points": 0.5}.get(style, 2)
    fill = "none" if style == "rings" else colour
    return f'fill="{fill}" stroke="{colour}" stroke-width="{width}"{dashes}'


def _radius(style: Style) -> float:
    return 3.5 if style in ("points", "rings") else 2.5


def _symbol(style: Style, colour: Colour) -> str:
    line = "" if style in ("points", "rings", "stems") else '<path d="M0 6H24"/>'
    centre = 12 if line else 18
    dot = "" if style in ("line", "dashed") else f'<circle cx="{centre}" cy="6" r="3.5"/>'
    return f"<g {_paint(style, colour)}>{line}{dot}</g>"


def _series(series: Series, colour: Colour, runs: _Runs, across: Scale, up: Scale) -> str:
    style = series.style
    points = [point for run in runs for point in run]
    strokes: _Runs = []
    if style == "stems":
        strokes = [[(x, 0.0), (x, y)] for x, y in points]
    elif style not in ("points", "rings"):
        strokes = [run for run in runs if len(run) > 1]
    if style in ("line", "dashed"):
        points = [run[0] for run in runs if len(run) == 1]
    radius = _radius(style) * (0.65 if len(points) > _CROWD else 1)
    shapes = [_stretched("polyline", run, across, up) for run in strokes] + [
        f'<circle cx="{across.percent(x):.2f}%" cy="{100 - up.percent(y):.2f}%" r="{radius:g}"/>'
        for x, y in points
    ]
    distinct = "".join(dict.fromkeys(shapes))  # many trades share a price
    return f'<g data-series="{escape(series.name)}" {_paint(style, colour)}>{distinct}</g>'


def _level(y: str, index: int) -> str:
    dashes = _MARK_DASHES[index % len(_MARK_DASHES)]
    return f'<line class="chart-mark" x2="100%" y1="{y}" y2="{y}" stroke-dasharray="{dashes}"/>'


def _canvas(
    title: str, drawn: str, across: Scale, up: Scale, marks: Sequence[Mark], height_px: int
) -> str:
    """The grid, the ticks and the upright marks, around what is drawn."""
    parts = []
    for value, label in up.ticks:
        y = f"{100 - up.percent(value):.2f}%"
        kind = "chart-zero" if value == 0 else "chart-grid"
        parts.append(
            f'<line class="{kind}" x2="100%" y1="{y}" y2="{y}"/>'
            f'<text class="chart-y" x="-8" y="{y}" dy="4">{escape(label)}</text>'
        )
    for value, label in across.ticks:
        x = f"{across.percent(value):.2f}%"
        parts.append(
            f'<line class="chart-tick" x1="{x}" x2="{x}" y1="100%" y2="{height_px + 5}"/>'
            f'<text class="chart-x" x="{x}" y="100%" dy="19">{escape(label)}</text>'
        )
    # A row for each label, the leftmost on top, so that no two can meet at any width.
    for row, mark in enumerate(sorted(marks, key=lambda mark: -mark.at), start=1):
        place, top = across.percent(mark.at), -row * _MARK_ROW_PX
        side = 'dx="4"' if place <= 55 else 'dx="-4" text-anchor="end"'
        parts.append(
            f'<line class="chart-mark" x1="{place:.2f}%" x2="{place:.2f}%" y1="{top}" y2="100%" '
            f'stroke-dasharray="2 3"/><text class="chart-label" x="{place:.2f}%" y="{top + 9}" '
            f"{side}>{escape(mark.label)}</text>"
        )
    left = 10 + _DIGIT_PX * max((len(label) + ("%" in label) / 2 for _, label in up.ticks))
    return (
        f'<div class="chart-plot" style="padding:{10 + len(marks) * _MARK_ROW_PX}px 18px 24px '
        f'{left:.0f}px"><svg role="img" aria-label="{escape(title)}" width="100%" '
        f'height="{height_px}">{"".join(parts)}{drawn}</svg></div>'
        f'<div class="chart-axis" style="padding-left:{left:.0f}px">{escape(across.caption)}</div>'
    )
