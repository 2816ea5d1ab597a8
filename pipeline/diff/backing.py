"""Keeps the assets in step with the policies between two quarters."""

import pandas as pd

from pipeline.diff.ends import Ends, completed, rates_in, settings_of
from prudens.capital.market.repricing import scaled
from prudens.errors import PrudensError
from prudens.policies.currencies import converted
from prudens.valuation.revaluation import Known


def with_cash(ends: Ends, before: Known, changes: Known, cash: float) -> Known:
    """The changes, with holdings that take in `cash` and deal in the policies' units.

    The undertaking's own holdings are bought or sold in proportion, which keeps their mix.
    """
    if not ends.moves_assets:
        return changes
    held = changes.get("holdings", before["holdings"])
    funds = _funds(ends, before, changes)
    wanted = held["market_value"].sum() + cash - funds["market_value"].sum()
    own = _own(held) if _own(held)["market_value"].sum() else _own(ends.closing["holdings"])
    if wanted < 0 or not own["market_value"].sum():
        raise PrudensError("The undertaking's own holdings cannot meet the expected payments.")
    own = scaled(own, wanted / own["market_value"].sum())
    return {**changes, "holdings": pd.concat([own, funds], ignore_index=True)}


def with_fund_prices(ends: Ends, before: Known, changes: Known) -> Known:
    """The changes, with funds that gain or lose what the policies' units do. No cash moves."""
    if not ends.moves_assets:
        return changes
    parts = [_own(changes.get("holdings", before["holdings"])), _funds(ends, before, changes)]
    return {**changes, "holdings": pd.concat(parts, ignore_index=True)}


def _own(holdings: pd.DataFrame) -> pd.DataFrame:
    return holdings[holdings["fund"].isna()]


def _funds(ends: Ends, before: Known, changes: Known) -> pd.DataFrame:
    """Each fund keeps its ratio to the policies' units. A new one starts in its closing mix."""
    after = {**before, **changes}
    units, earlier = _units(after), _units(before)
    cover = before["holdings"].groupby("fund")["market_value"].sum() / earlier[earlier > 0]
    wanted = units * cover.reindex(units.index).fillna(1.0)
    held = after["holdings"]
    held = completed(held[held["market_value"] > 0], ends.closing["holdings"], "fund")
    held = held[held["fund"].isin(units.index)]
    factors = (wanted / held.groupby("fund")["market_value"].sum()).fillna(0.0)
    return scaled(held, held["fund"].map(factors).astype(float))


def _units(known: Known) -> "pd.Series[float]":
    """The value of the policies' units by fund, in the reporting currency."""
    settings, policies = settings_of(known), known["policies"]
    funds = {name: p.fund or name for name, p in settings.products.items() if p.benefits.has_fund}
    linked = policies[policies["product"].isin(list(funds))]
    linked = converted(linked, settings.undertaking.currency, rates_in(known))
    values = linked["fund_value"] * linked["count"]
    return values.groupby(linked["product"].map(funds).astype("str")).sum()
