"""Lists the facts that a return still needs from the user."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from prudens.filing.placing import CONTENT, REPORTED, content_rows, of_module
from prudens.filing.taxonomy import Taxonomy
from prudens.tables.audit import MODULES
from prudens.templates.closed.left_to_user import cells_left_to_user
from prudens.templates.facts.basic import BASIC, LEI_ROW, ROWS_OF_ONE_QUARTER, YEAR_END_ROW
from prudens.templates.facts.cells import cells_named, cells_of
from prudens.templates.facts.content import DECIDING_ROWS
from prudens.templates.facts.faults import changes_each_quarter
from prudens.templates.facts.ledger import LEDGER, Business, ledger_needs
from prudens.templates.lists.gaps import gaps

_CODES = ["template", "row_code", "column_code"]
# The LEI is a setting. The other rows of S.01.02 here are technical fields, which must stay empty.
_NO_FACT = (LEI_ROW, "R0990", "R0991", "R0992")
_MOST_NAMED = 6
_HINTS = {
    YEAR_END_ROW: "A date. Any year will do: the latest such day is filed",
    "R0255": "An address, or UNDERTAKING WITH NO WEBSITE, or 0",
    "R0260": "An address, or SFCR file provided, SFCR file not provided, or 0",
}


class MissingFact(NamedTuple):
    """One cell that a return needs, as a row of the sheet in which the user gives it."""

    template: str
    row_code: str
    column_code: str
    entry: str
    only_in: str
    label: str
    allowed: str
    data_type: str
    is_standing: bool
    """It may be given once for all quarters."""
    remedy: str = ""
    """What else can give it."""
    is_fact: bool = True
    """A row of facts can give it. If not, only the remedy can."""


def missing_facts(
    templates: pd.DataFrame, template_entries: pd.DataFrame, taxonomy: Taxonomy, module: str
) -> pd.DataFrame:
    """Return a `MissingFact` for each cell that a module needs, and that the stored tables lack.

    A template needs none once S.01.01 gives a reason not to report it. One on which S.01.02
    decides is not asked about until that answer is there.
    """
    entries = of_module(template_entries, module)
    closed = pd.concat([templates[_CODES], entries.loc[entries["entry"] == 0, _CODES]])
    filled = set(closed.itertuples(index=False, name=None))
    content = entries[entries["template"] == CONTENT]
    rows, said = content_rows(taxonomy, module), content.set_index("row_code")["text"]
    left_out = {rows[row] for row in rows if row in said and said[row] not in REPORTED}
    wanted = [
        *_basic_information(taxonomy, module),
        *_ledger(templates, {column for t, _, column in filled if t == LEDGER}, taxonomy, module),
    ]
    due = set(taxonomy.templates_of(module)) - left_out
    found = [each for each in wanted if each.template in due and each[:3] not in filled]
    found += [
        each for each in _left_to_user(templates, entries, taxonomy, module) if each.template in due
    ]
    found += _gaps_in_lists(entries[entries["template"].isin(due)], taxonomy)
    begun = {each.template for each in found}
    unanswered = {each.row_code for each in found if each.template == BASIC}
    due -= {template for template, row in DECIDING_ROWS.items() if row in unanswered}
    has_cells = {*templates["template"].unique(), *entries["template"].unique()}
    found += [
        _content(row, taxonomy, module, is_promised=row in said, has_cells=template in has_cells)
        for row, template in rows.items()
        if template in due - begun and not (row in said and template in has_cells)
    ]
    found.sort(key=lambda each: each.template)
    return pd.DataFrame(found, columns=list(MissingFact._fields))


def _name_of(module: str) -> str:
    return next(name for name, code in MODULES.items() if code == module)


def _basic_information(taxonomy: Taxonomy, module: str) -> Iterator[MissingFact]:
    for (row, column), (cell,) in cells_of(taxonomy, BASIC).items():
        if row and row not in _NO_FACT:
            is_dated = row in ROWS_OF_ONE_QUARTER
            yield MissingFact(
                *(BASIC, row, column, "", _name_of(module) if is_dated else ""),
                *(cell.row_label, _HINTS.get(row, cell.allowed), cell.data_type, not is_dated),
            )


def _ledger(
    templates: pd.DataFrame, begun: set[str], taxonomy: Taxonomy, module: str
) -> Iterator[MissingFact]:
    for row, column, label in ledger_needs(Business.of(templates), begun, module):
        cell = cells_named(taxonomy, LEDGER, row, column)[module]
        yield MissingFact(LEDGER, row, column, "", "", label, cell.allowed, cell.data_type, False)


def _left_to_user(
    templates: pd.DataFrame, entries: pd.DataFrame, taxonomy: Taxonomy, module: str
) -> Iterator[MissingFact]:
    """Yield the cells of the valuation's templates that only the user can fill."""
    asked = cells_left_to_user(templates, entries, taxonomy, module)
    for template, part, row, column, entry, remedy in asked.itertuples(index=False):
        cell = next(c for c in cells_of(taxonomy, template)[row, column] if c.part == part)
        yield MissingFact(
            *(template, row, column, entry, ""),
            *(cell.label, f"{cell.allowed}. {remedy}", cell.data_type),
            is_standing=bool(row) and not changes_each_quarter(cell),
            remedy=remedy,
        )


def _gaps_in_lists(entries: pd.DataFrame, taxonomy: Taxonomy) -> Iterator[MissingFact]:
    """Yield the empty cells of lists. One row of facts serves all the entries of one key."""
    found = gaps(entries, taxonomy).fillna({"key": "", "found": ""})
    for (template, part, column, remedy), rows in found.groupby(
        ["template", "part", "column_code", "remedy"], sort=False
    ):
        cell = next(c for c in cells_of(taxonomy, str(template))["", str(column)] if c.part == part)
        allowed = cell.allowed
        for key, text in dict.fromkeys(zip(rows["key"], rows["found"], strict=True)):
            yield MissingFact(
                *(cell.template, "", cell.column_code, key, ""),
                *(f"{cell.label} ({text})" if text else cell.label, allowed, cell.data_type),
                is_standing=not cell.is_number,
                remedy=str(remedy),
                is_fact=bool(key) and not text and not cell.is_key,
            )


def _content(
    row: str, taxonomy: Taxonomy, module: str, *, is_promised: bool, has_cells: bool
) -> MissingFact:
    """Return the question whether a template is reported. S.01.01 may have promised that it is."""
    cell = cells_named(taxonomy, CONTENT, row, "C0010")[module]
    members = taxonomy.members[cell.choices].items()
    choices = sorted(label for member, label in members if has_cells or member not in REPORTED)
    remedy = "Give each template's facts, or the reason why it is not reported."
    if has_cells:
        remedy = "Say in which way each template is reported."
    elif is_promised:
        remedy = "S.01.01 says that it is reported, but it has no cell. Give its facts."
    return MissingFact(
        *(CONTENT, row, "C0010", "", _name_of(module)),
        *(cell.row_label, "; ".join(choices), cell.data_type, False),
        remedy=remedy,
        is_fact=not is_promised,
    )


def in_words(missing: pd.DataFrame) -> list[str]:
    """Return a line for each template and remedy, which counts the facts and names the first."""
    lines = []
    for (template, remedy), rows in missing.groupby(["template", "remedy"], sort=False):
        count = f"{len(rows):,} fact{'s' * (len(rows) > 1)}"
        entries = list(
            dict.fromkeys(rows["entry"][(rows["entry"] != "") & (rows["row_code"] == "")])
        )
        if entries:
            count += f", of {entries[0]}" + f" and {len(entries) - 1:,} more" * (len(entries) > 1)
        lines.append(f"{template} lacks {count}: {_names(str(template), rows)}. {remedy}".strip())
    return lines


def _names(template: str, rows: pd.DataFrame) -> str:
    """Return what some of a template's missing facts are called, as briefly as is clear."""
    if template == CONTENT:
        return ", ".join(rows["label"].str[: len(CONTENT)])
    if template == BASIC or (rows["row_code"] == "").all():
        names = rows["label"]
    elif template == LEDGER:
        names = rows["label"].str.partition(":")[0]
    else:
        names = rows["row_code"] + " " + rows["column_code"]
    shown = list(dict.fromkeys(names))
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"and {len(shown) - _MOST_NAMED + 1:,} more"]
    return "; ".join(shown)
