"""Small made-up books for the tests."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import POLICIES

TODAY = date(2025, 12, 31)
POLICY = {
    "product": "term",
    "sex": "F",
    "entry_age": 40,
    "issue_date": "2020-06-15",
    "term_years": 20,
    "premium_frequency": 12,
    "sum_assured": 10_000.0,
    "premium": 100.0,
    "count": 1.0,
}
COSTS = {
    "commission": [0.5, 0.04],
    "acquisition_per_policy": 90,
    "acquisition_per_sum_assured": 0.01,
    "expense_per_policy": 30,
    "expense_per_sum_assured": 0.001,
}
SAVING = {"technical_rate": 0.02, "surrender_factor": [0.3, 0.7, 1.0], **COSTS}
PRODUCTS = {
    name: ProductSettings(kind=name, **keys)
    for name, keys in {
        "term": {"mortality": "select", "lapse": [0.7, 0.45, 0.05], **COSTS},
        "endowment": {"mortality": "by_sex", "lapse": [0.1, 0.04], **SAVING},
        "pure_endowment": {"mortality": "select", "lapse": [0.03], **SAVING},
        "whole_life": {"mortality": "by_sex", "mortality_factor": 1.6, "lapse": [0.02], **SAVING},
        "annuity": {"mortality": "by_sex", "mortality_factor": 0.7, **COSTS},
    }.items()
}
CLAIMS = {"expense_per_claim": 150, "disability": "disability"}
OPTIONS = {"paid_up_factor": [0, 0.8, 1], "investment_expense": 0.002, **SAVING}
UNITS = {"allocation": [0.6, 1.01], "fund_charge": 0.015, "policy_charge": 60, **COSTS}
ALL_PRODUCTS = PRODUCTS | {
    name: ProductSettings(**{"mortality": "by_sex", "lapse": [0.08, 0.05]} | keys)
    for name, keys in {
        "cover": {"kind": "term", "disability_end_age": 65, **CLAIMS, **COSTS},
        "savings": {"kind": "endowment", **CLAIMS, **OPTIONS},
        "funeral": {"kind": "whole_life", **CLAIMS, **OPTIONS, "surrender_factor": [0]},
        "injury": {"kind": "annuity", "lapse": [0], "revisable": True}
        | {"technical_rate": 0.01, "investment_expense": 0.003},
        "pension": {"kind": "deferred_annuity", "revisable": True, **OPTIONS}
        | {"surrender_factor": [0.5]},
        "refund": {"kind": "deferred_annuity", "return_of_premiums": True, **OPTIONS}
        | {"expense_per_claim": 80, "group_pension_fund": True, "surrender_factor": [0.6]},
        "units": {"kind": "unit_linked", "surrender_factor": [0.9, 1], **UNITS, **CLAIMS}
        | {"investment_expense": 0.004},
        "group": {"kind": "unit_linked", "surrender_factor": [1], "fund": "mixed", **UNITS}
        | {"group_pension_fund": True},
    }.items()
}
LAST_AGE = 100


def death_rate(table, sex, age, duration):
    rate = min(0.8, 0.0004 + 0.00002 * 1.115**age)
    if table == "disability":
        return (0.001 + 0.0002 * age) * (1.3 if sex == "F" else 1)
    if table == "select":
        return rate * (0.5, 0.75, 1)[min(duration, 2)]
    return rate * (0.6 if sex == "F" else 1)


def mortality():
    lives = [(table, sex, None) for table in ("by_sex", "disability") for sex in "MF"]
    lives += [("select", None, duration) for duration in (0, 1, None)]
    rows = [
        (
            table,
            sex,
            age,
            duration,
            death_rate(table, sex, age, 2 if duration is None else duration),
        )
        for table, sex, duration in lives
        for age in range(18, LAST_AGE + 1)
    ]
    return MORTALITY.conform(pd.DataFrame(rows, columns=["table", "sex", "age", "duration", "qx"]))


def policies(*changes):
    rows = [
        {"policy_id": f"P{n}", "source_file": "policies.csv", "source_row": n + 2} | POLICY | change
        for n, change in enumerate(changes)
    ]
    return POLICIES.conform(pd.DataFrame(rows))


def book(*changes, products=PRODUCTS):
    return Book(policies(*changes), mortality(), products, TODAY, "EUR")


def issued(months_in_force):
    """An issue date that puts a policy in this policy month on TODAY."""
    return str(np.datetime64("2026-01") - int(months_in_force)) + "-15"


def random_policy(rng, products=PRODUCTS):
    product = str(rng.choice(list(products)))
    kind = products[product].kind
    may_be_for_life = kind in ("annuity", "deferred_annuity", "unit_linked")
    for_life = kind == "whole_life" or (may_be_for_life and rng.random() < 0.6)
    deferred = kind == "deferred_annuity"
    term = None if for_life else int(rng.integers(1 + deferred, 16))
    longest = term or 8
    frequency = int(rng.choice([0, 1, 2, 4, 12]))
    edges = [-13, -12, 0, 1, 12, 12 * longest - 1, 12 * longest]
    deferral = int(rng.integers(1, longest)) if deferred else 0
    if deferred:
        edges += [12 * deferral - 1, 12 * deferral, 12 * deferral + 1] * 2
    months = rng.choice(edges) if rng.random() < 0.4 else rng.integers(-3, 12 * longest)
    limited = frequency and rng.random() < 0.4
    oldest = LAST_AGE - max(months // 12, deferral if deferred else -2) - 1
    own = {"deferral_years": deferral} if deferred else {}
    if any(products[product].paid_up_factor) and rng.random() < 0.7:
        # Early in a profitable contract, where stopping premiums costs the insurer most.
        months, frequency, limited = int(rng.integers(1, 13)), frequency or 1, False
        oldest = min(oldest, 85)
        own["premium"] = float(rng.uniform(1, 2) * (150_000 / deferral if deferred else 5_000))
    if kind == "unit_linked" and months > 0:
        own = {"fund_value": float(rng.choice([0, 30, 4_000, 9_500, 20_000]))}
    return {
        "product": product,
        "sex": str(rng.choice(["M", "F"])),
        "entry_age": int(rng.integers(75 if for_life else 18, oldest)),
        "issue_date": issued(months),
        "term_years": term,
        "premium_term_years": int(rng.integers(1, (deferral or longest) + 1)) if limited else None,
        "premium_frequency": frequency,
        "premium": float(rng.uniform(20, 15_000 / longest)),
        "count": float(rng.integers(1, 50)),
        "technical_rate": 0.04 if rng.random() < 0.3 else None,
    } | own


def discount(years):
    return (1.005 + 0.03 * (1 - np.exp(-years / 8))) ** -years
