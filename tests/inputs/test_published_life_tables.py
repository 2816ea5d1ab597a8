"""Life tables in their publishers' layouts. All figures are made up."""

from datetime import date

import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.mortality.sexes import sex_in_title
from prudens.inputs.reader import read_input
from prudens.settings.sources import SourceSettings
from prudens.tables.mortality import MORTALITY


def read(content, name="T.csv", **settings):
    file = InputFile(f"inputs/mortality/{name}", content.encode())
    return read_input(MORTALITY, [file], date(2025, 12, 31), source=SourceSettings(**settings))


def rates(reading):
    """Return qx by sex, age and duration, with "" and -1 where there is none."""
    assert not reading.errors
    rows = reading.rows.fillna({"sex": "", "duration": -1})
    return {(row.sex, row.age, row.duration): row.qx for row in rows.itertuples()}


@pytest.mark.parametrize(
    ("title", "description", "sex"),
    [
        ("Z-2010 M", "Tabla Z-2010, Mujeres", "F"),
        ("Z-2010 H", "Tabla Z-2010, Hombres", "M"),
        ("Z-2010 H", "", "M"),
        ("Z-2010 F", "", "F"),
        ("XM99", "Assured lives - Male", "M"),
        ("Made up, Female", "Copied from the male table", "F"),
        ("Made up, Gender-Blended 40% Male", "", None),
        ("Made up, Table B (80% Male)", "", None),
        ("Made up", "Male and Female Combined", None),
        ("Made up, Table F", "", None),
        ("A. F. Made-Up's table", "", None),
        ("Rentiers (R.F.)", "", None),
        ("M-70", "", None),
    ],
)
def test_the_sex_of_a_title(title, description, sex):
    assert sex_in_title(title, description) == sex


def british_xtbml(description, identity="<TableIdentity>1</TableIdentity><TableName>X</TableName>"):
    def axes(first, last):
        ends = f"<MinScaleValue>{first}</MinScaleValue><MaxScaleValue>{last}</MaxScaleValue>"
        return f'<AxisDef id="Age"/><AxisDef id="Duration">{ends}</AxisDef>'

    return (
        f"<XTbML>{identity}<Table><TableDescription>{description}</TableDescription>{axes(1, 2)}"
        '<Axis t="60"><Axis><Y t="1">0.01</Y><Y t="2">0.02</Y></Axis></Axis></Table>'
        f'<Table>{axes(3, 3)}<Axis><Y t="62">0.03</Y></Axis></Table></XTbML>'
    )


@pytest.mark.parametrize(
    ("content", "settings", "second_age"),
    [
        (british_xtbml("Two years select"), {}, 61),
        (british_xtbml("Values of q[x-t]+t"), {}, 60),
        (british_xtbml("Two years select"), {"select_age": "attained"}, 60),
        (
            british_xtbml("", "<TableIdentity>2360</TableIdentity><TableName>AM92</TableName>"),
            {},
            60,
        ),
    ],
)
def test_a_british_select_table_may_go_by_attained_age(content, settings, second_age):
    expected = {("", 60, 0): 0.01, ("", second_age, 1): 0.02, ("", 62, -1): 0.03}
    assert rates(read(content, "T.xml", **settings)) == expected


SOA_EXPORT = """Table Name:,"Made up - Male, ANB",
Content Type:,Insured Lives Mortality,

Table # ,1,
Scaling Factor:,0,
"Row, Column (if applicable)->id:",Age,Duration
"Row, Column (if applicable)->MinScaleValue:",60,1

Row\\Column,1,2
60,0.01,0.02

Table # ,2,
"Row, Column (if applicable)->id:",Age,
Row\\Column,1,
62,0.03,
"""


def test_the_soas_export_as_csv():
    assert rates(read(SOA_EXPORT)) == {("M", 60, 0): 0.01, ("M", 61, 1): 0.02, ("M", 62, -1): 0.03}
    scale = read(SOA_EXPORT.replace("Insured Lives Mortality", "Projection Scale"))
    assert "holds no death" in scale.errors[0].cause


BY_ENTRY = {("", 60, 0): 0.01, ("", 61, 1): 0.02, ("", 62, -1): 0.03}
BY_ATTAINED = {("", 60, 0): 0.01, ("", 60, 1): 0.02, ("", 60, -1): 0.03}


@pytest.mark.parametrize(
    ("headers", "settings", "expected"),
    [
        ("Issue age,1,2,Ultimate", {}, BY_ENTRY),
        ("x,q[x],q[x]+1,qx+2", {}, BY_ENTRY),
        ("x,q[x],q[x-1]+1,qx", {}, BY_ATTAINED),
        ("Attained age,Duration 0,Duration 1,Durations 2+", {}, BY_ATTAINED),
        ("Age,0,1,2+", {"select_age": "entry"}, BY_ENTRY),
    ],
)
def test_a_column_for_each_duration(headers, settings, expected):
    reading = read(f"{headers}\n60,0.01,0.02,0.03", **settings)
    assert rates(reading) == expected
    assert not reading.warnings
    assert set(reading.rows["source_row"]) == {2}


def test_a_select_table_that_does_not_say_its_age_names_the_setting():
    from_zero, from_one = read("Age,0,1,2+\n60,0.01,0.02,0.03"), read("Age,1,2\n60,0.01,0.02")
    assert rates(from_zero) == BY_ATTAINED
    assert "select_age" in from_zero.warnings[0].remedy
    assert "select_age" in from_one.errors[0].remedy


def test_a_bad_cell_of_a_select_table_is_named_by_its_own_row_and_header():
    (error,) = read("Issue age,1,2\n60,0.01,0.02\n61,0.01,x").errors
    assert (error.row, error.column, error.value) == (3, "2", "x")


HMD = """Ruritania, Life tables (period 1x1), Females\tLast modified: 01 Mar 2025;  Protocol: v6

  Year          Age         mx       qx    ax      lx      Lx
  2022         109      1.10000  0.70000  0.50      12       8
  2022         110+     2.00000  1.00000  0.50       3       2
  2023         109      1.00000  0.60000  0.50      12       8
  2023         110+     2.00000  1.00000  0.50       3       2
"""


@pytest.mark.parametrize("separator", [None, " "])
def test_columns_aligned_with_spaces_and_an_open_last_age(separator):
    reading = read(HMD, where={"Year": 2023}, constants={"sex": "F"}, separator=separator)
    assert rates(reading) == {("F", 109, -1): 0.6, ("F", 110, -1): 1}


def test_an_early_open_age_is_flagged():
    (warning,) = read("age,qx\n84,0.1\n85+,1").warnings
    assert (warning.row, warning.value) == (3, "85+")


DESTATIS = "\n".join(
    [
        "Tabelle: 00000-0001",
        ";männlich;;;weiblich;;",
        ";Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];"
        "Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)]",
        ";Ziffer;Ziffer;Anzahl;Ziffer;Ziffer;Anzahl",
        "2022/24;;;;;;",
        *(f"{age} Jahr{'e' * (age != 1)};0,2{age};e;9;0,1{age};e;9" for age in range(6)),
        "__________",
        '"q(x) = Eine Anmerkung, die\nüber zwei Zeilen läuft."',
        "© Erfundenes Amt, 2025",
        "Stand: 01.12.2025 / 10:00:00",
    ]
)


@pytest.mark.parametrize("columns", [{}, {"age": "A", "qx_m": "B", "qx_f": "E"}])
def test_ages_in_words_with_no_header(columns):
    found = rates(read(DESTATIS, columns=columns))
    assert (len(found), found["M", 1, -1], found["F", 5, -1]) == (12, 0.21, 0.15)


def test_the_age_may_head_both_rows_of_headers():
    reading = read("Age,Males,,Females,\nx,mx,qx,mx,qx\n60,0.3,0.2,0.3,0.1")
    assert rates(reading) == {("M", 60, -1): 0.2, ("F", 60, -1): 0.1}


def test_the_chosen_column_may_end_before_its_neighbour():
    reading = read("x,2000/02,2010/12\n60,0.3,0.2\n61,0.4,", columns={"qx_m": "2010/12"})
    assert rates(reading) == {("M", 60, -1): 0.2}
    assert reading.warnings[0].cause == "ends here"
