"""A file that is read part by part gives just what it gives when read whole."""

import gzip
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens import batches
from prudens.inputs import files, opening, reader
from prudens.inputs.files import InputFile
from prudens.inputs.spool import Spool
from prudens.mapping import mapping_with, side_by_side
from prudens.settings.sources import SourceSettings
from prudens.tables.policies import POLICIES
from tests.gates import by_pickle

ROWS = 700
LATE = ROWS - 5


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 250)
    monkeypatch.setattr(files, "_CHUNK_BYTES", 4_000)
    monkeypatch.setattr(opening, "_PART_BYTES", 8_000)
    monkeypatch.setattr(opening, "_BLOCK_ROWS", 200)
    monkeypatch.setattr(opening, "_PART_CELLS", 1)
    with mapping_with(by_pickle):
        yield


def book(**changes):
    """A change is a column's usual cell, or that and the cell of one late row."""
    cells = {"policy_id": [f"P{n:04}" for n in range(ROWS)], "product": "term", "sex": "F"}
    cells |= {"entry_age": "40", "issue_date": "2010-03-04", "term_years": "20"}
    cells |= {"premium_frequency": "12", "sum_assured": "50000", "premium": "300"}
    frame = pd.DataFrame(cells)
    for name, change in changes.items():
        usual, late = change if isinstance(change, tuple) else (change, change)
        frame[name] = np.where(frame.index == LATE, late, usual)
    return frame


def csv(frame, separator=";"):
    return frame.to_csv(index=False, sep=separator, lineterminator="\n").encode()


def both_ways(monkeypatch, *contents, **source):
    """The rows, the errors, and whether any file had to be read whole."""
    given = [InputFile(f"{n}.csv", content) for n, content in enumerate(contents)]
    arguments = POLICIES, given, date(2025, 12, 31), ["channel"]
    whole = reader.read_input(*arguments, source=SourceSettings(**source))
    opened, spool = [], Spool(POLICIES.empty())
    monkeypatch.setattr(reader, "open_grid", lambda *a: opened.append(a) or opening.open_grid(*a))
    parts = reader.read_input(*arguments, source=SourceSettings(**source), into=spool)
    pd.testing.assert_frame_equal(pd.concat(spool.batches()), whole.rows)
    for field in "errors", "warnings", "read_as", "account":
        assert getattr(parts, field) == getattr(whole, field)
    return whole.rows, whole.errors, bool(opened)


@pytest.mark.parametrize(
    ("separator", "changes", "column", "first"),
    [
        (",", {"premium": "300.5"}, "premium", 300.5),
        (",", {"premium": "1.234"}, "premium", 1.234),
        (",", {"premium": ("1.234", "1.234,5")}, "premium", 1234),
        (";", {"premium": "1.234", "sum_assured": ("5", "5,5")}, "premium", 1234),
        (";", {"premium": ("1,234", "0,5")}, "premium", 1.234),
        (";", {"issue_date": ("03/04/2010", "13/04/2010")}, "issue_date", "2010-04-03"),
        (";", {"issue_date": ("03.04.2010", "03.14.2010")}, "issue_date", "2010-03-04"),
        (
            ";",
            {"issue_date": "03.04.2010", "birth_date": ("", "12/31/1970")},
            "issue_date",
            "2010-03-04",
        ),
    ],
)
def test_a_late_cell_decides_how_early_ones_are_read(
    monkeypatch, separator, changes, column, first
):
    rows, errors, needed_whole = both_ways(monkeypatch, csv(book(**changes), separator))
    assert (errors, needed_whole) == ((), False)
    assert rows[column][0] == (pd.Timestamp(first) if isinstance(first, str) else first)


@pytest.mark.parametrize(
    "changes",
    [
        {"premium": ("1.234", "1.230")},
        {"premium": "1.234", "birth_date": ("", "31.12.1970")},
        {"premium": ("0.5", "0,5")},
        {"premium": ("12.", "0,5")},
        {"premium": ("300", "much")},
        {"technical_rate": ("2", "1.250")},
        {"issue_date": ("13/04/2010", "04/13/2010")},
        {"issue_date": ("03.04.2010", "05/05/2010")},
    ],
)
def test_a_late_cell_casts_doubt_on_early_ones(monkeypatch, changes):
    assert both_ways(monkeypatch, csv(book(**changes), ","))[1]


def test_titles_repeated_headers_and_the_foot(monkeypatch):
    content = (
        b"Policies\n\n" + csv(book()[:300]) + csv(book()[300:]) + b"Total;;;;;;;1;2\nNote: x\n"
    )
    rows, errors, needed_whole = both_ways(monkeypatch, gzip.compress(content))
    assert (len(rows), errors, needed_whole) == (ROWS, (), False)


@pytest.mark.parametrize(("end", "faults"), [(b";;;;;;;35000000;210000\n", 0), (b"P9;term;F\n", 1)])
def test_a_bare_total_and_a_row_cut_short(monkeypatch, end, faults):
    rows, errors, _ = both_ways(monkeypatch, csv(book()) + end)
    assert (len(rows), len(errors)) == (ROWS, faults)


@pytest.mark.parametrize(("status", "kept"), [("gone", 1), ("live", ROWS - 1), ("other", 0)])
def test_filters_and_codes_are_counted_over_the_whole_file(monkeypatch, status, kept):
    content = csv(book(status=("live", "gone"), premium_frequency="M", premium="3,5"))
    source = {"where": {"status": [status]}, "codes": {"premium_frequency": {"M": "12"}}}
    rows, errors, needed_whole = both_ways(monkeypatch, content, **source)
    assert (len(rows), errors, needed_whole) == (kept, (), not kept)


def test_parquet_and_files_with_other_columns(monkeypatch):
    parquet = io.BytesIO()
    book(channel="bank").assign(premium=1.234).to_parquet(parquet)
    rows, errors, needed_whole = both_ways(monkeypatch, csv(book()), parquet.getvalue())
    assert (len(rows), rows["channel"].count(), errors, needed_whole) == (2 * ROWS, ROWS, (), False)


def test_ended_rows_and_unread_columns_are_counted_over_all_parts(monkeypatch):
    statuses = np.resize(["in force", "lapsed", "A", "paid up"], ROWS)
    content = csv(book(agent="x", state=("open", "closed")).assign(status=statuses))
    rows, errors, was_whole = both_ways(monkeypatch, content, where={"state": "open"})
    assert (len(rows), errors, was_whole) == (ROWS - ROWS // 4 - 1, (), False)


def test_a_join_and_a_factor_hold_in_every_part(monkeypatch):
    funds = "Policy,Fund\n" + "\n".join(f"P{n:04},{n}" for n in reversed(range(ROWS + 3)))
    source = {
        "file": "0.csv",
        "join": {"1.csv": {"on": {"policy_id": "Policy"}, "columns": {"fund_value": "Fund"}}},
        "multiply_by": {"sum_assured": {"product": {"annuity": 12}}},
    }
    extract = csv(book(product=("term", "annuity")))
    rows, errors, _ = both_ways(monkeypatch, extract, funds.encode(), **source)
    assert not errors
    assert list(rows["fund_value"]) == list(range(ROWS))
    assert list(rows["sum_assured"][LATE - 1 : LATE + 1]) == [50_000, 600_000]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("channel", ["bank", '"a\nbank"', '5" bank', '"a ""b"" c"'])
def test_rows_keep_their_numbers_past_quotes_and_empty_lines(monkeypatch, ending, channel):
    lines = csv(book(channel="x")).decode().replace(";x", f";{channel}|").split("\n", 1)
    header, rows = lines[0], lines[1].split("|\n")[:-1]
    content = ending.join([header, *rows[:300], "", "", *rows[300:], ""]).encode()
    read, errors, needed_whole = both_ways(monkeypatch, content)
    assert (errors, needed_whole) == ((), False)
    assert list(read["source_row"]) == [*range(2, 302), *range(304, ROWS + 4)]


@pytest.mark.parametrize("seed", range(5))
def test_telling_cells_may_lie_in_any_part(monkeypatch, seed):
    spellings = {
        "premium": ["300", "1.234", "1,234", "0.5", "0,5", "1.234,5", "1,234.5", "1.230"],
        "sum_assured": ["50000", "50.000", "50,000", "5,5", "5.5"],
        "technical_rate": ["", "2%", "1.250%", "0.02", "0,02", "0"],
        "issue_date": ["2010-03-04", "03/04/2010", "13/04/2010", "04/13/2010", "03.04.2010"],
        "birth_date": ["", "01/02/1970", "31.12.1970", "12/31/1970"],
    }
    random = np.random.default_rng(seed)
    frame = book(**{name: random.choice(cells[:2]) for name, cells in spellings.items()})
    for name in random.choice(list(spellings), 3):
        frame.loc[random.integers(ROWS), name] = random.choice(spellings[name])
    with mapping_with(side_by_side):
        both_ways(monkeypatch, csv(frame, random.choice([",", ";"])))
