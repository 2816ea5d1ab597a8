"""These warnings say where a figure departs from the law, for the insurers that it concerns.

The suites of the tables that hold those figures yield them.
`docs/reference/articles.md` lists them all.
"""

from collections.abc import Iterable, Iterator

import pandas as pd

from prudens.capital.aggregation import basic_scr
from prudens.capital.credit import single_names
from prudens.capital.market.concentration import concentration_charge, concentration_losses
from prudens.checks.rules import Rule, warn
from prudens.rules.capital import PARTICIPATION_THRESHOLD
from prudens.settings import Settings
from prudens.tables.holdings import DEDUCTED

# Prudens's own threshold, below which leaving out a risk is not worth a warning (Art. 38(3)).
_MATERIAL_SHARE = 0.01
_NOT_A_COMPOSITE = (
    "NSLT health counts as supplementary to life insurance (Directive 2009/138/EC, Art. 2(3)(a)). "
    "If you write it under a non-life authorisation, Art. 252 asks for two notional MCRs, which "
    "are not calculated, and Art. 253 may raise the floor: give mcr_absolute_floor."
)


def expense_warnings(cash_flows: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the warnings for expenses that are missing, or that count in the wrong currency."""
    yield warn("Every product bears expenses", _products_without_expenses(cash_flows))
    yield warn(
        "Expenses count in the currency in which they are given",
        _expenses_in_other_currencies(cash_flows, settings),
    )


def capital_warnings(
    capital: pd.DataFrame,
    own_funds: pd.DataFrame,
    holdings: pd.DataFrame,
    product_results: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the warnings for what the risk margin, the SCR and own funds leave out."""
    amount = capital.set_index("item")["amount"]
    yield warn("The risk margin leaves out no material credit risk", _receivables(amount))
    unabsorbed = _unabsorbed_asset_losses(amount, settings.bonuses_follow_assets)
    yield warn("Bonuses absorb every loss that they could", unabsorbed)
    yield warn("No cover could be health insurance", _disability_covers(product_results, settings))
    if "mcr_linear.non_life" in amount:
        yield warn("The MCR is that of a life insurer", [_NOT_A_COMPOSITE])
    if settings.rider_products:
        name = "No rider is shocked apart from its policy"
        yield warn(name, riders_shocked_apart(product_results, settings))
    yield warn("No portfolio must be ring-fenced", _matched_products(product_results, settings))
    yield warn("No participation could be deductible", _participations(holdings, own_funds))


def guaranteed_funds(settings: Settings) -> set[str]:
    """Return the unit-linked funds of the products that guarantee a sum."""
    return {
        product.fund or name
        for name, product in settings.products.items()
        if any(cover.minimum for cover in product.benefits.covers)
    }


def guaranteed_fund_warning(holding_results: pd.DataFrame, settings: Settings) -> Rule:
    """Return the warning that concentration risk is higher with the funds that have a guarantee.

    Art. 184(2)(a) leaves a fund out only if the policyholders bear all its risk (EIOPA's Q&A 2431).
    """
    name = "Concentration risk leaves out no fund whose risk the undertaking shares"
    funds = holding_results["fund"]
    if not (is_guaranteed := funds.isin(guaranteed_funds(settings))).any():
        return warn(name, [])
    as_own = holding_results.assign(fund=funds.mask(is_guaranteed))
    with_funds = concentration_charge(
        as_own.assign(loss_concentration=concentration_losses(as_own, settings.regime))
    )
    charged = concentration_charge(holding_results)
    message = (
        "Concentration risk leaves out the unit-linked funds, also those whose products guarantee "
        f"a sum: {', '.join(sorted(set(funds[is_guaranteed])))}. If the guarantee moves part of "
        "the investment risk to you, Art. 184(2)(a) takes their holdings in, and the charge is up "
        f"to {with_funds:,.0f}, not {charged:,.0f}."
    )
    return warn(name, [message] if with_funds > (1 + _MATERIAL_SHARE) * charged else [])


def riders_shocked_apart(product_results: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Yield a message if riders that lapse with their policies are valued."""
    if names := [
        name for name in settings.rider_products if name in set(product_results["product"])
    ]:
        yield (
            f"The riders of {_sections(names)} lapse with their policies, but the lapse stresses "
            "shock each row only where its own leaving costs you. Where a rider gains and its main "
            "cover loses, or the other way round, lapse risk (Art. 142) is too high."
        )


def _products_without_expenses(cash_flows: pd.DataFrame) -> Iterator[str]:
    spent = cash_flows.groupby("product")[["expenses", "claim_expenses"]].sum().sum(axis="columns")
    if not (free := spent.index[spent == 0]).empty:
        yield (
            f"No expense is projected for {_sections(free)}, so the best estimate and expense risk "
            "are understated. Art. 31 counts administration, investment and claims, with "
            "overheads. Give expense_per_policy or another expense there."
        )


def _expenses_in_other_currencies(cash_flows: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Yield a message for each foreign currency whose policies have costs in the reporting one."""
    home = settings.undertaking.currency
    with_fixed_costs = [
        name
        for name, product in settings.products.items()
        if product.expense_per_policy and not product.expense_currency
    ]
    foreign = cash_flows[
        (cash_flows["currency"] != home) & cash_flows["product"].isin(with_fixed_costs)
    ]
    for currency, expenses in foreign.groupby("currency")["expenses"].sum().items():
        yield (
            f"The expenses of policies in {currency}, {expenses:,.0f} {home} before discounting, "
            "are discounted on that currency's curve and count as owed in it. If you pay them in "
            f"{home}, Art. 33 and 188 put them there, which changes the best estimate and "
            "currency risk. Say where they are paid with each product's expense_currency."
        )


def _receivables(amount: "pd.Series[float]") -> Iterator[str]:
    """Yield a message if receivables would add materially to the risks behind the margin."""
    life, charge = amount["life"], amount.get("default.type2", 0.0)
    added = basic_scr({"life": life, "default": charge}) - life
    if added > _MATERIAL_SHARE * life:
        yield (
            "The risk margin leaves out credit risk on receivables. Art. 38(1)(i) counts that on "
            "policyholders and intermediaries: if all receivables are theirs, it adds about "
            f"{added:,.0f} to today's life risk of {life:,.0f}, and a like share to the margin."
        )


def _unabsorbed_asset_losses(amount: "pd.Series[float]", follow_assets: bool) -> Iterator[str]:
    """Yield a message if there are losses on assets, and bonuses left that could absorb them."""
    left = amount.get("discretionary_benefits", 0.0) + amount["adjustment.technical_provisions"]
    risks = ["market.equity", "market.property", "market.spread", "market.concentration", "default"]
    most = min(left, amount.reindex(["default"] if follow_assets else risks).sum())
    is_material = most > _MATERIAL_SHARE * amount["scr"]
    if is_material and follow_assets:
        yield (
            "Bonuses absorb no default loss. If the with-profit fund holds the cash, loans or "
            f"derivatives that cause it, the SCR is too high by up to {most:,.0f} before tax."
        )
    elif is_material:
        yield (
            "Bonuses follow risk-free rates, so they absorb no equity, property, spread, "
            "concentration or default loss. If yours follow your assets (Art. 24 and 206), "
            f"the SCR is too high by up to {most:,.0f} before tax, and the provisions lack the "
            "policyholders' share of any unrealised gains. "
            'Then give crediting = "assets" under [profit_sharing].'
        )


def _disability_covers(product_results: pd.DataFrame, settings: Settings) -> Iterator[str]:
    products = {name: settings.products[name] for name in product_results["product"].unique()}
    if covered := [
        n for n, p in products.items() if p.benefits.disability and not p.line_of_business
    ]:
        yield (
            f"The disability cover of {_sections(covered)} is charged as life insurance. "
            "That is right only if it cannot be unbundled (Art. 55(7)). Otherwise make it a "
            "product of its own with line_of_business = 29. State a life line to confirm that one."
        )


def _matched_products(product_results: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Yield a message on the matching adjustment's portfolio, which stands apart until 2027."""
    products = product_results["product"].unique()
    matched = [name for name in products if settings.products[name].matching_adjustment]
    if matched and settings.regime == "2016":
        yield (
            f"The matching adjustment portfolio of {_sections(matched)} diversifies with the other "
            "business, and all its surplus counts as own funds. Art. 81 and 217 allow neither "
            "before 2027, so the solvency ratio may be too high."
        )


def _participations(holdings: pd.DataFrame, own_funds: pd.DataFrame) -> Iterator[str]:
    """Yield a message for each way in which the participations' marks may not suit Art. 68."""
    tiers = own_funds.set_index("item")["tier1_unrestricted"]
    deducted = -tiers.get("participations", 0.0)
    share = PARTICIPATION_THRESHOLD.value
    threshold = share * max(tiers["basic"] + deducted, 0.0)
    value, mark = holdings["market_value"], holdings["participation"]
    strategic = value[holdings["held_as"].isin(["strategic"]) & mark.isna()].sum()
    if strategic > threshold:
        yield (
            f"Strategic participations of {strategic:,.0f} exceed {share:.0%} of unrestricted Tier "
            "1, and none is deducted. If they are in financial or credit institutions, Art. 68 may "
            "deduct them from own funds. Write financial or other in the column participation."
        )
    if not deducted and mark.isna().all():
        return
    marked = value[mark == DEDUCTED].groupby(single_names(holdings[mark == DEDUCTED])).sum()
    if (still_charged := deducted - marked.sum()) > 0.01:
        yield (
            f"Art. 68 deducts {still_charged:,.0f} of participations from own funds, and they bear "
            "market risk as well, so the SCR is too high. Write deducted as the participation of "
            f"each one above {threshold:,.0f}, which takes it out of market risk."
        )
    if small := marked[marked <= threshold].sum():
        yield (
            f"Participations of {small:,.0f} are marked as deducted, though each is at most "
            f"{share:.0%} of unrestricted Tier 1. Art. 68(1) does not deduct those in full, so own "
            "funds and the SCR are too low. Write financial as their participation."
        )


def _sections(products: Iterable[str]) -> str:
    return ", ".join(f"[products.{name}]" for name in sorted(products))
