"""EIOPA's downloads: the real ones against the published figures, and made-up ones for faults."""

import io
import zipfile
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from prudens import PrudensError
from prudens.curves.published import AREA_OF_CURRENCY, published_curve
from prudens.curves.settings import CurveSettings
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.inputs.eiopa.releases import read_eiopa
from prudens.inputs.files import InputFile
from prudens.inputs.formats import downloads
from prudens.tables.curves import EIOPA
from tests.gates import failures
from tests.shared import shared

PUBLISHED = CurveSettings(source="eiopa")
DAY = date(2021, 12, 31)


@cache
def real(day):
    paths = sorted(shared("data/eiopa_workbooks").iterdir())
    reading = read_eiopa(
        [InputFile(p.name, p.read_bytes()) for p in paths], date.fromisoformat(day)
    )
    assert reading.errors == reading.warnings == ()
    return reading


def real_curve(day, currency, **options):
    return published_curve(real(day).rows, currency, PUBLISHED, date.fromisoformat(day), **options)


def workbook(day="31_12_2021", rate=0.01, ufr=3.6, years=150, area="EUR", va_day=None):
    """A made-up workbook in EIOPA's layout, with one flat curve."""
    labels = ["", "Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA"]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, dated in ("RFR_spot_no_VA", day), ("RFR_spot_with_VA", va_day or day):
            sheet = book.add_worksheet(name)
            sheet.write_column("B3", [*labels, *range(1, years + 1)])
            head = [f"{area}_{dated}_SWP_LLP_20", 1, 20, 40, ufr, 0.1, 10, 0]
            sheet.write_column("C3", head + [rate] * years)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name.replace("_", "."), member)
    return content.getvalue()


def read(day=DAY, **files):
    """`a_zip=...` is a file named a.zip."""
    return read_eiopa([InputFile(n.replace("_", "."), file) for n, file in files.items()], day)


@pytest.mark.parametrize(
    "day", ["2015-12-31", "2018-12-31", "2021-12-31", "2023-12-31", "2026-06-30"]
)
def test_every_layout_gives_the_published_curves_and_parameters(day):
    parameters = pd.read_csv(shared("data/eiopa_curves/parameters.csv")).query("date == @day")
    spots = pd.read_csv(shared("data/eiopa_curves/spot_rates.csv"), index_col=[0, 1, 2])
    spots = spots.sort_index().loc[day]
    currencies = {area: code for code, area in AREA_OF_CURRENCY.items()}
    currencies |= {"UK": "GBP", "LI": "CHF", "LIC": "CHF"}
    assert len(parameters) > 15
    for expected in parameters.to_dict("records"):
        code = expected["code"]
        curve = real_curve(day, currencies.get(code, code))
        np.testing.assert_array_equal(curve.basic.spot_rates, spots.loc[code, "basic"])
        keys = ["coupon_frequency", "last_liquid_point", "convergence_point", "ufr", "alpha"]
        # The extract cuts basis points that the workbooks store as 28.999999999999996 to 28.
        assert curve.cra_bp == expected["cra_bp"] or (curve.cra_bp, expected["cra_bp"]) == (29, 28)
        if (code, "va") in spots.index:
            np.testing.assert_array_equal(curve.va.spot_rates, spots.loc[code, "va"])
            assert curve.va_bp == round(
                10_000 * (spots.loc[code, "va"] - spots.loc[code, "basic"])["1"]
            )
            keys.append("alpha_with_va")
        assert [getattr(curve, key) for key in keys] == pytest.approx(
            [expected[key] for key in keys]
        )
    assert failures(EIOPA, eiopa=real(day).rows) == []


def test_the_shocks_computed_for_2021_are_those_in_eiopas_workbook():
    curve, at = real_curve("2021-12-31", "EUR"), [0, 9, 19, 29, 59, 99, 149]
    up, down = (100 * shock(curve.basic).spot_rates[at] for shock in (shocked_up, shocked_down))
    assert up == pytest.approx([0.415, 1.205, 1.456, 2.073, 3.260, 3.793, 4.061])
    assert down == pytest.approx([-0.585, 0.141, 0.324, 0.776, 1.721, 2.234, 2.449])
    assert (curve.alpha, curve.alpha_with_va, curve.va_bp) == (0.132807, 0.13255, 3)


def test_the_euro_is_not_a_country_and_a_national_va_is_pointed_out():
    greek = real_curve("2015-12-31", "EUR", country="GR")
    assert greek.va_bp == 22
    assert "sold in GR it is 55 bp" in greek.caveats[0]
    assert real_curve("2015-12-31", "EUR", country="AT").caveats == ()
    assert real_curve("2015-12-31", "USD", country="GR").caveats == ()


def test_a_currency_without_a_va_has_no_va_curve():
    curve = real_curve("2015-12-31", "BRL")
    assert curve.va is curve.va_bp is curve.alpha_with_va is None


@pytest.mark.parametrize(
    ("day", "currency"),
    [("2023-12-31", "HRK"), ("2026-06-30", "BGN"), ("2025-02-28", "TRY"), ("2018-12-31", "RSD")],
)
def test_a_currency_that_is_not_published_that_month_is_refused(day, currency):
    with pytest.raises(PrudensError, match=f"curves of {day} do not include {currency}"):
        real_curve(day, currency)


def test_each_file_has_its_note():
    of_the_zip, of_2018, *_ = real("2015-12-31").read_as
    assert "PD_Cod.xlsx: passed over, as it is no Term_Structures workbook" in of_the_zip
    assert "Term_Structures.xlsx: EIOPA's curves of 2015-12-31" in of_the_zip
    assert of_2018 == "passed over, as its curves are of 2018-12-31"


def test_the_date_inside_counts_and_a_later_one_is_never_used():
    files = {"2021_xlsx": workbook("31_01_2022", 0.02), "2022_XLSX": workbook(rate=0.01)}
    assert set(read(**files).rows["spot_rate"]) == {0.01}
    too_early = read(date(2021, 12, 30), **files)
    assert too_early.rows.empty
    assert "the earliest is of 2021-12-31" in str(too_early.warnings[0])
    with pytest.raises(PrudensError, match="no EIOPA curves dated 2021-12-30 or earlier"):
        published_curve(read(**files).rows, "EUR", PUBLISHED, date(2021, 12, 30))


def test_an_old_curve_is_never_used_silently():
    rows = read(a_xlsx=workbook()).rows
    assert published_curve(rows, "EUR", PUBLISHED, DAY).caveats == ()
    (caveat,) = published_curve(rows, "EUR", PUBLISHED, date(2022, 1, 7)).caveats
    assert "of 2021-12-31 are used for 2022-01-07" in caveat
    with pytest.raises(PrudensError, match="are of 2021-12-31, more than 7 days earlier"):
        published_curve(rows, "EUR", PUBLISHED, date(2022, 1, 8))


def test_no_setting_is_ignored():
    rows = read(a_xlsx=workbook()).rows
    assert published_curve(rows, "EUR", CurveSettings(cra_bp=10, ufr=0.036), DAY).ufr == 0.036
    with pytest.raises(PrudensError, match="cra_bp is 12, but EIOPA's curve of 2021-12-31 has 10"):
        published_curve(rows, "EUR", CurveSettings(cra_bp=12), DAY)
    with pytest.raises(PrudensError, match="inflation_target has no effect"):
        published_curve(rows, "EUR", CurveSettings(inflation_target=0.02), DAY)


def test_copies_that_agree_are_read_once():
    nested = zipped(b_zip=zipped(c_xlsx=workbook(), notes_pdf=b"%PDF", **{"~$c_xlsx": b""}))
    reading = read(a_xlsx=workbook(), year_zip=nested)
    assert reading.errors == ()
    assert len(reading.rows) == 300


@pytest.mark.parametrize("change", [{"rate": 0.01001}, {"ufr": 3.45}, {"area": "PL"}])
def test_two_files_that_disagree_are_an_error(change):
    (error,) = read(a_xlsx=workbook(), b_zip=zipped(c_xlsx=workbook(**change))).errors
    assert "a.xlsx and b.zip/c.xlsx are both of 2021-12-31, but differ for EUR" in str(error)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"rate": ""}, "row 11, column EUR of sheet RFR_spot_no_VA, value '': is not a number"),
        ({"ufr": "n/a"}, "row 7, column EUR of sheet RFR_spot_no_VA, value 'n/a'"),
        ({"years": 149}, "has no row labelled 150"),
        ({"day": "December"}, "has no row of curve names"),
        ({"day": "31_11_2021"}, "has no valid date in EUR_31_11_2021"),
        ({"va_day": "30_11_2021"}, "holds curves of 2021-11-30 and 2021-12-31"),
    ],
)
def test_a_changed_workbook_is_refused(fault, message):
    (error,) = read(a_xlsx=workbook(**fault)).errors
    assert message in str(error)


def test_every_damaged_download_is_named():
    cut = zipped(a_xlsx=workbook())[:-40]
    reading = read(a_zip=cut, b_xlsx=b"<html>", c_xlsx=zipped(d_txt=b"no workbook"))
    assert [error.file for error in reading.errors] == ["a.zip", "b.xlsx", "c.xlsx"]


def test_unpacking_is_bounded(monkeypatch):
    monkeypatch.setattr(downloads, "MOST_MEGABYTES", 1)
    half, deep = zipped(a_txt=bytes(600_000)), workbook()
    for name in "a_xlsx", "a_zip", "a_zip", "a_zip":
        deep = zipped(**{name: deep})
    errors = read(a_zip=zipped(a_zip=half, b_xlsx=half), b_zip=deep, c_zip=half).errors
    assert [error.file for error in errors] == ["a.zip", "b.zip"]
    assert all("unpacks to more than 1 MB" in error.cause for error in errors)


def test_the_gate_refuses_figures_in_the_wrong_unit():
    found = " ".join(failures(EIOPA, eiopa=read(a_xlsx=workbook(rate=2.5, ufr=0.036)).rows))
    assert "column spot_rate" in found
    assert "column ufr" in found
