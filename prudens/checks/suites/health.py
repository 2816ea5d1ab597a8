"""These suites check the claims reserves, and that health insurance has what its risks rest on."""

from collections.abc import Iterator

import pandas as pd

from prudens.batches import Batches
from prudens.capital.health.exposures import missing_settings
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, one_of, reconciles, suite, warn
from prudens.checks.suites.reinsurance import ceded_claims_rule
from prudens.market.exchange import current_rates, missing_rate_remedy
from prudens.policies.book import SECOND_LIFE
from prudens.policies.currencies import exchange_rate_of_each
from prudens.rules.health import MASS_ACCIDENT_SHARES
from prudens.rules.lines_of_business import HEALTH_LINES, LINE_NAMES
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.balance import CLAIMS_RESERVES, NSLT_ITEMS
from prudens.tables.capital import HEALTH_EXPOSURES, HEALTH_VOLUMES


@suite(CLAIMS_RESERVES, settings=(*BASICS, "products", "reinsurance"))
def claims_rules(
    claims_reserves: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    settings: Settings,
    balance: pd.DataFrame | None = None,
    policies: Batches | None = None,
) -> Iterator[Rule]:
    """Yield the rules that each reserve has a line and a rate, and at most all of it is ceded.

    An NSLT line with claims and no policies needs its premiums in `balance`.
    """
    lines, currencies = claims_reserves["line_of_business"], claims_reserves["currency"]
    known = ", ".join(f"{line} ({name.lower()})" for line, name in LINE_NAMES.items())
    yield one_of("The line of business is known", lines, LINE_NAMES, f"Give one of {known}.")
    day, reporting = settings.valuation_date, settings.undertaking.currency
    rates = current_rates(exchange_rates, day, reporting)
    has_rate = currencies.isna() | currencies.isin(list(rates))
    name = "The currency has a current exchange rate"
    yield holds(name, has_rate, missing_rate_remedy(day, reporting)).showing(currencies)

    retained = claims_reserves["amount"] - claims_reserves["ceded"]
    retained *= exchange_rate_of_each(claims_reserves, reporting, rates)
    yield holds(
        "No more of a line's reserves is ceded than there is",
        (retained.groupby(lines).transform("sum") > -0.01) | (claims_reserves["ceded"] == 0),
        "Give amount before reinsurance, and ceded in the same line of business.",
    ).showing(claims_reserves["ceded"])

    if claims_reserves["ceded"].any():
        yield ceded_claims_rule(claims_reserves, settings)

    if balance is None or policies is None or not lines.isin(list(NSLT_ITEMS)).any():
        return
    in_use = {name for batch in Batches.of(policies).only(["product"]) for name in batch["product"]}
    with_policies = {each.line for name, each in settings.products.items() if name in in_use}
    for line, items in NSLT_ITEMS.items():
        if (lines == line).any() and line not in with_policies:
            yield holds(
                f"The premiums of line {line} are known",
                items.earned in set(balance["item"]),
                "The line has claims and no policies, and its premium risk and MCR rest on its "
                f"premiums. Add a row {items.earned} to balance, with 0 if none was earned.",
            )


def catastrophe_rule(policies: pd.DataFrame, settings: Settings) -> Rule:
    """Return the rule that each health product says what catastrophes cost, on its first policy."""
    missing = {name: missing_settings(name, each) for name, each in settings.products.items()}
    missing = {name: remedy for name, remedy in missing.items() if remedy}
    products = policies["product"]
    first = products[products.isin(list(missing))].drop_duplicates()
    name = "A health product says what a catastrophe costs"
    return holds(name, ~first.isin(list(missing)), first.map(missing)).showing(first)


def nslt_premium_rules(balance: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the NSLT premiums in `balance` are parts of the whole, and complete."""
    amount = dict(zip(balance["item"], balance["amount"], strict=True))
    for year in ("", "_previous"):
        names = [items.previous if year else items.earned for items in NSLT_ITEMS.values()]
        parts = balance.loc[balance["item"].isin(names), "amount"]
        if (whole := f"earned_premium{year}") in amount and not parts.empty:
            together = parts.sum() + amount.get(f"earned_premium_unit_linked{year}", 0.0)
            yield holds(
                f"Health premiums are a part of {whole}",
                pd.Series(together <= amount[whole] + 0.01, parts.index),
                f"Include them in {whole}, which is for all business, also the unit-linked.",
            ).showing(parts)
    for name, product in settings.products.items():
        if (items := NSLT_ITEMS.get(product.line)) and product.contract_boundary != "anniversary":
            yield holds(
                f"The premium risk of new {name} contracts is known",
                items.new_business in amount,
                f'If they last a year or renew yearly, give contract_boundary = "anniversary" '
                f"under [products.{name}]. If not, add a row {items.new_business} to balance: the "
                "premiums that Art. 147(3)(d) counts of the next twelve months' new contracts, or "
                "0 if none will be written.",
            )


@suite(HEALTH_EXPOSURES)
def exposure_rules(
    health_exposures: pd.DataFrame, policies: Batches, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that every health policy is exposed, and no building holds more than all."""
    health = {name: each for name, each in settings.products.items() if each.line in HEALTH_LINES}
    count, second_life = 0.0, list(SECOND_LIFE.values())
    for batch in Batches.of(policies).only(["product", "count", *second_life]):
        rows = batch[batch["product"].isin(list(health))]
        count += rows["count"] @ (1 + rows[second_life].notna().any(axis="columns"))
    today = health_exposures[health_exposures["year"] == 0]
    yield reconciles(
        "Every health policy is exposed", today["persons"].sum(), count, INTERNAL_FAULT
    )
    in_one_building = [
        getattr(health[name].catastrophe, "persons_in_one_building", None) or 0
        for name in today["product"]
    ]
    yield (
        holds(
            "No more persons work in one building than are insured",
            today["persons"] >= in_one_building,
            "persons_in_one_building is used as it is. Check it, and the policies' count.",
        )
        .showing(today["product"])
        .warning()
    )


@suite(HEALTH_VOLUMES)
def volume_rules(
    health_volumes: pd.DataFrame,
    health_exposures: pd.DataFrame,
    balance: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the warnings for what the volumes estimate or leave out."""
    today = health_volumes[health_volumes["year"] == 0]
    yield warn("NSLT premiums come from the accounts", _estimates(today, set(balance["item"])))
    yield warn("NSLT claims are reserved, and settled within a year", _on_claims(today))
    yield warn(
        "Mass accident risk is that of the insured's country", _country(health_exposures, settings)
    )


def _estimates(today: pd.DataFrame, given: set[str]) -> Iterator[str]:
    for row in today.to_dict("records"):
        items = NSLT_ITEMS.get(line := row["line_of_business"])
        if items and (absent := [item for item in items[:3] if item not in given]):
            yield (
                f"The balance lacks {', '.join(absent)}, so they are estimated from the policies "
                f"in force. Line {line} then earned {row['earned_premium']:,.0f}, and its premium "
                f"volume is {row['premium_volume']:,.0f}. Premium risk, operational risk and the "
                "MCR rest on these. Add the rows if you have the figures."
            )


def _on_claims(today: pd.DataFrame) -> Iterator[str]:
    for row in today[today["line_of_business"].isin(list(NSLT_ITEMS))].to_dict("records"):
        line, reserves = row["line_of_business"], row["reserve_volume"]
        yield (
            f"The claims reserves of line {line}, {reserves:,.0f} after reinsurance, are taken to "
            "be paid within a year. If they take longer, the risk margin is too low."
            if reserves
            else f"Line {line} retains no claims reserve, so it has no reserve risk. If claims are "
            "outstanding, reported or not, give them in the input claims_reserves."
        )


def _country(health_exposures: pd.DataFrame, settings: Settings) -> Iterator[str]:
    country = settings.undertaking.country
    if country not in MASS_ACCIDENT_SHARES.value and not health_exposures.empty:
        yield (
            f"All insured persons are taken to live in {country}, which Annex XVI does not list, "
            "so there is no mass accident risk. It is too low if any live in a listed country."
        )
