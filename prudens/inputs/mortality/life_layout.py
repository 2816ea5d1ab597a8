"""Finds, in a life table as it was published, the ages and the columns of rates or survivors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from prudens.errors import InputError, Problem
from prudens.inputs.formats.grid import Sheet, header_key, letter
from prudens.inputs.mortality.select_grid import SelectGrid
from prudens.inputs.mortality.sexes import SEX_OF, sex_in
from prudens.inputs.parsing.labels import number_in
from prudens.settings.sources import SourceSettings
from prudens.tables.mortality import RATE_COLUMNS

_TOP_ROWS = 50
_AGE = {"age", "x", "alter", "starost", "dob", "uzrast", "wiek", "старост", "узраст"}
_AGE_FILLERS = {"years", "in", "attained", "y"}
_AGES_IN_A_ROW = 5
# Continental notation writes x for a man's age and y for a woman's.
_MEASURES = {"qx": "qx", "qy": "qx", "lx": "lx", "ly": "lx"}
_SCALED = re.compile(r"‰|%|1[ .,]?000|10\^|mille|promil|percent|thousand")
SETTING = "inputs.mortality.columns"

_Rows = dict[int, list[str]]
"""The top rows of a sheet, by number."""


@dataclass(frozen=True)
class RateColumn:
    """One column of death rates or survivors in a published table. `at` is its position."""

    at: int
    measure: str | None
    """qx, lx or lx_end. None if the header gives only the sex."""
    sex: str | None
    group: str = ""
    """What else the header says, such as "smokers"."""


@dataclass(frozen=True)
class Layout:
    """Where a published life table has its headers, its ages and its rates."""

    header_row: int
    last_header_row: int
    headers: list[str]
    """The header of each column. One that spans several rows is joined."""
    ages: tuple[int, ...]
    rates: tuple[RateColumn, ...] = ()
    is_standard: bool = False
    """It has `table`, `age` and `qx` under one row of headers, so other columns are extras."""
    select: SelectGrid | None = None

    def age_of(self, column: RateColumn) -> int:
        """Return the position of a column's ages: tables side by side have them on their left."""
        return max((at for at in self.ages if at < column.at), default=self.ages[0])

    def label(self, at: int) -> str:
        """Return a column's header, with its letter in front if it is empty or not unique."""
        header = self.headers[at]
        is_unique = header and [*map(header_key, self.headers)].count(header_key(header)) == 1
        return header if is_unique else f"{letter(at)} {header}".strip()


def find_layout(sheet: Sheet, file: str, source: SourceSettings) -> Layout | None:
    """Return a sheet's layout, or None if it has no column of ages.

    Its `rates` are empty if no column of rates is recognised.
    """
    top = sheet.cells.loc[: (source.header_row or 0) + _TOP_ROWS]
    rows: _Rows = dict(zip(top.index, top.to_numpy().tolist(), strict=True))
    if not source.columns.keys() & RATE_COLUMNS and (select := _select_layout(rows, source)):
        return select
    for number, cells in rows.items():
        ages = tuple(at for at, cell in enumerate(cells) if _is_age(cell, source))
        if ages and source.header_row in (None, number):
            break
    else:
        return _without_age_header(rows, file, source)
    width = max(len(sheet.row(number)), sheet.width or 0)
    layout = Layout(number, number, cells[:width], ages)
    if _is_standard(cells, source):
        return replace(layout, is_standard=True)
    for later, below in rows.items():
        if later > number:
            has_age = below[ages[0]] and not _is_age_word(below[ages[0]])
            if has_age or any(re.fullmatch(r"[-+\d\s.,%eE]+", cell) for cell in below):
                break
            layout = replace(
                layout, last_header_row=later, headers=_joined(layout.headers, below[:width])
            )
    return _with_rates(layout, rows, file, source)


def _select_layout(rows: _Rows, source: SourceSettings) -> Layout | None:
    """Return the layout of a table with a column for each duration, if the sheet holds one."""
    for number, cells in rows.items():
        for at, cell in enumerate(cells if source.header_row in (None, number) else ()):
            is_age = _is_age(cell, source) or _AGE.intersection(_words(cell))
            if is_age and (select := SelectGrid.under(cells, at)):
                rates = (RateColumn(at + 1, "qx", None),)
                return Layout(number, number, cells, (at,), rates, select=select)
    return None


def _without_age_header(rows: _Rows, file: str, source: SourceSettings) -> Layout | None:
    """Return the layout of a table whose ages have no header, or are named by their letter."""
    named = source.columns.get("age", "A")
    at = next((at for at in range(len(next(iter(rows.values()), []))) if letter(at) == named), None)
    if at is None:
        return None
    numbers, ages = list(rows), [number_in(cells[at], "age") for cells in rows.values()]
    starts = (
        start
        for start, age in enumerate(ages)
        if age is not None
        and ages[start : start + _AGES_IN_A_ROW] == [age + n for n in range(_AGES_IN_A_ROW)]
    )
    above = numbers[: next(starts, 0)]
    headers = [row for row in above if any(rows[row][at + 1 :])]
    symbols = [row for row in headers if _MEASURES.keys() & _words(" ".join(rows[row]))]
    number = source.header_row or next(reversed(symbols or headers), None)
    if number not in above or (rows[number][at] and "age" not in source.columns):
        return None
    return _with_rates(Layout(number, above[-1], rows[number], (at,)), rows, file, source)


def _with_rates(layout: Layout, rows: _Rows, file: str, source: SourceSettings) -> Layout:
    sexes = _sexes_above([cells for row, cells in rows.items() if row < layout.header_row])
    finder = _Finder(layout, sexes, file, source)
    return replace(layout, rates=finder.checked(list(finder.named()) or finder.recognised()))


def unrecognised(layout: Layout, file: str) -> Problem:
    """Return the problem of a table in which no column is clearly qx or lx."""
    others = [
        f"{letter(at)} {header}"
        for at, header in enumerate(layout.headers)
        if header and at not in layout.ages
    ]
    remedy = (
        f"In {SETTING}, give the header or letter of qx, or of qx_m and qx_f; for survivors, of "
        f"lx, lx_m or lx_f. The other columns are: {'; '.join(others[:40]) or 'none'}."
    )
    return Problem("no column is clearly qx or lx", remedy, file, layout.header_row)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<![^\W_])([ql])[ _(]+([xy])(?![^\W_])", r"\1\2", text.lower())
    return re.findall(r"[^\W_]+", text)


def _is_age(header: str, source: SourceSettings) -> bool:
    if "age" in source.columns:
        return header_key(header) == header_key(source.columns["age"])
    return _is_age_word(header)


def _is_age_word(header: str) -> bool:
    words = set(_words(header)) - _AGE_FILLERS
    return bool(words) and words <= _AGE


def _is_standard(headers: list[str], source: SourceSettings) -> bool:
    found = [*map(header_key, headers)]
    needed = (header_key(source.columns.get(name, name)) for name in ("table", "age", "qx"))
    by_sex = any(sex_in(header) and "qx" in _words(header) for header in headers)
    has_others = by_sex or "qy" in found or (source.columns.keys() & RATE_COLUMNS) - {"qx"}
    return not has_others and all(found.count(header) == 1 for header in needed)


def _spread(cells: list[str]) -> list[str]:
    """Return a row with each empty cell filled from the left, as a merged cell is meant."""
    spread = cells[:1]
    for cell in cells[1:]:
        spread.append(cell or spread[-1])
    return spread


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    cells = zip(upper, _spread(upper), lower, strict=True)
    return [f"{over} {under}".strip() if under else own for own, over, under in cells]


def _sexes_above(titles: list[list[str]]) -> dict[int, str | None]:
    """Return each column's sex, from the nearest title row that names both men and women."""
    for cells in reversed(titles):
        sexes = [sex_in(cell) for cell in _spread(cells)]
        if {"M", "F"} <= set(sexes):
            return dict(enumerate(sexes))
    return {}


@dataclass(frozen=True)
class _Finder:
    """Finds the columns of rates or survivors under a layout's headers."""

    layout: Layout
    sexes_above: dict[int, str | None]
    file: str
    source: SourceSettings

    def named(self) -> Iterator[RateColumn]:
        """Yield the columns that the settings name."""
        for name, header in self.source.columns.items():
            if name in RATE_COLUMNS:
                at, (measure, sex) = self._position(name, header), RATE_COLUMNS[name]
                headed = sex_in(self.layout.headers[at]) or self.sexes_above.get(at)
                if sex and headed and sex != headed:
                    remedy = f"Correct {SETTING}.{name}."
                    raise self._refusal(at, f"is headed as sex {headed}, not {sex}", remedy)
                yield RateColumn(at, measure, sex)

    def recognised(self) -> list[RateColumn]:
        """Return the columns of qx if there are any, else of lx, else those headed by a sex."""
        taken = {*map(header_key, [*self.source.columns.values(), *self.source.where])}
        words = [
            [] if header_key(header) in taken else _words(header) for header in self.layout.headers
        ]
        has_y = any(word in ("qy", "ly") for header in words for word in header)
        found = []
        for at, header in enumerate(words):
            symbol = next((word for word in header if word in _MEASURES), "")
            sex = sex_in(" ".join(header)) or self.sexes_above.get(at)
            if has_y and symbol and not sex:
                sex = "F" if symbol.endswith("y") else "M"
            rest = [word for word in header if word != symbol and word not in SEX_OF]
            if symbol or (header and sex and not rest):
                found.append(RateColumn(at, _MEASURES.get(symbol), sex, " ".join(rest)))
        kinds = ([c for c in found if c.measure == measure] for measure in ("qx", "lx", None))
        best = next(filter(None, kinds), [])
        is_clear = len({(column.sex, column.group) for column in best}) == len(best)
        if self.sexes_above and not all(column.sex for column in best):
            is_clear = False
        return best if is_clear else []

    def checked(self, columns: list[RateColumn]) -> tuple[RateColumn, ...]:
        """Return the columns, or refuse one whose header suggests a unit that is not set."""
        for column in columns:
            # A share in the header, as in "loading 34%", is no unit.
            header = re.sub(r"\d\s*%", "", self.layout.headers[column.at].lower())
            if column.measure == "qx" and _SCALED.search(header) and "qx" not in self.source.units:
                remedy = 'Set inputs.mortality.units.qx to "per_mille", "percent" or "ones".'
                raise self._refusal(column.at, "seems not to hold plain probabilities", remedy)
        return tuple(columns)

    def _position(self, name: str, header: str) -> int:
        headers = self.layout.headers
        found = [at for at, own in enumerate(headers) if header_key(own) == header_key(header)]
        found = found or [at for at in range(len(headers)) if letter(at) == header]
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"heads the columns {' and '.join(map(letter, found))}"
            remedy = f"Give {SETTING}.{name} as a letter."
        else:
            cause = f"is missing, though {SETTING}.{name} names it"
            remedy = f"The headers are: {'; '.join(filter(None, headers))}."
        raise InputError([Problem(cause, remedy, self.file, self.layout.header_row, header)])

    def _refusal(self, at: int, cause: str, remedy: str) -> InputError:
        row, column = self.layout.header_row, self.layout.label(at)
        return InputError([Problem(cause, remedy, self.file, row, column)])
