"""Projects one of lifelib's model points as rows of policies, and lines up the two results."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.assumptions.lookup import AssumptionTables
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.tables.mortality import AGES, MORTALITY
from prudens.tables.policies import FLOW_COLUMNS, SCHEDULES, policies_with_amounts
from tests.assumptions.sheets import assumptions
from tests.projection.books import TODAY, issued
from tests.shared import shared

TIMES = np.arange(12 * AGES)
"""In months from the valuation date."""
DISCOUNT = 1.03 ** -(TIMES / 12)


class Row(NamedTuple):
    """One row of the policies, with a product of its own.

    In the product, a frame stands for a table in the input `mortality`, and a series for an
    assumption table by its index or, as a cover's schedule, for rows of the input `schedules`.
    """

    policy: dict
    product: dict
    columns: dict
    """The column of lifelib's results, or the sum of them, that each of its flows belongs to."""


@cache
def table(model, name):
    [path] = shared(f"data/lifelib_products/{model}").glob(f"{name}.csv*")
    return pd.read_csv(path)


def results(model, point_id):
    return table(model, "expected_cashflows").query(f"point_id == {point_id}")


def projected(rows):
    lives, tables, schedules = {}, {}, {"none": SCHEDULES.empty()}

    def as_setting(value, key=None):
        name = f"table_{id(value)}"  # so that covers which share a table name the same one
        if isinstance(value, pd.DataFrame):
            lives[name] = value.assign(table=name)
            return name
        if isinstance(value, pd.Series) and key == "schedule":
            shares = value.rename("share").reset_index().assign(schedule=name)
            schedules[name] = SCHEDULES.conform(shares)
            return name
        if isinstance(value, pd.Series):
            tables[name] = value.rename("value").reset_index().to_dict("records")
            return {"table": name}
        if isinstance(value, dict):
            return {key: as_setting(each, key) for key, each in value.items()}
        return [as_setting(each) for each in value] if key == "covers" else value

    products = {str(n): ProductSettings(**as_setting(row.product)) for n, row in enumerate(rows)}
    usual = {"issue_date": issued(0), "premium_frequency": 12, "premium": 0.0, "count": 1.0}
    policies = pd.DataFrame(
        usual | {"policy_id": str(n), "product": str(n)} | row.policy for n, row in enumerate(rows)
    )
    amounts = [name for each in products.values() for name in each.benefits.amount_columns()]
    book = Book(
        policies_with_amounts(amounts).conform(policies),
        MORTALITY.conform(pd.concat(lives, ignore_index=True)),
        products,
        TODAY,
        "EUR",
        schedules=pd.concat(schedules, ignore_index=True),
        assumptions=AssumptionTables(assumptions(**tables)),
    )
    return project(book, lambda years: 1.03**-years, expense_inflation=0, stresses=False)


def _by_time(monthly, *, at_end):
    return np.pad(monthly, (int(at_end), len(TIMES) - len(monthly) - at_end))


def side_by_side(model, point, rows):
    """Prudens' flows and lifelib's, as outgo by the time of payment and lifelib's column."""
    theirs, ours = results(model, point.point_id), {}
    in_arrears = getattr(point, "timing", None) == "arrears"

    def is_at_end(column):
        return column.startswith("claim") or (column == "annuity_payments" and in_arrears)

    for row, monthly in zip(rows, projected(rows).flows, strict=True):
        flows = pd.DataFrame(monthly, columns=FLOW_COLUMNS)
        assert not flows.drop(columns=list(row.columns)).any(axis=None), "a flow is left out"
        for flow, column in row.columns.items():
            # These two already stand at the start of the month after lifelib's.
            at_end = is_at_end(column) and flow not in ("annuities", "maturities")
            ours[column] = ours.get(column, 0) + _by_time(flows[flow], at_end=at_end)
    ours = pd.DataFrame(ours)
    expected = pd.DataFrame({c: _by_time(theirs.eval(c), at_end=is_at_end(c)) for c in ours})
    signs = np.where(ours.columns == "premiums", -1, 1)
    left_out = (expected * signs).sum(axis=None) + theirs["net_cf"].sum()
    assert abs(left_out) < 1e-6, "a flow of lifelib's is left out"
    return ours * signs, expected * signs
