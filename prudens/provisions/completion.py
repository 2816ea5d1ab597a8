"""Adds bonuses, options and guarantees to the projection's tables that have no row per policy."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.curves.tabulated import curve_from
from prudens.guarantees.allocation import on_basis
from prudens.tables.policies import LOSS_COLUMNS
from prudens.tables.projection import CASH_FLOWS, LIABILITY_SCENARIOS
from prudens.values import Floats

_PARTS = ["discretionary", "time_value"]


def liability_scenarios(guaranteed: pd.DataFrame, guarantee_values: pd.DataFrame) -> pd.DataFrame:
    if guarantee_values.empty:
        return guaranteed
    key = list(LIABILITY_SCENARIOS.key)
    values = pd.concat(on_basis(guarantee_values, each) for each in guaranteed["basis"].unique())
    sums = values.groupby(key)[_PARTS].sum(skipna=False)
    added = sums.reindex(pd.MultiIndex.from_frame(guaranteed[key]), fill_value=0.0).to_numpy(float)
    return guaranteed.assign(
        best_estimate=guaranteed["best_estimate"] + added.sum(axis=1),
        discretionary_benefits=added[:, 0],
    )


def cash_flows(
    guaranteed: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
    product_results: pd.DataFrame,
    curves: pd.DataFrame,
) -> pd.DataFrame:
    """The time value that a year releases counts as paid in the middle of it."""
    if guarantee_run_off.empty:
        return guaranteed
    curve_of = product_results.set_index(["product", "currency"])["curve"].to_dict()
    key, parts = ["product", "line_of_business", "currency"], [guaranteed]
    for (product, _, currency), rows in on_basis(guarantee_run_off, "reported").groupby(key):
        rows = rows.sort_values("year")
        discount = curve_from(curves, str(currency), curve_of[product, currency]).discount
        years = rows["year"].to_numpy(float)
        released = -np.diff(rows["time_value"].to_numpy(float) * discount(years), append=0.0)
        added = rows[key].assign(
            year=rows["year"] + 1,
            discretionary_benefits=rows["bonuses"],
            time_value=released / discount(years + 0.5),
            present_value=rows["present_value"] + released,
        )
        added = added[(rows["bonuses"] != 0) | (released != 0)]
        parts.append(added.reindex(columns=guaranteed.columns, fill_value=0.0))
    both = CASH_FLOWS.conform(pd.concat(parts))
    return both.groupby([*key, "year"], sort=False).sum(skipna=False).reset_index()


def life_run_off(
    guaranteed: pd.DataFrame, guarantee_run_off: pd.DataFrame, life_charges: pd.DataFrame
) -> pd.DataFrame:
    """Future losses are those of the guaranteed benefits, changed as today's are."""
    if guarantee_run_off.empty:
        return guaranteed
    today = on_basis(life_charges, "basic").set_index("line_of_business")
    ahead = dict(list(on_basis(guarantee_run_off, "basic").groupby("line_of_business")))
    lines = []
    for line, rows in guaranteed.sort_values("year").groupby("line_of_business"):
        if line in ahead:
            by_year = ahead[line].groupby("year")[_PARTS].sum(skipna=False)
            added = by_year.reindex(rows["year"], fill_value=0.0).to_numpy(float).T
            rows = rows.assign(**_run_off(rows, added, today.loc[[line]].iloc[0].to_dict()))
        lines.append(rows)
    return pd.concat(lines, ignore_index=True)


def carried_forward(by_year: Floats, today: float, run_off: Floats) -> Floats:
    """Starts from `today`. A fall stays in proportion, and a rise follows `run_off`."""
    if today < by_year[0]:
        return np.asarray(by_year * (today / by_year[0]))
    return np.asarray(by_year + (today - by_year[0]) * run_off)


def _run_off(rows: pd.DataFrame, added: Floats, today: Mapping[object, float]) -> dict[str, Floats]:
    left = np.abs(added).sum(axis=0)
    run_off = left / left[0] if left[0] else np.eye(1, len(left))[0]
    columns = {
        "best_estimate": rows["best_estimate"].to_numpy(float) + added.sum(axis=0),
        "discretionary_benefits": added[0],
    }
    for name in LOSS_COLUMNS:
        columns[name] = carried_forward(rows[name].to_numpy(float), today[name], run_off)
        columns[f"net_{name}"] = carried_forward(columns[name], today[f"net_{name}"], run_off)
    return columns
