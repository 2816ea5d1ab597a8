"""The SCR, the MCR and the limits on own funds against what insurers have filed."""

import numpy as np
import pandas as pd
import pytest

from prudens.capital.mcr import linear_mcr, minimum_requirement, volumes
from prudens.capital.own_funds.tiers import Tiers, eligible_for_mcr, eligible_for_scr
from prudens.rules.capital import MCR_FACTORS
from tests.shared import shared


def linear(*amounts):
    return linear_mcr(dict(zip(MCR_FACTORS.value, amounts, strict=True)))


def filings(sheet):
    path = shared("data/dutch_insurers_2016_2018.xlsx")
    return pd.read_excel(path, sheet, engine="calamine").select_dtypes("number").fillna(0)


def test_credit_agricole_vita():
    """Its report on 2025, in thousands of euros, so good to 1."""
    amount = linear(14_819_487, 1_255_825, 8_494_785, 374, 5_550_293)
    mcr = minimum_requirement(amount, 965_615, 4000)
    steps = [mcr[item] for item in ("mcr_linear", "mcr_floor", "mcr_cap", "mcr")]
    assert steps == pytest.approx([546_375, 241_404, 434_527, 434_527], abs=1)
    funds = Tiers(1_378_477, 225_359, 457_618)
    assert eligible_for_scr(funds, 965_615).total == pytest.approx(2_061_453, abs=1)
    assert eligible_for_mcr(funds, mcr["mcr"]).total == pytest.approx(1_690_741, abs=1)


def test_helvetia_vita_where_the_limits_on_tiers_bind():
    """Its report on 2025, in thousands of euros."""
    amount = linear(2_191_399, 59_512, 1_464_598, 0, 6_743_780)
    mcr = minimum_requirement(amount, 136_129, 3700)["mcr"]
    assert (amount, mcr) == pytest.approx((92_960, 61_258), abs=1)
    funds = Tiers(291_692, 0, 73_388, 1001)
    for_scr, for_mcr = eligible_for_scr(funds, 136_129), eligible_for_mcr(funds, mcr)
    assert for_scr == pytest.approx((291_692, 0, 68_064, 0), abs=1)
    assert for_mcr == pytest.approx((291_692, 0, 12_252, 0), abs=1)
    assert (for_scr.total / 136_129, for_mcr.total / mcr) == pytest.approx(
        (2.6428, 4.9617), abs=5e-5
    )


def test_mcr_of_the_dutch_filings():
    """De Nederlandsche Bank's S.28.01 for 2016 to 2018."""
    filed = filings("data_S2801")
    parts = filed[["Linear MCR", "SCR", "Absolute floor of the MCR"]].to_numpy()
    mcr = [minimum_requirement(*row)["mcr"] for row in parts]
    agrees = np.isclose(mcr, filed["Minimum Capital Requirement"], rtol=1e-3)
    assert (agrees.sum(), len(agrees)) == (419, 419)


def test_linear_mcr_of_the_dutch_life_filings():
    """Two filings show a negative volume, which counts as 0. Two others do not add up."""
    filed = filings("data_S2801")
    filed = filed[filed["MCRL Result"] != 0]
    first = filed.columns.get_loc("MCRL Result") + 1
    amounts = [linear(*row) for row in filed.iloc[:, first : first + 5].clip(lower=0).to_numpy()]
    agrees = np.isclose(amounts, filed["MCRL Result"], rtol=1e-3)
    assert (agrees.sum(), len(agrees)) == (159, 161)


def test_eligible_own_funds_of_the_dutch_filings():
    """Their S.23.01. Three count no lower tier at all, two of them with a negative Tier 1."""
    filed = filings("data_S2301")
    tiers = ("Tier 1 - unrestricted", "Tier 1 - restricted", "Tier 2", "Tier 3")
    row = "Available and eligible own funds|Total {} own funds to meet the SCR , {}"
    available = filed[[row.format("available", tier) for tier in tiers]].to_numpy()
    scrs = filed["SCR , Total"]
    eligible = [eligible_for_scr(Tiers(*a), s).total for a, s in zip(available, scrs, strict=True)]
    agrees = np.isclose(eligible, filed[row.format("eligible", "Total")], rtol=1e-3)
    assert (agrees.sum(), len(agrees)) == (416, 419)


def test_a_negative_best_estimate_does_not_lower_the_linear_mcr():
    assert linear_mcr(volumes({31: 1000, 32: -500}, 0)) == pytest.approx(7)


@pytest.mark.parametrize(
    ("available", "eligible"),
    [
        ((100, 0, 10, 40), (100, 0, 10, 15)),
        ((100, 0, 40, 40), (100, 0, 40, 10)),
        ((100, 35, 5, 0), (100, 25, 15, 0)),
        ((-20, 35, 0, 0), (-20, 0, 35, 0)),
    ],
)
def test_each_limit_on_an_scr_of_100(available, eligible):
    assert eligible_for_scr(Tiers(*available), 100) == pytest.approx(eligible)
