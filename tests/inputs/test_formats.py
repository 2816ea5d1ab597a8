"""Made-up bonds, saved in every way, against the values that were written."""

import csv
import gzip
import io
import random
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from prudens.inputs.files import InputFile, input_files
from prudens.inputs.reader import read_input
from prudens.quarter import Quarter
from prudens.settings.sources import SourceSettings
from prudens.tables.market import BONDS
from prudens.workspace import Workspace

HEADER = ["bond_id", "currency", "coupon_rate", "maturity_date", "amount_outstanding"]
ROWS = [["007", "RSD", 0.0587, date(2028, 2, 18), 100], ["B", "EUR", 0.04, date(2030, 1, 31), 250]]
TOP, FIRST, SECOND = (",".join(map(str, row)) for row in [HEADER, *ROWS])
CLEAN = f"{TOP}\n{FIRST}\n{SECOND}\n"


def read(content, country=None, **source):
    file = InputFile("bonds", content.encode() if isinstance(content, str) else content)
    settings = SourceSettings(**source)
    return read_input(BONDS, [file], date(2018, 11, 22), source=settings, country=country)


def values(reading):
    assert reading.errors == ()
    rows = reading.rows.assign(maturity_date=reading.rows["maturity_date"].dt.date)
    return rows[HEADER].to_numpy().tolist()


def refusal(content, **source):
    [error] = read(content, **source).errors
    return str(error)


def saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


def xlsx(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Bonds": [HEADER, *ROWS]}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    return saved(book.save)


def xls(rows, change=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Bonds", cell_overwrite_ok=True)
    day = xlwt.easyxf(num_format_str="dd.mm.yyyy")
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell, *[day] * isinstance(cell, date))
    change(sheet)
    return saved(book.save)


def parquet(rows):
    return saved(pd.DataFrame(rows[1:], columns=rows[0]).to_parquet)


def zipped(**files):
    def save(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return saved(save)


@pytest.mark.parametrize(
    ("content", "rows", "note"),
    [
        (CLEAN.replace(",", ";").replace("\n", "\r\n"), [2, 3], "UTF-8, semicolon-separated"),
        (CLEAN.replace(",", "|").replace("\n", "\r"), [2, 3], "bar"),
        (CLEAN.replace(",", "\t").encode("utf-16"), [2, 3], "UTF-16 (by its byte-order mark), tab"),
        (CLEAN.encode("utf-16-be"), [2, 3], "UTF-16-BE"),
        ("\ufeffsep=^\r\n" + CLEAN.replace(",", "^"), [2, 3], "'^'-separated"),
        (CLEAN.replace("\n", ",,\n") + ",,,\n\x1a", [2, 3], "comma"),
        (f"{TOP}\n{FIRST},\n{SECOND},", [2, 3], "comma"),
        (f"{TOP},\n{FIRST}\n{SECOND}", [2, 3], "comma"),
        (f'"Bonds;\nall"\nAs at,2018-11-22\n\n{TOP}\n{FIRST}\n,,\n{SECOND}', [5, 7], "in row 4"),
        (f"{TOP}\n{FIRST}\n\ufeff{TOP}\n{SECOND}", [2, 4], "headers repeated in row 3"),
        (CLEAN + "Ukupno:,,,,350\n", [2, 3], "row 4 left out as a total"),
        (CLEAN + ",,,,350\n\nMade up for a test\n", [2, 3], "a total, row 6 left out as a footn"),
        (CLEAN.replace("007", '="007"').replace(",B", ', "B"'), [2, 3], "comma"),
        (gzip.compress(CLEAN.encode()), [2, 3], "gzip: UTF-8"),
        (zipped(a=f"{TOP}\n{FIRST}", b=f"{TOP}\n{SECOND}", **{"~$a": "x"}), [2, 2], "b from a zip"),
        (zipped(a=xlsx()), [2, 3], "a from a zip: sheet Bonds"),
        (xlsx(A=[["Notes"]], B=[[], *([None, *r] for r in [HEADER, *ROWS])]), [3, 4], "sheet B"),
        (xls([["Title"], HEADER, *ROWS, ["Total", "", "", "", 350]]), [3, 4], "row 5 left out"),
        (parquet([HEADER, *ROWS]), [2, 3], "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_the_same_bonds_with_excels_row_numbers_and_a_note(content, rows, note):
    reading = read(content)
    assert values(reading) == ROWS
    assert reading.rows["source_row"].tolist() == rows
    assert note in reading.read_as[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "C,EUR,0.0", "row 4: has 3 cells under 5 headers. Complete it. The file may be"),
        (CLEAN + "UKT 2028", "row 4: has 1 cell"),
        (CLEAN + "C,EUR,0,04,2030-01-31,\n", "row 4: has 6 cells"),
        (CLEAN + "Total,EUR,0.04,,350\n", "row 4, column maturity_date"),
        (f'{TOP},note\n{FIRST},"a\n{SECOND},b\n', "row 2: opens a quote"),
        (f'{TOP},note\n{FIRST},"a\n{SECOND},"b\n', "row 2: opens a quote"),
        (f"{FIRST}\n{TOP}\n{SECOND}\n", "row 1: looks like data"),
        (CLEAN.replace("B,", "B\0,"), "unknown format"),
        (CLEAN.replace("007", "čč").encode().replace(b"B,", b"\xe8,"), "row 3: is not valid UTF-8"),
        (f"{','.join(HEADER[3::-1])}\n2030-01-31,0.1,EUR,A\n{CLEAN}", "row 1: looks like data"),
        (xlsx(lambda book: book.active.merge_cells("E2:E3")), "row 3, column amount_outstanding"),
        (xls([HEADER, *ROWS], lambda sheet: sheet.merge(1, 2, 4, 4)), "is merged"),
        ("", "is empty"),
        ("<html><table>", "web page"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (zipped(a=CLEAN)[:-30], "cut short"),
        (xlsx()[:-200], "cut short"),
        (xls([HEADER, *ROWS])[:1500], "cut short"),
        (parquet([HEADER, *ROWS])[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_damage_is_refused(content, message):
    assert message in refusal(content)


def test_a_header_row_that_is_set():
    assert values(read(f"{SECOND}\n{CLEAN}", header_row=2)) == ROWS
    assert "row 9: is empty, but inputs.bonds.header_row" in refusal(CLEAN, header_row=9)


def test_a_row_that_may_be_data_is_never_dropped_as_a_total():
    assert values(read(CLEAN + "Total,EUR,0.04,2030-01-31,350"))[-1][0] == "Total"
    assert {error.row for error in read(CLEAN + ",,,,351").errors} == {4}
    assert {error.row for error in read(f"{TOP}\n{FIRST}\nTotal,,,,100\n{SECOND}").errors} == {3}


@pytest.mark.parametrize(
    ("name", "page", "hints"),
    [
        ("Обвезница", "cp1251", {}),
        ("Državna", "cp1250", {}),
        ("Štednja čl", "cp1250", {"country": "RS"}),
        ("Pożyczka", "cp1250", {"country": "PL"}),
        ("Crème", "cp1252", {"country": "FR"}),
        ("Crème", "cp1252", {"country": "RS", "encoding": "windows-1252"}),
        ("Štednja čl", "utf-8", {"encoding": "windows-1250"}),
    ],
)
def test_code_pages(name, page, hints):
    assert values(read(CLEAN.replace("007", name).encode(page), **hints))[0][0] == name


def test_an_accent_written_apart_is_the_same_letter():
    assert values(read(CLEAN.replace("007", "c\N{COMBINING CARON}")))[0][0] == "č"


def test_an_unknown_code_page_is_refused_only_where_it_matters():
    message = refusal(CLEAN.replace("007", "España").encode("cp1252"), country="RS")
    assert "row 2, column bond_id" in message
    assert "inputs.bonds.encoding" in message
    assert values(read(f"{TOP},note\n{FIRST},España\n{SECOND},".encode("cp1252"))) == ROWS


def test_several_sheets_need_the_setting_unless_the_others_are_hidden():
    sheets = {"Old": [HEADER, ROWS[0]], "New": [HEADER, *ROWS]}
    assert "Old, New. Name one in inputs.bonds.sheet" in refusal(xlsx(**sheets))
    assert "Did you mean New?" in refusal(xlsx(**sheets), sheet="Neww")
    assert values(read(xlsx(**sheets), sheet="new")) == ROWS
    hidden = xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), **sheets)
    assert values(read(hidden)) == ROWS


@pytest.mark.parametrize(("cell", "cause"), [("#REF!", "error"), ("=1+1", "never saved")])
def test_a_cell_without_a_value_is_not_taken_for_empty(cell, cause):
    message = refusal(xlsx(Bonds=[HEADER, ROWS[0], [*ROWS[1][:4], cell]]))
    assert "row 3, column amount_outstanding" in message
    assert cause in message


def test_a_last_row_of_errors_is_not_taken_for_empty():
    assert {e.row for e in read(xlsx(Bonds=[HEADER, *ROWS, ["=A1"] * 5])).errors} == {4}


def test_an_error_in_an_xls_is_not_taken_for_empty():
    content = xls([HEADER, *ROWS], lambda sheet: sheet.row(2).set_cell_error(4, "#DIV/0!"))
    assert "row 3, column amount_outstanding, value '#DIV/0!'" in refusal(content)


def test_cells_are_read_as_their_format_shows_them():
    def change(book):
        sheet = book["Bonds"]
        sheet["A2"], sheet["A2"].number_format = 7, "000"
        sheet["C2"].number_format, sheet["C3"] = "0.0%", 4

    assert values(read(xlsx(change), units={"coupon_rate": "percent"})) == ROWS


@pytest.mark.parametrize("seed", range(12))
def test_random_text_survives_any_separator_encoding_and_block_size(seed, monkeypatch):
    draw = random.Random(seed)
    monkeypatch.setattr("prudens.inputs.files._CHUNK_BYTES", draw.randrange(301, 600))
    odd = ["".join(draw.choices('čЖ,;| "\t', k=3)) + draw.choice("\n\r-") for _ in range(60)]
    rows = [[f"a{letters}z", *ROWS[0][1:]] for letters in odd]
    text = io.StringIO()
    csv.writer(text, delimiter=draw.choice(",;|\t")).writerows([HEADER, *rows])
    reading = read(text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert values(reading) == rows
    assert reading.rows["source_row"].tolist() == list(range(2, 62))


@pytest.mark.parametrize("save", [str.encode, lambda text: gzip.compress(text.encode())])
def test_a_memory_map_reads_as_bytes_do(save, tmp_path, monkeypatch):
    monkeypatch.setattr("prudens.inputs.files._CHUNK_BYTES", 4096)
    ids = [f"B{number**7}" for number in range(2000)]
    (path := tmp_path / "b").write_bytes(save("\n".join([TOP, *(i + SECOND[1:] for i in ids)])))
    file = InputFile.mapped("b", path)
    assert not isinstance(file.content, bytes)
    assert read_input(BONDS, [file], date.max).rows["bond_id"].tolist() == ids


def test_a_packed_file_is_found_and_a_lock_file_is_not(tmp_path):
    (tmp_path / "inputs").mkdir()
    for name in "Bonds.CSV.gz", "~$bonds.xlsx", "bonds.old.csv":
        (tmp_path / "inputs" / name).touch()
    found = input_files(Workspace(tmp_path), Quarter(2018, 4), BONDS)
    assert [path.name for path in found] == ["Bonds.CSV.gz"]
