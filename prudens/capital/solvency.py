"""The top of the standard formula: the SCR, and the own funds that cover it."""

from collections.abc import Mapping

from prudens.capital.aggregation import basic_scr
from prudens.capital.operational import operational_risk
from prudens.errors import PrudensError


def requirement(
    modules: Mapping[str, float], premium_charge: float, best_estimate: float
) -> dict[str, float]:
    """The basic SCR of the modules given, operational risk, and their sum."""
    bscr = basic_scr(modules)
    operational = float(operational_risk(bscr, premium_charge, best_estimate))
    return {"bscr": bscr, "operational": operational, "scr": bscr + operational}


def own_funds(
    assets: float, technical_provisions: float, balance: Mapping[str, float]
) -> dict[str, float]:
    """The excess of assets over liabilities. All of it is unrestricted Tier 1 (Art. 69, 70)."""
    liabilities = technical_provisions + balance.get("other_liabilities", 0.0)
    items = {"assets": assets, "liabilities": liabilities, "own_funds": assets - liabilities}
    if "share_capital" in balance:
        items["own_funds.share_capital"] = balance["share_capital"]
        items["own_funds.reconciliation_reserve"] = items["own_funds"] - balance["share_capital"]
    return items


def solvency_ratio(own_funds: float, scr: float) -> float:
    if scr <= 0:
        raise PrudensError(
            "The SCR is 0, so there is no solvency ratio. Check the policies' counts and sums."
        )
    return own_funds / scr
