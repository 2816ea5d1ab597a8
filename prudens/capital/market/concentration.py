"""Market risk concentrations (Art. 182 to 187)."""

import numpy as np
import pandas as pd

from prudens.capital.credit import single_names
from prudens.rules.market import CONCENTRATION, CONCENTRATION_UNRATED_STEP
from prudens.tables.holdings import COUNTERPARTY_KINDS
from prudens.values import Floats

# A mean step that is whole but for rounding error must not be rounded up to the next.
_STEP_DECIMALS = 9


def concentration_losses(holdings: pd.DataFrame) -> "pd.Series[float]":
    """Each holding's share, by value, of the charge on its single name."""
    base = holdings[holdings["fund"].isna() & ~holdings["kind"].isin(COUNTERPARTY_KINDS)]
    assets = base["market_value"].sum()
    own_steps = base["credit_quality_step"].where(base["credit_class"].notna())  # bonds alone
    own_steps = own_steps.fillna(CONCENTRATION_UNRATED_STEP.value).astype(int)
    # What has no factor counts among the assets, but not in its name's exposure (Art. 184(3)).
    charged = base[(_look_up("factor", base, own_steps) > 0) & (base["market_value"] > 0)]
    value, name = charged["market_value"], _names(charged)
    exposure = value.groupby(name).transform("sum")
    mean_step = (value * own_steps[charged.index]).groupby(name).transform("sum") / exposure
    step = mean_step.round(_STEP_DECIMALS).apply(np.ceil).astype(int)
    excess = (exposure - _look_up("threshold", charged, step) * assets).clip(lower=0)
    losses: pd.Series[float] = excess * value / exposure * _look_up("factor", charged, step)
    return losses.reindex(holdings.index, fill_value=0.0)


def concentration_charge(holding_results: pd.DataFrame) -> float:
    by_name = holding_results["loss_concentration"].groupby(_names(holding_results)).sum()
    return float(np.linalg.norm(by_name))


def _classes(holdings: pd.DataFrame) -> "pd.Series[str]":
    return (
        holdings["credit_class"].fillna("general").mask(holdings["kind"] == "property", "property")
    )


def _names(holdings: pd.DataFrame) -> "pd.Series[str]":
    """An issuer's covered bonds are a name of their own, and so is a building (Art. 187)."""
    classes = _classes(holdings)
    apart = classes.where(classes.isin(["covered", "property"]), "")
    return apart + ":" + single_names(holdings)


def _look_up(field: str, holdings: pd.DataFrame, steps: "pd.Series[int]") -> Floats:
    rows = zip(_classes(holdings), steps, strict=True)
    return np.array([getattr(CONCENTRATION.value[name], field)[step] for name, step in rows])
