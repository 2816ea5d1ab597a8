"""A small made-up insurer to reinsure, with policies in two currencies and a VA."""

import json

import pandas as pd

from tests.projection import books

QUARTER, DOLLAR = "2025Q4", 0.9
_COSTS = {"mortality": "by_sex", "expense_per_policy": 20, "lapse": [0.05]}
PRODUCTS = {
    "term": {"kind": "term", **_COSTS},
    "savings": {"kind": "endowment", "technical_rate": 0.01, "surrender_factor": [0.9], **_COSTS},
    "annuity": {"kind": "annuity", **_COSTS, "lapse": [0]},
    "units": {"kind": "unit_linked", "surrender_factor": [1], "fund_charge": 0.01, **_COSTS}
    | {"contract_boundary": "term"},
}
POLICIES = (
    {"product": "term", "sum_assured": 200_000.0, "premium": 900.0, "count": 30},
    {"product": "term", "sum_assured": 40_000.0, "premium": 500.0, "count": 50, "sex": "M"},
    {"product": "term", "sum_assured": 100_000.0, "premium": 700.0, "count": 9, "currency": "USD"},
    {"product": "savings", "sum_assured": 80_000.0, "premium": 3_900.0, "count": 20},
    {"product": "savings", "sum_assured": 10_000.0, "premium": 520.0, "count": 40},
    {"product": "annuity", "sum_assured": 6_000.0, "premium": 0.0, "count": 5, "entry_age": 65}
    | {"premium_frequency": 0},
    {"product": "units", "sum_assured": 60_000.0, "premium": 1_200.0, "count": 10}
    | {"fund_value": 7_000.0},
)
REINSURER = {"reinsurer": "Made-up Re", "credit_quality_step": 3}


def quota(share, products=("term",), **keys):
    terms = {"kind": "quota_share", "share": share, "premium": "original"}
    return terms | {"products": list(products)} | REINSURER | keys


def surplus(retention, products=("term",), **keys):
    terms = {"kind": "surplus", "retention": retention, "premium": "original"}
    return terms | {"products": list(products)} | REINSURER | keys


def policies(rows=POLICIES):
    frame = books.policies(*rows).drop(columns=["source_file", "source_row"])
    return frame.dropna(axis="columns", how="all")


def as_toml(sections):
    return "".join(
        f"{section}.{key} = {json.dumps(value)}\n"
        for section, keys in sections.items()
        for key, value in keys.items()
    )


def write(folder, treaties=None, **sections):
    bond = {"kind": "government_bond", "issuer": "Austria", "country": "AT", "coupon_rate": 0.02}
    holdings = [
        bond | {"market_value": 3e6, "nominal": 3e6, "maturity_date": "2032-06-30"},
        {"kind": "cash", "issuer": "Made-up Bank", "market_value": 1e5, "credit_quality_step": 2},
        {"kind": "equity_type1", "issuer": "Index", "market_value": 7e4, "fund": "units"},
    ]
    rates = [
        {"currency": currency, "tenor": tenor, "rate": rate}
        for currency, rate in {"EUR": 0.025, "USD": 0.04}.items()
        for tenor in (1, 2, 3, 5, 7, 10, 15, 20)
    ]
    balance = {"earned_premium": 2e5, "earned_premium_previous": 2e5, "expenses_unit_linked": 200}
    balance |= {"earned_premium_unit_linked": 1e4, "earned_premium_unit_linked_previous": 1e4}
    inputs = {
        "rates": pd.DataFrame(rates).assign(date=books.TODAY, instrument="zero"),
        "exchange_rates": pd.DataFrame({"date": [books.TODAY], "currency": "USD", "rate": DOLLAR}),
        "mortality": books.mortality(),
        f"{QUARTER}/policies": policies(),
        f"{QUARTER}/holdings": pd.DataFrame(holdings).assign(currency="EUR", holding_id=[1, 2, 3]),
        f"{QUARTER}/balance": pd.DataFrame(balance.items(), columns=["item", "amount"]),
    }
    (folder / "inputs" / QUARTER).mkdir(parents=True)
    for name, table in inputs.items():
        table.to_csv(folder / f"inputs/{name}.csv", index=False, float_format="%.12f")
    curve = {"source": "zeros", "cra_bp": 10, "ufr": 0.033}
    sections = {
        "undertaking": {"name": "Made-up Life", "country": "AT", "currency": "EUR", "tax_rate": 0}
        | {"mcr_absolute_floor": 1},
        "curves.EUR": curve | {"va_bp": 20},
        "curves.USD": curve,
        "valuation": {"expense_inflation": 0.02, "symmetric_adjustment": 0},
        "scenarios": {"volatility": 0.01, "mean_reversion": 0.1, "count": 100},
        **{f"products.{name}": keys for name, keys in PRODUCTS.items()},
        **{f"reinsurance.{name}": keys for name, keys in (treaties or {}).items()},
        **sections,
    }
    (folder / "prudens.toml").write_text(as_toml(sections), encoding="utf-8")
    return folder


def amounts(valuation, table="capital"):
    return valuation.table(table).set_index("item")["amount"]
