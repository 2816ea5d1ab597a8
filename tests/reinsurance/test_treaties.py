"""The treaties' settings, their shares, and the default adjustment, each by hand."""

import re

import numpy as np
import pandas as pd
import pytest

import prudens
from prudens.errors import PrudensError
from prudens.reinsurance.recoverables import lost_shares
from prudens.reinsurance.settings import TreatySettings
from prudens.reinsurance.treaties import programme_of
from tests.conftest import run_prudens
from tests.projection import books
from tests.reinsurance import cedant
from tests.reinsurance.cedant import quota, surplus

SUMS = (30_000.0, 100_000.0, 400_000.0)


def cessions(**treaties):
    book = books.book(*({"sum_assured": each} for each in SUMS), {"product": "endowment"})
    terms = {name: TreatySettings(**keys) for name, keys in treaties.items()}
    return programme_of(terms, {"USD": 0.5}).cessions(book)


def test_a_surplus_after_a_quota_share_takes_of_what_that_leaves():
    ceded = cessions(top=surplus(50_000, order=2), first=quota(0.5, order=1))
    assert list(ceded["first"].benefits) == [0.5, 0.5, 0.5, 0]
    assert list(ceded["top"].benefits) == [0, 0, 150 / 400, 0]


def test_a_quota_share_after_a_surplus_shares_the_retention():
    ceded = cessions(top=surplus(50_000, order=1), then=quota(0.5, order=2))
    assert list(ceded["top"].benefits) == [0, 50 / 100, 350 / 400, 0]
    assert list(ceded["then"].benefits) == [0.5, 25 / 100, 25 / 400, 0]


def test_a_retention_is_converted_and_risk_premiums_are_less_commission():
    keys = {"retention_currency": "usd", "premium": "risk", "rate_factor": 0.7, "commission": 0.1}
    [ceded] = cessions(top=surplus(100_000, **keys)).values()
    assert list(ceded.at_risk) == [0, 0.5, 0.875, 0]
    assert ceded.charged == pytest.approx(ceded.at_risk * 0.7 * 0.9)
    assert not (ceded.benefits.any())
    assert not (ceded.premiums.any())


@pytest.mark.parametrize(
    ("standing", "probability"),
    [
        ({"credit_quality_step": 1}, 0.0001),
        ({"credit_quality_step": None, "solvency_ratio": 1.625}, 0.00075),
        ({"credit_quality_step": None}, 0.042),
    ],
)
def test_the_probability_of_default_is_that_of_article_199(standing, probability):
    assert TreatySettings(**quota(1, **standing)).default_probability == pytest.approx(probability)


def test_the_default_adjustment_is_the_mean_loss_over_the_years_of_default():
    rng = np.random.default_rng(1)
    for _ in range(20):
        values, chance = rng.normal(0.2, 1, rng.integers(1, 30)), rng.uniform(0, 0.05)
        expected = sum(
            chance
            * (1 - chance) ** year
            * 0.5
            * max(0, values[year] / 2 + values[year + 1 :].sum())
            for year in range(len(values))
        )
        assert lost_shares(values, chance) @ values == pytest.approx(expected)


def test_the_default_adjustment_is_near_that_of_article_61():
    values, chance = np.full(10, 100.0), 0.0005
    duration = 5  # of level payments over ten years, with no interest
    simplified = 0.5 * chance / (1 - chance) * duration * values.sum()
    assert lost_shares(values, chance) @ values == pytest.approx(simplified, rel=0.003)


@pytest.mark.parametrize(
    ("treaties", "said"),
    [
        ({"a": quota(0.5, retention=1)}, "reinsurance.a: remove retention, which is only for kind"),
        ({"a": surplus(1) | {"kind": "quota_share"}}, "reinsurance.a: give share"),
        ({"a": quota(0.5) | {"kind": "surplus"}}, "reinsurance.a: give retention"),
        ({"a": quota(50)}, "Write 50% as 0.5"),
        ({"a": quota(0.5, rate_factor=0.7)}, 'remove rate_factor, which is only for premium = "r'),
        ({"a": quota(0.5, solvency_ratio=2)}, "remove solvency_ratio"),
        ({"a": quota(0.5, ["term", "term"])}, "names one product twice"),
        ({"a": quota(0.5, ["trem"])}, "reinsurance.a.products names 'trem', which is no product"),
        ({"a": quota(0.5, ["annuity"], premium="risk")}, "annuity pays no lump sum on death"),
        ({"a": quota(0.5), "b": surplus(1)}, "reinsurance.a.order does not say whether a or b"),
        ({"a": quota(0.5, order=1), "b": surplus(1, order=1)}, "reinsurance.b.order does not"),
        (
            {
                "a": quota(0.5),
                "b": quota(1, ["units"], reinsurer="MADE-UP  re", credit_quality_step=1),
            },
            "reinsurance.b.credit_quality_step differs from that of a",
        ),
        ({"a": surplus(1, retention_currency="CHF")}, "Its retention_currency is CHF"),
        ({"a": quota(0.5, premium="risk", rates="theirs")}, "theirs"),
    ],
)
def test_a_contradictory_treaty_is_refused_with_its_key(tmp_path, treaties, said):
    cedant.write(tmp_path, treaties)
    with pytest.raises(PrudensError) as refusal:
        prudens.Workspace(tmp_path).valuation(cedant.QUARTER).table("policies")
    assert said in str(refusal.value)


def test_check_refuses_treaties_in_no_order(tmp_path):
    cedant.write(tmp_path, {"a": quota(0.5), "b": surplus(1)})
    result = run_prudens("check", cedant.QUARTER, "-w", tmp_path)
    assert result.exit_code == 1
    assert "order = 1" in result.output


@pytest.mark.parametrize(
    ("keys", "said"),
    [({}, "needs a technical rate"), ({"technical_rate": 0.01}, "outside its mortality table")],
)
def test_a_policy_that_risk_premiums_cannot_be_set_for_is_refused_by_row(tmp_path, keys, said):
    plain = {"kind": "endowment", "mortality": "by_sex"} | keys
    treaty = surplus(50_000, ["savings"], premium="risk", rates="young")
    cedant.write(tmp_path, {"top": treaty}, **{"products.savings": plain})
    tables = books.mortality()
    young = tables.query("table == 'by_sex' and age < 30").assign(table="young")
    pd.concat([tables, young]).to_csv(tmp_path / "inputs/mortality.csv", index=False)
    with pytest.raises(PrudensError) as refusal:
        prudens.Workspace(tmp_path).valuation(cedant.QUARTER).table("provisions")
    assert said in str(refusal.value)
    # The other endowment, in row 6, is within the retention.
    assert set(re.findall(r"policies.csv, row (\d)", str(refusal.value))) == {"5"}
