"""The made-up insurer's assets and balance items, in proportion to its policies.

Its assets equal its reserves, its other liabilities and its equity.
"""

from dataclasses import asdict, dataclass
from datetime import date, timedelta

import pandas as pd

from prudens.examples.book import Book

EQUITY_PER_RESERVE = 0.2
EQUITY_PER_SUM_AT_RISK = 0.003
PREMIUM_GROWTH = 0.08
LINKED_EXPENSES_PER_PREMIUM = 0.03
PER_PREMIUM = {"insurance_payables": 0.05, "trade_payables": 0.02, "other_liabilities": 0.03}
PER_EQUITY = {"subordinated_tier2": 0.15}
PAID_IN_SHARE_OF_EQUITY = 0.7
DAYS_SINCE_COUPON = 100


@dataclass(frozen=True)
class Home:
    """The insurer's country, and its government as a borrower."""

    country: str
    currency: str
    government: str
    credit_quality_step: int


@dataclass(frozen=True)
class Investment:
    share: float
    kind: str
    issuer: str
    credit_quality_step: int | None = None
    coupon_rate: float | None = None
    years: int | None = None
    """A bond's, to maturity."""


# Government bonds take what these leave.
OWN_ASSETS = (
    Investment(0.03, "corporate_bond", "Made-up Power", 4, 0.055, 4),
    Investment(0.02, "corporate_bond", "Made-up Telecom", 3, 0.05, 6),
    Investment(0.02, "equity_type2", "Made-up Foods"),
    Investment(0.01, "equity_type2", "Made-up Airports"),
    Investment(0.05, "property", "Made-up head office"),
    Investment(0.04, "cash", "Made-up Bank A", 3),
    Investment(0.03, "cash", "Made-up Bank B", 3),
    Investment(0.015, "receivable", "Policyholders"),
)
LINKED_ASSETS = (
    Investment(0.25, "equity_type2", "Made-up Foods"),
    Investment(0.15, "equity_type2", "Made-up Mining"),
    Investment(0.15, "corporate_bond", "Made-up Telecom", 3, 0.05, 6),
)
# They cover the euro-indexed reserves.
EURO_ASSETS = (
    Investment(0.4, "supranational_bond", "Made-up Development Bank", 0, 0.008, 7),
    Investment(0.35, "supranational_bond", "Made-up Development Bank", 0, 0.013, 14),
    Investment(0.1, "covered_bond", "Made-up Mortgage Bank", 1, 0.01, 6),
    Investment(0.1, "corporate_bond", "Made-up Railways", 2, 0.017, 8),
    Investment(0.05, "equity_type1", "Made-up Motors"),
)
EURO_COUNTRY = "AT"


def balance_items(book: Book, held: pd.DataFrame) -> pd.DataFrame:
    premiums = book.totals["yearly_premium"]
    linked = premiums[book.totals["fund"].notna()].sum()
    amounts = {
        "earned_premium": premiums.sum(),
        "earned_premium_previous": premiums.sum() / (1 + PREMIUM_GROWTH),
        "earned_premium_unit_linked": linked,
        "earned_premium_unit_linked_previous": linked / (1 + PREMIUM_GROWTH),
        "expenses_unit_linked": LINKED_EXPENSES_PER_PREMIUM * linked,
        **_other_liabilities(book),
        "share_capital": PAID_IN_SHARE_OF_EQUITY * _equity(book),
        "tax_value_of_net_assets": _equity(book),
        "ledger_assets": held["market_value"].sum(),
    }
    return pd.DataFrame({"item": list(amounts), "amount": [round(a) for a in amounts.values()]})


def holdings(book: Book, home: Home, bonds: pd.DataFrame, day: date) -> pd.DataFrame:
    """`bonds` are the government's, each with its dirty `price` for a nominal of 1."""
    totals = book.totals
    funds = totals.groupby("fund")["reserve"].sum()
    in_euros = totals.loc[totals["is_euro_indexed"], "reserve"].sum()
    assets = totals["reserve"].sum() + sum(_other_liabilities(book).values()) + _equity(book)

    def at_home(amount: float, investments: tuple[Investment, ...]) -> pd.DataFrame:
        others = _invested(amount, investments, day)
        rest = _government_bonds(amount - others["market_value"].sum(), home, bonds, day)
        return pd.concat([rest, others]).assign(country=home.country, currency=home.currency)

    held = pd.concat(
        [
            at_home(assets - funds.sum() - in_euros, OWN_ASSETS),
            _invested(in_euros, EURO_ASSETS, day).assign(country=EURO_COUNTRY, currency="EUR"),
            *(
                at_home(value, LINKED_ASSETS).assign(fund=str(name))
                for name, value in funds.items()
            ),
        ]
    )
    held = held[held["market_value"] >= 1].reset_index(drop=True)
    whole = ["market_value", "nominal", "credit_quality_step"]
    held[whole] = held[whole].astype(float).round().astype("Int64")
    held.insert(0, "holding_id", held.pop("code") + [f"-{n + 1:02}" for n in held.index])
    return held


def _invested(amount: float, investments: tuple[Investment, ...], day: date) -> pd.DataFrame:
    """A made-up bond stands at par, with accrued interest."""
    held = pd.DataFrame([asdict(investment) for investment in investments])
    value = amount * held.pop("share")
    maturities = [
        str(day + timedelta(round(365.25 * each.years) - DAYS_SINCE_COUPON)) if each.years else None
        for each in investments
    ]
    return held.drop(columns="years").assign(
        code="MADE-UP",
        market_value=value,
        nominal=value / (1 + held["coupon_rate"] * DAYS_SINCE_COUPON / 365),
        maturity_date=pd.Series(maturities),
    )


def _government_bonds(amount: float, home: Home, bonds: pd.DataFrame, day: date) -> pd.DataFrame:
    """More of the longer ones, as befits long liabilities."""
    days_left = (pd.to_datetime(bonds["maturity_date"]) - pd.Timestamp(day)).dt.days.clip(lower=0)
    value = amount * days_left / days_left.sum()
    return pd.DataFrame(
        {
            "code": bonds["bond_id"],
            "kind": "government_bond",
            "issuer": home.government,
            "credit_quality_step": home.credit_quality_step,
            "market_value": value,
            "nominal": value / bonds["price"],
            "coupon_rate": bonds["coupon_rate"],
            "maturity_date": bonds["maturity_date"],
        }
    )


def _equity(book: Book) -> float:
    own = book.totals.loc[book.totals["fund"].isna(), "reserve"].sum()
    at_risk = book.totals["sum_at_risk"].sum()
    return float(EQUITY_PER_RESERVE * own + EQUITY_PER_SUM_AT_RISK * at_risk)


def _other_liabilities(book: Book) -> dict[str, float]:
    premiums = book.totals["yearly_premium"].sum()
    payables = {item: share * premiums for item, share in PER_PREMIUM.items()}
    return payables | {item: share * _equity(book) for item, share in PER_EQUITY.items()}
