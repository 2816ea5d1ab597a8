"""S.01.01, S.01.02 and S.05.01, the facts that they lack, and the sheets that take those."""

import datetime as dt
import io
import re

import openpyxl
import pytest

from prudens.errors import InputError
from prudens.filing.placing import unplaced
from prudens.quarter import Quarter
from prudens.reports.workbook.missing_facts import empty_sheets
from prudens.templates.facts.missing import in_words
from tests.templates.facts.returns import ASSETS, LIFE, REINSURED, WITH_RIDER, close

LIFE_RISK = {"S.26.03 R0900 C0080": 1.0}
LEI = "MADEUP00ZAGREB000014"


def ledger(**amounts):
    """Rows of S.05.01, from keywords such as R1410_C0220."""
    return "".join(f"S.05.01;{c.replace('_', ';')};;;{amount}\n" for c, amount in amounts.items())


def content(done, module):
    """The number of each template's choice in S.01.01."""
    cells = done.taxonomy.cells_of(module).query("template == 'S.01.01'")
    said = done.cells("S.01.01", module)
    return {
        cell.row_label[:7]: int(done.taxonomy.members[cell.choices][member].partition("-")[0])
        for cell in cells.itertuples()
        if (member := said.get(f"{cell.row_code} C0010"))
    }


def test_the_ledgers_net_rows_and_totals_are_calculated():
    rows = ledger(R1410_C0220=100, R1420_C0220=30, R1410_C0240=50, R1420_C0240=0)
    rows += ledger(R1900_C0220=9, R1900_C0240=4, R2510_C0300=-2)
    cells = close(rows, numbers=REINSURED).cells("S.05.01", "qrs")
    assert [cells[f"R1500 {column}"] for column in ("C0220", "C0240", "C0300")] == [70, 50, 120]
    assert [cells[f"{row} C0300"] for row in ("R1410", "R1420", "R1900", "R2600")] == [
        150,
        30,
        13,
        11,
    ]


def test_no_sum_is_filed_while_a_term_of_it_is_missing():
    rows = ledger(R1410_C0220=100, R1900_C0220=9, R1900_C0240=4)
    assert close(rows).cells("S.05.01").keys() == {
        *("R1410 C0220", "R1500 C0220", "R1900 C0220", "R1900 C0240", "R1900 C0300")
    }
    assert "R1500 C0220" not in close(rows, numbers=REINSURED).cells("S.05.01")


def test_the_years_expenses_by_kind_give_the_fourth_quarters_too():
    rows = ledger(R0610_C0020=1, R0710_C0020=2, R0810_C0020=4, R0910_C0020=8, R1010_C0020=16)
    rows += ledger(R0920_C0020=32, R0940_C0020=3)
    cells = close(rows, numbers=WITH_RIDER).cells("S.05.01", "qrs")
    assert cells == {"R0550 C0020": 60, "R0550 C0200": 60}


def test_a_total_that_the_ledger_gives_too_may_differ_only_by_rounding():
    rows = ledger(R1410_C0220=100, R1410_C0240=50)
    assert close(rows + ledger(R1410_C0300=151)).cells("S.05.01")["R1410 C0300"] == 150
    with pytest.raises(InputError, match=r"row 4.*R1410 C0300 is 150.00, as the sum of the lines"):
        close(rows + ledger(R1410_C0300=160))


def test_the_basic_information_is_what_the_close_has_used_and_no_more():
    cells = close(lei=LEI, volatility_adjustment=True).cells("S.01.02", "qrs")
    del cells["R0010 C0010"], cells["R0050 C0010"]
    assert {codes[:5]: text for codes, text in cells.items()} == {
        **{"R0020": f"LEI/{LEI}", "R0090": "2025-12-31", "R0110": "s2c_CU:EUR"},
        **{"R0130": "s2c_AP:x3", "R0140": "s2c_AP:x6", "R0170": "s2c_PU:x52"},
        **{"R0180": "s2c_AP:x7", "R0190": "s2c_AP:x10", "R0200": "s2c_AP:x12"},
    }


def test_the_content_gives_only_the_reasons_that_are_known():
    assert content(close(), "qrs") == {
        **{"S.01.02": 1, "S.02.01": 1, "S.12.01": 1, "S.23.01": 1, "S.28.01": 1},
        **{"S.06.03": 2, "S.08.01": 2, "S.17.01": 2},
    }
    annual = content(close(numbers=WITH_RIDER | REINSURED), "ars")
    assert not annual.keys() & {"S.19.01", "S.27.01", "S.31.01", "S.09.01", "S.01.03", "S.28.02"}
    assert (annual["S.25.01"], annual["S.25.05"], annual["S.22.04"]) == (1, 10, 2)


def test_the_basic_information_gives_further_reasons():
    standing = "S.01.02;R0040;C0010;;;2\nS.01.02;R0150;C0010;;;2\nS.01.02;R0300;C0010;;;0\n"
    annual = content(close(standing=standing), "ars")
    assert annual["S.28.02"] == annual["S.01.03"] == annual["S.52.01"] == 2
    assert "S.28.02" not in content(close(standing="S.01.02;R0040;C0010;;;4\n"), "ars")


@pytest.mark.parametrize("day", ["2025-12-31", "2027-12-31"])
def test_what_is_not_due_is_not_filed(day):
    assert "S.22.01" not in close(day=day).filed("ars")
    assert "S.22.01" in close(day=day, volatility_adjustment=True).filed("ars")
    modelled = close(day=day, internal_model=True)
    assert content(modelled, "ars")["S.25.01"] == 8
    assert "S.25.01" not in modelled.filed("ars")
    assert "S.25.05" in "".join(modelled.missing("ars")["label"])


def test_the_user_says_how_an_internal_models_templates_are_reported():
    done = close("S.25.05;R0220;C0100;;;5\n", numbers=LIFE | LIFE_RISK, internal_model=True)
    asked = done.missing("ars").set_index("row_code")["allowed"]
    assert "4 - Reported due to use of partial internal model" in asked["R0470"]
    assert "17 - Partially reported" in asked["R0520"]


@pytest.mark.parametrize("day", ["2025-12-31", "2027-12-31"])
def test_every_known_reason_is_one_of_its_templates_choices(day):
    done = close(numbers={"S.02.01 R0500 C0010": 1.0}, day=day)
    assert {*content(done, "ars").values()} <= {1, 2, 3, 10}
    assert content(done, "ars")["S.14.01"] == content(done, "qrs")["S.12.01"] == 2


def test_an_exemption_leaves_a_template_out_of_one_return_and_off_the_list():
    done = close(standing="S.01.01;R0220;C0010;;quarterly;6\nS.01.01;R0110;C0010;;quarterly;6\n")
    assert "S.12.01" in done.filed("ars") - done.filed("qrs")
    assert "S.05.01" in {*done.missing("ars")["template"]} - {*done.missing("qrs")["template"]}


def test_a_standing_reason_gives_way_once_the_template_has_cells():
    standing = "S.01.01;R0290;C0010;;quarterly;2\n"
    assert content(close(standing=standing, numbers=WITH_RIDER), "qrs")["S.17.01"] == 1


def test_the_missing_facts_are_said_in_words():
    promised = close("S.01.01;R0140;C0010;;quarterly;Reported\n")
    lines = "\n".join(in_words(promised.missing("qrs")))
    assert "Undertaking identification code" not in lines  # `file` asks for the setting itself
    assert "S.05.01 lacks 11 facts: Premiums written, gross; Premiums earned, gross;" in lines
    assert "S.06.02. S.01.01 says that it is reported, but it has no cell." in lines


def test_a_template_of_composites_is_asked_about_only_of_a_composite():
    def asked(standing=""):
        return "".join(in_words(close(standing=standing).missing("ars")))

    assert not any(template in asked() for template in ("S.28.02", "S.01.03", "S.52.01"))
    assert "S.28.02" not in asked("S.01.02;R0040;C0010;;;2\n")
    assert "S.28.02" in asked("S.01.02;R0040;C0010;;;4\n")


def test_a_list_with_gaps_is_not_filed_until_they_are_filled():
    incomplete = close(lists=[ASSETS])
    assert "S.06.02" not in {*incomplete.filed("qrs"), *content(incomplete, "qrs")}
    missing = incomplete.missing("qrs")
    assert "S.06.02 lacks 2 facts, of ISIN/AT0000000013 and 1 more" in "".join(in_words(missing))
    sheet = empty_sheets(missing, Quarter.parse("2025Q4"))["standing_facts.xlsx"]
    assert "S.06.02" in close(standing=filled_in(sheet), lists=[ASSETS]).filed("qrs")


def filled_in(content):
    """The sheet as a user fills it: with the first choice, or else a value of the kind asked."""
    book, file = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    for *_, value, allowed in book.active.iter_rows(min_row=4):
        asked = allowed.value
        if asked.startswith(("An amount", "A date")):
            value.value = 1000.125 if asked.startswith("An amount") else dt.date(2024, 12, 31)
        elif "by RFF" in asked:  # With ring-fenced funds, a question on S.01.03 would follow.
            value.value = "2"
        else:
            value.value = asked.split()[-1] if "ISO" in asked else re.split(r"[;.] ", asked)[0]
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("module", ["qrs", "ars"])
@pytest.mark.parametrize("day", ["2025-12-31", "2027-12-31"])
def test_the_empty_sheets_go_back_in_and_leave_nothing_missing(day, module):
    insurer = {"numbers": REINSURED | WITH_RIDER, "day": day, "lei": LEI}
    quarter, missing = Quarter.parse(f"{day[:4]}Q4"), close(**insurer).missing(module)
    sheets = empty_sheets(missing, quarter)
    assert sheets == empty_sheets(missing, quarter)
    untouched = close(sheets["facts.xlsx"], sheets["standing_facts.xlsx"], **insurer)
    assert untouched.missing(module).equals(missing)
    done = close(
        filled_in(sheets["facts.xlsx"]), filled_in(sheets["standing_facts.xlsx"]), **insurer
    )
    assert done.missing(module).empty
    assert not empty_sheets(done.missing(module), quarter)
    assert unplaced(done.templates, done.entries).empty
    assert done.cells("S.05.01", module)["R1410 C0300"] == 2000.25


def test_only_the_lines_with_provisions_are_asked_for():
    asked = close(numbers=LIFE).missing("qrs").query("template == 'S.05.01'")
    assert set(asked["column_code"]) == {"C0220", "C0240", "C0300"}
    run_off = close(ledger(R1610_C0230=5)).missing("qrs").query("template == 'S.05.01'")
    assert "C0230" in set(run_off["column_code"])
    assert set(asked["row_code"]) == {"R1410", "R1510", "R1610", "R1900", "R2510", "R2700"}
