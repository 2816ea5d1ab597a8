"""A made-up table, saved in any way, reads as the clean one does or is refused as ambiguous."""

import csv
import gzip
import io
import random
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.settings.sources import SourceSettings
from prudens.tables.lapse import LAPSE_HISTORY
from prudens.tables.market import BONDS, QUOTES, TRADES
from prudens.tables.policies import POLICIES

VALUATION = date(2030, 12, 31)
DATES = {
    "%Y-%m-%d": None,
    "%Y-%m-%dT13:45:00": None,
    "%Y%m%d": None,
    "%d-%b-%y": None,
    "%B %d, %Y": None,
    "serial": None,
    "%d.%m.%Y.": "dmy",
    "%d.%m.%y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y 09:30": "mdy",
}
NAMES = {"utf-8": "Život 寿", "utf-8-sig": "Żółć", "utf-16": "Живот", "cp1250": "Štednja život"}
NAMES |= {"cp1251": "Животно осигурање", "cp1252": "Prämie für Rente"}


def made_up(table, rng, name):
    """Short tables with few decimals and early days, so that many are ambiguous."""
    places, last_day = rng.choice([0, 2, 3, 3, 6]), rng.choice([12, 28])

    def value(column, row):
        if column.optional and column.name not in table.observation[:1] and rng.random() < 0.3:
            return None
        if column.codes:
            return rng.choice([code for code in column.codes if code not in column.ended])
        kind = "number" if column.kind == "money" else column.kind
        return {
            "text": rng.choice(["RSD", "EUR"]) if column.upper else f"{name} {row}",
            "integer": 2000 + row if column.name == "year" else rng.randint(1, 20),
            "number": Decimal(rng.randint(1, 10 ** rng.randint(3, 9))).scaleb(-places),
            "rate": Decimal(rng.randint(-2000, 15000)).scaleb(-5),
            "date": date(rng.randint(2007, 2019), rng.randint(1, 12), rng.randint(1, last_day)),
            "flag": rng.random() < 0.5,
        }[kind] if not column.name.endswith("_id") else f"{row:05}"  # fmt: skip

    return [[value(c, row) for c in table.columns] for row in range(rng.choice([1, 2, 5, 30]))]


def speller(rng, separator):
    mark = rng.choice(".,")
    groups = ["", " ", "\N{NO-BREAK SPACE}", "'", ".,".replace(mark, "")]
    if separator == "," and mark == ",":
        groups.remove(".")  # 28.412 alone between commas is a clean file's decimal
    group, pattern = rng.choice(groups), rng.choice(list(DATES))
    blank, case = rng.choice(["", "N/A", "-"]), rng.choice([str.lower, str.upper, str.title])
    percent, negative = rng.choice(["", "%", " %"]), rng.choice(["-{}", "({})"])

    def spell(value, column):
        if value is None:
            return blank
        if isinstance(value, date):
            serial = str((value - date(1900, 1, 1) + timedelta(2)).days)
            return serial if pattern == "serial" else value.strftime(pattern)
        if isinstance(value, Decimal):
            sign = percent if column.kind == "rate" else ""
            digits = f"{abs(value).scaleb(2 if sign else 0):,f}".translate({44: group, 46: mark})
            return (negative if value < 0 else "{}").format(digits + sign)
        return case(str(value)) if column.codes or column.upper else str(value)

    return spell, SourceSettings(decimal=mark, date_order=DATES[pattern])


def saved(table, rows, form, encoding, rng):
    """The file, and the settings that say how it is written."""
    separator = rng.choice(",;\t|") if form in ("csv", "csv.gz", "zip") else None
    spell, settings = speller(rng, separator)
    order = rng.sample(range(len(table.columns)), len(table.columns))
    case = rng.choice([str.lower, str.upper, lambda name: name.replace("_", " ").title()])
    header = [case(table.columns[at].name) for at in order]
    as_text = {at for at in order if separator or rng.random() < 0.3}

    def cell(value, at):
        if at in as_text:
            return spell(value, table.columns[at])
        return float(value) if isinstance(value, Decimal) else value

    body = [[cell(row[at], at) for at in order] for row in rows]
    lines = [*rng.choice([[], [["Report"], []]]), header, *body, *rng.choice([[], [[]]])]
    out = io.BytesIO()
    if form == "parquet":
        pq.write_table(pa.table(list(map(list, zip(*body, strict=True))), names=header), out)
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(line)
        book.save(out)
    else:
        text = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n"])
        csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(
            lines
        )
        content = text.getvalue().encode(encoding)
        if form == "zip":
            with zipfile.ZipFile(out, "w") as archive:
                archive.writestr("export.csv", content)
        else:
            out.write(gzip.compress(content) if form == "csv.gz" else content)
    settings = settings.model_copy(update={"encoding": encoding if separator else None})
    return InputFile(f"{table.name}.{form}", out.getvalue()), settings


def expected(table, rows):
    """Straight from the values, without the reader."""
    plain = [[float(v) if isinstance(v, Decimal) else v for v in row] for row in rows]
    return pd.DataFrame(plain, columns=[column.name for column in table.columns], dtype=object)


@pytest.mark.parametrize("form", ["csv", "csv.gz", "zip", "xlsx", "parquet"])
@pytest.mark.parametrize(
    "table", [TRADES, BONDS, QUOTES, POLICIES, LAPSE_HISTORY], ids=lambda t: t.name
)
def test_the_same_or_refused_with_the_setting_that_settles_it(table, form):
    for seed in range(6):
        rng = random.Random(f"{table.name} {form} {seed}")
        encoding = rng.choice(list(NAMES))
        rows = made_up(table, rng, NAMES[encoding])
        file, settings = saved(table, rows, form, encoding, rng)
        reading = read_input(table, [file], VALUATION)
        if reading.errors:
            for error in reading.errors:
                assert any(key in error.remedy for key in ("decimal =", "date_order =", "encoding"))
            reading = read_input(table, [file], VALUATION, source=settings)
        assert not reading.errors
        names = [column.name for column in table.columns]
        clean = table.conform(expected(table, rows))
        clean = table.completed(clean) if table.completed else clean
        pd.testing.assert_frame_equal(reading.rows[names], clean[names], check_exact=True)
