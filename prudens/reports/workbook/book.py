"""Writes the supervisor's templates as an Excel workbook, from the warehouse alone."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection

from prudens.filing.placing import CONTENT, content_rows, of_module, placed
from prudens.filing.taxonomy import Taxonomy, taxonomy_for
from prudens.quarter import Quarter
from prudens.reports.workbook import tables
from prudens.reports.workbook.tables import FilledTable
from prudens.reports.workbook.writer import NUMBER_FORMATS, Book, Sheet
from prudens.rules.parameter import Regime, regime_on
from prudens.tables.audit import MODULES, TEMPLATE_ENTRIES
from prudens.tables.lapse import INTERNAL_MODEL
from prudens.templates.facts.cells import ANNUAL, QUARTERLY, cells_named
from prudens.warehouse.replica import Replica

_COVER_WIDTHS = 18, 58, 36, 36
_LEGEND = (
    "An empty cell is not calculated, not given, or does not apply. A grey one takes no figure. "
    "Amounts are shown in whole units and stored unrounded. A template is shown in its annual "
    "form, of which the quarterly one is a part. A wide form shows only its filled columns. "
    "The column source of the tables templates and template_entries traces each cell."
)
_OTHERS = "Other figures"
_MADE_UP = "The insurer is made up, and so are its figures."
_INTERNAL_MODEL = (
    "Lapse risk is on an approved internal model. These are the standard formula's templates: "
    "the supervisor expects those for a partial internal model in place of S.25.01 and S.26.03."
)


@dataclass(frozen=True)
class _Version:
    """What the workbook says about the version whose figures it shows."""

    undertaking: str
    quarter: str
    number: int
    day: dt.date
    currency: str
    regime: Regime
    code_version: str
    is_made_up: bool
    warnings: tuple[str, ...]

    @property
    def taxonomy(self) -> Taxonomy:
        return taxonomy_for(self.day, self.regime)


@dataclass(frozen=True)
class _Page:
    """One worksheet: a list, or all the other tables of a template."""

    name: str
    template: str
    title: str
    tables: list[FilledTable]


def workbook_bytes(
    connection: DuckDBPyConnection | Replica, quarter: Quarter | str
) -> bytes | None:
    """Return the .xlsx file of the quarter's current version, or None if it has no templates."""
    numbers = connection.execute("FROM templates WHERE quarter = ?", [str(quarter)]).df()
    if numbers.empty:
        return None
    version, entries = (
        _current_version(connection, str(quarter)),
        _entries(connection, str(quarter)),
    )
    pages = _pages(numbers, entries, version.taxonomy)
    book = Book(version.day)
    _write_cover(book.sheet("Cover"), version, pages, _statuses(entries, version.taxonomy))
    for page in pages:
        _write_page(book.sheet(page.name), version, page)
    if len(others := _without_a_cell(numbers, version.taxonomy)):
        _write_others(book.sheet(_OTHERS), version, others)
    return book.finished()


def _entries(connection: DuckDBPyConnection | Replica, quarter: str) -> pd.DataFrame:
    """Return the quarter's `template_entries`, which an earlier release's warehouse lacks."""
    sql = "FROM information_schema.tables WHERE table_schema = current_schema() AND table_name = ?"
    if not connection.execute(sql, [TEMPLATE_ENTRIES.name]).fetchall():
        return TEMPLATE_ENTRIES.empty()
    sql = "SELECT * REPLACE ('' AS source) FROM template_entries WHERE quarter = ?"
    return TEMPLATE_ENTRIES.conform(connection.execute(sql, [quarter]).df())


def _current_version(connection: DuckDBPyConnection | Replica, quarter: str) -> _Version:
    def select(sql: str) -> list[Any]:
        return connection.execute(sql, [quarter]).fetchall()

    pairs = select("SELECT key, value FROM settings WHERE quarter = ?")
    settings = {key: json.loads(value) for key, value in pairs}
    [(number, code_version, is_made_up)] = select(
        "SELECT version, code_version, is_made_up FROM runs WHERE quarter = ?"
    )
    notes = select(
        "SELECT string_agg(item, ', ' ORDER BY item) || ': ' || note FROM capital "
        "WHERE quarter = ? AND note NOT LIKE 'Not applicable%' GROUP BY note ORDER BY 1"
    )
    if (INTERNAL_MODEL,) in select("SELECT approach FROM provisions WHERE quarter = ?"):
        notes.insert(0, (_INTERNAL_MODEL,))
    day = dt.date.fromisoformat(settings["valuation.date"])
    return _Version(
        undertaking=settings["undertaking.name"],
        quarter=quarter,
        number=number,
        day=day,
        currency=settings["undertaking.currency"],
        regime=settings.get("valuation.regime") or regime_on(day),
        code_version=code_version,
        is_made_up=is_made_up,
        warnings=tuple(note for (note,) in notes),
    )


def _pages(numbers: pd.DataFrame, entries: pd.DataFrame, taxonomy: Taxonomy) -> list[_Page]:
    """Return the worksheets, in the order of the templates."""
    titles = {
        template: cells_named(taxonomy, CONTENT, row, "C0010")[ANNUAL].row_label.partition("- ")[2]
        for row, template in content_rows(taxonomy, ANNUAL).items()
    } | {CONTENT: "Content of the submission"}
    pages: dict[str, _Page] = {}
    for code, table in _filled_tables(numbers, entries, taxonomy):
        template = ".".join(code.split(".")[:3])
        title = table.heading if table.is_list else titles.get(template, "")
        name = code if table.is_list else template
        if table.is_list and name in pages:
            name += " annual"
        pages.setdefault(name, _Page(name, template, title, [])).tables.append(table)
    return sorted(pages.values(), key=lambda page: page.name)


def _filled_tables(
    numbers: pd.DataFrame, entries: pd.DataFrame, taxonomy: Taxonomy
) -> Iterator[tuple[str, FilledTable]]:
    """Yield the annual tables that have cells, and the quarterly ones where their cells differ."""
    differ = set(entries["template"][entries["module"].notna()])
    for name, module in MODULES.items():
        shown = differ if module == QUARTERLY else set(taxonomy.templates_of(module))
        own_numbers, own_entries = (
            rows[rows["template"].isin(shown)] for rows in (numbers, entries)
        )
        filled = placed(own_numbers, own_entries, taxonomy, module, reported_only=False)
        about = taxonomy.tables_of(module).set_index("table").to_dict("index")
        is_filled = taxonomy.cells["table"].isin(filled["table"].unique())
        layouts = tables.records_by("table", taxonomy.cells[is_filled])
        for code, cells in filled.groupby("table"):
            template, heading = about[code]["template"], about[code]["label"]
            if template in differ:
                heading = f"{heading}, {name} return"
            yield str(code), FilledTable(heading, layouts[code], cells, taxonomy)


def _statuses(entries: pd.DataFrame, taxonomy: Taxonomy) -> dict[tuple[str, str], str]:
    """Return what S.01.01 says of each template, by template and module."""
    content, statuses = entries[entries["template"] == CONTENT], {}
    for module in MODULES.values() if len(content) else ():
        said = of_module(content, module).set_index("row_code")["text"]
        statuses[CONTENT, module] = "Reported"
        for row, template in content_rows(taxonomy, module).items():
            labels = taxonomy.members[cells_named(taxonomy, CONTENT, row, "C0010")[module].choices]
            label = labels.get(said.get(row, ""), "- Not reported: facts are missing")
            statuses[template, module] = label.partition("- ")[2].partition(" (")[0]
    return statuses


def _without_a_cell(numbers: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """Return the figures that an earlier release stored in cells which the taxonomy lacks."""
    codes = ["template", "row_code", "column_code"]
    known = taxonomy.cells_of(ANNUAL)[codes].drop_duplicates()
    both = numbers.merge(known, how="left", indicator=True)
    return both[both["_merge"] == "left_only"].sort_values(codes)


def _write_cover(
    sheet: Sheet, version: _Version, pages: list[_Page], statuses: dict[tuple[str, str], str]
) -> None:
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_landscape()
    for place, width in enumerate(_COVER_WIDTHS):
        sheet.cells.set_column(place, place, width)
    across = len(_COVER_WIDTHS) - 1, sum(_COVER_WIDTHS)
    sheet.text(0, "Solvency II reporting templates", "title")
    sheet.row += 1
    if version.is_made_up:
        sheet.paragraph(_MADE_UP, "alert", *across)
    facts: dict[str, str | int | dt.date] = {
        "Undertaking": version.undertaking,
        "Quarter": version.quarter,
        "Valuation date": version.day,
        "Version": version.number,
        "Currency": version.currency,
        "Rules": f"Those of {version.regime}",
        "Taxonomy": version.taxonomy.version,
        "Prudens": version.code_version,
    }
    for label, fact in facts.items():
        sheet.row += 1
        sheet.text(0, label, "key")
        if isinstance(fact, str):
            sheet.text(1, fact, "plain")
        else:
            shape = NUMBER_FORMATS["date" if fact is version.day else "integer"]
            sheet.cells.write(sheet.row, 1, fact, sheet.style("left", num_format=shape))
    sheet.row += 2
    returns = [f"In the {name} return" for name in MODULES if statuses]
    for place, header in enumerate(["Sheet", "Holds", *returns]):
        sheet.text(place, header, "heading")
    for page in pages:
        sheet.row += 1
        link = f"internal:'{page.name}'!A1"
        sheet.cells.write_url(sheet.row, 0, link, sheet.style("link"), page.name)
        texts = [page.title, *(statuses.get((page.template, m), "") for m in MODULES.values())]
        sheet.fit(*zip(texts, _COVER_WIDTHS[1:], strict=True))
        for place, text in enumerate(texts, 1):
            sheet.text(place, text, "plain")
    sheet.row += 2
    sheet.paragraph(_LEGEND, "note", *across)
    for warning in version.warnings:
        sheet.paragraph(warning, "alert", *across)


def _write_title(sheet: Sheet, version: _Version, title: str) -> None:
    sheet.text(0, title, "title")
    sheet.row += 1
    about = f"{version.undertaking}, {version.day}, version {version.number}, in {version.currency}"
    sheet.text(0, f"{about}. Made-up data." if version.is_made_up else about, "aside")
    sheet.row += 2


def _write_page(sheet: Sheet, version: _Version, page: _Page) -> None:
    _write_title(sheet, version, f"{page.name}  {page.title}")
    if page.tables[0].is_list:
        sheet.cells.set_landscape()
        tables.write_list(sheet, page.tables[0])
        return
    columns = max(len(table.columns) for table in page.tables)
    is_in_words = all(table.is_in_words for table in page.tables)
    width = tables.WORDS_WIDTH if is_in_words else tables.FIGURE_WIDTH
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_column(0, 0, tables.LABEL_WIDTH)
    sheet.cells.set_column(1, 1, tables.CODE_WIDTH)
    sheet.cells.set_column(2, columns + 1, width)
    if columns > 3:
        sheet.cells.set_landscape()
    if len(page.tables) == 1:
        sheet.cells.freeze_panes(sheet.row + 2, 2)
    for table in page.tables:
        tables.write_form(sheet, table, width)


def _write_others(sheet: Sheet, version: _Version, figures: pd.DataFrame) -> None:
    _write_title(sheet, version, "Stored figures for which this taxonomy has no cell")
    sheet.cells.set_column(0, 0, tables.LABEL_WIDTH)
    sheet.cells.set_column(1, 2, tables.FIGURE_WIDTH + 4)
    for row in figures.to_dict("records"):
        sheet.text(0, f"{row['row_label']}, {row['column_label']}", "label")
        sheet.text(1, f"{row['template']} {row['row_code']} {row['column_code']}", "code")
        style = sheet.style("box", num_format=NUMBER_FORMATS["decimal"])
        sheet.cells.write_number(sheet.row, 2, row["value"], style)
        sheet.row += 1
