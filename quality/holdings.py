"""Gates on the holdings, and on their market and default risk."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.bonds import COUPON_FREQUENCIES
from prudens.settings import Settings
from prudens.tables.holdings import BOND_KINDS, HOLDING_RESULTS, HOLDINGS
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, between, holds, one_of, reconciles, suite

_CENT = 0.01
_LOWEST_PRICE, _HIGHEST_PRICE = 0.02, 3.0
_LOWEST_SPREAD, _HIGHEST_SPREAD = -0.03, 0.15


@suite(HOLDINGS)
def holding_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """A bond's terms must give a stream of future payments."""
    bonds = holdings[holdings["kind"].isin(BOND_KINDS)]
    for column, remedy in {
        "nominal": "Give the par amount of the whole holding.",
        "coupon_rate": "Fill it in. A zero-coupon bond has a coupon_rate of 0.",
        "maturity_date": "Give the day on which it is repaid.",
    }.items():
        cells = bonds[column]
        yield holds(f"A bond has its {column}", cells.notna(), remedy).showing(cells)
    maturity = bonds["maturity_date"].dropna()
    yield holds(
        "A bond matures after the valuation date",
        maturity > pd.Timestamp(settings.valuation_date),
        f"Give a date after {settings.valuation_date}, or hold the proceeds as cash.",
    ).showing(maturity)
    yield one_of(
        "A bond pays 1, 2, 4 or 12 coupons a year",
        bonds["coupon_frequency"],
        COUPON_FREQUENCIES,
        "Leave it empty for a yearly coupon, or for none.",
    )
    priced = bonds.dropna(subset="nominal")
    yield between(
        f"A bond is worth between {_LOWEST_PRICE:.0%} and {_HIGHEST_PRICE:.0%} of its nominal",
        priced["market_value"] / priced["nominal"],
        _LOWEST_PRICE,
        _HIGHEST_PRICE,
        "Give both for the whole holding, in the reporting currency.",
    ).showing(priced["market_value"])


@suite(HOLDING_RESULTS)
def holding_result_rules(holding_results: pd.DataFrame, holdings: pd.DataFrame) -> Iterator[Rule]:
    value, up = holding_results["market_value"], holding_results["value_interest_up"]
    yield reconciles(
        "The market value reconciles to the holdings",
        value.sum(),
        holdings["market_value"].sum(),
        INTERNAL_FAULT,
    )
    yield between(
        "No holding gains as rates rise", up - value, None, _CENT, INTERNAL_FAULT
    ).showing(up)
    spread = holding_results["spread"].dropna()
    usual = between(
        f"A bond's spread lies between {_LOWEST_SPREAD:.0%} and {_HIGHEST_SPREAD:.0%}",
        spread,
        _LOWEST_SPREAD,
        _HIGHEST_SPREAD,
        spread.map("It is valued at {:.2%}. Check the nominal, coupon and maturity date.".format),
    )
    yield usual.showing(value).warning()
