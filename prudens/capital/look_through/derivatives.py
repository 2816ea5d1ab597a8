"""Turns a fund's derivatives into holdings, and charges the lines that cannot be priced."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.market.bonds import DAYS_A_YEAR
from prudens.curves.tabulated import curve_from
from prudens.rules import funds as rules
from prudens.rules.market import EQUITY_SHOCKS
from prudens.tables.funds import ESTIMATED, STATED, TRIPARTITE_FIELDS, UNKNOWN
from prudens.tables.instruments import FLOATING, FORWARD, OTHER_DERIVATIVE, SWAP

_SETTLEMENT = pd.Timedelta(days=7)
_ON_RATES = ("A2", "B2", "C2", "B6", "C6", "D1", "E1")
_ON_EQUITIES = ("A1", "B1", "C1", "B4", "C4")
_STATED_LOSSES = [c.name for c in TRIPARTITE_FIELDS.values() if c.name.startswith("loss_")]
_TERMS = ["nominal", "coupon_rate", "coupon_type", "call_date", "duration"]


@dataclass(frozen=True)
class Market:
    """What it takes to estimate a line's losses from its exposure."""

    day: date
    curves: pd.DataFrame
    symmetric_adjustment: Callable[[], float]
    """It is asked for only if a line needs it."""

    def equity_shock(self, kind: str) -> float:
        """Return the share of its value that an equity of this kind loses."""
        fall, share = EQUITY_SHOCKS.value[kind]
        return fall + share * self.symmetric_adjustment()


def contract_legs(lines: pd.DataFrame, day: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the legs of forwards and swaps, and the lines of contracts that lack their terms.

    A leg is received if its exposure is positive. Managers do not agree on the nominal's sign.
    """
    today = pd.Timestamp(day)
    direction = np.sign(lines["exposure"].replace(0, np.nan).fillna(lines["nominal"]))
    nominal = lines["nominal"].fillna(lines["exposure"]).abs() * direction
    # Legs with no code in common are paired by their counterparty and their last day.
    same_terms = lines["kind"] + " " + lines["issuer"] + " " + lines["maturity_date"].astype("str")
    contract = lines["contract"].fillna(same_terms).fillna(lines["holding_id"])
    is_swap = lines["kind"] == SWAP
    legs = lines.assign(
        nominal=nominal,
        contract_id=contract,
        coupon_rate=lines["coupon_rate"].where(is_swap),
        coupon_type=lines["coupon_type"].where(is_swap),
        call_date=None,
        duration=np.nan,
    )
    by = [legs["portfolio"], contract]
    is_foreign = legs["currency"] != legs["portfolio_currency"]
    is_one_way = (nominal > 0).groupby(by).transform("nunique") == 1
    is_plain_swap_leg = (
        legs["coupon_rate"].notna()
        & legs["coupon_type"].isin(["fixed", FLOATING])
        & ~(legs["start_date"] > today + _SETTLEMENT)
    )
    is_priced = (
        nominal.notna()
        & (legs["maturity_date"] > today)
        & ~(is_swap & ~is_plain_swap_leg)
        # A contract with one leg must show what the other is.
        & ~(is_one_way & ~is_foreign.where(~is_swap, legs["coupon_type"] != FLOATING))
    )
    is_priced = is_priced.groupby(by).transform("all").astype(bool)
    # The other leg of such a forward is in the fund's currency. That of such a swap floats.
    alone = legs[is_priced & is_one_way & (legs["kind"] == FORWARD)]
    other_legs = alone.assign(
        currency=alone["portfolio_currency"],
        nominal=alone["market_value"] - alone["nominal"],
        market_value=0.0,
    )
    legs["contract_id"] = contract.mask(is_one_way & is_swap)
    return pd.concat([legs[is_priced], other_legs]), lines[~is_priced]


def as_unpriced(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the lines that cannot be priced, each charged by the first of these that fits.

    1. The losses that the manager states in fields 97 to 105.
    2. A derivative on rates, spreads or equities: the shock times its exposure.
    3. Type 2 equity (Art. 168(3)), on the larger of its value and its exposure.
    """
    code, value, exposure = lines["cic"].str[2:], lines["market_value"], lines["exposure"]
    losses = lines[_STATED_LOSSES].fillna(0.0)
    is_stated = (losses != 0).any(axis="columns") & (losses["loss_property"] == 0)
    has_term = lines["maturity_date"] > pd.Timestamp(market.day)
    has_curve = lines["currency"].isin(market.curves["currency"].unique())
    is_derivative = code.isna() | code.str[0].isin(list("ABCDEF"))
    ways: tuple[tuple[pd.Series[bool], Callable[[pd.DataFrame, Market], pd.DataFrame]], ...] = (
        (is_stated, _at_stated_losses),
        (code.isin(_ON_RATES) & exposure.notna() & lines["duration"].notna() & has_curve, _rates),
        ((code.str[0] == "F") & exposure.notna() & has_term, _spreads),
        (code.isin(_ON_EQUITIES) & exposure.notna(), _equities),
        ((value < 0) | (is_derivative & (exposure.abs() > value)), _exposure_as_equity),
    )
    parts, is_left = [], pd.Series(True, lines.index)
    for fits, charged in ways:
        if (rows := is_left & fits).any():
            parts.append(charged(lines[rows], market).assign(kind=OTHER_DERIVATIVE))
        is_left &= ~fits
    note = "It cannot be priced from its line, and is charged as type 2 equity."
    rest = lines[is_left].assign(kind="equity_type2", method=UNKNOWN, note=note, maturity_date=None)
    return pd.concat([part.drop(columns=_TERMS) for part in (*parts, rest)])


def _with_losses(
    lines: pd.DataFrame, method: str, note: str, **losses: "pd.Series[float]"
) -> pd.DataFrame:
    """Return the lines with their values after each shock. One that is not named costs nothing."""
    shocks = ("interest_up", "interest_down", "equity", "spread")
    values = {f"value_{s}": lines["market_value"] - losses.get(s, 0.0) for s in shocks}
    return lines.assign(method=method, note=note, **values)


def _at_stated_losses(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    loss = lines[_STATED_LOSSES].fillna(0.0)
    on_derivatives = np.maximum(loss["loss_spread_up"], loss["loss_spread_down"])
    return _with_losses(
        lines,
        STATED,
        "It cannot be priced from its line, and takes the losses that the manager states.",
        interest_up=loss["loss_interest_up"],
        interest_down=loss["loss_interest_down"],
        equity=loss["loss_equity_type1"] + loss["loss_equity_type2"],
        spread=loss["loss_spread_bonds"] + loss["loss_spread_structured"] + on_derivatives,
    )


def _rates(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the lines with the loss: exposure * duration * the move in the rate of that term.

    Managers show a short position by the sign of the exposure, of the duration, or of both.
    """
    is_short = (lines["exposure"] < 0) | (lines["duration"] < 0)
    years = lines["duration"].abs()
    sensitivity = lines["exposure"].abs() * years * np.where(is_short, -1, 1)
    moves = pd.DataFrame(0.0, lines.index, ["up", "down"])
    for currency, term in years.clip(lower=1).groupby(lines["currency"]):
        basic = curve_from(market.curves, str(currency), "basic").spot(term.to_numpy())
        for name in moves.columns:
            shocked = curve_from(market.curves, str(currency), name).spot(term.to_numpy())
            moves.loc[term.index, name] = shocked - basic
    note = (
        "Its interest rate risk is estimated from its exposure and duration. "
        "An option that the fund has sold can lose more."
    )
    up, down = sensitivity * moves["up"], sensitivity * moves["down"]
    return _with_losses(lines, ESTIMATED, note, interest_up=up, interest_down=down)


def _spreads(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the lines with the loss on protection sold: exposure * widening * years (Art. 179).

    That is undiscounted, and at most the exposure. Protection bought earns no relief.
    """
    by_step = dict(enumerate(rules.CREDIT_DERIVATIVE_WIDENING.value))
    widening = lines["underlying_step"].astype(float).map(by_step)
    widening = widening.fillna(rules.CREDIT_DERIVATIVE_WIDENING_UNRATED.value)
    years = (lines["maturity_date"] - pd.Timestamp(market.day)).dt.days / DAYS_A_YEAR
    loss = lines["exposure"].clip(lower=0) * (widening * years).clip(upper=1)
    note = (
        "Its loss as spreads widen is estimated from its exposure and term (Art. 179). "
        "Protection that the fund has bought earns no relief, and a narrowing is not tested."
    )
    return _with_losses(lines, ESTIMATED, note, spread=loss)


def _equities(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the lines with type 2's loss on a long exposure, and type 1's gain on a short."""
    exposure = lines["exposure"]
    long, short = market.equity_shock("equity_type2"), market.equity_shock("equity_type1")
    note = (
        "Its equity risk is estimated from its exposure. "
        "An option that the fund has sold can lose more."
    )
    return _with_losses(
        lines, ESTIMATED, note, equity=exposure * np.where(exposure > 0, long, short)
    )


def _exposure_as_equity(lines: pd.DataFrame, market: Market) -> pd.DataFrame:
    size = lines[["market_value", "exposure"]].abs().max(axis="columns")
    note = "It cannot be priced from its line, and its exposure takes the shock of type 2 equity."
    return _with_losses(lines, UNKNOWN, note, equity=size * market.equity_shock("equity_type2"))
