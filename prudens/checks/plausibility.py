"""These rules warn of inputs that can be valued, but are unlikely to be what was meant.

Each sets two things that were given side by side, and names the mistake that would explain them.
"""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from functools import partial

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.checks.rules import Rule, Values, holds
from prudens.policies.book import Book
from prudens.reconciliation.exchange import doubt_about
from prudens.reconciliation.premiums import rough_net_premiums
from prudens.settings import Settings


class Plausibility(StrEnum):
    """The name of each check of plausibility. The report lists those that were made."""

    NO_INSTALMENT = "A premium is a whole year's, and not one instalment"
    PREMIUM = "A premium suits the sum assured"
    SCALE = "Most savings premiums are several times the expenses per policy"
    EARNED = "Earned premiums are near those that fell due on the policies"
    EXCHANGE_RATE = "An exchange rate is the price of one unit in the reporting currency"
    ASSET_CURRENCY = "Some policy is in the currency of most of the assets"
    SPREAD = "A bond's spread suits its rating"
    SURRENDER_VALUE = "A savings product that lapses says what surrender pays"
    CARRIED_OVER = "No setting is carried over from an earlier quarter"


# As multiples of the rough net premium. Insured lives may die far less than the table says, and
# expenses may be most of a risk premium, so that has a lower floor and no ceiling.
_SAVINGS_PREMIUMS, _LEAST_RISK_PREMIUM = (0.5, 5.0), 0.25
_HIGHEST_EXPENSE_SHARE = 0.25

HIGHEST_SPREAD_BY_STEP = {0: 0.03, 1: 0.035, 2: 0.045, 3: 0.07, 4: 0.11}
"""Round figures, meant to lie above what markets ask of a credit quality step but in a crisis."""
_LOWEST_CORPORATE_SPREAD = -0.015
_LEAST_PRICE_ERROR = 0.01
"""A short bond's spread swings with a cent, so the excess must be worth this share of its price."""


def doubts(name: str, messages: Values, cells: Values) -> Rule:
    """Return the warning that fails for the rows that have a message, and shows their cells."""
    passes = pd.Series(~cells.index.isin(messages.index), cells.index)
    return holds(str(name), passes, messages.astype(str)).showing(cells).warning()


def premium_rules(book: Book) -> Iterator[Rule]:
    """Yield the warnings for premiums that are far from the net premium of their benefits."""
    premium, frequency = book.policies["premium"], book.premium_frequency
    net = pd.Series(rough_net_premiums(book), premium.index)
    saves = book.where_product(lambda product: product.benefits.builds_reserve)
    least: Values = net * np.where(saves, _SAVINGS_PREMIUMS[0], _LEAST_RISK_PREMIUM)
    # An annuity may be bought with a matured sum, and a rider's premium may be in the main cover's.
    pays_nothing = (premium == 0) & ~(saves & book.needs_reserve & (frequency > 0))
    is_judged = ~pays_nothing & ~book.is_paid_up
    is_low = is_judged & (premium < least)
    is_instalment = is_low & (premium * frequency >= least)
    is_high = is_judged & saves & (premium > _SAVINGS_PREMIUMS[1] * net)

    def messages(rows: Values, cause: str) -> Values:
        told = f"Its benefits call for a net premium of about {{:,.0f}}. {cause}"
        return net[rows].map(told.format)

    cause = "If the column holds instalments, map it to premium_instalment in place of premium."
    yield doubts(Plausibility.NO_INSTALMENT, messages(is_instalment, cause), premium)
    others = [
        messages(is_low & (premium == 0), "If it is paid up, give it the status paid_up."),
        messages(
            is_low & ~is_instalment & (premium > 0),
            "Check that both amounts are in one currency and unit, and the premium_frequency.",
        ),
        messages(
            is_high,
            "Check that both amounts are in one currency and unit, that an annuity's sum_assured "
            "is a year's payments, and that a single premium has premium_frequency 0.",
        ),
    ]
    yield doubts(Plausibility.PREMIUM, pd.concat(others), premium)


def _votes(expenses: Mapping[str, float], batch: pd.DataFrame) -> "pd.Series[float]":
    """Return for each product how many more of its policies pay a small premium than a larger one.

    A premium is small if the product's `expenses` per policy take too high a share of it.
    """
    codes, products = pd.factorize(batch["product"])
    premium, count = batch["annual_premium"].to_numpy(), batch["count"].to_numpy()
    spent = count * np.array([expenses.get(name, np.nan) for name in products])[codes]
    cast = count * np.where(spent > _HIGHEST_EXPENSE_SHARE * premium, 1, -1) * (premium > 0)
    return pd.Series(np.bincount(codes, cast), products, dtype=float)


def scale_rule(policy_totals: pd.DataFrame, rows: Batches, settings: Settings) -> Rule:
    """Return the warning for a savings product whose expenses dwarf most of its premiums.

    Expenses are in the reporting currency, so this shows amounts that are read in a wrong one.
    `rows` is the table `policy_reconciliation`.
    """
    reporting = settings.undertaking.currency
    expenses = {
        name: product.expense_per_policy
        for name, product in settings.products.items()
        if product.benefits.builds_reserve and isinstance(product.expense_per_policy, float)
    }
    voters = Batches.of(rows).only(["product", "count", "annual_premium"])
    votes = pd.concat(voters.each(partial(_votes, expenses))).groupby(level=0).sum()
    products = policy_totals["product"].drop_duplicates()
    messages = products[products.map(votes).astype(float) > 0].map(
        lambda name: (
            f"For most of its policies, expense_per_policy of {expenses[name]:,.0f} {reporting} is "
            f"over {_HIGHEST_EXPENSE_SHARE:.0%} of a year's premium. Their amounts may be in "
            f"another currency than they are read in: without the column currency, it is "
            f"{reporting}, whatever indexed_to says. Check inputs.policies.columns.currency, the "
            "exchange rate, and that the premiums are a whole year's."
        )
    )
    return doubts(Plausibility.SCALE, messages, products)


def exchange_rate_rule(exchange_rates: pd.DataFrame, settings: Settings) -> Rule:
    """Return the warning for a currency whose latest rate seems upside down or for many units."""
    reporting = settings.undertaking.currency
    latest = exchange_rates.sort_values("date").drop_duplicates("currency", keep="last")
    latest = latest[latest["currency"] != reporting]
    found = map(doubt_about, latest["rate"], latest["currency"], [reporting] * len(latest))
    messages = pd.Series(list(found), latest.index, dtype="str").dropna()
    return doubts(Plausibility.EXCHANGE_RATE, "It is used as it is. " + messages, latest["rate"])


def asset_currency_rule(holdings: pd.DataFrame, liabilities: pd.DataFrame, reporting: str) -> Rule:
    """Return the warning that most assets are in a foreign currency which no policy has."""
    own = holdings[holdings["fund"].isna()]
    shares = own.groupby("currency")["market_value"].sum() / own["market_value"].sum()
    unmatched = shares[(shares > 0.5) & ~shares.index.isin([reporting, *liabilities["currency"]])]
    message = "".join(
        f"{share:.0%} of the assets are in {code}, and no policy is in it or indexed to it. If "
        f"some are, map inputs.policies.columns.currency: without it, all are read as {reporting}."
        for code, share in unmatched.items()
    )
    return holds(str(Plausibility.ASSET_CURRENCY), not message, message).warning()


def spread_rule(bonds: pd.DataFrame) -> Rule:
    """Return the warning for each row of `holding_results` whose spread is odd for its rating."""
    spread, step = bonds["spread"], bonds["credit_quality_step"].astype(float)
    highest = step.map(HIGHEST_SPREAD_BY_STEP).astype(float)
    # A government's own bonds may well lie below the curve, which is often fitted to them.
    is_risky = (step >= 2) & (bonds["kind"] == "corporate_bond")
    excess = np.fmax(spread - highest, (_LOWEST_CORPORATE_SPREAD - spread).where(is_risky))
    odd = bonds[excess * bonds["duration"] > _LEAST_PRICE_ERROR]
    messages = [
        f"Its value implies a spread of {implied:.2%}, which is unusual at credit quality step "
        f"{rated}. Check the nominal, the maturity date, the rating and the coupon: a coupon_rate "
        'of 0.25 is 25%, unless inputs.holdings.units.coupon_rate is "percent".'
        for implied, rated in zip(odd["spread"], odd["credit_quality_step"], strict=True)
    ]
    return doubts(Plausibility.SPREAD, pd.Series(messages, odd.index), bonds["market_value"])
