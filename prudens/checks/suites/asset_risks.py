"""These suites check the holdings' market and default risk."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.market.derivatives import is_leg
from prudens.capital.market.matching import LOWEST_COVER
from prudens.capital.solvency import REPORTED
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.holding_kinds import agreeing_durations
from prudens.checks.plausibility import asset_currency_rule, spread_rule
from prudens.checks.rules import Rule, between, holds, notices, one_of, reconciles, suite, warn
from prudens.checks.suites.funds import unpriced_warnings
from prudens.checks.suites.instruments import leg_value_rule
from prudens.checks.suites.limits import guaranteed_fund_warning
from prudens.checks.suites.provisions import CENT
from prudens.provisions.claims import scenarios_with_claims
from prudens.rules.market import MARKET_CORRELATIONS_RATES_UP
from prudens.settings import Settings
from prudens.tables.holdings import ASSIGNED, DERIVATIVE_KINDS
from prudens.tables.holdings.risks import (
    ASSET_CHARGES,
    DERIVATIVE_EXPOSURES,
    FUND_MATCHING,
    HOLDING_RESULTS,
    MARKET_SCENARIOS,
    MATCHING_SHOCK,
)

_LOWEST_SPREAD, _HIGHEST_SPREAD = -0.03, 0.15
_LARGEST_FUND_GAP = 0.02


@suite(HOLDING_RESULTS)
def holding_result_rules(
    holding_results: pd.DataFrame, holdings: pd.DataFrame, fund_holdings: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rules that the shocked holdings reconcile, and that their spreads are credible."""
    value, up = holding_results["market_value"], holding_results["value_interest_up"]
    yield reconciles(
        "The market value reconciles to the holdings",
        value.sum(),
        holdings["market_value"].sum(),
        INTERNAL_FAULT,
    )
    is_derivative = holding_results["kind"].isin(DERIVATIVE_KINDS)
    gain = (up - value)[(value >= 0) & ~is_derivative]
    yield between("No holding gains as rates rise", gain, None, CENT, INTERNAL_FAULT).showing(up)
    if is_leg(holding_results).any():
        yield leg_value_rule(holding_results)
    yield from unpriced_warnings(holding_results, fund_holdings)
    spread = holding_results["spread"].dropna()
    usual = between(
        f"A bond's spread lies between {_LOWEST_SPREAD:.0%} and {_HIGHEST_SPREAD:.0%}",
        spread,
        _LOWEST_SPREAD,
        _HIGHEST_SPREAD,
        spread.map("It is valued at {:.2%}. Check the nominal, coupon and maturity date.".format),
    )
    yield usual.showing(value).warning()
    is_usual = holding_results["spread"].between(_LOWEST_SPREAD, _HIGHEST_SPREAD)
    yield spread_rule(holding_results[is_usual])
    priced = holds(
        "A spread gives a bond's market value",
        holding_results["spread"].notna()[
            holding_results["duration"].notna() & holding_results["by_duration"].isna()
        ],
        "It is repaid within weeks, and its value is far from that payment. Check that the value "
        "includes accrued interest. As rates move, it changes by the same share as the payment.",
    )
    yield priced.showing(value).warning()
    yield agreeing_durations(holding_results, holdings)


@suite(DERIVATIVE_EXPOSURES)
def derivative_rules(
    derivative_exposures: pd.DataFrame, holding_results: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rule that every derivative has its counterparty, and say what that leaves out."""
    if derivative_exposures.empty:
        return
    reported = derivative_exposures[derivative_exposures["basis"] == REPORTED]
    yield reconciles(
        "The contracts' value reconciles to their legs",
        reported["market_value"].sum(),
        holding_results.loc[holding_results["kind"].isin(DERIVATIVE_KINDS), "market_value"].sum(),
        INTERNAL_FAULT,
        absolute=CENT,
    )
    loss = reported["loss_given_default"].sum()
    message = (
        f"Derivatives have a loss given default of {loss:,.0f}, with no collateral, netting, "
        "margin or clearing. If yours have any (Art. 192 and 192a), default risk is too high. They "
        "lower market risk in full, which needs them to meet Art. 208 to 215: one that ends within "
        "a year must be due to be replaced (Art. 209)."
    )
    yield warn("Derivatives are charged as they are secured", [message])


@suite(FUND_MATCHING)
def fund_rules(
    fund_matching: pd.DataFrame, holding_results: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the warnings for a fund that has a guarantee, or is far from what the policies own."""
    if fund_matching.empty:
        return
    yield guaranteed_fund_warning(holding_results, settings)
    held, owed = fund_matching["market_value"], fund_matching["policy_value"]
    yield (
        holds(
            f"A fund's holdings are within {_LARGEST_FUND_GAP:.0%} of the policies' fund values",
            (held - owed).abs() <= _LARGEST_FUND_GAP * owed,
            owed.map(
                "The policies own {:,.0f}, and the undertaking bears the risk of the difference. "
                "Check that both extracts are of the valuation date, and leave the column fund "
                "empty on the undertaking's own share.".format
            ),
        )
        .showing(held)
        .warning()
    )


@suite(MATCHING_SHOCK)
def matching_rules(matching_shock: pd.DataFrame, holding_results: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the matching adjustment's assets are known, and its relief is sound."""
    assigned = holding_results.loc[holding_results["held_as"] == ASSIGNED, "currency"]
    if len(assigned):
        used = one_of(
            "An assigned asset is in the currency of policies that use the matching adjustment",
            assigned,
            set(matching_shock["currency"]),
            "Its loss lowers no provision. Leave its held_as empty, or give the products "
            "matching_adjustment = true.",
        )
        yield used.about(holding_results).warning()
    if matching_shock.empty:
        return
    assets, owed = matching_shock["assets"], matching_shock["best_estimate"]
    relief, assumed = (
        owed - matching_shock["best_estimate_after"],
        matching_shock["assets_are_assumed"],
    )
    yield holds(
        "The matching adjustment offsets at most the loss on its assets",
        relief <= matching_shock["loss_spread"] / LOWEST_COVER + CENT,
        INTERNAL_FAULT,
    ).showing(matching_shock["best_estimate_after"])
    yield notices(
        "The assets that are assigned to the matching adjustment are marked",
        relief[assumed].map(
            f"No holding has held_as = {ASSIGNED}, so the assigned assets are taken to have the "
            "mix of all own bonds in this currency. On that assumption the spread shock lowers "
            "provisions by {:,.0f} (Art. 181). Mark the assigned assets.".format
        ),
    )
    covered = holds(
        f"The assigned assets are worth at least {LOWEST_COVER:.0%} of the best estimate",
        (assets >= LOWEST_COVER * owed)[~assumed],
        owed.map("That is {:,.0f}. The rest is taken to bear no spread risk. Mark it too.".format),
    )
    yield covered.showing(assets).warning()


@suite(MARKET_SCENARIOS)
def scenario_rules(
    market_scenarios: pd.DataFrame,
    liability_scenarios: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    recoverables: pd.DataFrame,
    holding_results: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rule that the interest rate shocks reach every best estimate and recoverable.

    A second rule warns if most assets are in a currency that no policy has.
    """
    owed = scenarios_with_claims(liability_scenarios, claims_provisions)
    base = owed[owed["scenario"] == "base"]
    ceded = recoverables[recoverables["scenario"] == "base"]
    ceded = ceded[ceded["basis"].isin(base["basis"])]
    shocked = market_scenarios[market_scenarios["item"] == "market.interest_up"]
    yield reconciles(
        "The interest rate shocks reach every best estimate",
        shocked["liabilities_before"].sum(),
        base["best_estimate"].sum() - ceded["recoverable"].sum(),
        INTERNAL_FAULT,
    )
    yield asset_currency_rule(holding_results, base, settings.undertaking.currency)


@suite(ASSET_CHARGES)
def asset_charge_rules(asset_charges: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that each module lies between its largest part and the sum of its parts.

    The last rule warns of unchecked parameters.
    """
    amount = asset_charges.pivot(index="basis", columns="item", values="amount").reset_index()
    for module, names in {
        "market": list(MARKET_CORRELATIONS_RATES_UP.value),
        "default": ["default.type1", "default.type2"],
    }.items():
        parts = amount[names]
        lowest, highest = parts.max(axis="columns"), parts.sum(axis="columns")
        yield (
            holds(
                f"The {module} module lies between its largest part and their sum",
                amount[module].between(lowest - CENT, highest + CENT),
                INTERNAL_FAULT,
            )
            .showing(amount[module])
            .about(amount)
        )
    notes = asset_charges["note"].dropna().drop_duplicates()
    yield notices("Every parameter used has been checked against the legal text", notes)
