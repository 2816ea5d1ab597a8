"""Takes what is ceded off the gross tables, which leaves what the insurer retains."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prudens.tables.capital import HEALTH_EXPOSURES
from prudens.tables.projection import CASH_FLOWS, LIABILITY_SCENARIOS
from prudens.tables.table import Table

_ROUNDING = 1e-11
"""Gross and ceded amounts are summed in different orders. Within this share, they are the same."""


def retained_losses(
    table: Table, gross: pd.DataFrame, ceded: pd.DataFrame, without: str | None = None
) -> pd.DataFrame:
    """Return `life_charges` or `life_run_off` with its risks after reinsurance.

    Those are the losses, the capital at risk and the future bonuses. The best estimate stays gross.
    `without` names a reinsurer whose treaties are left out.
    """
    if ceded.empty:
        return gross
    amounts = [name for name in table.money_columns if name in ceded]
    relief = ceded[ceded["reinsurer"].isna()]
    if without is not None:
        own = ceded[ceded["reinsurer"] == without]
        relief = pd.concat([relief, own.assign(**{name: -own[name] for name in amounts})])
    rows = _less(gross, relief, table.key, amounts)
    risks = [name for name in amounts if name != "discretionary_benefits"]
    return rows.assign(**{name: rows[name].clip(lower=0) for name in risks})


def retained_exposures(gross: pd.DataFrame, ceded: pd.DataFrame) -> pd.DataFrame:
    """Return `health_exposures` with its amounts after reinsurance. The persons stay."""
    if ceded.empty:
        return gross
    return _less(gross, ceded, HEALTH_EXPOSURES.key, HEALTH_EXPOSURES.money_columns)


def retained_scenarios(gross: pd.DataFrame, recoverables: pd.DataFrame) -> pd.DataFrame:
    """Return `liability_scenarios` less the recoverables, after their default adjustment."""
    if recoverables.empty:
        return gross
    ceded = recoverables.rename(columns={"recoverable": "best_estimate"})
    return _less(gross, ceded, LIABILITY_SCENARIOS.key, LIABILITY_SCENARIOS.money_columns)


def retained_values(cash_flows: pd.DataFrame, ceded_cash_flows: pd.DataFrame) -> pd.DataFrame:
    """Return `cash_flows` with present values after reinsurance. The other amounts stay gross."""
    if ceded_cash_flows.empty:
        return cash_flows
    return _less(cash_flows, ceded_cash_flows, CASH_FLOWS.key, ["present_value"])


def retained_time_value(
    cash_flows: pd.DataFrame, ceded_cash_flows: pd.DataFrame
) -> dict[tuple[str, str], float]:
    """Return the share of the time value that is retained, by product and currency, if not all."""
    if ceded_cash_flows.empty:
        return {}
    key = ["product", "currency"]
    gross = cash_flows.groupby(key)["time_value"].sum()
    ceded = ceded_cash_flows.groupby(key)["time_value"].sum()
    shares = (1 - ceded / gross[gross != 0]).dropna()
    return dict(zip(shares.index, shares, strict=True))


def _less(
    gross: pd.DataFrame, ceded: pd.DataFrame, key: Sequence[str], amounts: Sequence[str]
) -> pd.DataFrame:
    """Return the gross rows, less the amounts of the ceded rows with the same key."""
    sums = ceded.groupby(list(key))[list(amounts)].sum(skipna=False)
    taken = sums.reindex(pd.MultiIndex.from_frame(gross[list(key)]), fill_value=0.0)
    before = gross[list(amounts)].to_numpy(float)
    after = before - taken.to_numpy(float)
    after[np.abs(after) <= _ROUNDING * np.abs(before)] = 0.0
    return gross.assign(**dict(zip(amounts, after.T, strict=True)))
