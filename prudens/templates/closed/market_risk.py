"""Fills S.26.01, market risk."""

from collections.abc import Mapping

import pandas as pd

from prudens.capital.market.concentration import asset_base
from prudens.capital.market.equity import equity_types
from prudens.rules.lines_of_business import WITH_PROFIT
from prudens.tables.holdings import DERIVATIVE_KINDS, SPREAD_KINDS
from prudens.templates.closed.charges import charges, diversification
from prudens.templates.closed.close import Close
from prudens.templates.closed.figures import Entries, Figure, Items, total

_RISKS = {
    "R0100": "market.interest",
    "R0200": "market.equity",
    "R0300": "market.property",
    "R0400": "market.spread",
    "R0500": "market.concentration",
    "R0600": "market.currency",
}
_SHOCKS = {
    "R0110": "market.interest_down",
    "R0120": "market.interest_up",
    "R0210": "market.equity.type1",
    "R0250": "market.equity.type2",
    "R0291": "market.equity.infrastructure_corporate",
    "R0292": "market.equity.infrastructure",
    "R0300": "market.property",
    "R0410": "market.spread",
    "R0610": "market.currency_up",
    "R0620": "market.currency_down",
}
_ASSET_COLUMNS = {"C0020": "assets_before", "C0040": "assets_after"}
_LIABILITY_COLUMNS = {
    "C0030": "liabilities_before",
    "C0050": "net_liabilities_after",
    "C0070": "liabilities_after",
}
# The row of each type of equity, by how it is held.
_EQUITY_ROWS = {
    "equity_type1": {"": "R0221", "strategic": "R0230", "long_term": "R0231"},
    "equity_type2": {"": "R0261", "strategic": "R0270", "long_term": "R0271"},
    "equity_infrastructure_corporate": {"": "R0293", "strategic": "R0294", "long_term": "R0295"},
    "equity_infrastructure": {"": "R0296", "strategic": "R0297", "long_term": "R0298"},
}
_INFRASTRUCTURE_DEBT_ROWS = {"infrastructure": "R0413", "infrastructure_corporate": "R0414"}
_OTHER_DEBT_ROW = "R0412"


def market_risk(close: Close) -> Entries:
    """Yield the entries of S.26.01. A shock that acts on nothing leaves its row empty."""
    scenarios = {item: _scenario(close, item) for item in _SHOCKS.values() if close.capital[item]}
    shocks = {
        row: item
        for row, item in _SHOCKS.items()
        if item in scenarios and any(map(float, scenarios[item].values()))
    }
    for row, item in shocks.items():
        yield from ((row, column, figure) for column, figure in scenarios[item].items())
    yield from charges(close, _RISKS | shocks | {"R0800": "market"})
    yield from diversification(close, "R0700", "market", _RISKS.values())

    holdings = close.tables["holding_results"]
    yield from _equities(holdings)
    if "R0410" in shocks:
        yield from _bonds_and_loans(close, holdings, scenarios["market.spread"])
    if close.capital["market.concentration"]:
        source = "holding_results: market_value of the assets of Art. 184(2)"
        yield "R0500", "C0020", Figure(asset_base(holdings)["market_value"].sum(), source)


def _scenario(close: Close, item: str) -> dict[str, Figure]:
    """Return the assets and liabilities that a shock acts on, before and after it, by column."""
    [row] = [row for row in close.reported_rows("market_scenarios") if row["item"] == item]
    amounts, funds = Items(f"market_scenarios, {item}", row), _reacting_funds(close, item)
    assets = {column: amounts[name] for column, name in _ASSET_COLUMNS.items()}
    return assets | {column: amounts[name] + funds for column, name in _LIABILITY_COLUMNS.items()}


def _reacting_funds(close: Close, item: str) -> Figure:
    """Return the best estimate, after reinsurance, of the with-profit funds that feel a shock.

    `market_scenarios` holds only their reaction, but the form wants the whole of each sensitive
    contract (EIOPA's Q&A 1348). Those that the table holds whole are left out: all funds in an
    interest rate shock, and the foreign ones in a currency shock.
    """
    shocks = close.as_reported("with_profit_market_shocks")
    if shocks.empty or item.startswith("market.interest"):
        return Figure()
    currencies = set(shocks.loc[(shocks["shock"] + ".").str.startswith(f"{item}."), "currency"])
    if item.startswith("market.currency"):
        currencies &= {close.settings.undertaking.currency}
    sharing = [name for name, product in close.settings.products.items() if product.profit_share]

    def of_funds(table: str, column: str) -> Figure:
        return total(
            amounts[column]
            for row, amounts in close.rows(table, [WITH_PROFIT])
            if row["currency"] in currencies and row["product"] in sharing
        )

    gross = of_funds("product_results", "best_estimate")
    return gross - of_funds("ceded_cash_flows", "recoverable")


def _equities(holdings: pd.DataFrame) -> Entries:
    """Yield each type's ordinary, strategic and long-term equities. Derivatives are type 1."""
    types = equity_types(holdings).mask(
        _is_derivative_with(holdings, "loss_equity"), "equity_type1"
    )
    held_as = holdings["held_as"].where(holdings["held_as"].isin(["strategic", "long_term"]), "")
    for kind, rows in _EQUITY_ROWS.items():
        if (of_type := types == kind).any():
            for way, held in holdings[of_type].groupby(held_as[of_type]):
                before, after = _before_and_after(held, "loss_equity")
                yield rows[str(way)], "C0020", before
                yield rows[str(way)], "C0040", after


def _bonds_and_loans(
    close: Close, holdings: pd.DataFrame, scenario: Mapping[str, Figure]
) -> Entries:
    """Yield infrastructure debt and other debt apart, where their charges can be told apart.

    They cannot if there are several kinds and the liabilities move too. The instructions then ask
    only for the total.
    """
    bonds = holdings[
        holdings["kind"].isin(SPREAD_KINDS) | _is_derivative_with(holdings, "loss_spread")
    ]
    rows = bonds["credit_class"].map(_INFRASTRUCTURE_DEBT_ROWS).fillna(_OTHER_DEBT_ROW)
    if rows.nunique() == 1:
        row = rows.iloc[0]
        yield from ((row, column, figure) for column, figure in scenario.items())
        yield from charges(close, {row: "market.spread"})
    elif not any(float(scenario[column]) for column in _LIABILITY_COLUMNS):
        for row, held in bonds.groupby(rows):
            before, after = _before_and_after(held, "loss_spread")
            loss = Figure(max(0.0, float(before - after)), "holding_results: loss_spread")
            amounts = {"C0020": before, "C0040": after, "C0060": loss, "C0080": loss}
            yield from ((str(row), column, figure) for column, figure in amounts.items())


def _is_derivative_with(holdings: pd.DataFrame, loss: str) -> "pd.Series[bool]":
    return holdings["kind"].isin(DERIVATIVE_KINDS) & (holdings[loss] != 0)


def _before_and_after(holdings: pd.DataFrame, loss: str) -> tuple[Figure, Figure]:
    sums = Items("holding_results", {name: holdings[name].sum() for name in ("market_value", loss)})
    return sums["market_value"], sums["market_value"] - sums[loss]
