"""Gates on the holdings and the balance, and on provisions and capital."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.bonds import COUPON_FREQUENCIES
from prudens.rules.capital import (
    BASIC_CORRELATIONS,
    LIFE_CORRELATIONS,
    OPERATIONAL_CAP,
    RISK_MARGIN_TAPER,
    RISK_MARGIN_TAPER_FLOOR,
)
from prudens.settings import Settings
from prudens.tables.capital import (
    BALANCE,
    BOND_KINDS,
    CALCULATED,
    CAPITAL,
    CAPITAL_COVERAGE,
    HOLDING_RESULTS,
    HOLDINGS,
    MISSING,
    PREMIUM_ITEMS,
    PROVISIONS,
    SCR_PROJECTION,
)
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, Values, between, holds, one_of, reconciles, suite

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


@suite(BALANCE)
def balance_rules(balance: pd.DataFrame) -> Iterator[Rule]:
    items = set(balance["item"])
    for item in PREMIUM_ITEMS:
        remedy = "Operational risk rests on it. Add a row, with 0 if no premium was earned."
        yield holds(f"The balance has {item}", item in items, remedy)
    yield holds(
        "The balance has other_liabilities",
        "other_liabilities" in items,
        "Own funds deduct only the technical provisions. Add a row, with 0 if there are none.",
    ).warning()


@suite(PROVISIONS)
def provision_rules(
    provisions: pd.DataFrame, life_run_off: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    projected = life_run_off[life_run_off["year"] == 0].set_index("line_of_business")
    reported = provisions.groupby("line_of_business")["best_estimate"].sum()
    for line in projected.index.union(reported.index):
        yield reconciles(
            f"The best estimate of line {line} reconciles to the projection",
            reported.get(line, 0.0),
            projected["best_estimate"].get(line, 0.0),
            INTERNAL_FAULT,
        )
    yield _equal(
        "Technical provisions are the best estimate plus the risk margin",
        provisions["technical_provisions"],
        provisions["best_estimate"] + provisions["risk_margin"],
    )
    for by_regime in (RISK_MARGIN_TAPER, RISK_MARGIN_TAPER_FLOOR):
        parameter = by_regime.under(settings.regime)
        yield holds(
            f"{parameter.name} has been checked against the legal text",
            parameter.checked,
            f"Prudens uses {parameter.value:g}. Confirm it in {parameter.article} before signing.",
        ).warning()


@suite(SCR_PROJECTION)
def future_scr_rules(scr_projection: pd.DataFrame) -> Iterator[Rule]:
    by_year = scr_projection.pivot(index="year", columns="item", values="amount")
    by_year = by_year.reindex(columns=["life", "operational", "scr"]).reset_index()
    life, operational = by_year["life"], by_year["operational"]
    name = "A year's SCR is life plus operational risk"
    yield _equal(name, by_year["scr"], life + operational).about(by_year)
    excess = operational - OPERATIONAL_CAP.value * life
    capped = between("Operational risk is within its cap", excess, None, _CENT, INTERNAL_FAULT)
    yield capped.showing(operational).about(by_year)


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


@suite(CAPITAL)
def capital_rules(capital: pd.DataFrame) -> Iterator[Rule]:
    amount = capital.set_index("item")["amount"]

    def cell(item: str, column: str = "amount") -> Values:
        return capital.loc[capital["item"] == item, column]

    modules = amount[amount.index.isin(BASIC_CORRELATIONS.value)]
    yield between(
        "The basic SCR lies between its largest module and their sum",
        cell("bscr"),
        modules.max() - _CENT,
        modules.sum() + _CENT,
        INTERNAL_FAULT,
    )
    # Life can be less than its largest part, because mortality and longevity offset each other.
    parts = amount[amount.index.isin(LIFE_CORRELATIONS.value)].sum()
    name = "Life risk is at most the sum of its parts"
    yield between(name, cell("life"), 0, parts + _CENT, INTERNAL_FAULT)
    yield between(
        "Own funds cover the SCR",
        cell("solvency_ratio"),
        1,
        None,
        "Check the inputs. If they are right, tell the supervisor at once "
        "(Directive 2009/138/EC, Art. 138).",
    ).warning()
    yield holds(
        "The SCR is complete",
        ~cell("scr", "is_partial"),
        "It lacks the modules that capital_coverage lists as missing. "
        "Do not report it, or the solvency ratio, as that of the standard formula.",
    ).warning()


@suite(CAPITAL_COVERAGE)
def coverage_rules(capital_coverage: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    status = capital_coverage["status"]
    yield holds(
        "Exactly the calculated modules have an amount",
        (status == CALCULATED) == capital_coverage["module"].isin(capital["item"]),
        INTERNAL_FAULT,
    ).showing(status)
    name = "Every module that applies is calculated"
    yield holds(name, status != MISSING, capital_coverage["note"]).warning()


def _equal(name: str, actual: Values, expected: Values) -> Rule:
    """Row by row, up to rounding."""
    agrees = (actual - expected).abs() <= _CENT + 1e-9 * expected.abs()
    return holds(name, agrees, INTERNAL_FAULT).showing(actual)
