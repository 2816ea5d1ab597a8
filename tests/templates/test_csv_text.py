"""Users' text is never a formula in a CSV file that Prudens writes."""

import csv
import io

import duckdb
import pandas as pd
import pytest

from pipeline import terminal
from pipeline.audit.pack import contents as pack_format
from pipeline.rejected import write_rejected
from prudens.errors import Problem
from prudens.tables.table import Column, Table

TEXTS = ["=1+1", "=1", "+A1", "-1+A1", "@SUM(A1)", "\t=A1", " =A1", "\n=A1", "a\r=A1", "a,=A1"]


def assert_kept_as_text(written, text):
    cells = [cell for row in csv.reader(io.StringIO(written, newline="")) for cell in row]
    assert text in [cell.removeprefix("'") for cell in cells]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("text", TEXTS)
def test_a_querys_cells_and_headers(text, capsys):
    with duckdb.connect() as connection:
        terminal.show_result(connection.execute(f'SELECT ? AS "{text}"', [text]))
    assert_kept_as_text(capsys.readouterr().out, text)


@pytest.mark.parametrize("text", TEXTS)
def test_rejected_rows(text, tmp_path):
    write_rejected(tmp_path / "rejected.csv", [Problem(text, text, text, 2, text, text)])
    assert_kept_as_text((tmp_path / "rejected.csv").read_bytes().decode("utf-8-sig"), text)


@pytest.mark.parametrize("text", TEXTS)
def test_a_packs_results_which_still_read_back(text):
    table = Table("notes", "", (Column("note", "text", ""),))
    written = pack_format.as_csv(table.conform(pd.DataFrame({"note": [text]})))
    assert_kept_as_text(written.decode(), text)
    assert next(pack_format.from_csv(table, io.BytesIO(written)))["note"].item() == text


def test_signed_numbers_stay_numbers(capsys):
    terminal.write_csv([[-1.5, "-0.00310", "-1e-05", "+3", None]])
    assert capsys.readouterr().out == "-1.5,-0.00310,-1e-05,+3,\n"
