"""Random mixes of covers, lives, tariffs and treaties, against a brute-force valuation."""

from functools import partial

import numpy as np
import pytest

from prudens.products.settings import ProductSettings
from prudens.projection.cession import Cession
from prudens.projection.project import project
from tests.projection import books
from tests.projection.books import discount, issued
from tests.projection.brute_force_states import Policy, Treaty

INFLATION = 0.025
SHAPES = ("term", "credit", "savings", "annuity", "deferred", "income", "waiver")
agree = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-6)


def some(rng, chance=0.5, **keys):
    return {key: value for key, value in keys.items() if rng.random() < chance}


def random_product(rng, shape):
    sum_assured, disabled = {"amount": "sum_assured"}, {"rates": "disability"}
    disabled |= some(rng, end_age=64)
    keys = {"mortality": str(rng.choice(["by_sex", "select"])), "mortality_factor": 0.9}
    keys |= {"expense_per_policy": 30, "commission": [0.3, 0.04], "acquisition_per_policy": 50}
    keys |= some(rng, expense_per_premium=0.04, expense_per_sum_assured=0.001, indexation=0.03)
    keys |= some(rng, commission_per_sum_assured=[0.02, 0.01, 0], premium_indexation=0.05)
    if shape != "annuity":
        keys |= {"lapse": [0.2, 0.08]} | some(rng, clawback=[1, 0.5, 0])
    if shape in ("savings", "deferred"):
        keys |= {"technical_rate": 0.02, "surrender_factor": [0.4, 0.9]}
        keys |= some(rng, zillmer=0.035, paid_up_factor=[0.9, 1], investment_expense=0.002)
        keys |= some(rng, expense_per_paid_up_policy=12)
    if shape in ("annuity", "deferred"):
        kind = "annuity" if shape == "annuity" else "deferred_annuity"
        return ProductSettings(kind=kind, reversion=0.6, revisable=True, **keys)
    covers = [{"on": "death", **sum_assured}]
    if shape == "credit":
        covers[0]["schedule"] = str(rng.choice(["linear", "loan"]))
        covers.append(
            {"on": "surrender", "amount": "premium", "schedule": "squared", "factor": 0.4}
        )
        keys |= {"loan_rate": 0.06} if covers[0]["schedule"] == "loan" else {}
    if shape == "savings":
        covers.append({"on": "maturity", **sum_assured, "factor": 1.1})
    if shape in ("income", "waiver"):
        claim = {"on": "in_claim", **disabled, "recovery": [0.6, 0.2] if shape == "income" else 0.1}
        claim |= some(rng, claim_mortality=[0.1, 0.03], waiting_months=3, longest_months=14)
        covers = covers if shape == "waiver" else [claim | sum_assured]
        covers += [claim | {"schedule": "premiums"}]
        keys |= {"revisable": True} | some(rng, line_of_business=29)
    if rng.random() < 0.6:
        ends = shape not in ("income", "waiver") and rng.random() < 0.5
        covers.append({"on": "disability", **sum_assured, **disabled, "ends_policy": ends})
        covers[-1]["factor"] = float(rng.choice([0.5, 1]))
    return ProductSettings(covers=covers, expense_per_claim=120, **keys)


def random_row(rng, product):
    benefits = product.benefits
    deferral = int(rng.integers(1, 3)) if benefits.is_deferred else 0
    months = int(rng.choice([48, 60, rng.integers(37, 72)]))
    elapsed = int(rng.choice([-5, 0, 1, 12, 13, months, months - 1, *rng.integers(2, months, 7)]))
    row = {
        "product": "it",
        "sex": str(rng.choice(["M", "F"])),
        "entry_age": int(rng.integers(75, 90) if benefits.has_annuity else rng.integers(55, 66)),
        "issue_date": issued(elapsed),
        "term_years": None,
        "term_months": months,
        "premium_frequency": int(rng.choice([0, 1, 2, 4, 12])),
        "premium": float(rng.uniform(50, 4_000)),
        "count": float(rng.integers(1, 9)),
    }
    if rng.random() < 0.5:
        row |= {"second_sex": str(rng.choice(["M", "F"])), "second_entry_age": row["entry_age"] - 4}
    if benefits.has_annuity:
        row |= {"deferral_years": deferral, "guarantee_years": int(rng.integers(0, 2))}
        row["premium_frequency"] *= bool(deferral)
    if product.loan_rate:
        row |= some(rng, loan_rate=0.11)
    if benefits.income and elapsed > 1 and rng.random() < 0.4:
        row["claim"] = int(rng.integers(0, elapsed - 1))
        row["disabled_since"] = issued(row["claim"] + 1)
    return books.POLICY | row


def random_treaties(rng, product):
    first = float(rng.uniform(0, 0.7))
    treaties = [Treaty(first, 0.2)]
    if not product.benefits.has_annuity:
        table = str(rng.choice(["by_sex", "select"]))
        treaties += [Treaty((1 - first) / 3, 0.1, 0.7), Treaty((1 - first) / 4, 0, 1.2, table)]
    return [each for each in treaties if rng.random() < 0.6]


def cessions(treaties, rows):
    def of(treaty):
        share, none = np.full(rows, treaty.share), np.zeros(rows)
        paid = share * (1 - treaty.commission)
        if treaty.rate_factor is None:
            return Cession(share, paid, none, none)
        return Cession(none, none, share, paid * treaty.rate_factor, treaty.rates)

    return [of(treaty) for treaty in treaties]


def both_ways(product, rows, treaties=()):
    given = [{key: value for key, value in row.items() if key != "claim"} for row in rows]
    book = books.book(*given, products={"it": product})
    projected = project(
        book, discount, expense_inflation=INFLATION, cessions=cessions(treaties, len(rows))
    )
    slow = [
        Policy(row, product, int(elapsed), INFLATION, treaties)
        for row, elapsed in zip(rows, book.elapsed_months, strict=True)
    ]
    return projected, slow


@pytest.mark.parametrize("seed", range(21))
@pytest.mark.slow
def test_every_year_and_stress_of_a_random_mix_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    product = random_product(rng, SHAPES[seed % len(SHAPES)])
    rows = [random_row(rng, product) for _ in range(3 if product.benefits.income else 6)]
    projected, slow = both_ways(product, rows, random_treaties(rng, product))
    agree(projected.today, [policy.figures(0) for policy in slow])
    for year, actual in enumerate(projected.run_off[0]):
        agree(actual, np.sum([policy.figures(year) for policy in slow], axis=0))
    agree(projected.present_values(discount).sum(), projected.today[:, 0].sum())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_conversions_to_paid_up_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    keys = random_product(rng, "savings").model_dump(exclude_unset=True)
    product = ProductSettings(**keys | {"paid_up_factor": [0.9], "paid_up_rate": [0.1, 0.05]})
    rows = [random_row(rng, product) | {"premium_frequency": 4} for _ in range(4)]
    # Not on risk premiums, whose sum at risk is floored for the average policy.
    projected, slow = both_ways(product, rows, [Treaty(0.3, 0.2)])
    agree(projected.today, [policy.figures(0) for policy in slow])
    agree(projected.present_values(discount).sum(), projected.today[:, 0].sum())
    for year, actual in enumerate(projected.run_off[0]):
        agree(actual[0], sum(policy.best_estimate(year) for policy in slow))
