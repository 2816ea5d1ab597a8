"""Claims reserves add to their line's best estimate, and to all that rests on it."""

import numpy as np
import pytest

from prudens.analysis.change.endpoints import Endpoints
from prudens.analysis.change.walk import FIGURES, figures_in, walk
from prudens.tables.balance import CLAIMS_RESERVES
from prudens.valuation.valuation import Valuation
from tests.gates import failures
from tests.health.riders import MAIN, by_line, capital, closed, errors, future, given
from tests.reinsurance.cedant import quota
from tests.templates.closes import cells

CLAIMS = [
    {"line_of_business": 32, "amount": 3e6, "kind": "RBNS"},
    {"line_of_business": 32, "amount": 1e6, "kind": "IBNR"},
    {"line_of_business": 30, "amount": 5e5, "currency": "USD"},
]
NO_PREMIUMS = {"earned_premium": 0, "earned_premium_previous": 0}


@pytest.fixture(scope="module")
def before_and_after():
    wanted = ("templates", "figure_lineage")
    return [closed(wanted, book=[MAIN], claims=c, accounts=NO_PREMIUMS) for c in ([], CLAIMS)]


def test_they_add_to_a_line_with_policies_and_to_one_without(before_and_after):
    before, after = before_and_after
    added = by_line(after)["best_estimate"].sub(by_line(before)["best_estimate"], fill_value=0)
    assert added.to_dict() == pytest.approx({30: 4e5, 32: 4e6})
    assert errors(after) == []
    assert cells(after, "S.12.01")["R0030 C0020"] == pytest.approx(4e5)
    assert cells(after, "S.13.01")["R0010 C0011"] == pytest.approx(4e5)
    lineage = after["figure_lineage"].set_index("item")["amount"]
    assert lineage["best_estimate.claims_reserves"] == pytest.approx(4.4e6)


def test_they_bear_currency_and_operational_risk_and_the_mcr_but_no_other(before_and_after):
    before, after = map(capital, before_and_after)
    for unmoved in ("life", "market.interest", "mcr_volume.capital_at_risk"):
        assert after[unmoved] == pytest.approx(before[unmoved])
    best_estimate = by_line(before_and_after[1])["best_estimate"]
    assert after["market.currency"] == pytest.approx(0.25 * 4e5)
    assert after["operational"] == pytest.approx(0.0045 * best_estimate.sum())
    assert after["mcr_volume.guaranteed_benefits"] == pytest.approx(4e5)
    assert after["mcr_volume.other_life"] == pytest.approx(best_estimate[32])
    margin = after["risk_margin"] - before["risk_margin"]
    assert before["own_funds"] - after["own_funds"] == pytest.approx(4.4e6 + margin)


def test_they_are_in_the_first_future_scr_only(before_and_after):
    before, after = (future(found)["scr"] for found in before_and_after)
    assert after[0] > before[0]
    assert after[1:].tolist() == pytest.approx(before[1:].tolist())


def test_an_nslt_line_with_claims_alone_bears_reserve_risk():
    changes = {"book": [MAIN], "claims": [{"line_of_business": 2, "amount": 1e4}]}
    [message] = failures(CLAIMS_RESERVES, **given(**changes))
    assert "Add a row earned_premium_income_protection" in message
    changes["accounts"] = {"earned_premium_income_protection": 0}
    assert failures(CLAIMS_RESERVES, **given(**changes)) == []
    found = closed(("templates", "figure_lineage"), **changes)
    assert capital(found)["health"] == pytest.approx(3 * 0.14 * 1e4)
    assert errors(found) == []


def test_an_nslt_line_with_premiums_alone_bears_premium_risk():
    accounts = {"earned_premium_medical_expense": 1e4}
    found = closed(("templates", "figure_lineage"), book=[MAIN], accounts=accounts)
    assert capital(found)["health"] == pytest.approx(3 * 0.05 * 1e4)
    assert errors(found) == []


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"line_of_business": 3}, "Give one of 1 (medical expense)"),
        ({"currency": "CHF"}, "exchange_rates.csv"),
        ({"amount": -1.0}, "positive amounts"),
        ({"ceded": 6.0}, "before reinsurance"),
    ],
)
def test_a_bad_row_is_refused(row, words):
    claims = [{"line_of_business": 32, "amount": 5.0} | row]
    treaties = {"ended": quota(0, ["accident"])}
    [message] = failures(CLAIMS_RESERVES, **given(claims=claims, reinsurance=treaties))
    assert "claims_reserves.csv, row 2" in message
    assert words in message


def test_a_change_in_them_has_its_own_line_in_the_analysis():
    opening, closing = (Valuation(given(book=[MAIN], claims=c)) for c in ([], CLAIMS))
    lines = {line.name: line.amounts for line in walk(Endpoints(opening, closing))}
    ends = [figures_in(each.known(["provisions", "capital"])) for each in (opening, closing)]
    assert lines["claims_reserves"] == pytest.approx(np.subtract(ends[1], ends[0]))
    assert lines["claims_reserves"][FIGURES.index("best_estimate")] == pytest.approx(4.4e6)
    assert "claims_reserves" not in [line.name for line in walk(Endpoints(opening, opening))]


@pytest.mark.parametrize("names", [(), ("old", "new")])
def test_ceded_claims_do_not_stop_the_analysis_when_the_treaties_change(names):
    """The treaty has ended, or a second reinsurer makes its name necessary."""
    treaties = {
        "old": quota(0.2, ["term"], order=1),
        "new": quota(0.5, ["term"], order=2, reinsurer="Other Re"),
    }
    owed = {"line_of_business": 32, "amount": 1e5}
    opening = given([MAIN], [owed | {"ceded": 2e4}], reinsurance={"old": treaties["old"]})
    later = owed | ({"ceded": 2e4, "treaty": "old"} if names else {})
    closing = given([MAIN], [later], reinsurance={name: treaties[name] for name in names})
    ends = [Valuation(opening), Valuation(closing)]
    lines = {line.name: line.amounts for line in walk(Endpoints(*ends))}
    before, after = (figures_in(each.known(["provisions", "capital"])) for each in ends)
    assert lines.pop("reinsurance") == pytest.approx(after - before)
    assert np.array(list(lines.values())) == pytest.approx(0)
