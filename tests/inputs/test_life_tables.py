"""Life tables as they are published, against the same files read by other means."""

import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import prudens
from prudens.assumptions.mortality import LifeTables, unisex
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.projection.statutory import statutory_values
from prudens.settings.sources import SourceSettings
from prudens.tables.mortality import MORTALITY
from tests.projection.books import TODAY, policies
from tests.projection.test_statutory import JENKO, JENKOS_SWAPS
from tests.shared import shared

DAV = "Germany_Endowments_DAV2008T.csv"
WORKBOOK = "tablice smrtnosti.xlsx"


def read(*files, **settings):
    return read_input(MORTALITY, files, TODAY, source=SourceSettings(**settings))


def made_up(content, name="made_up.csv"):
    return InputFile(f"inputs/mortality/{name}", content.encode())


def published(name):
    return InputFile(f"inputs/mortality/{name}", shared(f"data/mortality/{name}").read_bytes())


def workbooks_survivors():
    sheet = openpyxl.load_workbook(shared(f"data/mortality/{WORKBOOK}")).active
    return np.array([1, *(cell.value for cell in sheet["B"][2:])])


def rates(reading):
    assert not reading.errors
    lives = reading.rows.fillna({"sex": ""}).groupby(["table", "sex"])
    return {life: dict(zip(rows["age"], rows["qx"], strict=True)) for life, rows in lives}


def refusal(reading):
    assert reading.errors
    return "\n".join(map(str, reading.errors))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return InputFile("inputs/mortality/made_up.xlsx", content.getvalue())


@pytest.mark.parametrize("number", range(2811, 2817))
def test_the_slovenian_tables(number):
    file = published(f"t{number}.xml")
    values = re.findall(r'<Y t="(\d+)">([\d.]+)<', file.content.decode())
    expected = {int(age): float(qx) for age, qx in values}
    assert len(expected) == 121
    assert rates(read(file)) == {(f"t{number}", "M" if number % 2 else "F"): expected}


def test_dav_2008_t_needs_its_columns_named():
    message = refusal(read(published(DAV)))
    assert "row 4" in message
    assert "inputs.mortality.columns" in message
    assert "H Sterblichkeit 1. Ordnung Aggregat (Zuschlag 34%)" in message

    reading = read(published(DAV), columns={"qx_m": "H", "qx_f": "R"}, constants={"table": "DAV"})
    rows = list(csv.reader(published(DAV).content.decode().splitlines()))[5:]
    assert rates(reading) == {
        ("DAV", "M"): {int(row[0]): float(row[7]) for row in rows},
        ("DAV", "F"): {int(row[10]): float(row[17]) for row in rows},
    }
    assert list(reading.rows["source_row"]) == [*range(6, 128)] * 2
    assert not reading.warnings


def test_dav_with_its_sexes_swapped_is_refused():
    reading = read(published(DAV), columns={"qx_m": "R", "qx_f": "H"})
    assert "headed as sex F, not M" in refusal(reading)


def test_the_workbook_is_jenkos_blend_of_sia65():
    """Someone else's spreadsheet of survivors checks the XML, `lx_end` and the blend at once."""
    reading = read(
        *map(published, ["t2815.xml", "t2816.xml", WORKBOOK]),
        files={
            "*.xml": {"constants": {"table": "SIA65"}},
            "*.xlsx": {"columns": {"lx_end": "prezivetje"}},
        },
    )
    lives = workbooks_survivors()
    expected = pytest.approx(1 - lives[1:] / lives[:-1], abs=1e-14)
    own = rates(reading)["tablice smrtnosti", ""]
    assert [own[age] for age in range(121)] == expected
    blend = unisex(*(LifeTables(reading.rows).of("SIA65", sex) for sex in "MF"), 0.5)
    assert blend.rates[0, :121] == expected


def test_the_workbook_is_not_read_a_year_out():
    assert "inputs.mortality.columns" in refusal(read(published(WORKBOOK)))
    message = refusal(read(published(WORKBOOK), columns={"lx": "prezivetje"}))
    assert "row 3" in message
    assert "lx_end" in message


BY_SEX = {("made_up", "M"): {60: 0.1, 61: 0.5}, ("made_up", "F"): {60: 0.05, 61: 0.2}}


@pytest.mark.parametrize(
    "content",
    [
        "age,sex,qx\n60,M,0.1\n61,M,0.5\n60,F,0.05\n61,F,0.2",
        "age,sex,lx\n60,M,1000\n60,F,200\n61,M,900\n61,F,190\n62,M,450\n62,F,152",
        "table,age,qx_m,qx_f\nmade_up,60,0.1,0.05\nmade_up,61,0.5,0.2",
        "Age,Female,Male\n60,5%,10%\n61,20%,50%",
        "x,qx,qy\n60,0.1,0.05\n61,0.5,0.2",
        "Starost;Moški;Ženske\n60;0,1;0,05\n61;0,5;0,2",
        "age,male,female\n62,450,760\n61,900,950\n60,1000,1000",
        "Wiek;l(x) M;l(x) F\n60;10 000,0;10 000,0\n61;9 000,0;9 500,0\n62;4 500,0;7 600,0",
        "Title,,,,,\nMales,,,Females,,\nage,lx,qx,age,lx,qx\n60,9,0.1,60,9,0.05\n61,8,0.5,61,8,0.2",
        "age,Men,,Women,\n,qx,ex,qx,ex\n60,0.1,20,0.05,24\n61,0.5,19,0.2,23",
        "age,male,female\n60,0.1,0.05\n61,0.5,0.2\nSource: made up,,",
    ],
)
def test_every_layout_gives_the_same_table(content):
    assert rates(read(made_up(content))) == BY_SEX


def test_sheets_and_column_groups_name_their_tables():
    men, women = ([("age", "qx"), *BY_SEX["made_up", sex].items()] for sex in "MF")
    assert rates(read(workbook(Notes=[["Made up"]], Men=men, Women=women))) == BY_SEX
    assert set(rates(read(workbook(old=men, new=women)))) == {
        ("made_up old", ""),
        ("made_up new", ""),
    }
    assert rates(read(workbook(old=men, new=women), sheet="new")) == {
        ("made_up", ""): BY_SEX["made_up", "F"]
    }
    assert rates(read(made_up("age,qx smokers,qx others\n60,0.2,0.1"))) == {
        ("made_up smokers", ""): {60: 0.2},
        ("made_up others", ""): {60: 0.1},
    }


def test_rates_per_thousand_need_their_unit():
    for header in ("male,female", "1000 qx male,1000 qx female", "qx m (‰),qx f (‰)"):
        file = made_up(f"age,{header}\n60,100,50\n61,500,200")
        assert "inputs.mortality.units.qx" in refusal(read(file))
        assert rates(read(file, units={"qx": "per_mille"})) == BY_SEX


def test_a_column_that_ends_early_is_flagged():
    reading = read(made_up("age,qx_m,qx_f\n60,0.1,0.05\n61,,0.2"))
    assert rates(reading)["made_up", "M"] == {60: 0.1}
    assert [(warning.row, warning.column) for warning in reading.warnings] == [(2, "qx_m")]


@pytest.mark.parametrize("seed", range(5))
def test_random_rates_come_back_from_their_survivors(seed):
    rng = np.random.default_rng(seed)
    qx = np.append(rng.uniform(0.0001, 0.1, rng.integers(2, 110)), 1)
    lives = 10.0 ** rng.integers(0, 7) * np.cumprod([1, *(1 - qx)])
    for measure, column in ("lx", [*lives, 0]), ("lx_end", lives[1:]):
        lines = [f"{age};{lx}".replace(".", ",") for age, lx in enumerate(column)]
        file = made_up("\n".join(["age;alive", *rng.permutation(lines)]))
        actual = rates(read(file, columns={measure: "alive"}))["made_up", ""]
        assert actual == pytest.approx(dict(enumerate(qx)), abs=1e-14)


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ("age,lx\n60,100\n61,90\n62,95", 4, "more than at the age before"),
        ("age,lx\n60,100\n\n65,90", 4, "no gaps"),
        ("age,lx\n60,100\n61,-5", 3, "negative"),
        ("age,lx\n60,100", 2, "two ages"),
        ("age,lx\n60,100\n61,x\n62,80", 3, "cannot be read"),
        ("age,duration,lx\n60,0,100\n61,1,90", 2, "select table"),
        ("age,qx_m,qx_f\n60,0.1,0.1\n61,,0.1\n62,0.1,0.1", 3, "is empty"),
        ("age,qx\n,0.1\n61,0.2", 2, "is empty"),
        ("age,qx\n0,0.004\n1-4,0.001", 3, "cannot be read"),
        ("age,male,female\n60,20.5,24.1\n61,19.7,23.3", 1, "not clearly qx or lx"),
        ("age,male,female\n60,0.99,0.995\n61,0.98,0.99", 1, "not clearly qx or lx"),
        ("age,qx,qx\n60,0.1,0.2", 1, "inputs.mortality.columns"),
        ("age,first,second\n60,0.1,0.2", 1, "B first; C second"),
        ("age,sex,qx_m\n60,F,0.1", 1, "also given"),
        (",,Men,,Women\nage,qx,lx,qx,lx\n60,0.1,9,0.2,9", 2, "clearly qx or lx"),
    ],
)
def test_what_is_unclear_is_refused_at_its_row(content, row, words):
    reading = read(made_up(content))
    assert words in refusal(reading)
    assert reading.errors[0].row == row


def xtbml(*tables, head="", about=""):
    title = f"<ContentClassification>{about}<TableName>Made up, Female</TableName>"
    body = f"{head}<XTbML>{title}</ContentClassification>{''.join(tables)}</XTbML>"
    return made_up(body, "made_up.xml")


def table(values, scaling=0, **axes):
    axes = "".join(
        f"<AxisDef><AxisName>{name}</AxisName><MinScaleValue>{start}</MinScaleValue></AxisDef>"
        for name, start in ({"Age": 0} | axes).items()
    )
    meta = f"<MetaData><ScalingFactor>{scaling}</ScalingFactor>{axes}</MetaData>"
    return f"<Table>{meta}<Values>{values}</Values></Table>"


def axis(values, start):
    ys = "".join(f'\n<Y t="{at}">{value}</Y>' for at, value in enumerate(values, start))
    return f"<Axis>{ys}</Axis>"


@pytest.mark.parametrize("first_year", [0, 1])
def test_a_select_table_goes_by_attained_age_and_completed_years(first_year):
    select = "".join(
        f'<Axis t="{age}">{axis(values, first_year)}</Axis>'
        for age, values in {39: ["", 1.9], 40: [1.1, 2.1], 41: [1.2, 2.2]}.items()
    )
    reading = read(xtbml(table(select, 3, Duration=first_year), table(axis([3.1, 3.2], 42), 3)))
    assert not reading.errors
    by_duration = LifeTables(reading.rows).of("made_up", "F").at_durations(4)
    assert [by_duration[years, 40 + years] for years in range(4)] == [11e-4, 21e-4, 31e-4, 32e-4]
    assert list(reading.rows["source_row"]) == [3, 4, 5, 6, 7, 8, 9]


def test_xml_on_one_line():
    file = xtbml(table(axis([0.1, 0.5], 60).replace("\n", "")))
    assert rates(read(file, constants={"sex": "M"})) == {("made_up", "M"): {60: 0.1, 61: 0.5}}


ONE_RATE = table(axis([0.1], 60))


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (xtbml(table(axis([0.1, "x"], 60))), "row 3: has the rate 'x'"),
        (xtbml(table(axis([0.1, ""], 60))), "row 3: has the rate ''"),
        (xtbml(table(axis([0.1], 60), 1000)), "ScalingFactor 1000"),
        (xtbml(table(axis([1000, 990], 60))), "no probability"),
        (xtbml(table("", Year=1951)), "by age and year"),
        (xtbml(table("", Duration=2)), "duration 2"),
        (xtbml(table("")), "no rates"),
        (xtbml(ONE_RATE, ONE_RATE), "one by age; one by age"),
        (xtbml(ONE_RATE, about='<ContentType tc="22">Scale</ContentType>'), "no death"),
        (xtbml("<a>" * 5000), "levels"),
        (xtbml("<a>"), "not well-formed"),
        (xtbml(ONE_RATE, head='<?xml version="1.0" encoding="none"?>'), "encoding"),
        (made_up("<html/>", "made_up.xml"), "not XTbML"),
    ],
)
def test_other_xml_is_refused(file, words):
    assert words in refusal(read(file))


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY q "0.123">]', '[<!ENTITY q SYSTEM "{}">]', 'SYSTEM "{}"']
)
def test_xml_neither_expands_entities_nor_opens_files(tmp_path, doctype):
    (other := tmp_path / "other.txt").write_text("0.123")
    head = f"<!DOCTYPE XTbML {doctype.format(other.as_uri())}>"
    reading = read(xtbml(table(axis(["&q;"], 60)), head=head))
    assert "has a DOCTYPE" in refusal(reading)
    assert reading.rows.empty


def jenkos_prices(curve):
    """Her term premium and her annuity value, on the unisex SIA65 table."""
    sia65 = read(published("t2815.xml"), published("t2816.xml"), constants={"table": "SIA65"})
    products = {
        kind: ProductSettings(kind=kind, mortality="SIA65", unisex_male_share=0.5)
        for kind in ("term", "annuity")
    }
    book = Book(policies(*JENKO), sia65.rows, products, TODAY, "EUR")
    priced = statutory_values(book, curve.discount, 0)
    return priced["net_premium"][0], priced["annuity_value"][1]


@pytest.mark.parametrize(
    ("intensity", "alpha", "premium", "annuity"),
    [
        (0.042, 0.06603, 74.43, 22.67),
        (0.041, 0.06564, 74.48, 22.74),
        (0.040, 0.06524, 74.53, 22.81),  # She prints 74.55, which is out of step with the others.
        (0.039, 0.06483, 74.57, 22.89),
        (0.038, 0.06439, 74.62, 22.96),
    ],
)
def test_jenkos_prices_follow_from_half_coupons_paid_once_a_year(
    intensity, alpha, premium, annuity
):
    """Her tables 9 to 11."""
    curve = prudens.smith_wilson(
        range(1, 11), JENKOS_SWAPS / 2, ufr=np.expm1(intensity), coupon_frequency=1, alpha=alpha
    )
    assert jenkos_prices(curve) == pytest.approx((premium, annuity), abs=0.005)


def test_jenkos_formulas_on_the_curve_that_her_swaps_really_give():
    """The sums here use the workbook's survivors."""
    curve = prudens.smith_wilson(
        range(1, 11), JENKOS_SWAPS, ufr=np.expm1(0.042), coupon_frequency=2, alpha=0.06603
    )
    actual = jenkos_prices(curve)
    lives, discount = workbooks_survivors(), curve.discount(np.arange(62.0))
    premium = 100_000 * -np.diff(lives[30:51]) @ discount[1:21] / (lives[30:50] @ discount[:20])
    assert actual == pytest.approx((premium, lives[60:] @ discount / lives[60]), rel=1e-10)
    assert actual == pytest.approx((71.66, 19.41), abs=0.005)


def test_parquet_with_a_column_for_each_sex():
    content = pd.DataFrame(
        {"age": [60, 61], "male": [0.1, 0.5], "female": [0.05, 0.2]}
    ).to_parquet()
    assert rates(read(InputFile("inputs/mortality/made_up.parquet", content))) == BY_SEX


def test_extra_columns_beside_the_standard_ones_are_ignored():
    file = made_up("table,age,qx,qx_raw,lx\nown,60,0.1,0.3,100")
    assert rates(read(file)) == {("own", ""): {60: 0.1}}
    file = made_up("table,age,qx,qx_f\nown,60,0.1,0.05")
    assert rates(read(file)) == {("own", ""): {60: 0.1}, ("own", "F"): {60: 0.05}}
