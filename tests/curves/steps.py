"""Runs the steps from prices to curves on settings and tables written as text."""

import tomllib
from datetime import date

import pandas as pd

from prudens.curves.tabulated import curve_from
from prudens.tables.curves import EIOPA, MATCHING_PORTFOLIO, RATES, REAL_RATES, REFERENCE_PORTFOLIO
from prudens.tables.market import BONDS, QUOTES, TRADES
from prudens.valuation.step import NotApplicable
from prudens.valuation.steps.curves import build_curves
from prudens.valuation.steps.prices import average_yields, judge_liquidity, price_bonds
from tests.gates import make_settings, run_step
from tests.market.frames import frame

DAY = date(2023, 12, 31)
INPUTS = (BONDS, TRADES, QUOTES, RATES, REAL_RATES, REFERENCE_PORTFOLIO, MATCHING_PORTFOLIO, EIOPA)
STEPS = (price_bonds, average_yields, judge_liquidity, build_curves)


def build(toml, day=DAY, until=None, **csv):
    """The settings and the tables by name, stopping once the table `until` is there."""
    tables = {table.name: _input(table, csv.get(table.name)) for table in INPUTS}
    parsed = tomllib.loads(toml)
    regime = {"regime": parsed.get("valuation", {}).get("regime")}
    tables["settings"] = make_settings(day, curves=parsed["curves"], valuation=regime)
    for step in STEPS:
        if until in tables:
            break
        try:
            tables |= run_step(step, **tables)
        except NotApplicable:
            tables |= {table.name: table.empty() for table in step.tables}
    return tables


def _input(table, given):
    return table.conform(given) if isinstance(given, pd.DataFrame) else frame(table, given)


def spots(tables, name="basic", currency="EUR"):
    return curve_from(tables["curves"], currency, name).spot_rates


def rates(currency, by_day, instrument="swap"):
    rows = [
        f"{day},{currency},{instrument},{tenor},{0.02 + tenor / 5000}"
        for day, tenors in by_day.items()
        for tenor in tenors
    ]
    return "\n".join(["date,currency,instrument,tenor,rate", *rows])


def swaps(currency="EUR", keys=""):
    return f'[curves.{currency}]\nsource = "swaps"\ninflation_target = 0.02\n{keys}'
