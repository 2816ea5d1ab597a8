import math
import random
from decimal import Decimal

import pandas as pd
import pytest

from prudens.inputs.parsing.cells import parse_cells
from prudens.tables.table import Column

NBSP, MINUS = "\N{NO-BREAK SPACE}", "\N{MINUS SIGN}"
GROUPINGS = ["", " ", NBSP, "\u202f", "\u2009", "'", "\u2019"]


def parse(cells, kind="number", other=None, separator=";", **options):
    text = pd.DataFrame({"a": cells, "b": other or ""}, range(2, len(cells) + 2), dtype="str")
    columns = [Column("a", kind, ""), Column("b", "number", "")]
    return parse_cells(text, columns, "f.csv", separator=separator, **options)


def read(*args, **options):
    parsed = parse(*args, **options)
    assert not parsed.problems
    return [None if math.isnan(value) else value for value in parsed.values["a"]]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("10.766,69", 10766.69),
        ("10,766.69", 10766.69),
        ("10 766,69", 10766.69),
        ("10'766.69", 10766.69),
        ("1.234.567", 1234567),
        ("1,234,567", 1234567),
        ("1 234,567", 1234.567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        (",5", 0.5),
        ("+1,5E+03", 1500),
        (f"{MINUS}0,5", -0.5),
        ("(1.234,50)", -1234.5),
        ("1,234.50-", -1234.5),
        ("- 5", -5),
        ("2018.", 2018),
    ],
)
def test_a_cell_that_tells_its_own_spelling(cell, value):
    assert read([cell]) == [value]


@pytest.mark.parametrize(
    "cell",
    [
        *["1,23,4", "1.2.3", "12 34", "1.234 567", "1,234.567,8", "0 123", "0x10", "1_000", "5-6"],
        *["inf", "-Infinity", "1e999", "(-5)", "-5-", "--5", "(5", "5 EUR", "5%", "e5", "+", "٣"],
        *["", "-", "N/A", "nan", "\N{EN DASH}", "#N/A", "."],
    ],
)
def test_what_is_no_number_has_no_value(cell):
    assert read([cell, "7"]) == [None, 7]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("5,875%", 0.05875),
        (f"5.875{NBSP}%", 0.05875),
        ("(1,1%)", -0.011),
        ("(1,1) %", -0.011),
        ("1.1e-03%", 0.000011),
        ("2,3 ‰", 0.0023),
    ],
)
def test_percentages(cell, value):
    assert read([cell], "rate") == [value]


def test_a_percentage_is_never_in_thousands():
    assert read(["5.875%"], "rate", decimal=",") == [None]


def test_whole_numbers():
    assert read(["12,0", "12,5", "1.200", "9" * 17], "integer") == [12, None, 1200, None]


@pytest.mark.parametrize(
    ("cells", "options", "value"),
    [
        (["28.400", "1,5"], {}, 28400),
        (["28.400", "1.5"], {}, 28.4),
        (["28.400", "1.000.000"], {}, 28400),
        (["28.400"] * 1000 + ["0.125"], {}, 28.4),
        (["28.400"], {"other": ["10.766,69"]}, 28400),
        (["28.400"], {"other": ["99.5"]}, 28.4),
        (["28,400"], {"other": ["99.5"]}, 28400),
        (["28.400"], {"decimal": ","}, 28400),
        (["28.400"], {"decimal": "."}, 28.4),
        (["28.412"], {"separator": ","}, 28.412),
        (["28.400"], {"separator": ",", "kind": "rate"}, 28.4),
        (["28.400"], {"separator": ",", "other": ["99,5"]}, 28400),
        (["28.412"], {"typed": {"a": True}, "decimal": ","}, 28.412),
    ],
)
def test_the_column_the_file_or_the_setting_decides(cells, options, value):
    assert read(cells, **options)[0] == value


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["28.400"], {}),
        (["28,400"], {}),
        (["28.400"], {"separator": None}),
        (["28,400"], {"separator": ","}),
        (["28.400"], {"separator": ","}),
        (["28.400", "500"], {"separator": ",", "kind": "rate"}),
        (["28.400", "1.5"], {"other": ["1,5", "2"]}),
        (["28.400"], {"other": ["99.5"], "typed": {"b": True}}),
        (["28.400"], {"other": ["2018."]}),
    ],
)
def test_otherwise_the_setting_is_named(cells, options):
    [problem] = parse(cells, section="inputs.trades", **options).problems
    assert (problem.row, problem.column, problem.value) == (2, "a", cells[0])
    assert "could be 28.4 or 28400" in str(problem)
    assert 'decimal = "," under [inputs.trades]' in str(problem)


def test_a_stray_mark_is_refused():
    assert read(["1,5", "2.5", "3,5"]) == [1.5, None, 3.5]


def test_typed_cells_among_text():
    typed = {"a": pd.Series([True, False, False], [2, 3, 4])}
    assert read(["1.125", "1.125", "2,5"], typed=typed) == [1.125, 1125, 2.5]


def test_a_column_that_excel_has_half_converted_is_refused():
    typed = {"a": pd.Series([True, False], [2, 3])}
    [problem] = parse(["101125", "99.5"], typed=typed).problems
    assert (problem.row, "taken for thousands" in problem.cause) == (3, True)
    assert read(["1011", "99.5"], typed=typed) == [1011, 99.5]


@pytest.mark.parametrize("mark", ".,")
def test_every_spelling_gives_the_very_same_float(mark):
    rng = random.Random(7)
    numbers = [
        Decimal(rng.randrange(-(10**17), 10**17) // 10 ** rng.randrange(16)).scaleb(-places)
        for places in rng.choices(range(12), k=3000)
    ]

    def spell(number):
        suffix, power = rng.choice([("", 0), ("%", 2), (" %", 2), ("‰", 3)])
        group = "" if suffix else rng.choice([*GROUPINGS, ".,".replace(mark, "")])
        digits = f"{abs(number).scaleb(power):,f}".translate({44: group, 46: mark}) + suffix
        return (
            rng.choice(["-{}", MINUS + "{}", "({})", "{}-"]).format(digits)
            if number < 0
            else digits
        )

    assert read([spell(number) for number in numbers], "rate") == [float(n) for n in numbers]
