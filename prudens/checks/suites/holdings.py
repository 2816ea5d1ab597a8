"""These suites check the holdings, and their market and default risk."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.credit import countries, is_rating, step_of_rating
from prudens.capital.market.bonds import COUPON_FREQUENCIES
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, between, holds, notices, one_of, reconciles, suite
from prudens.checks.suites.limits import guaranteed_fund_warning
from prudens.checks.suites.provisions import CENT
from prudens.rules.market import MARKET_CORRELATIONS_RATES_UP
from prudens.settings import Settings
from prudens.tables.holdings import (
    ASSET_CHARGES,
    BOND_KINDS,
    EQUITY_INDEX,
    EQUITY_KINDS,
    FUND_MATCHING,
    HOLDING_RESULTS,
    HOLDINGS,
    MARKET_SCENARIOS,
)

_LOWEST_PRICE, _HIGHEST_PRICE = 0.02, 3.0  # as multiples of the nominal
_LOWEST_SPREAD, _HIGHEST_SPREAD = -0.03, 0.15
_LARGEST_FUND_GAP = 0.02
_LARGEST_DAILY_MOVE = 0.25
_NOT_ISO_COUNTRIES = ("UK", "EL", "EU")


@suite(HOLDINGS)
def holding_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules on each holding's terms, country, rating, currency and purpose."""
    bonds = holdings[holdings["kind"].isin(BOND_KINDS)]
    has_value = bonds["market_value"] > 0
    yield from _bond_rules(bonds[has_value], settings)
    remedy = "It counts as written off, and bears no risk. Check that its price is not missing."
    valued = holds("A bond has a value", has_value | (bonds["nominal"] == 0), remedy)
    yield valued.showing(bonds["market_value"]).warning()
    yield from _country_rules(holdings, settings)
    yield from _rating_rules(holdings)
    currency, held_as = holdings["currency"], holdings["held_as"].dropna()
    yield holds(
        "A currency has three letters",
        currency.str.fullmatch("[A-Z]{3}"),
        "Give its ISO 4217 code.",
    ).showing(currency)
    own_equity = holdings["kind"].isin(EQUITY_KINDS) & holdings["fund"].isna()
    yield holds(
        "Only an equity outside the unit-linked funds is strategic or long-term",
        own_equity[held_as.index],
        "Leave it empty.",
    ).showing(held_as)


def _country_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules on a government bond's country, which decides whether it is charged."""
    bonds = holdings[holdings["kind"] == "government_bond"]
    given = bonds["country"].dropna()
    yield holds(
        "A government bond's country is an ISO 3166 code",
        given.str.fullmatch("[A-Z]{2}") & ~given.isin(_NOT_ISO_COUNTRIES),
        "Its charge depends on it. Give a code such as AT, GB or GR. "
        "A bond of the EU itself is a supranational_bond.",
    ).showing(given)
    home = settings.undertaking
    treatments = {
        True: f"It is taken to be a bond of the government of {home.country}.",
        False: "It is charged as a corporate bond.",
    }
    treatment = countries(bonds, home.country, home.currency).notna().map(treatments).astype(str)
    remedy = treatment + " Give its country: the spread and concentration charges depend on it."
    known = holds("A government bond has its country", bonds["country"].notna(), remedy)
    yield known.showing(bonds["issuer"]).warning()


def _rating_rules(holdings: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that ratings can be read and match the steps, and that banks are rated."""
    rating = holdings["rating"].dropna()
    readable = rating.map(is_rating).astype(bool)
    yield holds(
        "A rating is on an agency's long-term scale",
        readable,
        "Write it as AA-, Baa2 or A (high), with semicolons between several, or NR for none.",
    ).showing(rating)
    rated = rating[readable].map(step_of_rating).dropna().reindex(holdings.index)
    given = holdings["credit_quality_step"]
    yield holds(
        "A step agrees with the rating beside it",
        (given == rated)[given.notna() & rated.notna()],
        "Correct one of them, or give only one.",
    ).showing(given)
    banks = (holdings["kind"] == "cash") & (holdings["market_value"] > 0)
    yield (
        holds(
            "A bank that holds cash is rated",
            (given.notna() | rated.notna())[banks],
            "It is charged as unrated: as a regulated bank if its country is in the EEA, else at "
            "the worst probability of default. Give its rating or step if it has one.",
        )
        .showing(holdings["issuer"])
        .warning()
    )


def _bond_rules(bonds: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that a bond's terms give future payments, and that its price is credible."""
    frequency = bonds["coupon_frequency"]
    coupon = bonds["coupon_rate"].mask(bonds["coupon_rate"].isna() & (frequency == 0), 0.0)
    for column, remedy in {
        "nominal": "Give the par amount of the whole holding.",
        "coupon_rate": "Fill it in. A zero-coupon bond has a coupon_rate of 0.",
        "maturity_date": "Give the day on which it is repaid.",
    }.items():
        cells = coupon if column == "coupon_rate" else bonds[column]
        yield holds(f"A bond has its {column}", cells.notna(), remedy).showing(cells)
    maturity = bonds["maturity_date"].dropna()
    yield holds(
        "A bond matures after the valuation date",
        maturity > pd.Timestamp(settings.valuation_date),
        f"Give a date after {settings.valuation_date}, or hold the proceeds as cash.",
    ).showing(maturity)
    yield one_of(
        "A bond pays 1, 2, 4 or 12 coupons a year",
        frequency[(frequency != 0) | (coupon > 0)],
        COUPON_FREQUENCIES,
        "Leave it empty for a yearly coupon. Only a bond with no coupon may have 0.",
    )
    priced = bonds.dropna(subset="nominal")
    yield between(
        f"A bond is worth between {_LOWEST_PRICE:.0%} and {_HIGHEST_PRICE:.0%} of its nominal",
        priced["market_value"] / priced["nominal"],
        _LOWEST_PRICE,
        _HIGHEST_PRICE,
        "Give both for the whole holding, in the reporting currency.",
    ).showing(priced["market_value"])


@suite(EQUITY_INDEX)
def index_rules(equity_index: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that the equity index makes no implausible jump."""
    level = equity_index.sort_values("date")["level"]
    yield between(
        f"The index moves by at most {_LARGEST_DAILY_MOVE:.0%} from one level to the next",
        level.pct_change().iloc[1:],
        -_LARGEST_DAILY_MOVE,
        _LARGEST_DAILY_MOVE,
        "Correct the level, or put the whole series on one base.",
    ).showing(level)


@suite(HOLDING_RESULTS)
def holding_result_rules(holding_results: pd.DataFrame, holdings: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the shocked holdings reconcile, and that their spreads are credible."""
    value, up = holding_results["market_value"], holding_results["value_interest_up"]
    yield reconciles(
        "The market value reconciles to the holdings",
        value.sum(),
        holdings["market_value"].sum(),
        INTERNAL_FAULT,
    )
    yield between("No holding gains as rates rise", up - value, None, CENT, INTERNAL_FAULT).showing(
        up
    )
    spread = holding_results["spread"].dropna()
    usual = between(
        f"A bond's spread lies between {_LOWEST_SPREAD:.0%} and {_HIGHEST_SPREAD:.0%}",
        spread,
        _LOWEST_SPREAD,
        _HIGHEST_SPREAD,
        spread.map("It is valued at {:.2%}. Check the nominal, coupon and maturity date.".format),
    )
    yield usual.showing(value).warning()
    priced = holds(
        "A spread gives a bond's market value",
        holding_results["spread"].notna()[holding_results["duration"].notna()],
        "It is repaid within weeks, and its value is far from that payment. Check that the value "
        "includes accrued interest. As rates move, it changes by the same share as the payment.",
    )
    yield priced.showing(value).warning()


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


@suite(MARKET_SCENARIOS)
def scenario_rules(
    market_scenarios: pd.DataFrame, liability_scenarios: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rule that the interest rate shocks reach every best estimate."""
    base = liability_scenarios[liability_scenarios["scenario"] == "base"]
    shocked = market_scenarios[market_scenarios["item"] == "market.interest_up"]
    yield reconciles(
        "The interest rate shocks reach every best estimate",
        shocked["liabilities_before"].sum(),
        base["best_estimate"].sum(),
        INTERNAL_FAULT,
    )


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
