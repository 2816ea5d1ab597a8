"""Prints the assumption tables that the products use, with the products side by side."""

from collections.abc import Iterator
from decimal import Decimal

from prudens.reports.blocks import Block, Heading, ReportTable
from prudens.reports.numbers import Format
from prudens.reports.results import QuarterResults, ResultRow
from prudens.tables.reconciliation import ASSUMED_TABLES
from prudens.tables.table import SOURCE_FILE

_MOST_ROWS, _MOST_ROWS_UNFOLDED, _MOST_PRODUCTS_ABREAST, _MOST_DECIMALS = 300, 20, 8, 8


def assumption_tables(results: QuarterResults) -> Iterator[Block]:
    """Yield each table in the order of its source. Of a long one, only the first rows are shown."""
    tables: dict[str, list[ResultRow]] = {}
    for row in results.rows(ASSUMED_TABLES.name, by=ASSUMED_TABLES.key):
        tables.setdefault(row["table"], []).append(row)
    if tables:
        yield Heading("Assumption tables")
    for name, rows in tables.items():
        yield _table(name, sorted(rows, key=lambda row: (row[SOURCE_FILE], row["source_row"])))


def _table(name: str, rows: list[ResultRow]) -> ReportTable:
    columns = [key for key in ASSUMED_TABLES.key[1:] if any(row[key] for row in rows)]
    products = list(dict.fromkeys(row["product"] for row in rows))
    is_abreast = columns[1:] and columns[0] == "product" and len(products) <= _MOST_PRODUCTS_ABREAST
    columns, products = (columns[1:], products) if is_abreast else (columns, [None])
    lines: dict[tuple[str, ...], dict[str | None, ResultRow]] = {}
    for row in rows:
        case = tuple(row[key] or "Any" for key in columns)
        lines.setdefault(case, {})[row["product"] if is_abreast else None] = row
    decimals = max(-int(Decimal(f"{row['value']:.12g}").as_tuple().exponent) for row in rows)
    digits = Format(min(max(decimals, 0), _MOST_DECIMALS))
    note = f"From {'; '.join(dict.fromkeys(row[SOURCE_FILE] for row in rows))}."
    if len(lines) > _MOST_ROWS:
        note += f" These are {_MOST_ROWS} of {len(lines):,} rows. {ASSUMED_TABLES.name} has all."
    return ReportTable(
        name,
        [
            *(key.replace("_", " ").capitalize() for key in columns),
            *(product or ("Any product" if is_abreast else "Value") for product in products),
        ],
        [
            [*case, *(own[p].figure("value", digits) if p in own else None for p in products)]
            for case, own in list(lines.items())[:_MOST_ROWS]
        ],
        note,
        folded=len(lines) > _MOST_ROWS_UNFOLDED,
    )
