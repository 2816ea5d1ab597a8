"""Fills what the templates of the risk modules share: charges, diversification, simplifications."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from prudens.templates.closed.close import Close
from prudens.templates.closed.figures import Entries, Text, total

NetAndGross: TypeAlias = tuple[str, str]
"""The columns of the net and of the gross charge."""

_USUAL_COLUMNS = ("C0060", "C0080")
_NOT_USED = {"choice": "s2c_AP:x34", "text": "9"}


def charges(
    close: Close, items: Mapping[str, str], columns: NetAndGross = _USUAL_COLUMNS
) -> Entries:
    """Yield the net and the gross charge of each item of `capital`, which `items` gives by row."""
    for row, item in items.items():
        yield row, columns[0], close.net(item)
        yield row, columns[1], close.capital[item]


def diversification(
    close: Close, row: str, whole: str, parts: Iterable[str], columns: NetAndGross = _USUAL_COLUMNS
) -> Entries:
    """Yield a charge less the sum of its parts' charges, net and gross."""
    if close.capital[whole]:
        items = list(parts)
        yield row, columns[0], close.net(whole) - total(map(close.net, items))
        yield row, columns[1], close.capital[whole] - total(close.capital[item] for item in items)


def no_simplifications(close: Close, template: str) -> Entries:
    """Yield "not used" for each of the simplifications that a template asks about."""
    for (row, column), cell in close.layout(template).items():
        if cell.column_label == "Simplifications used":
            yield row, column, Text(_NOT_USED[cell.data_type], "the close uses no simplification")
