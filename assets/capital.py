"""The SCR of the standard formula, own funds and the solvency ratio."""

from collections.abc import Mapping, Sequence

import pandas as pd

from assets.step import Outputs, step
from prudens.capital.balance import balance_items
from prudens.capital.coverage import Exposures, coverage, partial_items
from prudens.capital.life import life_charges
from prudens.capital.market import interest_charges, market_risk
from prudens.capital.operational import premium_charge
from prudens.capital.run_off import run_off_from
from prudens.capital.solvency import own_funds, requirement, solvency_ratio
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import CAPITAL, CAPITAL_COVERAGE, MISSING


@step(Stage.CAPITAL, CAPITAL, CAPITAL_COVERAGE)
def assess_solvency(
    settings: Settings,
    life_run_off: pd.DataFrame,
    liability_scenarios: pd.DataFrame,
    provisions: pd.DataFrame,
    holding_results: pd.DataFrame,
    balance: pd.DataFrame,
) -> Outputs:
    """Aggregates life, interest rate and operational risk, and lists the modules left out."""
    accounts = balance_items(balance)
    totals = provisions.sum()
    life = life_charges(run_off_from(life_run_off).losses)
    market = interest_charges(holding_results, liability_scenarios)

    items = {item: float(by_year[0]) for item, by_year in life.items()}
    items |= market | {"market": market_risk(market, settings.regime)}
    modules = {name: items[name] for name in ("market", "life")}
    items |= requirement(modules, premium_charge(accounts), totals["best_estimate"])
    items["risk_margin"] = totals["risk_margin"]
    assets = holding_results["market_value"].sum()
    items |= own_funds(assets, totals["technical_provisions"], accounts)
    items["solvency_ratio"] = solvency_ratio(items["own_funds"], items["scr"])

    statuses = coverage(items, _exposures(settings, holding_results, liability_scenarios))
    missing = [row.module for row in statuses if row.status == MISSING]
    capital = pd.DataFrame(items.items(), columns=["item", "amount"])
    capital["is_partial"] = capital["item"].isin(partial_items(missing))
    return Outputs(
        {CAPITAL: capital, CAPITAL_COVERAGE: pd.DataFrame(statuses)},
        _figures(items, missing, settings.undertaking.currency),
    )


def _exposures(
    settings: Settings, holding_results: pd.DataFrame, liability_scenarios: pd.DataFrame
) -> Exposures:
    currencies = frozenset([*holding_results["currency"], *liability_scenarios["currency"]])
    return Exposures(
        holding_kinds=frozenset(holding_results["kind"]),
        foreign_currencies=currencies - {settings.undertaking.currency},
        lines_of_business=frozenset(liability_scenarios["line_of_business"]),
        tax_rate=settings.undertaking.tax_rate,
    )


def _figures(items: Mapping[str, float], missing: Sequence[str], currency: str) -> dict[str, str]:
    return {
        "Life underwriting risk": f"{items['life']:,.0f} {currency}",
        "Interest rate risk": f"{items['market.interest']:,.0f} {currency}",
        "SCR (partial)": f"{items['scr']:,.0f} {currency}",
        "Own funds": f"{items['own_funds']:,.0f} {currency}",
        "Solvency ratio (on the partial SCR)": f"{items['solvency_ratio']:.0%}",
        "Missing modules": ", ".join(missing),
    }
