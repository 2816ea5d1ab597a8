"""These suites check the figures from the accounts, the balance sheet and own funds."""

from collections.abc import Iterator

import pandas as pd

from prudens.batches import Batches
from prudens.capital.own_funds.balance import holdings_by_item
from prudens.capital.solvency import REPORTED
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, reconciles, suite
from prudens.checks.suites.health import nslt_premium_rules
from prudens.checks.suites.provisions import CENT
from prudens.reinsurance.recoverables import recoverables_by
from prudens.rules.assets import OWED
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.balance import (
    BALANCE,
    BALANCE_SHEET,
    LIABILITY_ITEMS,
    OWN_FUNDS,
    PREMIUM_ITEMS,
    RECEIVABLE_ITEMS,
    STATED_TAX_ITEMS,
    SUBORDINATED_ITEMS,
)

_TAX_VALUE = "tax_value_of_net_assets"


@suite(BALANCE, settings=(*BASICS, "undertaking.tax_rate", "products"))
def balance_rules(balance: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the input `balance` has the items needed, and no two that conflict."""
    amount = dict(zip(balance["item"], balance["amount"], strict=True))
    for item in PREMIUM_ITEMS:
        remedy = "Operational risk rests on it. Add a row, with 0 if no premium was earned."
        yield holds(f"The balance has {item}", item in amount, remedy)
        linked = balance[balance["item"] == item.replace("premium", "premium_unit_linked")]
        if item in amount and not linked.empty:
            yield holds(
                f"Unit-linked premiums are a part of {item}",
                linked["amount"] <= amount[item],
                f"Include them in {item}, which is for all business.",
            ).showing(linked["amount"])
    yield from nslt_premium_rules(balance, settings)
    yield holds(
        "The balance has other_liabilities",
        "other_liabilities" in amount,
        "Own funds deduct no liability that is not given. Add a row, with 0 if there are none.",
    ).warning()

    items = balance["item"]
    if _TAX_VALUE in amount:
        yield holds(
            "Deferred taxes are either stated or calculated",
            ~items.isin(STATED_TAX_ITEMS),
            f"The balance also has {_TAX_VALUE}, from which they would be calculated. To keep "
            "them as stated, leave that item out, for instance by inputs.balance.where_not.",
        ).showing(items)
    if settings.undertaking.tax_rate is None:
        yield holds(
            "Tax is calculated at a given rate",
            ~items.isin([_TAX_VALUE, "justified_tax_credit"]),
            "Give tax_rate under [undertaking] in prudens.toml.",
        ).showing(items)


@suite(BALANCE_SHEET)
def balance_sheet_rules(
    balance_sheet: pd.DataFrame,
    holdings: pd.DataFrame,
    balance: pd.DataFrame,
    policy_results: Batches,
    claims_provisions: pd.DataFrame,
    provisions: pd.DataFrame,
    recoverables: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that the balance sheet reconciles to its sources and to the ledger.

    Each part is summed afresh from its source, and between them the parts cover every line. The
    last rule warns if deferred taxes are not known.
    """
    given = balance.set_index("item")["amount"]
    line = balance_sheet.set_index("item")
    signed = line["amount"].where(line["side"] == "liability", -line["amount"])
    is_tax = line.index.isin(STATED_TAX_ITEMS)
    is_best_estimate = line.index.str.startswith("best_estimate.")
    is_margin = line.index.str.startswith("risk_margin.")
    is_asset = (line["side"] == "asset") & ~is_tax
    is_other = ~(is_tax | is_best_estimate | is_margin | is_asset)

    is_recoverable = line.index.str.startswith("recoverables.")
    assets = line["amount"][is_asset & ~is_recoverable].sum()
    valued = Batches.of(policy_results).only(["best_estimate"])
    deducted = provisions["transitional_deduction"].fillna(0.0)
    off_margin = deducted.clip(upper=provisions["risk_margin"]).sum()
    parts = {
        "Assets reconcile to holdings and balance": (assets, given_assets(holdings, balance)),
        "The best estimate reconciles to policy_results": (
            signed[is_best_estimate].sum() - claims_provisions["best_estimate"].sum(),
            sum(batch["best_estimate"].sum() for batch in valued) - (deducted.sum() - off_margin),
        ),
        "The risk margin reconciles to provisions": (
            signed[is_margin].sum(),
            provisions["risk_margin"].sum() - off_margin,
        ),
        "Other liabilities reconcile to balance": (
            signed[is_other].sum(),
            given[given.index.isin(LIABILITY_ITEMS)].sum() + _owed(holdings),
        ),
    }
    if not recoverables.empty:
        parts["Recoverables reconcile to the treaties"] = (
            line["amount"][is_recoverable].sum(),
            sum(recoverables_by(recoverables, "treaty", REPORTED).values()),
        )
    if _TAX_VALUE not in given:
        parts["Deferred taxes reconcile to balance"] = (
            signed[is_tax].sum(),
            given.get("deferred_tax_liabilities", 0.0) - given.get("deferred_tax_assets", 0.0),
        )
    for name, (actual, expected) in parts.items():
        yield reconciles(name, actual, expected, INTERNAL_FAULT)

    yield from ledger_rules(assets, holdings, balance)
    rate = settings.undertaking.tax_rate
    has_tax_item = any(item in given for item in (*STATED_TAX_ITEMS, _TAX_VALUE))
    lacking = f"{_TAX_VALUE} or deferred_tax_liabilities in balance"
    if rate is None:
        lacking = f"tax_rate under [undertaking] in prudens.toml and, unless it is 0, {lacking}"
    yield holds(
        "Deferred taxes are known",
        rate == 0 or (rate is not None and has_tax_item),
        f"Own funds may be overstated, and the SCR too. Give {lacking}.",
    ).warning()


def given_assets(holdings: pd.DataFrame, balance: pd.DataFrame) -> float:
    """Return the assets that the inputs give, without deferred taxes."""
    stated = balance.loc[balance["item"].isin(["intangible_assets", *RECEIVABLE_ITEMS]), "amount"]
    return float(holdings["market_value"].sum() + _owed(holdings) + stated.sum())


def _owed(holdings: pd.DataFrame) -> float:
    """Return what the holdings that are liabilities add up to, as a positive amount."""
    return -sum(value for item, value in holdings_by_item(holdings).items() if item in OWED)


def ledger_rules(assets: float, holdings: pd.DataFrame, balance: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that the assets are those of the ledger, if the balance gives its total."""
    given = balance.set_index("item")["amount"]
    if "ledger_assets" in given:
        yield reconciles(
            "Assets reconcile to the ledger",
            assets,
            given["ledger_assets"],
            "Look for a holding that is missing, repeated or at another value. ledger_assets in "
            "balance is all holdings at market value, receivables and intangible assets, without "
            "deferred tax.",
            absolute=0.5 * (len(holdings) + 2),  # every amount may be rounded to a whole unit
        )


@suite(OWN_FUNDS)
def own_fund_rules(
    own_funds: pd.DataFrame, balance_sheet: pd.DataFrame, balance: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rules that own funds follow from the balance sheet, and bound what is eligible."""
    given = balance.set_index("item")["amount"]
    total = own_funds.set_index("item")["total"]
    sides = balance_sheet.groupby("side")["amount"].sum()
    subordinated = given[given.index.isin(SUBORDINATED_ITEMS)].sum()
    dividends = given.get("foreseeable_dividends", 0.0)
    deducted = total.get("participations", 0.0)
    yield reconciles(
        "Basic own funds reconcile to the balance sheet",
        total["basic"],
        sides["asset"] - sides["liability"] + subordinated - dividends + deducted,
        INTERNAL_FAULT,
    )
    yield holds(
        "No more is eligible than is available",
        all(total[f"eligible_{r}"] <= total[f"available_{r}"] + CENT for r in ("scr", "mcr")),
        INTERNAL_FAULT,
    )
