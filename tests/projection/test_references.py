"""The projection against a publication, a peer and a separate implementation."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.projection.project import project
from prudens.provisions import results
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS, POLICIES
from tests.projection.books import TODAY, issued, policies
from tests.shared import shared

# Nosse Marušić: the death rates per million that her table 7 implies, and her table 6.
DEATHS = [820, 896, 997, 1093, 1134, 1281, 1479, 1648, 1862, 2083, 2356, 2605, 3030, 3397, 3803]
RISK_FREE = [1, 1.0005, 0.9991, 0.9978, 0.9958, 0.9850, 0.9671, 0.9461]
RISK_FREE += [0.9258, 0.9075, 0.8886, 0.8685, 0.8474, 0.8257, 0.8035, 0.7809]


def her_endowment(years_in_force, discount):
    product = ProductSettings(
        kind="endowment",
        mortality="croatia",
        commission=[0.035],
        acquisition_per_sum_assured=0.06,
        expense_per_sum_assured=0.00075,
    )
    table = pd.DataFrame({"table": "croatia", "age": range(35, 50), "qx": np.array(DEATHS) / 1e6})
    policy = policies(
        {"entry_age": 35, "term_years": 15, "sum_assured": 2000, "premium": 150}
        | {"product": "it", "premium_frequency": 1, "issue_date": issued(12 * years_in_force)}
    )
    book = Book(policy, MORTALITY.conform(table), {"it": product}, TODAY, "EUR")
    return project(book, discount, expense_inflation=0).today[0, 0]


@pytest.mark.parametrize(
    ("years_in_force", "at_one_percent", "best_estimate"),
    [(0, -142.51, -294.14), (5, 452.99, 398.36), (10, 1205.03, 1258.85)],
)
def test_nosse_marusic_endowment(years_in_force, at_one_percent, best_estimate):
    """Her example recomputed by month. She prints -142.37 and -294.27 at issue, from yearly
    steps; her later figures are not conditional on survival."""

    def risk_free(years):
        return np.exp(np.interp(years, range(16), np.log(RISK_FREE)))

    assert her_endowment(years_in_force, lambda t: 1.01**-t) == pytest.approx(
        at_one_percent, abs=0.005
    )
    assert her_endowment(years_in_force, risk_free) == pytest.approx(best_estimate, abs=0.005)


@pytest.mark.parametrize(("model", "total"), [("ME", 215_146_132.0683), ("M", 14_489_630.5346)])
def test_lifelib_basic_term_on_every_point(model, total):
    folder = shared(f"data/lifelib_basicterm/{model}")
    points = pd.read_csv(folder / "model_points.csv")
    expected = pd.read_csv(folder / "expected_pv_by_policy.csv")
    spot = pd.read_csv(folder / "discount_rates.csv")["zero_spot"].to_numpy()
    table = pd.read_csv(folder / "mortality.csv").melt("Age", var_name="duration", value_name="qx")
    table = table.assign(table="select", age=table["Age"], duration=table["duration"].astype(int))
    existing = model == "ME"
    rows = pd.DataFrame(
        {
            "policy_id": points.index,
            "product": "term",
            "entry_age": points["age_at_entry"],
            "issue_date": points["duration_mth"].map(issued) if existing else issued(0),
            "term_years": points["policy_term"],
            "premium_frequency": 12,
            "sum_assured": points["sum_assured"],
            "premium": 12 * expected["monthly_premium"],
            "count": points["policy_count"] if existing else 1,
        }
    )
    product = ProductSettings(
        kind="term",
        mortality="select",
        lapse=[0.1, 0.08, 0.06, 0.04, 0.02],
        commission=[1, 0],
        acquisition_per_policy=300,
        expense_per_policy=60,
    )
    book = Book(POLICIES.conform(rows), MORTALITY.conform(table), {"term": product}, TODAY, "EUR")
    projected = project(
        book,
        lambda t: (1 + spot[t.astype(int)]) ** -t,
        expense_inflation=0.01,
        claims_at_start=True,
    )
    np.testing.assert_allclose(-projected.today[:, 0], expected["pv_net_cf"], rtol=1e-10, atol=1e-6)
    assert -projected.today[:, 0].sum() == pytest.approx(total, abs=1e-3)
    monthly = pd.read_csv(folder / "expected_cashflows_by_month.csv")
    flows = pd.DataFrame(projected.flows[0], columns=FLOW_COLUMNS)[: len(monthly)]
    np.testing.assert_allclose(
        flows[["premiums", "death_benefits", "expenses", "commission"]],
        monthly[["Premiums", "Claims", "Expenses", "Commissions"]],
        rtol=1e-10,
    )


@pytest.fixture(scope="module")
def vienna():
    folder = shared("workspaces/vienna")
    settings = tomllib.loads((folder / "prudens.toml").read_text())
    book = Book(
        POLICIES.conform(pd.read_csv(folder / "inputs/2025Q4/policies.csv")),
        MORTALITY.conform(pd.read_csv(folder / "inputs/mortality.csv")),
        {name: ProductSettings(**keys) for name, keys in settings["products"].items()},
        TODAY,
        "EUR",
    )
    swaps = pd.read_csv(folder / "inputs/rates.csv")
    fit = prudens.smith_wilson(
        swaps["tenor"], swaps["rate"], ufr=0.033, coupon_frequency=1, cra_bp=10
    )
    projected = project(
        book, TabulatedCurve(fit.spot(MATURITIES)).discount, expense_inflation=0.025
    )
    return folder / "expected_with_commission", book, projected


def test_vienna_best_estimates(vienna):
    folder, book, projected = vienna
    expected = pd.read_csv(folder / "policy_results.csv")
    actual = results.policy_results(book, projected)
    assert list(actual["policy_id"]) == list(expected["policy_id"])
    # The file has four decimals.
    np.testing.assert_allclose(actual["best_estimate"], expected["best_estimate"], 0, 1e-4)


def test_vienna_life_losses_today_and_in_future_years(vienna):
    folder, book, projected = vienna
    expected = pd.read_csv(folder / "scr_projection.csv").pivot_table("amount", "year", "item")
    expected[["life.disability", "life.revision"]] = 0.0  # no product there has these risks
    expected = expected[[column.replace("loss_", "life.") for column in LOSS_COLUMNS]]
    run_off = results.life_run_off(book, projected).set_index("year")[list(LOSS_COLUMNS)]
    np.testing.assert_allclose(run_off.loc[expected.index], expected, rtol=0, atol=0.01)
    today = results.policy_results(book, projected)[list(LOSS_COLUMNS)].sum()
    np.testing.assert_allclose(today, expected.loc[0], rtol=0, atol=0.01)
