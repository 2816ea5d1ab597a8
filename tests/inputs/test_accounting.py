"""Nothing in the files is passed over without a word. All data here are made up."""

import io

import pandas as pd
import pytest
import xlsxwriter
import xlwt

from prudens.inputs.files import InputFile, unread_files
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.tables.catalogue import tables
from prudens.valuation import work
from prudens.workspace import Workspace

QUARTER = Quarter.parse("2021Q4")
HEAD = "policy_id,product,issue_date,term_years,premium_frequency,sum_assured,premium"
STRICT = "[quality]\nstrict = true\n"


def settings_with(toml=""):
    text = f'[undertaking]\nname = "Made up"\ncountry = "HR"\ncurrency = "HRK"\n{toml}'
    return read_settings([InputFile("prudens.toml", text.encode())], QUARTER)


def lines(more_headers="", *more_cells):
    rows = [f"P{n},e,2011-01-01,20,12,1000,50{cells}" for n, cells in enumerate(more_cells or [""])]
    return [HEAD + more_headers, *rows]


def csv(*arguments):
    return "\n".join(lines(*arguments)).encode()


def workbook(hidden=(), **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.set_row(at, options={"hidden": at + 1 in hidden})
                sheet.write_row(at, 0, row.split(","))
    return content.getvalue()


def read(content, toml="", table="policies", name="policies.csv"):
    files = content if isinstance(content, dict) else {name: content}
    files = [InputFile(f"inputs/2021Q4/{name}", each) for name, each in files.items()]
    return work.read(tables()[table], files, settings_with(toml))


def said(done):
    return "\n".join(message for check in done.checks for message in check.messages())


def ids(done):
    return done.frames[tables()["policies"]].whole()["policy_id"].tolist()


def test_a_clean_file_draws_no_word():
    assert said(read(csv(",", ","), STRICT)) == ""


def test_every_unread_column_is_named_however_many():
    names = [f"Polje {n}" for n in range(40)]
    done = read(csv("," + ",".join(names), "," * 40))
    assert done.passed
    assert all(f'"{name}"' in said(done) for name in names)


def test_a_column_with_cells_and_no_header_is_named_by_its_letter():
    assert '"column H"' in said(read(csv(",,note", ",7,")))


def test_a_declared_header_that_a_mapping_displaces_is_unread():
    done = read(csv(",Gross", ",60"), '[inputs.policies]\ncolumns.premium = "Gross"')
    assert '1 column is not read: "premium"' in said(done)


def test_an_unread_column_of_currencies_says_what_follows():
    assert "column Valuta: is not read. It holds EUR" in said(read(csv(",Valuta", ",EUR")))


@pytest.mark.parametrize(
    ("toml", "passes"),
    [
        ("", False),
        ('ignore = ["agent [old]"]', True),
        ('ignore = ["agent"]', False),
        ('[inputs.policies]\nignore = "AGENT*"', True),
        ('[inputs.policies]\ncolumns.cover = "Agent [old]"', True),
        ('[inputs.holdings]\nignore = "*"', False),
    ],
)
def test_strict_refuses_a_column_until_it_is_mapped_or_ignored(toml, passes):
    assert read(csv(",Agent [old]", ",x"), STRICT + toml).passed is passes


def test_ignore_never_stops_a_column_from_being_read():
    done = read(csv(",status", ",lapsed", ",in force"), '[inputs.policies]\nignore = "*"')
    assert ids(done) == ["P1"]


def test_strict_refuses_statuses_that_are_not_mapped():
    assert not read(csv(",status", ",A"), STRICT).passed


def test_files_with_the_same_unread_column_share_a_message():
    files = {f"policies/{n:02}.csv": csv(",note", ",x") for n in range(30)}
    [message] = said(read(files)).splitlines()
    assert "00.csv and 29 more files: 1 column is not read" in message


def test_a_column_that_another_table_reads_is_accounted_for():
    both = b"bond_id,currency,coupon_rate,maturity_date,date,Price,Desk\n"
    both += b"A,HRK,0.01,2030-01-01,2021-12-30,99,x"
    toml = '[inputs.quotes]\nfile = "bonds"\ncolumns = { bid = "Price", ask = "Price" }'
    for table in "bonds", "quotes":
        assert '1 column is not read: "Desk"' in said(read(both, toml, table, "bonds.csv"))


@pytest.mark.parametrize("toml", ["", '[inputs.policies]\nsheet = "Book"'])
def test_each_other_sheet_that_holds_anything_is_named(toml):
    content = workbook(Book=lines(), Riders=["id,sum", "P0,5"], Blank=[])
    assert '1 sheet is not read: "Riders".' in said(read(content, toml))


@pytest.mark.parametrize("sheet", ["", 'sheet = "Ledger"'])
def test_a_sheet_that_another_table_reads_is_accounted_for(sheet):
    content = workbook(Book=lines(), Ledger=["item,amount", "earned_premium,5"])
    toml = f'{STRICT}[inputs.balance]\nfile = "policies.xlsx"\n{sheet}'
    assert said(read(content, toml, name="policies.xlsx")) == ""


def test_a_published_life_table_names_only_what_it_does_not_use():
    rates = ["age,qx male,qx female,trend", *(f"{age},0.02,0.01,1" for age in range(6))]
    content = workbook(Smokers=rates, Others=rates, Notes=["From the yearbook"])
    found = said(read(content, table="mortality", name="mortality.xlsx"))
    assert '1 column is not read: "trend"' in found
    assert '1 sheet is not read: "Notes"' in found


def test_hidden_rows_are_named_until_a_setting_decides_on_them():
    content = workbook(hidden=(3, 4, 6), Book=lines("", *[""] * 6))
    undecided = read(content)
    assert "3 hidden or filtered rows, read like any other: rows 3 to 4, 6." in said(undecided)
    assert len(ids(undecided)) == 6
    assert not read(content, STRICT).passed

    kept = read(content, f'{STRICT}[inputs.policies]\nhidden_rows = "read"')
    assert (said(kept), len(ids(kept))) == ("", 6)
    skipped = read(content, f'{STRICT}[inputs.policies]\nhidden_rows = "skip"')
    assert (said(skipped), ids(skipped)) == ("", ["P0", "P3", "P5"])
    assert [(each.reason, each.rows) for each in skipped.left_out] == [("hidden", 3)]


def test_an_xls_workbook_has_its_hidden_rows_and_other_sheets_named_too():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Book")
    for row, line in enumerate(lines("", "", "")):
        for at, cell in enumerate(line.split(",")):
            sheet.write(row, at, cell)
    sheet.row(2).hidden = True
    book.add_sheet("Riders").write(0, 0, "x")
    book.save(content)
    found = said(read(content.getvalue()))
    assert "1 hidden or filtered row, read like any other: row 3." in found
    assert '1 sheet is not read: "Riders"' in found


def test_a_value_under_where_that_matches_nothing_is_named_with_what_was_left_out():
    done = read(csv(",State", ",A", ",K", ",k"), '[inputs.policies]\nwhere.State = ["a", "KAP"]')
    assert 'column State: no row has "KAP", which inputs.policies.where asks for' in said(done)
    assert 'Rows with "k" are left out' in said(done)
    [count] = done.left_out
    assert (count.reason, count.product, count.rows) == ("State is not a or KAP", "e", 2)


def test_a_value_under_where_need_only_match_in_one_file():
    files = {"policies/a.csv": csv(",State", ",A"), "policies/k.csv": csv(",State", ",K")}
    assert said(read(files, '[inputs.policies]\nwhere.State = ["A", "K"]')) == ""


def test_every_row_of_a_file_is_either_kept_or_counted():
    cells = pd.Series([",A,lapsed", ",A,in force", ",B,died", ",A,paid up", ",C,", ",A,matured"])
    for seed in range(5):
        drawn = cells.sample(50, replace=True, random_state=seed)
        done = read(csv(",State,status", *drawn), '[inputs.policies]\nwhere.State = "A"')
        assert len(ids(done)) == drawn.isin([",A,in force", ",A,paid up"]).sum()
        assert len(ids(done)) + sum(each.rows for each in done.left_out) == 50


def test_every_unread_file_is_named_unless_it_is_ignored(tmp_path):
    names = (
        "README.md",
        "mortality.csv",
        "Tarife.xlsx",
        "old/a.csv",
        "2021Q3/x.csv",
        "2021-Q4/x.csv",
    )
    names += "2021Q4/prudens.toml", "2021Q4/mortality.csv", "2021Q4/BOOK.csv", "2021Q4/riders.pdf"
    for name in names:
        (path := tmp_path / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    sources = settings_with('[inputs.policies]\nfile = "book"').inputs

    def causes(*ignore):
        found = unread_files(Workspace(tmp_path), QUARTER, sources, ignore)
        return [f"{each.file}: {each.cause}" for each in found]

    assert causes() == [
        'inputs/: 3 files are not read: "2021-Q4", "Tarife.xlsx", "old"',
        'inputs/2021Q4/: 1 file is not read: "riders.pdf"',
    ]
    assert causes("tarife.xlsx", "old/", "2021-Q4", "inputs/2021Q4/*.pdf") == []
