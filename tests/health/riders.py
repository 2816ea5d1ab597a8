"""A made-up insurer with riders, on curves of 0%, so that its figures can be worked out by hand."""

import pandas as pd

from prudens.tables.balance import BALANCE, CLAIMS_RESERVES
from prudens.tables.catalogue import inputs, tables
from prudens.tables.market import EXCHANGE_RATES
from prudens.valuation.step import writers
from tests.capital.insurer import from_file
from tests.capital.portfolios import CURVES, frame, holding
from tests.gates import NO_GUARANTEES, failures, make_settings, revalue
from tests.projection.books import mortality, policies

DISABILITY = {"on": "disability", "amount": "sum_assured", "rates": "disability"}
COMMON = {"mortality": "by_sex", "lapse": [0.05], "expense_per_policy": 2}
INDIVIDUAL = {"accident_12_months": 0, "persons_in_one_building": 0}
PRODUCTS = {
    "term": {"kind": "term", **COMMON},
    "illness": {"line_of_business": 29, "covers": [DISABILITY], **COMMON}
    | {"catastrophe": {"accident_disability": 0, "pandemic_disability": 1, **INDIVIDUAL}},
    "accident": {"line_of_business": 2, "covers": [DISABILITY], **COMMON}
    | {"catastrophe": {"accident_disability": 2, "pandemic_disability": 0, **INDIVIDUAL}}
    | {"contract_boundary": "anniversary"},
}
MAIN = {"policy_id": "P", "product": "term", "count": 1000.0}
ILLNESS = MAIN | {"cover": "I", "product": "illness", "sum_assured": 4000.0, "premium": 90.0}
ACCIDENT = MAIN | {"cover": "A", "product": "accident", "sum_assured": 5000.0, "premium": 120.0}
ACCOUNTS = {"earned_premium": 3e5, "earned_premium_previous": 3e5, "other_liabilities": 0}


def given(
    book=(MAIN, ILLNESS, ACCIDENT),
    claims=(),
    accounts=None,
    products=None,
    date="2025-12-31",
    country="HR",
    regime="2016",
    **sections,
):
    """The inputs. `products` holds keys to change, by product."""
    changed = {name: PRODUCTS.get(name, {}) | keys for name, keys in (products or {}).items()}
    settings = make_settings(
        date,
        country=country,
        undertaking={"tax_rate": 0.0, "mcr_absolute_floor": 1},
        valuation={"regime": regime, "expense_inflation": 0.0},
        products=PRODUCTS | changed,
        **sections,
    )
    items = [{"item": k, "amount": v} for k, v in (ACCOUNTS | (accounts or {})).items()]
    dollar = {"date": pd.Timestamp(date), "currency": "USD", "rate": 0.8}
    fitted = ("lapse_forecast", "lapse_experience_model", "lapse_model", "curve_parameters")
    return {
        **{table.name: table.empty() for table in (*inputs(), *map(tables().get, fitted))},
        **NO_GUARANTEES,
        "settings": settings,
        "policies": policies(*book),
        "mortality": mortality(),
        "curves": CURVES,
        "holdings": frame([holding("cash", 2e6, credit_quality_step=1)]),
        "balance": from_file(BALANCE, items),
        "claims_reserves": from_file(CLAIMS_RESERVES, [{"ceded": 0.0} | row for row in claims]),
        "exchange_rates": from_file(EXCHANGE_RATES, [dollar]),
    }


def closed(wanted=("capital",), **changes):
    """The inputs, with the wanted tables and all that they depend on."""
    return revalue(given(**changes), wanted)


def with_every_line():
    """The lineage of the riders, with claims in the one health line that they leave."""
    return closed(("figure_lineage",), claims=[{"line_of_business": 1, "amount": 1.0}])


def errors(found, severity="error"):
    """The messages of the gates on every computed table in `found` that has rows."""
    computed = [name for name in found if name in writers() and len(found[name])]
    return [
        message
        for name in computed
        if name != "curves"
        for message in failures(tables()[name], severity, **found)
    ]


def capital(found):
    return found["capital"].set_index("item")["amount"]


def by_line(found, table="provisions"):
    rows = found[table]
    rows = rows[rows["basis"] == "reported"] if "basis" in rows else rows
    return rows.set_index("line_of_business")


def future(found):
    return found["scr_projection"].pivot(index="year", columns="item", values="amount")
