"""From input tables to the tables of the curve stage."""

from datetime import date

import pytest

from prudens import PrudensError
from tests.curves.steps import build, rates, swaps
from tests.shared import shared

TODAY = {"2023-12-29": [1, 2, 3, 5, 10]}


def workspace(name, day, *inputs, edit=("", "")):
    folder = shared(f"workspaces/{name}")
    csv = {each: (folder / "inputs" / f"{each}.csv").read_text() for each in inputs}
    return build((folder / "prudens.toml").read_text().replace(*edit), day, **csv)


def belgrade(day=date(2018, 11, 22), edit=("", "")):
    return workspace("belgrade", day, "bonds", "trades", "rates", edit=edit)


def test_kocovic_and_koprivicas_dinar_curve():
    tables = belgrade()
    (found,) = tables["curve_parameters"].itertuples()
    assert (found.cra_bp, found.ufr, found.last_liquid_point) == (19, 0.0435, 9)
    assert found.convergence_point == 60
    assert found.alpha == pytest.approx(0.107207, abs=0.0005)
    assert found.alpha == 0.106969  # Recomputed independently from the unrounded yields.
    assert tables["liquidity"].query("is_liquid")["maturity"].tolist() == [1, 2, 3, 4, 9]
    assert len(tables["curves"]) == 450
    assert tables["curve_caveats"].empty


def test_viennas_swaps_give_eiopas_alpha():
    (found,) = workspace("vienna", date(2025, 12, 31), "rates")["curve_parameters"].itertuples()
    assert (found.alpha, found.ufr, found.last_liquid_point) == (0.073632, 0.033, 20)
    assert (found.cra_bp_source, found.ufr_source) == ("given", "derived")


def test_given_parameters_are_used_and_marked():
    keys = "cra_bp = 0\nufr = 0.04\nlast_liquid_point = 5\nalpha = 0.2"
    tables = build(swaps(keys=keys), rates=rates("EUR", TODAY))
    row = tables["curve_parameters"].iloc[0]
    assert row[["cra_bp", "ufr", "last_liquid_point", "alpha"]].tolist() == [0, 0.04, 5, 0.2]
    assert set(row.filter(like="_source")) == {"given"}
    assert tables["curves"]["spot_rate"][0] == 0.0202


@pytest.mark.parametrize(
    ("currency", "keys", "cra_bp", "point"),
    [
        ("PLN", "", 10, 60),
        ("DKK", "", 11, 60),
        ("SEK", "", 10, 20),
        ("CZK", "[curves.EUR]\ncra_bp = 14", 14, 60),
    ],
)
def test_eea_currencies_take_the_euros_cra(currency, keys, cra_bp, point):
    row = build(swaps(currency, keys), rates=rates(currency, TODAY))["curve_parameters"].iloc[0]
    assert (row["cra_bp"], row["convergence_point"]) == (cra_bp, point)


JUDGED = '[curves.EUR.liquidity]\nmaturities = [1, 2, 3, 5, 10]\nreason = "Test"'


@pytest.mark.parametrize(
    ("keys", "by_day", "fitted", "caveat"),
    [
        (JUDGED, {"2023-12-29": [1, 2, 4, 5, 10]}, [1, 2, 5, 10], "no rate at 3 years"),
        (JUDGED, {**TODAY, "2023-12-30": [1, 2, 3, 5]}, [1, 2, 3, 5, 10], "2023-12-29 is used"),
        ("", {**TODAY, "2023-12-30": [1, 2, 3, 5]}, [1, 2, 3, 5], "10 years have a rate earlier"),
        ("", {"2023-12-29": [1, 20, 30]}, [1, 20], "30 years lie beyond"),
    ],
)
def test_what_is_not_fitted_is_said(keys, by_day, fitted, caveat):
    tables = build(swaps(keys=keys), rates=rates("EUR", by_day))
    assert tables["curve_inputs"]["maturity"].tolist() == fitted
    assert caveat in tables["curve_caveats"]["caveat"].item()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edit": ("par_buckets", "smoothed")}, 'Set method = "par_buckets"'),
        ({"edit": ("cra_bp = 16", "")}, "CRA cannot be derived"),
        ({"edit": ("4, 9]", "4, 10]")}, "none at 10 years"),
        ({"edit": ("settlement_days", "last_liquid_point = 7\nsettlement_days")}, "Choose one"),
        ({"day": date(2018, 11, 30)}, "the latest are of 2018-11-22"),
        ({"day": date(2027, 3, 31)}, "30 January 2027"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(PrudensError, match=message):
        belgrade(**change)


def test_a_bond_curve_needs_a_recorded_judgement():
    with pytest.raises(PrudensError, match=r"\[curves.PLN.liquidity\]"):
        build(
            '[curves.PLN]\nsource = "bonds"\nmethod = "par_buckets"',
            bonds="bond_id,currency,coupon_rate,maturity_date\nA,PLN,0.05,2030-04-25",
            quotes="date,bond_id,bid,ask\n2023-12-29,A,99,100",
        )


def test_ibor_series_are_not_passed_over():
    with pytest.raises(PrudensError, match="IBOR or OIS"):
        build(swaps(), rates=rates("EUR", TODAY) + "\n2023-12-29,EUR,ibor,0.25,0.04")
