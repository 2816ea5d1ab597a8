"""The charts, read back from a real browser as a reader would: against their printed ticks."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest

from prudens.reports import charts
from prudens.reports.charts import (
    NUMBER,
    PERCENT,
    WHOLE,
    Axis,
    Band,
    Mark,
    Series,
    Swing,
    WaterfallStep,
)
from prudens.reports.charts.scales import scale

HOSTILE = '<img src=x onerror="a()">&amp;'
EUR = charts.money("EUR")
BOXES = """found => found.map(each => {
  const box = each.getBoundingClientRect();
  return {text: each.textContent, left: box.left, right: box.right, top: box.top,
          bottom: box.bottom, x: (box.left + box.right) / 2, y: (box.top + box.bottom) / 2};
})"""


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()


@pytest.fixture(params=[390, 900])
def show(tab, request):
    """Shows charts, and gives a function that measures the elements which match a selector."""

    def shown(*drawings):
        tab.set_viewport_size({"width": request.param, "height": 800})
        style = f"body{{margin:16px;font-family:Arial,sans-serif}}{charts.STYLE}"
        tab.set_content(f"<!doctype html><style>{style}</style>{''.join(drawings)}")
        return lambda selector: tab.eval_on_selector_all(selector, BOXES)

    shown.width = request.param
    return shown


def number(text):
    return float(text.replace("−", "-").replace(",", "").rstrip("%"))


def rulers(boxes):
    """From pixels to values, by the tick marks and their labels."""
    across = [b["x"] for b in boxes(".chart-tick")], [number(b["text"]) for b in boxes(".chart-x")]
    levels = boxes(".chart-grid, .chart-zero")
    up = [b["y"] for b in levels], [number(b["text"]) for b in boxes(".chart-y")]
    return np.poly1d(np.polyfit(*across, 1)), np.poly1d(np.polyfit(*up, 1))


def test_points_lines_bands_and_marks_stand_at_their_values(show):
    years, rates = [2015, 2016, 2018, 2019], [0.031, -0.012, 0.0, 0.047]
    boxes = show(
        charts.plot(
            "Rates",
            [Series("Rate", years, rates, "line_points")],
            x=Axis("", WHOLE),
            y=Axis("", PERCENT),
            bands=[Band("Range", [2016, 2018], [-0.02, 0.01], [0.02, 0.065])],
            x_marks=[Mark("LLP", 2017)],
            y_marks=[Mark("UFR", 0.042)],
        )
    )
    year, percent = rulers(boxes)
    dots = boxes(".chart-plot circle")
    assert [year(dot["x"]) for dot in dots] == pytest.approx(years, abs=0.01)
    assert [percent(dot["y"]) for dot in dots] == pytest.approx([3.1, -1.2, 0, 4.7], abs=0.02)
    for shape, extent in ("polyline", [2015, 2019, -1.2, 4.7]), ("polygon", [2016, 2018, -2, 6.5]):
        (box,) = boxes(shape)
        read = [year(box["left"]), year(box["right"]), percent(box["bottom"]), percent(box["top"])]
        assert read == pytest.approx(extent, abs=0.05)
    upright, level = boxes(".chart-plot .chart-mark")
    assert (year(upright["x"]), percent(level["y"])) == pytest.approx((2017, 4.2), abs=0.02)


def test_stacked_parts_pile_up_on_their_own_side_of_zero(show):
    parts = {"Claims": [30e6, 20e6], "Premiums": [-40e6, None], "Costs": [10e6, -5e6]}
    boxes = show(charts.stacked_bars("Flows", [1, 2], parts, x=Axis("", WHOLE), y=Axis("", EUR)))
    year, millions = rulers(boxes)
    blocks = boxes(".chart-plot rect")
    read = [(year(b["x"]), millions(b["bottom"]), millions(b["top"])) for b in blocks]
    expected = [(1, 0, 30), (2, 0, 20), (1, -40, 0), (1, 30, 40), (2, -5, 0)]
    np.testing.assert_allclose(read, expected, atol=0.1)
    assert "EUR million" in boxes(".chart")[0]["text"]


def spans(boxes, first_length):
    """Each bar's ends, from the origin, on the scale that the first bar sets."""
    origin, found = boxes(".chart-origin")[0]["left"], boxes(".chart-bar")
    per_pixel = first_length / (found[0]["right"] - found[0]["left"])
    return [[(bar[end] - origin) * per_pixel for end in ("left", "right")] for bar in found]


def texts(boxes, selector):
    return [box["text"] for box in boxes(selector)]


def test_a_waterfall_carries_its_running_amount(show):
    steps = [
        WaterfallStep("Market", 100),
        WaterfallStep("Life", 50),
        WaterfallStep("Spread", -170),
        WaterfallStep("Sum", -20, True),
    ]
    boxes = show(charts.waterfall("SCR", [*steps, WaterfallStep("More", 30)], NUMBER))
    expected = [(0, 100), (100, 150), (-20, 150), (-20, 0), (-20, 10)]
    np.testing.assert_allclose(spans(boxes, 100), expected, atol=0.2)
    assert texts(boxes, ".chart-value") == ["+100.00", "+50.00", "−170.00", "−20.00", "+30.00"]


def test_bars_start_at_zero_and_a_missing_value_is_not_zero(show):
    boxes = show(charts.bars("Bars", "abcd", {"": [80e3, -20e3, 0, None]}, EUR))
    np.testing.assert_allclose(spans(boxes, 80), [(0, 80), (-20, 0)], atol=0.2)
    assert texts(boxes, ".chart-value") == ["80.00", "−20.00", "0.00", "–"]


def test_a_tornado_puts_the_widest_swing_first(show):
    swings = [Swing("Narrow", 1.95, None), Swing("Wide", 2.3, 1.8)]
    boxes = show(charts.tornado("Ratio", swings, 2.0, PERCENT))
    assert texts(boxes, ".chart-name") == ["Wide", "Narrow"]
    np.testing.assert_allclose(spans(boxes, 30), [(0, 30), (-20, 0), (-5, 0)], atol=0.2)
    assert texts(boxes, ".chart-value span") == ["+30.0", "−20.0", "−5.0", "–"]


def test_a_zoomed_waterfall_keeps_the_changes_in_proportion_and_says_where_it_is_cut(show):
    steps = [
        WaterfallStep("Today", 2.0, True),
        WaterfallStep("a", -0.04),
        WaterfallStep("b", 0.1),
        WaterfallStep("Then", 2.06, True),
    ]
    boxes = show(charts.waterfall("Ratio", steps, PERCENT, zoom=True))
    today, *others = boxes(".chart-bar")
    percent = np.poly1d(np.polyfit([today["left"], today["right"]], [191, 200], 1))
    read = [(percent(bar["left"]), percent(bar["right"])) for bar in others]
    np.testing.assert_allclose(read, [(196, 200), (196, 206), (191, 206)], atol=0.05)
    assert "drawn from 191.0%" in texts(boxes, "figcaption")[0]


def every_chart(values, name="A long name for a product that is sold through banks"):
    at = list(range(2001, 2001 + len(values)))
    x, y = Axis(name, WHOLE), Axis(name, charts.money(name))
    quarters = Axis(names=tuple(f"{year}Q4" for year in at))
    marks = [Mark("LLP 20", 2001), Mark("Convergence 60", 2001 + len(values) // 2)]
    return [
        charts.plot(name, [Series(name, at, values)], x=x, y=y, x_marks=marks),
        charts.plot(name, [], x=x, y=y, bands=[Band(name, at, values, values)]),
        charts.plot(name, [Series(name, range(len(at)), values)], x=quarters, y=y),
        charts.stacked_bars(name, at, {name: values}, x=x, y=y),
        charts.bars(name, [name] * len(values), {name: values, "b": values}, y.unit),
        charts.waterfall(name, [WaterfallStep(name, value) for value in values], y.unit),
        charts.tornado(name, [Swing(name, v, v) for v in values], 0, y.unit, names=(name, name)),
    ]


AWKWARD = [[], [None], [0], [0, 0], [-3.5], [1, math.inf, pd.NA, math.nan, 2], [1e-17, -1e-17]]


@pytest.mark.parametrize("values", AWKWARD, ids=str)
def test_awkward_values_leave_no_trace_in_the_markup(values):
    for drawing in every_chart(values):
        assert not any(trace in drawing for trace in ("nan", "inf", "None", "−0.00<"))


def test_a_gap_breaks_a_line_and_a_lone_value_is_still_seen():
    drawing = charts.plot("", [Series("", range(5), [1, 2, None, 3, None])], x=Axis(), y=Axis())
    assert (drawing.count("<polyline"), drawing.count("<circle")) == (1, 1)


def test_no_label_overlaps_another_or_leaves_the_page(show):
    random = np.random.default_rng(1)
    cases = [
        random.normal(size=n) * 10.0**power for n, power in [(1, 0), (7, 3), (13, 9), (30, -4)]
    ]
    boxes = show(*(drawing for values in cases for drawing in every_chart(list(values))))
    labels = boxes("text, .chart-name, .chart-value, .chart-legend li, .chart-axis")
    left, right, top, bottom = (
        np.array([box[side] for box in labels]) for side in ("left", "right", "top", "bottom")
    )
    assert left.min() >= 15
    assert right.max() <= show.width - 15
    before = (right[:, None] <= left + 0.5) | (bottom[:, None] <= top + 0.5)
    meeting = np.argwhere(np.triu(~(before | before.T), 1))
    assert [(labels[a]["text"], labels[b]["text"]) for a, b in meeting] == []


def test_text_stays_text(show):
    marks = {"x_marks": [Mark(HOSTILE, 0)], "y_marks": [Mark(HOSTILE, 0)]}
    named = Axis(names=(HOSTILE,))
    marked = charts.plot(HOSTILE, [Series("", [0], [1])], x=named, y=Axis(), **marks)
    boxes = show(marked, *every_chart([1, 2], HOSTILE))
    assert boxes("img, [onerror]") == []
    assert set(texts(boxes, ".chart-name, .chart-legend li")) == {HOSTILE, "b"}


def test_ticks_are_round_few_and_say_where_they_stand():
    random = np.random.default_rng(2)
    for _ in range(500):
        size = 10 ** random.uniform(-4, 9)
        values = size * (random.normal(size=3) + random.choice([0, 50]))
        found = scale(Axis(), values)
        assert found.low <= values.min() <= values.max() <= found.high
        assert 2 <= len(found.ticks) <= 8
        assert [number(label) for _, label in found.ticks] == pytest.approx(
            [value for value, _ in found.ticks], rel=1e-9
        )
        step = found.ticks[1][0] - found.ticks[0][0]
        assert f"{step:.3e}"[:5] in ("1.000", "2.000", "2.500", "5.000")
