"""Gives docs/reference/tables.md from the tables' declarations."""

from pathlib import Path

from prudens.tables.catalogue import inputs, tables

PAGE = Path(__file__).parents[2] / "docs/reference/tables.md"
KINDS = """## Kinds of column

| Kind | What the column holds |
|---|---|
| money | An amount of money. The table or the column says in which currency. Only these columns \
are ever converted at an exchange rate. |
| rate | A decimal, such as 0.05. An input may also write it as 5%. |
| number | Any other number: a count, a weight, a price per 100, an exchange rate, or a column \
that holds amounts in some rows and ratios in others. |
| integer | A whole number. |
| text | A name, a code or a note. |
| flag | True or false. |
| date | A day. |
| moment | A day and a time, in UTC. |"""


def _row(column, is_input):
    notes = [column.comment]
    if column.codes:
        notes.append(f"One of: {', '.join(column.codes)}.")
    if is_input and column.default is not None:
        notes.append(f"Default: {str(column.default).replace('True', 'true')}.")
    required = is_input and (column.header_required or not column.may_be_empty)
    name = f"**{column.name}**" if required else column.name
    return f"| {name} | {column.kind} | {' '.join(notes)} |"


def _section(table, is_input):
    columns = table.columns if is_input else table.all_columns
    head = [
        f"### {table.name}",
        "",
        table.comment,
        "",
        "| Column | Kind | Meaning |",
        "|---|---|---|",
    ]
    return "\n".join([*head, *(_row(column, is_input) for column in columns)])


def page():
    published = [table for table in tables().values() if table.published]
    parts = [
        "# Tables\n\nThis page lists every column of the [inputs](#inputs) that you give, and of "
        "the results in the [warehouse](#warehouse). `python -m tests.manual` writes it from the "
        "code.",
        KINDS,
        "## Inputs\n\nRequired columns are in bold.",
        *(_section(table, True) for table in sorted(inputs(), key=lambda table: table.name)),
        "## Warehouse\n\nEvery table also has `quarter` and `version`.",
        *(_section(table, False) for table in sorted(published, key=lambda table: table.name)),
    ]
    return "\n\n".join(parts) + "\n"
