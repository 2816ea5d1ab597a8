"""The made-up insurer's assets and balance items, in proportion to its policies.

Its assets equal its statutory reserves, its other liabilities and its share capital.
"""

import numpy as np
import pandas as pd

from prudens.examples.book import Book

# Shares of all assets. The rest is cash.
BOND_SHARES = {"RSO1486": 0.15, "RSO1488": 0.2, "RSO15102": 0.1, "RSO18171": 0.2, "RSO18174": 0.3}
BANK_SHARES = {"Made-up Bank A": 0.6, "Made-up Bank B": 0.4}
SOVEREIGN_CREDIT_QUALITY_STEP = 4
BANK_CREDIT_QUALITY_STEP = 3

CAPITAL_PER_RESERVE = 0.02
CAPITAL_PER_SUM_AT_RISK = 0.0005
OTHER_LIABILITIES_PER_PREMIUM = 0.1
PREMIUM_GROWTH = 0.08


def balance_items(book: Book) -> pd.DataFrame:
    amounts = {
        "earned_premium": book.yearly_premium,
        "earned_premium_previous": book.yearly_premium / (1 + PREMIUM_GROWTH),
        "other_liabilities": _other_liabilities(book),
        "share_capital": _share_capital(book),
    }
    return pd.DataFrame({"item": list(amounts), "amount": [round(a) for a in amounts.values()]})


def holdings(book: Book, bonds: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    assets = book.statutory_reserve + _other_liabilities(book) + _share_capital(book)
    held = _government_bonds(assets, bonds, trades)
    cash = assets - held["market_value"].sum()
    accounts = pd.DataFrame(
        {
            "holding_id": [f"CASH{number + 1}" for number in range(len(BANK_SHARES))],
            "kind": "cash",
            "issuer": list(BANK_SHARES),
            "country": "RS",
            "currency": "RSD",
            "market_value": [round(cash * share) for share in BANK_SHARES.values()],
            "credit_quality_step": BANK_CREDIT_QUALITY_STEP,
        }
    )
    return pd.concat([held, accounts], ignore_index=True)


def _government_bonds(assets: float, bonds: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """Whole bonds, at the day's volume-weighted price with accrued interest."""
    shares = pd.Series(BOND_SHARES)
    terms = bonds.set_index("bond_id").loc[shares.index]
    turnover = (trades["unit_price"] * trades["quantity"]).groupby(trades["bond_id"]).sum()
    price = (turnover / trades.groupby("bond_id")["quantity"].sum()).loc[shares.index]
    quantity = (assets * shares // price).astype(np.int64)
    held = pd.DataFrame(
        {
            "holding_id": shares.index,
            "kind": "government_bond",
            "issuer": "Republic of Serbia",
            "country": "RS",
            "currency": terms["currency"],
            "market_value": (quantity * price).round().astype(np.int64),
            "credit_quality_step": SOVEREIGN_CREDIT_QUALITY_STEP,
            "nominal": (quantity * terms["face_value"]).astype("Int64"),
            "coupon_rate": terms["coupon_rate"],
            "maturity_date": terms["maturity_date"],
        }
    )
    return held[quantity > 0]


def _share_capital(book: Book) -> float:
    return CAPITAL_PER_RESERVE * book.statutory_reserve + CAPITAL_PER_SUM_AT_RISK * book.sum_at_risk


def _other_liabilities(book: Book) -> float:
    return OTHER_LIABILITIES_PER_PREMIUM * book.yearly_premium
