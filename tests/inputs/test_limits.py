"""Files past a limit are refused before they fill the memory."""

import gzip
import subprocess
import sys
import zipfile
from datetime import date

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.market import BONDS
from tests.processes import PATIENCE_SECONDS

HEADER, ROW = "bond_id,currency,coupon_rate,maturity_date\n", "A,RSD,0.1,2028-02-08\n"
# The cap is on what may be allocated beyond what the libraries take as they start.
UNDER_A_CAP = """
import datetime, pathlib, resource, sys, psutil
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.market import BONDS

def errors(file):
    return read_input(BONDS, [file], datetime.date.max).errors

errors(InputFile("first", b"a,b"))
cap = psutil.Process().memory_info().data + 2**29
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    print(*errors(InputFile.mapped(path.name, path)))
"""


def refusal(text):
    [error] = read_input(BONDS, [InputFile("bonds.csv", text.encode())], date.max).errors
    return str(error)


def test_rows(monkeypatch):
    monkeypatch.setattr("prudens.inputs.formats.limits.MOST_ROWS", 10)
    assert "more than 10 rows" in refusal(HEADER + ROW * 10)


def test_a_column_that_fails_throughout_is_one_problem(monkeypatch):
    monkeypatch.setattr("prudens.inputs.rows.MOST_PROBLEMS_IN_A_COLUMN", 5)
    assert "over 5 cells in its column" in refusal(HEADER + ROW.replace("0.1", "ten") * 6)


def test_columns():
    assert "more than 2,000 columns" in refusal("a," * 2_000 + HEADER)


@pytest.mark.parametrize("length", [32_768, 200_000, 20_000_000])
def test_cell_length(length):
    assert "row 3: has a cell of more than 32,767" in refusal(HEADER + ROW + "x" * length + ROW)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on a process's data")
@pytest.mark.slow
def test_files_that_would_take_gigabytes_are_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(ROW.encode() * 500_000) * 300)
    with zipfile.ZipFile(tmp_path / "b.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bonds.csv", b"\n" * 101 * 10**6)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "c.xlsx")
    repeated = pa.DictionaryArray.from_arrays([0] * 200_000, ["x" * 30_000])
    pq.write_table(pa.table({"bond_id": repeated}), tmp_path / "d.parquet", store_schema=False)
    (tmp_path / "e.csv").write_bytes(b"a\n" * 100_000_001)

    command = [sys.executable, "-c", UNDER_A_CAP, tmp_path]
    done = subprocess.run(
        command, capture_output=True, text=True, check=False, timeout=PATIENCE_SECONDS
    )
    assert done.stderr == ""
    a, b, c, d, e = done.stdout.splitlines()
    assert all("unpacks to more than" in line for line in (a, b, d))
    assert "1,048,576 rows and 16,384 columns" in c
    assert "more than 100,000,000 rows" in e
