"""From made-up experience to the value of each policy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prudens.assumptions.lapses import LapseAssumptions
from prudens.errors import PrudensError
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.projection.project import project
from prudens.tables.experience import LAPSE_EXPERIENCE
from prudens.tables.policies import LOSS_COLUMNS, POLICIES
from prudens.valuation.portfolios import lapse_basis
from prudens.valuation.steps.experience import study_lapses
from prudens.valuation.steps.projection import project_policies
from tests.gates import make_settings, run_step
from tests.lapse import histories
from tests.projection import books
from tests.projection.test_portfolio import inputs

HISTORY = LAPSE_EXPERIENCE.conform(histories.made_up(5000))
SAVINGS = {"kind": "endowment", "technical_rate": 0.02, "surrender_factor": [0.5, 0.9]}
KINDS = {"savings": SAVINGS, "term": {"kind": "term"}, "listed": {"kind": "term"}}
ROWS = [
    {"product": "term", "channel": "broker", "sex": "F", "entry_age": 35},
    {"product": "listed", "channel": "unheard of"},
    {"product": "savings", "channel": "agent", "sex": "M", "entry_age": 34, "currency": "USD"},
    {"product": "savings", "channel": "broker", "entry_age": None, "birth_date": "1960-01-01"},
    {"product": "term", "channel": "agent", "sex": "M", "entry_age": 54, "premium_frequency": 1},
]
AGE_BANDS = ["35-54", None, "0-34", "55+", "35-54"]
FORECAST = pd.DataFrame({"expected": [0.2]})


def book(rows, lapse="experience", **chosen):
    products = {
        name: kind | {"mortality": "nobody_dies", "lapse": [0.03] if name == "listed" else lapse}
        for name, kind in KINDS.items()
    }
    known = inputs(*({"issue_date": "2024-06-15", "premium": 400.0} | row for row in rows))
    known["policies"]["source_file"] = "policies.csv"
    known["policies"]["source_row"] = known["policies"].index + 2
    settings = make_settings(
        books.TODAY,
        products=products,
        curves=known["settings"].curves,
        lapse={"experience": chosen},
    )
    return known | {"settings": settings, "lapse_forecast": FORECAST}


def with_study(known, history=HISTORY):
    return known | run_step(study_lapses, lapse_experience=history, **known)


def values(known):
    return run_step(project_policies, **known)["policy_results"][["best_estimate", *LOSS_COLUMNS]]


@pytest.mark.parametrize("scaled", [False, True])
def test_each_policy_is_worth_the_same_as_with_its_own_rates_listed(scaled):
    known = with_study(book(ROWS, scale_to_forecast=scaled))
    estimate = known["lapse_experience_model"].set_index(["factor", "level"])["estimate"]
    study = known["lapse_study"].iloc[0]
    scale = 0.2 / (study["lapses"] / study["exposure"]) if scaled else 1
    assert study["scale"] == pytest.approx(scale)
    together = values(known)
    for at, row in enumerate(ROWS):
        rates = [0]
        if row["product"] != "listed":
            policy = books.POLICY | row | {"entry_age": AGE_BANDS[at]}
            factors = "product", "entry_age", "sex", "premium_frequency", "channel"
            effect = sum(estimate[name, str(policy[name])] for name in factors)
            rates = (scale / (1 + np.exp(-estimate["policy_year"] - effect))).tolist()
        np.testing.assert_allclose(together.iloc[at], values(book([row], rates)).iloc[0], atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channel": "web"}, "policies.csv, row 3, column channel, value 'web'.*agent, broker"),
        ({"channel": None}, "row 3, column channel: is empty"),
        ({"premium_frequency": 0}, "row 3, column premium_frequency, value '0'"),
    ],
)
def test_a_level_that_the_experience_never_saw_is_refused(change, message):
    with pytest.raises(PrudensError, match=message):
        values(with_study(book([ROWS[0], ROWS[0] | change])))


def test_a_policy_year_before_those_observed_is_refused():
    old = HISTORY[HISTORY["issue_date"] < "2013-01-01"]
    known = with_study(book(ROWS[:1], study_start="2015-06-01"), old)
    with pytest.raises(PrudensError, match=r"row 2, column issue_date.*begins with policy year 3"):
        values(known)


def test_a_missing_column_or_study_is_never_made_up_for():
    known = with_study(book(ROWS))
    policies, model = known["policies"].drop(columns="channel"), known["lapse_experience_model"]
    with pytest.raises(PrudensError, match="channel, which policies does not give"):
        lapse_basis(known["settings"], policies, FORECAST, model)
    with pytest.raises(PrudensError, match="has no policy in force"):
        with_study(book(ROWS), LAPSE_EXPERIENCE.empty())
    unstudied = replace(books.book({}), products={"term": known["settings"].products["term"]})
    unstudied = replace(unstudied, mortality=known["mortality"])
    with pytest.raises(PrudensError, match="there is no experience"):
        project(unstudied, books.discount, expense_inflation=0, lapses=LapseAssumptions())


def test_only_the_named_extra_columns_are_read():
    extract = books.policies({}).assign(**{"Sales Channel": "agent", "holder": "private"})
    file = InputFile("policies.csv", extract.to_csv(index=False).encode())
    rows = read_input(POLICIES, [file], books.TODAY, ["sales_channel"]).rows
    assert rows.drop(columns=POLICIES.empty().columns).to_dict("list") == {
        "sales_channel": ["agent"]
    }
