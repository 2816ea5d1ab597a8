"""Reads made-up lists of assets in the layouts of S.06.02."""

import io
from datetime import date

import openpyxl
import pandas as pd
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.settings.sources import SourceSettings
from prudens.tables.holdings import HOLDINGS
from tests.shared import shared

LABELS = {
    "C0040": "Asset ID Code",
    "C0090": "Asset held in unit linked and index linked contracts",
    "C0140": "Par amount",
    "C0170": "Total Solvency II amount",
    "C0190": "Item Title",
    "C0200": "Issuer Name",
    "C0270": "Issuer Country",
    "C0280": "Currency",
    "C0290": "CIC",
    "C0340": "Credit quality step",
    "C0360": "Duration",
    "C0390": "Maturity date",
}
CODES = list(LABELS)
ROWS = [
    [
        "B1",
        2,
        1000,
        1010.5,
        "Bond",
        "Made-up Power",
        "DE",
        "EUR",
        "DE21",
        3,
        4.25,
        date(2030, 6, 30),
    ],
    ["B2", 2, 500, 490, "Note", "Made-up Town", "IT", "EUR", "IT14", 9, 1.5, date(2027, 6, 30)],
    ["E1", 1, None, 300, "Share", "Made-up Motors", "US", "USD", "US31", None, None, None],
    ["P1", 2, None, 700, "Head office", None, "AT", "EUR", "XT93", None, None, None],
]
EXPECTED = {
    "holding_id": ["B1", "B2", "E1", "P1"],
    "kind": ["corporate_bond", "government_bond", "equity_type1", "own_use_property"],
    "issuer": ["Made-up Power", "Made-up Town", "Made-up Motors", "Head office"],
    "issuer_type": [None, "regional_government", None, None],
    "market_value": [1010.5, 490, 300, 700],
    "nominal": [1000, 500, None, None],
    "currency": ["EUR", "EUR", "USD", "EUR"],
    "credit_quality_step": [3, None, None, None],
    "duration": [4.25, 1.5, None, None],
    "maturity_date": [pd.Timestamp("2030-06-30"), pd.Timestamp("2027-06-30"), None, None],
    "fund": [None, None, "unit_linked", None],
}
POSITIONS = [row[:4] for row in ROWS]
ASSETS = [[row[0], *row[4:]] for row in reversed(ROWS)]
OF_POSITIONS, OF_ASSETS = CODES[:4], [CODES[0], *CODES[4:]]


def labels(codes):
    return [LABELS[code] for code in codes]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def text(rows):
    return "\n".join(";".join("" if c is None else str(c) for c in row) for row in rows).encode()


def read(content, others=(), **source):
    files = [InputFile("holdings", content), *(InputFile(*each) for each in others)]
    return read_input(HOLDINGS, files, date(2025, 12, 31), source=SourceSettings(**source))


def cells(reading, *names):
    assert not reading.errors
    return {n: [None if pd.isna(c) else c for c in reading.rows[n]] for n in names}


def listing(*rows, **source):
    """Each row is a bond, with these cells changed or added."""
    bond = dict(zip(CODES, ROWS[0], strict=True))
    frame = pd.DataFrame(
        [bond | {"C0040": f"A{n}"} | row for n, row in enumerate(rows)], dtype=object
    )
    return read(frame.to_csv(index=False).encode(), **source)


def column(name, *rows, **source):
    return cells(listing(*rows, **source), name)[name]


LAYOUTS = {
    "codes": lambda: text([CODES, *ROWS]),
    "labels": lambda: text([labels(CODES), *ROWS]),
    "both in one cell": lambda: text([[f"{v} ({k})" for k, v in LABELS.items()], *ROWS]),
    "labels under codes": lambda: workbook(a=[CODES, labels(CODES), *ROWS]),
    "titles and a total": lambda: workbook(
        a=[["S.06.02.01"], [], labels(CODES), CODES, *ROWS, ["Total", None, None, 2500.5]]
    ),
    "labels in another language": lambda: text(
        [[f"Stupac {c}" for c in "abcdefghijkl"], CODES, *ROWS]
    ),
    "headers on each page": lambda: text(
        [labels(CODES), CODES, *ROWS[:2], labels(CODES), CODES, *ROWS[2:]]
    ),
    "two sheets": lambda: workbook(
        a=[labels(OF_ASSETS), OF_ASSETS, *ASSETS],
        b=[labels(OF_POSITIONS), OF_POSITIONS, *POSITIONS],
    ),
    "two tables on a sheet": lambda: workbook(
        a=[
            *(
                ["Information on positions held"],
                labels(OF_POSITIONS),
                OF_POSITIONS,
                *POSITIONS,
                [],
            ),
            *(["S.06.02.01.02"], ["Information on assets"], labels(OF_ASSETS), OF_ASSETS, *ASSETS),
        ]
    ),
    "two tables in a text file": lambda: text([OF_POSITIONS, *POSITIONS, [], OF_ASSETS, *ASSETS]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_holdings_and_leaves_nothing_unread(layout):
    reading = read(LAYOUTS[layout]())
    assert cells(reading, *EXPECTED) == EXPECTED
    assert not (reading.warnings)
    assert not (reading.account.unread)
    assert not (reading.account.left_out)


def test_another_template_with_the_same_codes_is_passed_over():
    other = [["S.08.01.01"], ["C0040", "C0170", "C0290"], ["D1", 5, "LEI"]]
    reading = read(workbook(other=other, S0602=[CODES, *ROWS]))
    assert cells(reading, *EXPECTED) == EXPECTED
    assert [each.name for each in reading.account.unread] == ["other"]


def test_the_taxonomys_own_spellings_are_read():
    row = {"C0040": "ISIN/XS01", "C0270": "s2c_GA:DE", "C0280": "s2c_CU:USD", "C0390": "9999-12-31"}
    reading = listing(
        row | {"C0090": "s2c_LB:x119", "C0340": "s2c_BR:x24"},
        {"C0090": "2 - Neither unit-linked nor index-linked", "C0340": "9 - No rating available"},
        {"C0090": "Y", "C0340": "0 - Credit quality step 0", "C0070": "Growth"},
    )
    assert cells(reading, "holding_id", "currency", "fund", "credit_quality_step") == {
        "holding_id": ["XS01", "A1", "A2"],
        "currency": ["USD", "EUR", "EUR"],
        "fund": ["unit_linked", None, "Growth"],
        "credit_quality_step": [2, None, 0],
    }
    assert reading.rows["maturity_date"].isna().tolist() == [True, False, False]


def test_a_rating_counts_only_where_there_is_no_step():
    rows = ({"C0320": "AA", "C0340": step} for step in (9, 2, None))
    assert column("rating", *rows) == [None, None, "AA"]


def test_positions_of_one_asset_add_up_within_each_fund():
    positions = [["B1", 2, 100, 110], ["B1", 1, 50, 55], ["B1", 2, 200, 220], ["B2", 2, 5, 5]]
    content = workbook(a=[OF_POSITIONS, *positions], b=[OF_ASSETS, *ASSETS])
    join = {"books.csv": {"on": {"C0040": "id"}, "columns": {"book_value": "cost"}}}
    reading = read(content, [("books.csv", b"id,cost\nB1,700\nB2,4\n")], join=join)
    assert cells(reading, "holding_id", "asset_id", "nominal", "market_value", "duration") == {
        "holding_id": ["B1", "B1 unit_linked", "B2"],
        "asset_id": [None, "B1", None],
        "nominal": [300, 50, 5],
        "market_value": [330, 55, 5],
        "duration": [4.25, 4.25, 1.5],
    }
    assert reading.rows["book_value"].tolist() == pytest.approx([600, 100, 4])
    assert [each.rows for each in reading.account.left_out] == [2]


def test_a_group_is_one_name_however_its_rows_show_it():
    lei, other = "MADEUP00000000000011", "MADEUP00000000000022"
    names = column(
        "issuer",
        {"C0200": "Daughter", "C0240": "Parent SE", "C0250": f"LEI/{lei}"},
        {"C0200": "Son", "C0240": "PARENT GROUP", "C0250": lei},
        {"C0200": "daughter"},
        {"C0200": "Parent", "C0210": lei},
        {"C0200": "Stranger plc", "C0210": other, "C0250": "None"},
        {"C0200": "Stranger", "C0210": other},
        {"C0200": "Alone", "C0210": "None", "C0250": "None"},
    )
    assert names == ["Parent SE"] * 4 + ["Stranger plc"] * 2 + ["Alone"]


def test_the_sector_tells_banks_and_insurers():
    sectors = (
        "K64.1.9",
        "s2c_NC:K6511",
        "K64.2.0 - Activities of holding companies",
        "C",
        "K",
        None,
    )
    found = column("issuer_type", *({"C0230": sector} for sector in sectors))
    assert found == ["bank", "insurer", None, "other", None, None]


def test_participations_infrastructure_and_purposes_are_marked():
    equity = {"C0290": "XT31"}
    reading = listing(
        equity | {"C0310": 3, "C0230": "K6419"},
        equity | {"C0310": 3, "C0230": "K6511", "C0145": 1},
        equity | {"C0310": 3},
        equity | {"C0310": 1, "C0300": 19},
        {"C0300": 12, "C0080": "MP1"},
        {"C0300": 9},
    )
    assert cells(reading, "participation", "held_as", "infrastructure", "kind") == {
        "participation": ["financial", "other", "other", None, None, None],
        "held_as": [None, "long_term", None, None, "matching_adjustment", None],
        "infrastructure": [None] * 4 + ["corporate", None],
        "kind": ["equity_type2"] * 3 + ["equity_infrastructure_corporate"] + ["corporate_bond"] * 2,
    }
    assert [(w.row, w.column) for w in reading.warnings] == [
        (4, "C0310"),
        (5, "C0300"),
        (6, "C0300"),
    ]


def test_the_user_overrules_the_list():
    rows = [{"C0290": "XT84"}, {"C0290": "XL22"}, {"C0290": "XL22"}, {"kind": "cash", "C0090": 1}]
    kinds = {"84": "mortgage", "XL22": "corporate_bond", "A2": "equity_type1"}
    reading = listing(*rows[:3], codes={"kind": kinds})
    assert cells(reading, "kind")["kind"] == ["mortgage", "corporate_bond", "equity_type1"]
    assert not reading.warnings
    reading = listing(rows[0], rows[3], codes={"fund": {"unit_linked": "UL1"}})
    assert cells(reading, "kind", "fund") == {"kind": ["loan", "cash"], "fund": [None, "UL1"]}
    own_words = {"columns": {"fund": "C0090"}, "codes": {"fund": {"U": "UL1", "V": ""}}}
    assert column("fund", {"C0090": "U"}, {"C0090": "V"}, **own_words) == ["UL1", None]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ({"C0090": "U"}, "row 2, column C0090, value 'U': is not one of the choices"),
        ({"C0310": 0}, "column C0310, value '0': is not one of the choices"),
        ({"C0200": None}, "row 2, column C0200: is empty"),
        ({"C0270": "Germany"}, "value 'Germany': is not a country's code"),
        ({"C0340": "3a"}, "column C0340, value '3a'"),
        ({"C0170": None}, "column C0170: is empty"),
    ],
)
def test_a_cell_that_cannot_be_understood_is_refused(row, said):
    assert said in "\n".join(map(str, listing(row).errors))


@pytest.mark.parametrize(
    ("assets", "said"),
    [
        (ASSETS[1:], "row 5, column C0040, value 'P1': has no row among the assets on sheet b"),
        ([*ASSETS, ["B1", "Other", *ASSETS[3][2:]]], "row 6, column C0040: differs from row 5"),
        ([[*ASSETS[0][:7], "long"], *ASSETS[1:]], "row 2, column C0360, value 'long'"),
    ],
)
def test_faults_among_the_assets_are_found_there(assets, said):
    reading = read(workbook(a=[OF_POSITIONS, *POSITIONS], b=[OF_ASSETS, *assets]))
    assert said in "\n".join(map(str, reading.errors))


def test_labels_that_do_not_line_up_with_the_codes_are_refused():
    shifted = labels([CODES[0], CODES[2], CODES[1], *CODES[3:]])
    assert "Line the labels up" in str(read(text([shifted, CODES, *ROWS])).errors[0])


def test_a_list_that_the_settings_map_in_full_is_read_by_them_alone():
    mapped = {
        "holding_id": "C0040",
        "issuer": "C0190",
        "currency": "C0280",
        "market_value": "C0170",
    }
    reading = read(text([CODES, *ROWS]), columns=mapped, constants={"kind": "cash"})
    assert cells(reading, "fund")["fund"] == [None] * 4


@pytest.mark.parametrize("quarter", ["2021Q4", "2022Q1"])
def test_zagrebs_list_is_read_with_its_bond_terms(quarter):
    terms = {"coupon_rate": "Kupon (%)", "coupon_frequency": "Isplata godišnje"}
    join = {
        "on": {"C0040": "ISIN"},
        "partial": True,
        "columns": terms | {"coupon_type": "Vrsta kupona"},
        "units": {"coupon_rate": "percent"},
        "codes": {"coupon_type": {"fiksni": "fixed", "promjenjivi": "floating"}},
    }
    path = shared(f"zagreb/{quarter}/S0602.xlsx")
    others = [("obveznice.xlsx", shared("zagreb/obveznice.xlsx").read_bytes())]
    reading = read(path.read_bytes(), others, join={"obveznice.xlsx": join})
    assert not (reading.errors)
    assert not (reading.warnings)
    assert not (reading.account.unread)
    rows, plain = (
        reading.rows.set_index("holding_id"),
        pd.read_excel(path, header=4, engine="openpyxl"),
    )
    assert rows["market_value"].tolist() == plain["C0170"].tolist()
    assert rows["kind"].value_counts().to_dict() == {
        **{"government_bond": 6, "fund": 4, "corporate_bond": 3, "equity_type1": 1, "deposit": 1},
        **dict.fromkeys(["cash", "cash_in_hand", "policy_loan", "own_use_property", "property"], 1),
    }
    assert rows.loc["XS0000000029", ["coupon_type", "coupon_rate"]].tolist() == ["floating", 0.0033]
    assert rows["fund"].dropna().index.tolist() == ["HRZBINUGLBL7"]
