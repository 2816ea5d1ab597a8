"""Draws charts with a row for each item: its name, its bars and its value in figures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup, escape

from prudens.reports.charts.frame import Colour, empty, figure, nth_colour, swatch
from prudens.reports.charts.scales import Scale, Unit, Values, floats, present


@dataclass(frozen=True)
class WaterfallStep:
    """A change to a waterfall's running amount, or a total, which is drawn from zero."""

    label: str
    amount: float
    is_total: bool = False


@dataclass(frozen=True)
class Swing:
    """A result with an assumption lowered and with it raised. Either may be missing."""

    label: str
    lowered: float | None
    raised: float | None


def bars(
    title: str,
    labels: Iterable[str],
    series: Mapping[str, Values],
    unit: Unit,
    *,
    highlight: str | None = None,
) -> Markup:
    """Return a chart with a bar from zero for each label and series.

    In a chart of one series, `highlight` names the label whose bar stands out.
    """
    columns = [floats(values) for values in series.values()]
    everything = [value for column in columns for value in column]
    if not present(everything):
        return empty(title)
    unit, extent = unit.suited_to(everything), _extent(everything)
    rows = []
    for label, *values in zip(labels, *columns, strict=True):
        is_muted = highlight is not None and label != highlight
        cells = [
            _track(extent, _bar(extent, 0, value, Colour.SKY if is_muted else nth_colour(index)))
            + _value(unit.text(value))
            for index, value in enumerate(values)
        ]
        rows.append(_row(label, cells, is_strong=label == highlight))
    keys = [swatch(name, nth_colour(n)) for n, name in enumerate(series) if len(series) > 1]
    return figure(title, unit.name, _rows(rows), keys)


def waterfall(
    title: str, steps: Sequence[WaterfallStep], unit: Unit, *, zoom: bool = False
) -> Markup:
    """Return a chart in which each change starts where the step before it ended.

    A total is drawn as given.

    With `zoom`, totals that would dwarf the changes are cut short, and fade out to show it.
    """
    amounts = floats(step.amount for step in steps)
    if not present(amounts):
        return empty(title)
    spans, level = [], 0.0
    for step, amount in zip(steps, amounts, strict=True):
        start = 0.0 if step.is_total else level
        spans.append((start, start + amount))
        level = level if math.isnan(amount) else start + amount
    ends = [end for span in spans for end in span]
    unit, extent = unit.suited_to(ends), _extent(ends)
    levels = present(end for _, end in spans)
    cut = min(levels) - (max(levels) - min(levels)) / 2
    is_cut = zoom and steps[0].is_total and 0 < cut < min(levels)
    extent = Scale(cut, max(levels)) if is_cut else extent
    rows = []
    for step, amount, (start, end) in zip(steps, amounts, spans, strict=True):
        colour = Colour.NAVY if step.is_total else Colour.SKY if amount > 0 else Colour.ORANGE
        text = unit.text(amount) if step.is_total else _change(unit, amount)
        link = "" if math.isnan(end) or step is steps[-1] else _rule("link", extent.percent(end))
        cell = _track(extent, link + _bar(extent, start, end, colour)) + _value(text)
        rows.append(_row(step.label, [cell], is_strong=step.is_total))
    caption = "Changes in percentage points" if unit.kind == "percent" else unit.name
    caption += f". The totals are drawn from {unit.text(cut)}, not from zero" * is_cut
    return figure(title, caption.lstrip(". "), _rows(rows))


def tornado(
    title: str,
    swings: Sequence[Swing],
    base: float,
    unit: Unit,
    *,
    names: tuple[str, str] = ("Lowered", "Raised"),
) -> Markup:
    """Return a chart of the changes from a base result, the widest swing first."""
    changes = [(s.label, [v - base for v in floats((s.lowered, s.raised))]) for s in swings]
    everything = present(change for _, pair in changes for change in pair)
    if not everything:
        return empty(title)
    shown, extent = unit.suited_to(everything), _extent(everything)
    colours = (Colour.ORANGE, Colour.NAVY)
    rows = []
    for label, pair in sorted(changes, key=lambda item: -_span(item[1])):
        drawn = [_bar(extent, 0, c, colour) for c, colour in zip(pair, colours, strict=True)]
        texts = [_change(shown, change) for change in pair]
        if pair[0] * pair[1] > 0:  # on the same side, one bar would hide the other
            cells = [_track(extent, b) + _value(t) for b, t in zip(drawn, texts, strict=True)]
        else:
            cells = [_track(extent, "".join(drawn)) + _value(*texts)]
        rows.append(_row(label, cells))
    origin = f"Change from {shown.text(base)}"
    caption = ", ".join(
        filter(None, (origin, "in percentage points" * (unit.kind == "percent"), shown.name))
    )
    return figure(title, caption, _rows(rows), map(swatch, names, colours))


def _change(unit: Unit, amount: float) -> str:
    """Return a change as signed text. A change in a percentage is in points, so it has no %."""
    return replace(unit, kind="number").text(amount, signed=True)


def _span(values: Values) -> float:
    """Return the width of the range that holds the values and zero."""
    known = [0.0, *present(values)]
    return max(known) - min(known)


def _extent(values: Sequence[float]) -> Scale:
    """Return a scale that just holds the values and zero."""
    low = min([0.0, *present(values)])
    return Scale(low, low + (_span(values) or 1.0))


def _bar(extent: Scale, start: float, end: float, colour: Colour) -> str:
    if math.isnan(end) or start == end:
        return ""
    left, right = sorted((extent.percent(start), extent.percent(end)))
    paint = f"linear-gradient(to right,#fff,{colour} 48px)" if left < -1e-9 else colour
    left = max(left, 0.0)
    place = f"left:{left:.2f}%;width:{right - left:.2f}%"
    return f'<i class="chart-bar" style="{place};background:{paint}"></i>'


def _rule(kind: str, percent: float) -> str:
    """Return a vertical line at `percent` of the track's width."""
    return f'<i class="chart-{kind}" style="left:{percent:.2f}%"></i>'


def _track(extent: Scale, content: str) -> str:
    """Return the strip that holds a row's bars, with a line at zero if the scale includes it."""
    origin = _rule("origin", extent.percent(0)) if extent.low <= 0 else ""
    return f'<span class="chart-track">{origin}{content}</span>'


def _value(*texts: str) -> str:
    parts = "".join(f"<span>{text}</span>" for text in texts)
    return f'<span class="chart-value">{parts}</span>'


def _row(label: str, cells: Sequence[str], *, is_strong: bool = False) -> str:
    return (
        f'<div class="chart-row{" chart-strong" * is_strong}" role="listitem">'
        f'<span class="chart-name" style="--bars:{len(cells)}">{escape(label)}</span>'
        f"{''.join(cells)}</div>"
    )


def _rows(rows: Sequence[str]) -> str:
    return f'<div class="chart-rows" role="list">{"".join(rows)}</div>'
