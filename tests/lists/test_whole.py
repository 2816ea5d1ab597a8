"""The lists of an insurer that holds a bit of everything keep EIOPA's rules, in both taxonomies."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from prudens.filing.placing import placed, unplaced
from prudens.filing.taxonomy import taxonomy_for
from prudens.filing.validation import FAILED, blocking, validate
from prudens.tables.audit import FACTS
from prudens.tables.balance import BALANCE, CLAIMS_RESERVES
from prudens.tables.catalogue import inputs
from prudens.templates.lists.gaps import gaps
from prudens.valuation.valuation import Valuation
from tests.capital.insurer import from_file
from tests.capital.portfolios import CURVES, DAY, bond, forward, frame, government, holding, swap
from tests.funds.files import line, reading, text, units, zero
from tests.gates import make_settings
from tests.lists.tables import LEI, RATES, STATED, column_of, rows_of
from tests.projection.books import ALL_PRODUCTS, mortality, policies, random_policy
from tests.templates.closes import PREMIUMS
from tests.templates.facts.returns import read

pytestmark = pytest.mark.slow

LISTS = r"S\.(?:02\.02|06\.0[23]|08\.01|14\.01|31\.01)"
GIVEN = """\
S.06.02;;C0100;by rows;;9
S.06.02;;C0150;by rows;;3
S.06.02;;C0190;by rows;;Made-up fund
S.06.02;;C0290;by rows;;XL42
S.06.02;;C0300;by rows;;1
S.08.01;;C0041;*;;No ID
S.08.01;;C0110;*;;2
S.08.01;;C0140;option;;Buyer
S.08.01;;C0400;*;;9
S.14.01;;C0080;*;;AT
S.14.01;;C0101;*;;1
S.14.01;;C0102;*;;No
S.14.01;;C0110;*;;Made up
S.14.01;;C0120;*;;Made up
S.14.01;;C0130;*;;1
S.31.01;;C0190;*;;6
S.31.01;;C0200;*;;DE
"""
TREATY = {"kind": "quota_share", "share": 0.3, "premium": "original", "credit_quality_step": 2}


def holdings(rng, in_funds):
    def worth():
        return float(rng.uniform(1e4, 1e6))

    def debt(cic, kind="corporate_bond", **cells):
        value = worth()
        return bond(6, 3, kind, value, cic=cic, coupon_rate=0.01, country="DE", **cells)

    rows = [
        holding("cash", 9e7, credit_quality_step=2),
        holding("cash", in_funds["group"] + 500, fund="mixed"),
        holding("cash", -500.0, fund="mixed", currency="USD"),
        units("linked", in_funds["units"], fund="units", asset_id="A", cic="LU41"),
        units("own", worth(), asset_id="A", cic="LU41"),
        units("opaque", worth(), cic="XL44", country="IE", participation="other"),
        government("AT", value=worth(), cic="AT11"),
        bond(value=worth(), held_through="by rows", country="IT"),
        *(debt(cic) for cic in ("DE21", "DE19", "DE22", "DE54", "XL61", "DE34")),
        *(debt(cic, "deposit") for cic in ("XT73", "XT74", "XT79", "XT75")),
        debt("XT81", "loan"),
        debt("XT88", "personal_loan"),
        debt("XT88", "mortgage", property_value=2e6),
        holding("policy_loan", worth()),
        holding("cash_in_hand", worth()),
        holding("equipment", worth()),
        holding("property", worth(), cic="XT91", country="AT"),
        holding("property", worth(), cic="XT93"),
        holding("other_investment", worth(), cic="XT09"),
        holding("equity_type1", worth(), cic="DE31", filing_quantity=77.0),
        holding("equity_type2", worth(), cic="XL31", held_as="strategic"),
        holding("equity_type2", worth(), cic="XL33"),
        holding("equity_type1", worth(), cic="DE41", filing_fund_approach="1", country="DE"),
        holding("receivable", worth()),
        holding("equity_type1", -700.0, cic="US31", currency="USD"),
        holding("cash", -200.0, currency="DKK"),
        holding("payable", -30.0, currency="USD"),
        holding("insurance_payable", -40.0),
        forward(-8e4, -4000.0),
        forward(8e4, -3000.0, "EUR", contract_id="X"),
        forward(-8e4, 5000.0, contract_id="X"),
        swap(5e5, 900.0, coupon_rate=0.001),
        holding("other_derivative", 60.0, holding_id="option", cic="DEC1", nominal=1e3)
        | {"value_equity": 400.0},
    ]
    return frame(STATED | row for row in rows)


@cache
def closed(regime):
    rng = np.random.default_rng(int(regime))
    book = policies(*(random_policy(rng, ALL_PRODUCTS) for _ in range(60)))
    in_funds = (book["fund_value"] * book["count"]).groupby(book["product"]).sum()
    first, second, third = sorted(set(book["product"]) - {"group", "units"})[:3]
    treaties = {
        "a": TREATY | {"products": [first], "reinsurer": "Made-up Re", "reinsurer_code": LEI},
        "b": TREATY | {"products": [second], "reinsurer": "made-up re", "reinsurer_code": LEI},
        "c": TREATY | {"products": [third], "reinsurer": "Other Re", "reinsurer_code": "SC/7"},
    }
    settings = make_settings(
        str(DAY.date()),
        undertaking={"mcr_absolute_floor": 1000},
        valuation={"regime": regime, "expense_inflation": 0.02, "symmetric_adjustment": 0.03},
        products=ALL_PRODUCTS,
        reinsurance=treaties,
    )
    ledger = "".join(
        f"S.14.01;;{code};{product};;100\n"
        for code in ("C0060", "C0070")
        for product in set(book["product"])
    )
    accounts = PREMIUMS | {"trade_payables": 1000.0, "subordinated_tier2": 2000.0}
    reserves = [{"line_of_business": 32, "amount": 500.0, "ceded": 0.0, "currency": "USD"}]
    lines = [zero(90, country="DE"), line("XT72", 12), line("XT72", -2, currency="USD")]
    given = {table.name: table.empty() for table in inputs()} | {
        "settings": settings,
        "policies": book,
        "holdings": holdings(rng, in_funds),
        "funds": reading(text("A", lines)).rows,
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in accounts.items()]),
        "claims_reserves": from_file(CLAIMS_RESERVES, reserves),
        "facts": read(FACTS, GIVEN + ledger, settings),
        "mortality": mortality(),
        "curves": CURVES,
        "exchange_rates": RATES,
        **dict.fromkeys(("lapse_forecast", "lapse_experience_model"), pd.DataFrame()),
    }
    return Valuation(given)


def results(valuation, module, entries):
    taxonomy = taxonomy_for(DAY.date(), valuation.settings.regime)
    cells = placed(valuation.table("templates"), entries, taxonomy, module, reported_only=False)
    found = validate(cells, taxonomy, module, DAY.date(), "EUR")
    return found[found["tables"].str.contains(LISTS) & ~found["tables"].str.contains("S.01.01")]


@pytest.mark.parametrize("regime", ["2016", "2027"])
def test_no_blocking_rule_fails(regime):
    valuation = closed(regime)
    entries = valuation.table("template_entries")
    assert entries["template"][entries["template"].str.match(LISTS)].nunique() == 6
    assert gaps(entries, taxonomy_for(DAY.date(), regime)).empty
    assert unplaced(valuation.table("templates"), entries).empty
    found = results(valuation, "ars", entries)
    assert list(blocking(found)["rule"]) == []
    # The sums and the products of prices are only warnings, but they must hold too.
    sums = found[found["rule"].str.match("BV(374|733|783|784|1566|1567|2535)")]
    assert list(sums.loc[sums["status"] == FAILED, "rule"]) == []


def test_the_rules_notice_a_list_that_is_off():
    entries = (valuation := closed("2016")).table("template_entries")
    is_amount = (entries["template"] == "S.06.02") & (entries["column_code"] == "C0170")
    wrong = entries.assign(value=entries["value"].mask(is_amount, entries["value"] * 1.01))
    assert blocking(results(valuation, "qrs", wrong))["rule"].nunique() > 10


def test_each_liability_is_in_its_currency():
    entries = closed("2016").table("template_entries")
    krone, dollar = rows_of(entries, "S.02.02 02")
    assert (krone["R0010"], krone["R0150 C0050"], krone["R0200 C0050"]) == ("s2c_CU:DKK", 200, 200)
    expected = {"R0110": 500 * 0.8, "R0140": 4000, "R0150": 700, "R0170": 30, "R0200": 5130}
    assert {row: dollar[f"{row} C0050"] for row in expected} == pytest.approx(expected)
    [whole] = rows_of(entries, "S.02.02 01")
    assert (whole["R0130 C0030"], whole["R0170 C0030"]) == (40, 3000)
    sheet = closed("2016").table("capital").set_index("item")["amount"]
    assert whole["R0200 C0020"] == pytest.approx(sheet["liabilities"])


def test_products_add_up_their_policies():
    valuation = closed("2016")
    entries, book = valuation.table("template_entries"), valuation.table("policy_results")
    expected = book.groupby("product")[["count", "best_estimate"]].sum()
    counts = {row["C0010"]: row["C0040"] for row in rows_of(entries, "S.14.01 01")}
    values = {row["C0090"]: row["C0180"] for row in rows_of(entries, "S.14.01 05")}
    assert counts == expected["count"].round().to_dict()
    assert values == pytest.approx(expected["best_estimate"].to_dict())


def test_a_reinsurers_treaties_add_up():
    valuation = closed("2027")
    entries = valuation.table("template_entries")
    by_treaty = valuation.table("reinsurance_results").groupby("treaty")["recoverable"].sum()
    assert column_of(entries, "S.31.01 01", "C0040") == [f"LEI/{LEI}", "SC/7"]
    expected = [by_treaty["a"] + by_treaty["b"], by_treaty["c"]]
    assert column_of(entries, "S.31.01 01", "C0100") == pytest.approx(expected)
    effects = valuation.table("reinsurer_exposures").query("basis == 'reported'")
    assert column_of(entries, "S.31.01 02", "C0250") == list(effects["risk_mitigating_effect"])


def test_a_mistyped_lei_of_a_reinsurer_is_refused():
    treaty = TREATY | {"products": ["term"], "reinsurer": "Re", "reinsurer_code": LEI[:-1] + "5"}
    with pytest.raises(ValueError, match="check digits"):
        make_settings(products=ALL_PRODUCTS, reinsurance={"a": treaty})
