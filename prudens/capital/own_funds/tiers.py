"""Own funds are sorted into tiers (Art. 69 to 78), whose limits decide what is eligible."""

from collections.abc import Iterable
from typing import NamedTuple

from prudens.capital.own_funds.balance import Accounts, BalanceSheet
from prudens.capital.own_funds.participations import Participations
from prudens.rules.capital import (
    LOWER_TIERS_SCR_LIMIT,
    RESTRICTED_TIER1_LIMIT,
    TIER2_MCR_LIMIT,
    TIER3_SCR_LIMIT,
)
from prudens.tables.balance import PAID_IN_ITEMS


class Tiers(NamedTuple):
    """An amount of own funds is split into these tiers."""

    tier1_unrestricted: float = 0.0
    tier1_restricted: float = 0.0
    tier2: float = 0.0
    tier3: float = 0.0

    @property
    def total(self) -> float:
        """Return the sum over all tiers."""
        return sum(self)


_SUBORDINATED = {
    "subordinated_tier1": "tier1_restricted",
    "subordinated_tier2": "tier2",
    "subordinated_tier3": "tier3",
}


def own_funds(
    sheet: BalanceSheet, accounts: Accounts, participations: Participations, scr: float, mcr: float
) -> dict[str, Tiers]:
    """Return the own fund items and the totals of template S.23.01, each by tier.

    reconciliation reserve = excess of assets - foreseeable dividends - paid-in items
    - net deferred tax assets (Art. 70)
    """
    paid_in = {item: accounts[item] for item in PAID_IN_ITEMS if item in accounts}
    tax_assets = sheet.assets["deferred_tax_assets"]
    dividends = accounts.get("foreseeable_dividends", 0.0)
    reserve = sheet.excess_of_assets - dividends - sum(paid_in.values()) - tax_assets
    items = {item: Tiers(amount) for item, amount in paid_in.items()} | {
        "reconciliation_reserve": Tiers(reserve),
        "subordinated_liabilities": Tiers(
            **{tier: accounts.get(item, 0.0) for item, tier in _SUBORDINATED.items()}
        ),
        "net_deferred_tax_assets": Tiers(tier3=tax_assets),
    }
    if participations:
        tier1 = _sum_by_tier(items.values()).tier1_unrestricted
        items["participations"] = Tiers(0.0 - participations.deduction(tier1))
    basic = _sum_by_tier(items.values())
    ancillary = Tiers(
        tier2=accounts.get("ancillary_tier2", 0.0), tier3=accounts.get("ancillary_tier3", 0.0)
    )
    available = _sum_by_tier([basic, ancillary])
    return items | {
        "basic": basic,
        "ancillary": ancillary,
        "available_scr": available,
        "available_mcr": basic._replace(tier3=0.0),
        "eligible_scr": eligible_for_scr(available, scr),
        "eligible_mcr": eligible_for_mcr(basic, mcr),
    }


def eligible_for_scr(available: Tiers, scr: float) -> Tiers:
    """Return the own funds that are eligible to cover the SCR (Art. 82(1)).

    Tiers 2 and 3 together count up to 50% of the SCR, Tier 2 first, and Tier 3 up to 15%.
    """
    funds = _within_tier1_limit(available)
    room = LOWER_TIERS_SCR_LIMIT.value * scr
    tier2 = min(funds.tier2, room)
    tier3 = min(funds.tier3, TIER3_SCR_LIMIT.value * scr, room - tier2)
    return funds._replace(tier2=tier2, tier3=tier3)


def eligible_for_mcr(basic: Tiers, mcr: float) -> Tiers:
    """Return the basic own funds that are eligible to cover the MCR (Art. 82(2)).

    Tier 2 counts up to 20% of the MCR, and Tier 3 not at all.
    """
    funds = _within_tier1_limit(basic)
    return funds._replace(tier2=min(funds.tier2, TIER2_MCR_LIMIT.value * mcr), tier3=0.0)


def _within_tier1_limit(funds: Tiers) -> Tiers:
    """Return the funds with restricted items over 20% of Tier 1 moved to Tier 2 (Art. 82(3))."""
    share = RESTRICTED_TIER1_LIMIT.value
    kept = min(funds.tier1_restricted, share / (1 - share) * max(funds.tier1_unrestricted, 0.0))
    return funds._replace(tier1_restricted=kept, tier2=funds.tier2 + funds.tier1_restricted - kept)


def _sum_by_tier(items: Iterable[Tiers]) -> Tiers:
    return Tiers(*map(sum, zip(*items, strict=True)))
