"""Reads made-up assumption tables as a close does."""

import io
import tomllib

import openpyxl
import pandas as pd

from prudens.checks.gate import apply_gate
from prudens.inputs.files import InputFile
from prudens.inputs.source_checks import source_faults
from prudens.tables.mortality import ASSUMPTIONS
from prudens.valuation import work
from tests.gates import make_settings


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return InputFile("inputs/assumptions.xlsx", content.getvalue())


def text_file(text, name="assumptions.csv"):
    return InputFile(f"inputs/{name}", text.encode())


def read(*files, toml=""):
    """The rows, or None if they cannot be read, and the messages of the errors and warnings."""
    settings = make_settings(**tomllib.loads(toml))
    assert not list(source_faults(settings))
    done = work.read(ASSUMPTIONS, files, settings)
    checks, rows = list(done.checks), done.frames.get(ASSUMPTIONS)
    if rows is not None:
        checks += apply_gate(ASSUMPTIONS, {"assumptions": rows, "settings": settings})
    errors, warnings = (
        "\n".join(line for c in checks if c.severity == severity for line in c.messages())
        for severity in ("error", "warning")
    )
    return rows, errors, warnings


def listed(rows, table):
    """A table's rows as dictionaries of their filled cells."""
    own = rows[rows["table"] == table].drop(columns=["table", "source_file", "source_row"])
    return [{k: v for k, v in row.items() if pd.notna(v)} for row in own.to_dict("records")]


def assumptions(**tables):
    """The input, from a list of dictionaries for each table."""
    rows = [
        {"table": name, "source_file": "assumptions.csv", "source_row": number}
        | {key: cell if key == "value" or cell is None else str(cell) for key, cell in row.items()}
        for name, own in tables.items()
        for number, row in enumerate(own, 2)
    ]
    return ASSUMPTIONS.conform(pd.DataFrame(rows))
