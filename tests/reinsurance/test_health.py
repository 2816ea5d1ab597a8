"""Reinsured health riders, whose risks rest on volumes as well as on stresses."""

import pytest

from tests.health.riders import ACCIDENT, DISABILITY, ILLNESS, MAIN, capital, closed, errors, future
from tests.reinsurance.cedant import quota

RIDERS = ["illness", "accident"]


def test_a_quota_share_leaves_the_health_risks_of_smaller_riders():
    claims = {"line_of_business": 2, "amount": 50_000.0}
    gross = closed(claims=[claims])
    ceded = closed(
        ("templates", "figure_lineage"),
        claims=[claims | {"ceded": 20_000.0}],
        reinsurance={"riders": quota(0.4, RIDERS)},
    )
    riders = [
        row | {name: 0.6 * row[name] for name in ("sum_assured", "premium")}
        for row in (ILLNESS, ACCIDENT)
    ]
    smaller = closed(book=[MAIN, *riders], claims=[claims | {"amount": 30_000.0}])
    assert errors(ceded) == []
    due = capital(smaller).filter(regex="^health|protection_premiums|capital_at_risk")
    assert capital(ceded)[due.index].to_dict() == pytest.approx(due.to_dict())
    assert list(future(ceded)["health"]) == pytest.approx(list(future(smaller)["health"]))
    assert capital(ceded)["operational"] == pytest.approx(capital(gross)["operational"])
    [effect] = ceded["reinsurer_exposures"].query("basis == 'reported'")["risk_mitigating_effect"]
    assert effect == pytest.approx(capital(gross)["health"] - capital(ceded)["health"])


def test_risk_premiums_cede_the_catastrophes_and_no_premium_volume():
    gross, ceded = closed(), closed(reinsurance={"riders": quota(0.25, RIDERS, premium="risk")})
    shares = capital(ceded) / capital(gross)
    assert shares["health.catastrophe"] == pytest.approx(0.75)
    assert shares["health.nslt.premium_reserve"] == 1
    assert any("not taken off the NSLT premium volume" in each for each in errors(ceded, "warning"))


def test_risk_premiums_cede_the_catastrophes_of_a_cover_that_pays_the_premium():
    waiver = {"illness": {"covers": [DISABILITY | {"amount": "premium"}]}}
    treaty = {"riders": quota(0.25, ["illness"], premium="risk")}
    gross, ceded = closed(products=waiver), closed(products=waiver, reinsurance=treaty)
    shares = capital(ceded) / capital(gross)
    assert shares["health.catastrophe.pandemic"] == pytest.approx(0.75)
