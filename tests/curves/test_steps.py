"""From input tables to the tables of the curve stage."""

from datetime import date

import pytest

from prudens import PrudensError
from tests.curves.steps import build, rates, spots, swaps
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
    keys = "cra_bp = 0\nufr = 0.04\nlast_liquid_point = 5\nalpha = 0.2\nconvergence_point = 50"
    tables = build(swaps(keys=keys), rates=rates("EUR", TODAY))
    row = tables["curve_parameters"].iloc[0]
    assert row[["cra_bp", "ufr", "last_liquid_point", "alpha"]].tolist() == [0, 0.04, 5, 0.2]
    assert set(row.filter(like="_source").dropna()) == {"given"}
    assert row["convergence_point"] == 50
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
        ({"edit": ("cra_bp = 16", "")}, "CRA cannot be derived"),
        ({"edit": ("4, 9]", "4, 10]")}, "none at 10 years"),
        ({"edit": ("settlement_days", "last_liquid_point = 7\nsettlement_days")}, "Choose one"),
        ({"day": date(2018, 11, 30)}, "the latest are of 2018-11-22"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(PrudensError, match=message):
        belgrade(**change)


RELATED = 'stand_in = {currency = "EUR", adjustment_bp = 150, reason = "Made-up: pegged."}'
THIN = {
    "bonds": "bond_id,currency,coupon_rate,maturity_date\nA,RSD,0.05,2030-04-25",
    "trades": "trade_date,bond_id,quantity,clean_price\n2023-10-02,A,1,99",
    "rates": rates("EUR", TODAY),
}
DINAR = '[curves.RSD]\nsource = "bonds"\nufr = 0.045\n'


def test_where_nothing_is_liquid_the_options_are_named():
    with pytest.raises(PrudensError, match=r"\[curves.RSD.liquidity\].*\[curves.RSD.stand_in\]"):
        build(DINAR, **THIN)


@pytest.mark.parametrize("regime", [2016, 2027])
@pytest.mark.parametrize("inputs", [THIN, {"rates": THIN["rates"]}])
def test_a_related_curve_stands_in(regime, inputs):
    tables = build(f"valuation.regime = {regime}\n{DINAR}{RELATED}\n{swaps()}", **inputs)
    dinar, euro = (spots(tables, currency=currency) for currency in ("RSD", "EUR"))
    assert dinar[:10] == pytest.approx(euro[:10] + 0.015, abs=1e-12)
    discount = (1 + dinar[[99, 149]]) ** [-100, -150]
    assert (discount[0] / discount[1]) ** (1 / 50) - 1 == pytest.approx(0.045, abs=5e-5)
    row = tables["curve_parameters"].set_index("currency").loc["RSD"]
    assert row.filter(like="stand_in").tolist() == ["EUR", 150, "Made-up: pegged."]
    assert (row["source"], row["last_liquid_point"], row["cra_bp"]) == ("stand_in", 10, 10)
    assert "EUR curve stands in, adjusted by +150 bp" in tables["curve_caveats"]["caveat"][0]


@pytest.mark.parametrize("related", ["EUR", "RSD"])
def test_a_stand_in_needs_a_curve_of_its_own(related):
    with pytest.raises(PrudensError, match=f"{related} cannot stand in"):
        build(DINAR + RELATED.replace("EUR", related), **THIN)


def test_a_stand_in_waits_while_the_market_is_liquid():
    tables = build(swaps("PLN", RELATED), rates=rates("PLN", TODAY))
    assert tables["curve_parameters"]["source"].item() == "swaps"


def test_each_currency_is_built_as_if_alone():
    zloty = rates("PLN", {"2023-12-29": [1, 3, 7]})
    both = rates("EUR", TODAY) + "\n" + zloty.partition("\n")[2]
    together = build(swaps(keys="va_bp = 20\n") + swaps("PLN"), rates=both)
    alone = build(swaps("PLN"), rates=zloty)
    assert (spots(together, currency="PLN") == spots(alone, currency="PLN")).all()
    assert together["curves"].groupby("currency")["curve"].nunique().tolist() == [6, 3]
