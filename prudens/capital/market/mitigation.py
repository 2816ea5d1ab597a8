"""A derivative's counterparty owes its value, and the market risk that it takes off (Art. 192)."""

import numpy as np
import pandas as pd

from prudens.capital.absorption import worst_scenario
from prudens.capital.aggregation import aggregate
from prudens.capital.market.asset_moves import currency_change, interest_change
from prudens.capital.market.derivatives import contracts
from prudens.capital.market.module import MarketCharges, currency_shocks, equity_risk
from prudens.capital.market.scenarios import MarketExposure
from prudens.rules import default as default_rules
from prudens.rules import market as rules
from prudens.rules.parameter import Regime
from prudens.tables.holdings import DERIVATIVE_KINDS, EQUITY_KINDS
from prudens.tables.holdings.risks import DERIVATIVE_EXPOSURES
from prudens.values import Bools, Floats


def derivative_exposures(
    exposure: MarketExposure, market: MarketCharges, reporting_currency: str, regime: Regime
) -> pd.DataFrame:
    """Return one basis's rows of the table `derivative_exposures`, one for each contract.

        loss given default = max(0, 90% * (market value + risk-mitigating effect))

    That is the formula for a derivative that is neither cleared nor margined, with no collateral.
    The effect is the market risk without the contract less that with it, and at least 0 (Art. 196).
    """
    contract = contracts(exposure.assets.holdings)
    if contract.empty:
        return DERIVATIVE_EXPOSURES.empty().drop(columns="basis")
    legs = exposure.assets.holdings.loc[contract.index]
    without = _market_risk_without_each(exposure, legs, market, reporting_currency, regime)
    effect = np.maximum(without - market.charges["market"], 0.0)
    value = legs["market_value"].groupby(contract).sum().to_numpy()
    first = legs[~contract.duplicated()].reset_index(drop=True)
    return first[["holding_id", "kind", "issuer", "fund", "default_probability"]].assign(
        market_value=value,
        risk_mitigating_effect=effect,
        loss_given_default=np.maximum(
            default_rules.DERIVATIVE_LOSS_RATE.value * (value + effect), 0
        ),
    )


def shares_borne(exposure: MarketExposure) -> dict[str, float]:
    """Return the undertaking's share in the losses of each unit-linked fund with derivatives."""
    holdings = exposure.assets.holdings
    funds = holdings.loc[holdings["kind"].isin(DERIVATIVE_KINDS), "fund"]
    return {fund: exposure.share_borne(fund) for fund in sorted(set(funds.dropna()))}


def _market_risk_without_each(
    exposure: MarketExposure,
    legs: pd.DataFrame,
    market: MarketCharges,
    reporting_currency: str,
    regime: Regime,
) -> Floats:
    """Return the gross market risk if each contract in turn did not exist.

    Every scenario then loses what the contract gains in it, as far as the undertaking bears that.
    The scenarios are joined as in `market_module`, for all contracts at once.
    """
    contract = contracts(legs).to_numpy()
    share = legs["fund"].map(shares_borne(exposure)).to_numpy(float, na_value=1.0)

    def charges(item: str, gain: "pd.Series[float]") -> Floats:
        """Return the gross charges in row 0, and the net ones in row 1."""
        lost = np.bincount(contract, gain.to_numpy(float) * share)
        return np.asarray(np.maximum(np.add.outer(market.scenarios[item].losses, lost), 0.0))

    def is_first_worse(first: Floats, second: Floats) -> Bools:
        return np.asarray(worst_scenario([first[0], second[0]], [first[1], second[1]]) == 0)

    up, down = (
        np.sum(
            [
                charges(f"market.{shock}.{currency}", interest_change(legs, currency, shock))
                for currency in exposure.currencies
            ],
            axis=0,
        )
        for shock in ("interest_up", "interest_down")
    )
    rates_rise, none = is_first_worse(up, down), np.zeros_like(up[0])
    parts = {name: none + market.charges[name] for name in rules.MARKET_CORRELATIONS_RATES_UP.value}
    parts["market.interest"] = np.where(rates_rise, up[0], down[0])
    parts["market.spread"] = charges("market.spread", -legs["loss_spread"])[0]
    others = (market.charges[f"market.{kind.replace('_', '.', 1)}"] for kind in EQUITY_KINDS[1:])
    type1 = charges("market.equity.type1", -legs["loss_equity"])[0]
    parts["market.equity"] = equity_risk(type1, none + sum(others))
    parts["market.currency"] = none.copy()
    for code, shock in currency_shocks(exposure.currencies, reporting_currency).items():
        rise = charges(f"market.currency_up.{code}", currency_change(legs, code, shock))
        fall = charges(f"market.currency_down.{code}", currency_change(legs, code, -shock))
        parts["market.currency"] += np.where(is_first_worse(rise, fall), rise[0], fall[0])
    return np.where(
        rates_rise,
        aggregate(parts, rules.MARKET_CORRELATIONS_RATES_UP.value),
        aggregate(parts, rules.MARKET_CORRELATIONS_RATES_DOWN.under(regime).value),
    )
