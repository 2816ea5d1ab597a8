"""These rules check each holding's kind, and that it has what its kind is charged by."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.market.bonds import DAYS_A_YEAR
from prudens.capital.market.durations import goes_by_duration
from prudens.capital.market.pricing import is_floating
from prudens.checks.rules import Rule, holds, notices
from prudens.rules.assets import PAYABLES
from prudens.rules.cic import CIC_CATEGORIES
from prudens.settings import Settings
from prudens.tables.holdings import EQUITY_KINDS, INFRASTRUCTURE_DEBT_KINDS, SPREAD_KINDS

# A fixed rate gives a duration of at most a year only if repayment is about as near.
_FLOATER_DURATION, _FLOATER_YEARS = 1.0, 2.5
_DURATION_GAP_YEARS, _DURATION_GAP_SHARE = 1.0, 0.25


def kind_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that each holding has a kind that can be charged, and what that needs."""
    kind = holdings["kind"]
    yield from _cic_rules(holdings)
    value = holdings["market_value"]
    yield holds(
        "A payable has a negative value",
        (value <= 0)[kind.isin(PAYABLES)],
        "Give what is owed with a minus sign.",
    ).showing(value)
    home = holdings["property_value"]
    yield holds(
        "A mortgage has its property_value",
        home.notna()[kind == "mortgage"],
        "Give the value of the home that secures it. A mortgage that does not meet Art. 191 is a "
        "loan or a personal_loan.",
    ).showing(home)
    unused = holds(
        "Only a mortgage has a property_value",
        (kind == "mortgage")[home > 0],
        "It gives no relief. Give the kind as mortgage if the loan meets Art. 191.",
    )
    yield unused.showing(home).warning()
    yield holds(
        "Only a bond or a loan is marked as infrastructure",
        kind.isin(INFRASTRUCTURE_DEBT_KINDS)[holdings["infrastructure"].notna()],
        "Leave it empty. For an equity, give the kind equity_infrastructure or "
        "equity_infrastructure_corporate.",
    ).showing(holdings["infrastructure"])
    participation, is_own = holdings["participation"], holdings["fund"].isna()
    may_be = kind.isin(EQUITY_KINDS) | ((kind == "fund") & (participation == "other"))
    yield holds(
        "Only an own equity or fund is a participation",
        (may_be & is_own & (value >= 0))[participation.notna()],
        "Leave it empty. Deductions for a financial institution's subordinated debt are not "
        "covered.",
    ).showing(participation)
    yield from _duration_rules(holdings, settings)


def agreeing_durations(holding_results: pd.DataFrame, holdings: pd.DataFrame) -> Rule:
    """Return the warning for a fixed-rate bond whose terms are far from giving its own duration."""
    is_fixed = ~is_floating(holdings)
    stated = holdings[is_fixed].dropna(subset="duration").set_index("holding_id")["duration"]
    given = holding_results["holding_id"].map(stated).astype(float)
    found = holding_results["duration"]
    allowed = (_DURATION_GAP_SHARE * found).clip(lower=_DURATION_GAP_YEARS)
    is_far = (given - found).abs() > allowed
    remedy = found[is_far].map(
        "Its terms give {:.2f} years, and they are used. If it floats, is repaid in parts or can "
        "be called, give its coupon_type, repayment or call_date.".format
    )
    rule = holds("A bond's terms agree with its duration", ~is_far[given.notna()], remedy)
    return rule.showing(given.rename("duration")).warning()


def _cic_rules(holdings: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the CIC gives any kind that is missing, and warn of what it assumes."""
    kind, code = holdings["kind"], holdings["cic"]
    yield holds(
        "A holding has its kind or its cic", kind.notna() | code.notna(), "Fill it in."
    ).showing(kind)
    category = code.dropna().str[2:]
    is_valid = category.isin(list(CIC_CATEGORIES)) & code.dropna().str.fullmatch("[A-Z]{2}..")
    yield holds(
        "A CIC is one of EIOPA's",
        is_valid[kind.isna()],
        "Write all four places, as in DE11 or XT72.",
    ).showing(code)
    known = category[is_valid]
    names = {
        key: f"The charges on {each.name} are not covered. If another kind has the same risks, "
        "give that as its kind."
        for key, each in CIC_CATEGORIES.items()
    }
    yield holds(
        "A CIC stands for a kind that can be charged", kind[known.index].notna(), known.map(names)
    ).showing(code)
    caution = known.map({key: each.caution for key, each in CIC_CATEGORIES.items()})
    is_assumed = kind[known.index] == known.map({k: c.kind for k, c in CIC_CATEGORIES.items()})
    settled = holds("A CIC settles how a holding is charged", (caution == "")[is_assumed], caution)
    yield settled.showing(code).warning()


def _duration_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the warnings for the bonds and loans that are valued without their terms."""
    held = holdings[goes_by_duration(holdings) & (holdings["market_value"] != 0)]
    duration, currency = held["duration"], settings.undertaking.currency
    given, on_demand = (held["market_value"][rows] for rows in (duration.notna(), duration.isna()))
    messages = []
    if len(given):
        messages.append(
            f"{len(given):,} of the bonds and loans, worth {given.sum():,.0f} {currency}, lack a "
            "nominal, a coupon_rate or a maturity_date. Each moves with rates like one payment of "
            "its duration, and has by_duration in holding_results. Give the terms for exact values."
        )
    if len(on_demand):
        messages.append(
            f"Loans on policies of {on_demand.sum():,.0f} {currency} have no terms and no "
            "duration. They count as repayable on demand, and bear no interest rate risk. Give a "
            "duration, which is 0 if that is so."
        )
    of_no_row = pd.Series(messages, range(-len(messages), 0), dtype="str")
    yield notices("Every bond and loan is valued by its terms", of_no_row)
    years = (held["maturity_date"] - pd.Timestamp(settings.valuation_date)).dt.days / DAYS_A_YEAR
    is_short = duration <= _FLOATER_DURATION
    floats = is_floating(held)
    is_unknown = (floats & years.isna()) | (~floats & is_short & (years > _FLOATER_YEARS))
    spread = holds(
        "A duration that stands in for a bond's terms also measures its spread risk",
        ~is_unknown[held["kind"].isin(SPREAD_KINDS)],
        "It seems to have a floating rate, and its spread risk is then too low (Art. 176(2)). Give "
        "floating as its coupon_type, with its maturity_date.",
    )
    yield spread.showing(duration).warning()
