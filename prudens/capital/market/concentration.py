"""Concentration risk is charged on large exposures to a single name (Art. 182 to 187)."""

import numpy as np
import pandas as pd

from prudens.capital.credit import single_names
from prudens.rules.market import CONCENTRATION, CONCENTRATION_UNRATED_STEP
from prudens.tables.holdings import COUNTERPARTY_KINDS
from prudens.values import Floats

# A mean step that is whole but for rounding error must not be rounded up to the next.
_STEP_DECIMALS = 9


def concentration_losses(holdings: pd.DataFrame) -> "pd.Series[float]":
    """Return each holding's share, by value, of the charge on its single name.

        charge = factor * max(0, exposure - threshold * assets) (Art. 183(2), 184(1))

    The assets leave out unit-linked funds, cash and receivables (Art. 184(2)). The factor and the
    threshold go by the name's mean credit quality step, weighted by value and rounded up (Art.
    182(4)).
    """
    base = holdings[holdings["fund"].isna() & ~holdings["kind"].isin(COUNTERPARTY_KINDS)]
    assets = base["market_value"].sum()
    own_steps = base["credit_quality_step"].where(
        base["credit_class"].notna()
    )  # only bonds have one
    own_steps = own_steps.fillna(CONCENTRATION_UNRATED_STEP.value).astype(int)
    # A holding with a factor of 0 counts among the assets, but not as exposure (Art. 184(3)).
    charged = base[(_look_up("factor", base, own_steps) > 0) & (base["market_value"] > 0)]
    value, name = charged["market_value"], _concentration_names(charged)
    exposure = value.groupby(name).transform("sum")
    mean_step = (value * own_steps[charged.index]).groupby(name).transform("sum") / exposure
    step = mean_step.round(_STEP_DECIMALS).apply(np.ceil).astype(int)
    excess = (exposure - _look_up("threshold", charged, step) * assets).clip(lower=0)
    losses: pd.Series[float] = excess * value / exposure * _look_up("factor", charged, step)
    return losses.reindex(holdings.index, fill_value=0.0)


def concentration_charge(holding_results: pd.DataFrame) -> float:
    """Return the square root of the sum of the squared charges on the names (Art. 183(1))."""
    by_name = (
        holding_results["loss_concentration"].groupby(_concentration_names(holding_results)).sum()
    )
    return float(np.linalg.norm(by_name))


def _factor_classes(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return each holding's key in `CONCENTRATION`: its credit class, "property" or "general"."""
    return (
        holdings["credit_class"].fillna("general").mask(holdings["kind"] == "property", "property")
    )


def _concentration_names(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return each holding's single name, with covered bonds and buildings apart (Art. 187)."""
    classes = _factor_classes(holdings)
    apart = classes.where(classes.isin(["covered", "property"]), "")
    return apart + ":" + single_names(holdings)


def _look_up(field: str, holdings: pd.DataFrame, steps: "pd.Series[int]") -> Floats:
    """Return each holding's "threshold" or "factor" at the given credit quality step."""
    rows = zip(_factor_classes(holdings), steps, strict=True)
    return np.array([getattr(CONCENTRATION.value[name], field)[step] for name, step in rows])
