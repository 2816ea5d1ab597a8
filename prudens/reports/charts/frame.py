"""Provides what every chart shares: its colours, title, legend and style sheet."""

from collections.abc import Iterable
from enum import StrEnum
from importlib.resources import files

from markupsafe import Markup, escape

# Markup() is given only this package's own tags, and text that has been through escape().
STYLE = Markup(files(__package__).joinpath("charts.css").read_text(encoding="utf-8"))


class Colour(StrEnum):
    """The charts' colours, based on Okabe and Ito's palette for colour-blind readers."""

    NAVY = "#17456e"
    ORANGE = "#e69f00"
    SKY = "#56b4e9"
    RED = "#d55e00"
    GREEN = "#009e73"
    PINK = "#cc79a7"
    GREY = "#7b8591"
    YELLOW = "#f0e442"
    BLUE = "#0072b2"
    BLACK = "#1a1a1a"


def nth_colour(index: int) -> Colour:
    """Return the colour of the series at this index, starting again when they run out."""
    return list(Colour)[index % len(Colour)]


def legend_entry(name: str, symbol: str) -> str:
    """Return the HTML of a legend's entry, whose SVG symbol is drawn in 24 by 12 pixels."""
    return f'<li><svg width="24" height="12" aria-hidden="true">{symbol}</svg>{escape(name)}</li>'


def swatch(name: str, colour: Colour, opacity: float = 1) -> str:
    """Return the HTML of a legend's entry whose symbol is a block of colour."""
    return legend_entry(
        name, f'<rect x="10" width="14" height="12" fill="{colour}" opacity="{opacity}"/>'
    )


def figure(title: str, caption: str, body: str, keys: Iterable[str] = ()) -> Markup:
    """Return a whole chart as HTML: its title and caption, its body, and its legend."""
    unit = f" <span>{escape(caption)}</span>" if caption else ""
    legend = "".join(keys)
    legend = f'<ul class="chart-legend">{legend}</ul>' if legend else ""
    return Markup(
        f'<figure class="chart"><figcaption><b>{escape(title)}</b>{unit}</figcaption>'
        f"{body}{legend}</figure>"
    )


def empty(title: str) -> Markup:
    """Return a chart that says that there is nothing to draw."""
    return figure(title, "", '<p class="chart-empty">There is nothing to draw.</p>')
