"""Fills the templates of the balance sheet, the provisions, the cash flows and own funds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.products.settings import ProductSettings
from prudens.rules.assets import ASSET_KINDS, OWED
from prudens.rules.cash_flows import CASH_FLOWS
from prudens.rules.lines_of_business import (
    HEALTH_SLT,
    NSLT_LINES,
    OTHER_LIFE,
    UNIT_LINKED,
    WITH_PROFIT,
)
from prudens.tables.balance import PAID_IN_ITEMS, SUBORDINATED_ITEMS
from prudens.tables.holdings import EQUITY_KINDS
from prudens.templates.balance_forms import (
    CASH_FLOW_COLUMNS,
    OWN_FUNDS,
    PROJECTION_YEARS,
    RECOVERABLE_COLUMNS,
)
from prudens.templates.figures import CloseFigures, Entries

# Each item's own row of S.02.01, and then the subtotals that hold it.
_BALANCE_ROWS = {
    "intangible_assets": "R0030",
    "deferred_tax_assets": "R0040",
    **{name: kind.rows for name, kind in (ASSET_KINDS | OWED).items()},
    "unit_linked_assets": "R0220",
    "recoverables.life": "R0330 R0310 R0270",
    "recoverables.unit_linked": "R0340 R0270",
    "recoverables.health_slt": "R0320 R0310 R0270",
    "recoverables.health_nslt": "R0300 R0280 R0270",
    "best_estimate.life": "R0670 R0650 R0600",
    "risk_margin.life": "R0680 R0650 R0600",
    "best_estimate.unit_linked": "R0710 R0690",
    "risk_margin.unit_linked": "R0720 R0690",
    "best_estimate.health_slt": "R0630 R0610 R0600",
    "risk_margin.health_slt": "R0640 R0610 R0600",
    "best_estimate.health_nslt": "R0580 R0560 R0510",
    "risk_margin.health_nslt": "R0590 R0560 R0510",
    "other_provisions": "R0750",
    "deferred_tax_liabilities": "R0780",
    "insurance_payables": "R0820",
    "reinsurance_payables": "R0830",
    "trade_payables": "R0840",
    **dict.fromkeys(SUBORDINATED_ITEMS, "R0870 R0850"),
    "other_liabilities": "R0880",
}
_BALANCE_TOTALS = {"R0500": "assets", "R0900": "liabilities", "R1000": "excess_of_assets"}

# The columns of S.12.01 for each line of business: its total, without options, and with options.
LINE_COLUMNS = {
    WITH_PROFIT: ("C0020", "C0020", "C0020"),
    UNIT_LINKED: ("C0030", "C0040", "C0050"),
    OTHER_LIFE: ("C0060", "C0070", "C0080"),
    HEALTH_SLT: ("C0160", "C0170", "C0180"),
}
_CURVE_ROWS = {"va": "R0330", "ma": "R0350"}

# The kind of column in S.13.01 that each column of cash flows is added to.
_FLOW_KINDS = {
    **{
        flow.name: "guaranteed benefits" if flow.category == "benefits" else flow.category
        for flow in CASH_FLOWS
    },
    "time_value": "guaranteed benefits",
    "discretionary_benefits": "discretionary benefits",
}
_LAST_YEAR_OF_EACH_ROW = (*range(1, 31), 40, 50)

_OWN_FUND_ROWS = {
    "R0010": "share_capital",
    "R0030": "share_premium",
    "R0040": "initial_funds",
    "R0130": "reconciliation_reserve",
    "R0140": "subordinated_liabilities",
    "R0160": "net_deferred_tax_assets",
    "R0290": "basic",
    "R0400": "ancillary",
    "R0500": "available_scr",
    "R0510": "available_mcr",
    "R0540": "eligible_scr",
    "R0550": "eligible_mcr",
}
_TIERS = {
    "C0010": "total",
    "C0020": "tier1_unrestricted",
    "C0030": "tier1_restricted",
    "C0040": "tier2",
    "C0050": "tier3",
}
_REQUIREMENT_ROWS = {
    "R0580": "scr",
    "R0600": "mcr",
    "R0620": "solvency_ratio",
    "R0640": "mcr_ratio",
}


def balance_sheet(figures: CloseFigures, holdings: pd.DataFrame) -> Entries:
    """Yield the entries of S.02.01. A strategic equity counts as a participation (Art. 171)."""
    for item, amount in figures.balance_sheet.items():
        for row in _BALANCE_ROWS[item].split():
            yield row, "C0010", amount
    is_direct = holdings["fund"].isna() & holdings["held_through"].isna()
    own = holdings[is_direct & (holdings["market_value"] >= 0)]
    is_related = own["participation"].notna() | (own["held_as"] == "strategic")
    for kind, amount in own[is_related].groupby("kind")["market_value"].sum().items():
        yield "R0090", "C0010", amount
        yield _BALANCE_ROWS[str(kind)].split()[0], "C0010", -amount
    equities = own[own["kind"].isin(EQUITY_KINDS) & ~is_related]
    if equities["listed"].notna().all():
        for is_listed, amount in equities.groupby("listed")["market_value"].sum().items():
            yield "R0110" if is_listed else "R0120", "C0010", amount
    for row, item in _BALANCE_TOTALS.items():
        yield row, "C0010", figures.capital[item]


def life_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table without the NSLT lines, which the life templates leave out."""
    return table[~table["line_of_business"].isin(NSLT_LINES)]


def total_of(column: str) -> str:
    """Return the column of S.12.01 that adds up a line's column: that of life or of health."""
    return "C0210" if column in LINE_COLUMNS[HEALTH_SLT] else "C0150"


def life_provisions(
    provisions: pd.DataFrame,
    product_results: pd.DataFrame,
    claims: pd.DataFrame,
    products: Mapping[str, ProductSettings],
) -> Entries:
    """Return the entries of S.12.01 as they are before `recoverables` come off them."""
    entries: list[tuple[str, str, float]] = []
    for valued in life_rows(product_results).to_dict("records"):
        product, best_estimate = products[valued["product"]], valued["best_estimate"]
        total_column = LINE_COLUMNS[valued["line_of_business"]][0]
        split = _by_options(valued["line_of_business"], product)
        entries += [("R0030", split, best_estimate), ("R0090", split, best_estimate)]
        entries.append(("R0300", total_column, valued["surrender_value"]))
        if product.has_surrender_value:
            entries.append(("R0220", total_column, best_estimate))
        if valued["curve"] != "basic":
            entries.append((_CURVE_ROWS[valued["curve"]], total_column, best_estimate))
    for owed in life_rows(claims).to_dict("records"):
        without_options = LINE_COLUMNS[owed["line_of_business"]][1]
        entries += [(row, without_options, owed["best_estimate"]) for row in ("R0030", "R0090")]
    for line in life_rows(provisions).to_dict("records"):
        total_column = LINE_COLUMNS[line["line_of_business"]][0]
        entries.append(("R0100", total_column, line["risk_margin"]))
        if (deduction := line["transitional_deduction"]) > 0:
            off_margin = min(deduction, line["risk_margin"])
            without_options = LINE_COLUMNS[line["line_of_business"]][1]
            entries.append(("R0120", without_options, off_margin - deduction))
            entries.append(("R0130", total_column, 0.0 - off_margin))
        entries += [(row, total_column, line["technical_provisions"]) for row in ("R0200", "R0210")]
    entries += [(row, total_of(column), amount) for row, column, amount in entries]
    discretionary = provisions.loc[
        provisions["line_of_business"] == WITH_PROFIT, "discretionary_benefits"
    ]
    return entries + [("R0250", "C0020", amount) for amount in discretionary]


def _by_options(line: int, product: ProductSettings | None) -> str:
    """Return a product's column of S.12.01. Claims, which have no product, have no options."""
    _, without_options, with_options = LINE_COLUMNS[line]
    has_options = product and (
        product.has_surrender_value or any(product.paid_up_factor) or product.is_stochastic
    )
    return with_options if has_options else without_options


def recoverables(
    ceded_cash_flows: pd.DataFrame, products: Mapping[str, ProductSettings]
) -> Entries:
    """Return the entries of S.12.01 for the recoverables, which also come off the net rows."""
    entries: list[tuple[str, str, float]] = []
    by_product = life_rows(ceded_cash_flows).groupby(["line_of_business", "product"], dropna=False)
    for ceded in (
        by_product[["present_value", "recoverable"]].sum().reset_index().to_dict("records")
    ):
        line, amount = ceded["line_of_business"], ceded["recoverable"]
        split = _by_options(line, products.get(ceded["product"]))
        entries += [(row, split, ceded["present_value"]) for row in ("R0040", "R0050")]
        entries += [("R0080", split, amount), ("R0090", split, -amount)]
        entries.append(("R0210", LINE_COLUMNS[line][0], -amount))
    return entries + [(row, total_of(column), amount) for row, column, amount in entries]


def recoverable_flows(ceded_cash_flows: pd.DataFrame) -> Entries:
    """Yield the entries of S.13.01 for the reinsurers' payments less their premiums."""
    for line, flows in life_rows(ceded_cash_flows).groupby("line_of_business"):
        received = flows[["benefits", "discretionary_benefits", "time_value", "default_adjustment"]]
        amounts = received.sum(axis="columns") - flows["premiums"]
        bands = np.searchsorted(_LAST_YEAR_OF_EACH_ROW, flows["year"].to_numpy(np.int64))
        sums = np.bincount(bands, amounts, len(PROJECTION_YEARS))
        for row, amount in zip(PROJECTION_YEARS, sums, strict=True):
            yield row, RECOVERABLE_COLUMNS[int(str(line))], amount
            yield row, "C0290", amount


def expected_profit(by_product: pd.DataFrame) -> Entries:
    """Yield the entries of S.12.01 for the expected profit in future premiums."""
    by_line = life_rows(by_product).groupby("line_of_business")["expected_profit"].sum()
    for line, amount in by_line.items():
        own = LINE_COLUMNS[int(str(line))][0]
        yield "R0370", own, amount
        yield "R0370", total_of(own), amount


def cash_flows(by_product: pd.DataFrame, claims: pd.DataFrame) -> Entries:
    """Yield the entries of S.13.01. The years after a line has run off show 0, not a blank."""
    for owed in life_rows(claims).to_dict("records"):
        column = CASH_FLOW_COLUMNS[owed["line_of_business"]]["guaranteed benefits"]
        yield "R0010", column, owed["best_estimate"]
    by_product = life_rows(by_product)
    lines = by_product["line_of_business"].to_numpy(np.int64)
    bands = np.searchsorted(_LAST_YEAR_OF_EACH_ROW, by_product["year"].to_numpy(np.int64))
    for flow, kind in _FLOW_KINDS.items():
        amounts = by_product[flow].to_numpy(float)
        for line in np.unique(lines):
            if flow == "discretionary_benefits" and line != WITH_PROFIT:
                continue
            column = CASH_FLOW_COLUMNS[line][kind]
            sums = np.bincount(bands, amounts * (lines == line), len(PROJECTION_YEARS))
            for row, amount in zip(PROJECTION_YEARS, sums, strict=True):
                yield row, column, amount


def own_funds(figures: CloseFigures, expected_profit: pd.DataFrame) -> Entries:
    """Yield the entries of S.23.01. All paid-in capital is unrestricted Tier 1."""
    for row in OWN_FUNDS.parts[0].rows:
        if (item := _OWN_FUND_ROWS.get(row.code, "")) in figures.own_funds:
            for column in ("C0010", "C0020") if item in PAID_IN_ITEMS else row.columns:
                yield row.code, column, figures.own_funds[item][_TIERS[column]]
    if deducted := figures.own_funds.get("participations"):
        yield from (
            ("R0230", column, 0.0 - deducted[_TIERS[column]]) for column in ("C0010", "C0020")
        )
    for code, item in _REQUIREMENT_ROWS.items():
        yield code, "C0010", figures.capital[item]
    yield "R0700", "C0060", figures.capital["excess_of_assets"]
    yield "R0720", "C0060", figures.accounts.get("foreseeable_dividends")
    for item in (*PAID_IN_ITEMS, "net_deferred_tax_assets"):
        yield "R0730", "C0060", figures.own_funds.get(item, {}).get("total")
    yield "R0760", "C0060", figures.own_funds["reconciliation_reserve"]["total"]
    profit, is_nslt = (
        expected_profit["expected_profit"],
        expected_profit["line_of_business"].isin(NSLT_LINES),
    )
    yield "R0770", "C0060", profit[~is_nslt].sum()
    yield "R0780", "C0060", profit[is_nslt].sum() if is_nslt.any() else None
    yield "R0790", "C0060", profit.sum()
