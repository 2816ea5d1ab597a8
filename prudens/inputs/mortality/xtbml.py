"""Reads the Society of Actuaries' XTbML, and its export as CSV or a workbook.

A file holds an ultimate table, a select table, or one of each.
"""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

import pandas as pd
from defusedxml import DefusedXmlException, sax

from prudens.errors import InputError, Problem
from prudens.inputs.files import InputFile
from prudens.inputs.formats.grid import Sheet, TextGrid
from prudens.inputs.mortality.sexes import sex_in_title
from prudens.settings.sources import SelectAge

_MOST_MEGABYTES = 20
_MOST_ELEMENTS = 200_000
_DEEPEST = 20
_ULTIMATE, _SELECT = ("age",), ("age", "duration")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"
# ContentType codes of tables that hold something other than rates of death or of falling ill.
_OTHER_CONTENT = {
    "5": "Termination Voluntary",
    "8": "Disability Recovery",
    "14": "Remarriage",
    "18": "Premium Persistency",
    "22": "Projection Scale",
    "50": "Claim Cost (in Disability)",
    "82": "Claim Termination",
    "86": "Selection Factors",
}
_AS_CSV = "Save the rates that you need as CSV, with the columns age and qx."
_BY_ATTAINED_AGE = re.compile(r"q ?\[x ?- ?t\] ?\+ ?t")
# By identity and name, what three of the SOA's files fail to say. AM92 has q[60]+1 in row 61,
# and the women's tables AFC00 and IFL00 are described as men's.
_UNSAID_ATTAINED_AGE = {("2360", "AM92")}
_MISSTATED_SEX = {("2322", "AFC00"): "F", ("2332", "IFL00"): "F"}


@dataclass(frozen=True)
class SoaTable:
    """One file's rates, and the sex that it names."""

    grid: TextGrid
    """Age, duration and qx, with the rows numbered from 0."""
    lines: list[int]
    """The line of the file that each row comes from."""
    sex: str | None


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    line: int
    pieces: list[str] = field(default_factory=list)
    children: list["_Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def add(self, name: str, line: int, text: str = "", **attributes: str) -> "_Element":
        self.children.append(_Element(name, attributes, line, [text]))
        return self.children[-1]

    def all(self, name: str) -> Iterator["_Element"]:
        for child in self.children:
            yield from [child] if child.name == name else child.all(name)

    def text_of(self, name: str) -> str:
        return next((element.text for element in self.all(name)), "")


class _Refusal(Exception):
    def __init__(self, cause: str, remedy: str = _AS_CSV, line: int | None = None) -> None:
        self.cause, self.remedy, self.line = cause, remedy, line


class _Builder(ContentHandler):
    """Builds a tree that, unlike ElementTree's, knows each element's line."""

    def __init__(self) -> None:
        super().__init__()
        self.open = [_Element("", {}, 0)]
        self.count = 0

    def setDocumentLocator(self, locator: Locator) -> None:
        self.locator = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self.count += 1
        if self.count > _MOST_ELEMENTS or len(self.open) > _DEEPEST:
            raise _Refusal(f"has over {_MOST_ELEMENTS:,} elements, or over {_DEEPEST} levels")
        line = self.locator.getLineNumber() or 0
        element = _Element(name.rpartition(":")[2], dict(attrs.items()), line)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].pieces.append(content)


def read_xtbml(file: InputFile, select_age: SelectAge | None) -> SoaTable:
    """Return the table in an XTbML file. `select_age` overrides what the file says."""
    with _refusing(file.name):
        if len(file.content) > _MOST_MEGABYTES * 10**6:
            raise _Refusal(f"is XML of over {_MOST_MEGABYTES} MB")
        return _read(_tree(file.content[:]), select_age)


def is_soa_export(sheet: Sheet) -> bool:
    """Return whether a sheet is one of the SOA's tables, as its site exports them."""
    return 1 in sheet.cells and {"Table Name:", "Row\\Column"} <= set(sheet.cells[0])


def read_soa_export(sheet: Sheet, file: str, select_age: SelectAge | None) -> SoaTable:
    """Return the table in such a sheet, which holds the elements of XTbML as labelled rows."""
    root = table = _Element("XTbML", {}, 0)
    durations: list[str] = []
    for line in sheet.cells.index.tolist():
        label, *cells = sheet.row(line)
        if label == "Table #":
            table, durations = root.add("Table", line), []
        elif label == "Row\\Column":
            durations = list(filter(None, cells))
        elif durations and len(list(table.all("AxisDef"))) == 1:
            table.add("Y", line, "".join(cells[:1]), t=label)
        elif durations:
            row = table.add("Axis", line, t=label)
            for duration, rate in zip(durations, cells, strict=False):
                row.add("Y", line, rate, t=duration)
        elif label.endswith("->id:"):
            for name in filter(None, cells):
                table.add("AxisDef", line, id=name)
        elif label.endswith("->MinScaleValue:"):
            for axis, start in zip(table.all("AxisDef"), cells, strict=False):
                axis.add("MinScaleValue", line, start)
        else:
            table.add(re.sub("[ :]", "", label), line, "".join(cells[:1]))
    with _refusing(file):
        return _read(root, select_age)


@contextmanager
def _refusing(file: str) -> Iterator[None]:
    try:
        yield
    except _Refusal as refusal:
        raise InputError([Problem(refusal.cause, refusal.remedy, file, refusal.line)]) from None


def _tree(content: bytes) -> _Element:
    builder = _Builder()
    try:
        sax.parse(io.BytesIO(content), builder, forbid_dtd=True)
    except DefusedXmlException:
        cause = "has a DOCTYPE, which could pull in other files or expand entities"
        raise _Refusal(cause, "Remove it: XTbML needs none.") from None
    except SAXParseException as error:
        cause = f"is not well-formed XML: {error.getMessage()}"
        raise _Refusal(cause, "Download it again.", error.getLineNumber()) from None
    except (LookupError, ValueError):
        raise _Refusal("declares an encoding that cannot be read", "Save it as UTF-8.") from None
    return builder.open[0].children[0]


def _read(root: _Element, select_age: SelectAge | None) -> SoaTable:
    if root.name != "XTbML":
        raise _Refusal(f"is not XTbML, as it starts with <{root.name}>")
    for content in root.all("ContentType"):
        code = content.attributes.get("tc")
        if code in _OTHER_CONTENT or (not code and content.text in _OTHER_CONTENT.values()):
            cause = f"holds no death or inception rates, but: {content.text}"
            raise _Refusal(cause, "Use a mortality table.", content.line)
    tables = list(root.all("Table"))
    shapes = [tuple(map(_axis_name, _axes(table))) for table in tables]
    if sorted(shapes) not in ([_ULTIMATE], [_SELECT], [_ULTIMATE, _SELECT]):
        found = "; ".join("one by " + (" and ".join(shape) or "no axis") for shape in shapes)
        cause = f"should hold a table by age, one by age and duration, or both. It has {found}"
        raise _Refusal(cause if tables else "holds no table")
    title, identity = root.text_of("TableName"), root.text_of("TableIdentity")
    descriptions = [element.text for element in root.all("TableDescription")]
    is_said = _BY_ATTAINED_AGE.search(" ".join([title, *descriptions, root.text_of("Comments")]))
    if not select_age:
        select_age = "attained" if is_said or (identity, title) in _UNSAID_ATTAINED_AGE else "entry"
    rates = [rate for table in tables for rate in _rates(table, select_age)]
    if not rates:
        raise _Refusal("holds no rates")
    notes = [f"XTbML table {identity} {title}"]
    notes += [f"select rates by {select_age} age"] * (_SELECT in shapes)
    notes += [f"values per {10**power:,}" for power in sorted(set(map(_scaling, tables)) - {0})]
    cells = pd.DataFrame([rate[1:] for rate in rates], dtype="str")
    grid = TextGrid(["age", "duration", "qx"], cells, ", ".join(notes), frozenset(range(3)))
    sex = _MISSTATED_SEX.get((identity, title)) or sex_in_title(title, *descriptions)
    return SoaTable(grid, [rate[0] for rate in rates], sex)


def _axes(table: _Element) -> list[_Element]:
    """Return a table's axes, without the one later duration that an ultimate table may declare."""
    return [
        axis
        for axis in table.all("AxisDef")
        if _axis_name(axis) != "duration"
        or axis.text_of("MinScaleValue") in ("0", "1")
        or axis.text_of("MinScaleValue") != axis.text_of("MaxScaleValue")
    ]


def _axis_name(axis: _Element) -> str:
    return (axis.text_of("AxisName") or axis.attributes.get("id", "")).lower()


def _scaling(table: _Element) -> int:
    """Return the power of ten by which the rates were multiplied: 3 for rates per thousand."""
    factor = table.text_of("ScalingFactor") or "0"
    if not (match := re.fullmatch(r"([0-9])(\.0*)?", factor)):
        remedy = "Give the power of ten: 0 for probabilities, 3 for rates per thousand."
        raise _Refusal(f"has the ScalingFactor {factor}", remedy, table.line)
    return int(match[1])


def _rates(table: _Element, select_age: SelectAge) -> Iterator[tuple[int, str, str, str]]:
    """Yield each rate as its line, attained age, completed years and value.

    A select table's empty corners are left out.
    """
    power, axes = _scaling(table), _axes(table)
    if len(axes) == 1:
        for value in table.all("Y"):
            yield value.line, str(_position(value)), "", _unscaled(value, power)
        return
    # Most tables number the first policy year 1, and some 0.
    first_year = axes[1].text_of("MinScaleValue")
    if first_year not in ("0", "1"):
        cause = f"starts at the duration {first_year or 'unknown'}, and not at 0 or 1"
        raise _Refusal(cause, line=axes[1].line)
    is_one_year = first_year == axes[1].text_of("MaxScaleValue")
    for entry in table.all("Axis"):
        for value in entry.all("Y"):
            if is_one_year and "t" not in entry.attributes:  # its values go by age alone
                yield value.line, str(_position(value)), "0", _unscaled(value, power)
                continue
            years = _position(value) - int(first_year)
            if value.text:
                age = _position(entry) + (years if select_age == "entry" else 0)
                yield value.line, str(age), str(years), _unscaled(value, power)


def _position(element: _Element) -> int:
    position = element.attributes.get("t", "").strip()
    if not re.fullmatch(r"[0-9]{1,4}", position):
        cause = f'has <{element.name} t="{position}">'
        raise _Refusal(cause, "Give the age or duration as a whole number.", element.line)
    return int(position)


def _unscaled(value: _Element, power: int) -> str:
    if not re.fullmatch(_NUMBER, value.text):
        cause = f"has the rate {value.text!r}"
        raise _Refusal(cause, "Write a number with a decimal point.", value.line)
    rate = Decimal(value.text).scaleb(-power)
    if rate > 1:
        remedy = "Check the ScalingFactor. Save survivors as CSV, with the columns age and lx."
        raise _Refusal(f"has {value.text}, which is no probability", remedy, value.line)
    return repr(float(rate))
