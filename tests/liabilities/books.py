"""Small made-up books for the tests."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.liabilities.book import Book
from prudens.liabilities.settings import ProductSettings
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
LAST_AGE = 100


def death_rate(table, sex, age, duration):
    rate = min(0.8, 0.0004 + 0.00002 * 1.115**age)
    if table == "select":
        return rate * (0.5, 0.75, 1)[min(duration, 2)]
    return rate * (0.6 if sex == "F" else 1)


def mortality():
    lives = [("by_sex", "M", None), ("by_sex", "F", None)]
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


def book(*changes):
    return Book(policies(*changes), mortality(), PRODUCTS, TODAY, "EUR")


def issued(months_in_force):
    """An issue date that puts a policy in this policy month on TODAY."""
    return str(np.datetime64("2026-01") - int(months_in_force)) + "-15"


def random_policy(rng):
    product = str(rng.choice(list(PRODUCTS)))
    for_life = product == "whole_life" or (product == "annuity" and rng.random() < 0.6)
    term = None if for_life else int(rng.integers(1, 16))
    longest = term or 8
    frequency = int(rng.choice([0, 1, 2, 4, 12]))
    edges = [-13, -12, 0, 1, 12, 12 * longest - 1, 12 * longest]
    months = rng.choice(edges) if rng.random() < 0.4 else rng.integers(-3, 12 * longest)
    limited = frequency and rng.random() < 0.4
    return {
        "product": product,
        "sex": str(rng.choice(["M", "F"])),
        "entry_age": int(rng.integers(75 if for_life else 18, LAST_AGE - months // 12 - 1)),
        "issue_date": issued(months),
        "term_years": term,
        "premium_term_years": int(rng.integers(1, longest + 1)) if limited else None,
        "premium_frequency": frequency,
        "premium": float(rng.uniform(20, 15_000 / longest)),
        "count": float(rng.integers(1, 50)),
        "technical_rate": 0.04 if rng.random() < 0.3 else None,
    }


def discount(years):
    return (1.005 + 0.03 * (1 - np.exp(-years / 8))) ** -years
