"""Completes the batches' sums: adds bonuses, options and guarantees, once for the whole book."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.curves.curve_set import WITHOUT_PHASE_IN
from prudens.curves.tabulated import curve_from
from prudens.guarantees.allocation import on_basis
from prudens.products.settings import ProductSettings
from prudens.tables.policies import LOSS_COLUMNS
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    PRODUCT_RESULTS,
)
from prudens.tables.table import Column, Table
from prudens.values import Floats

_PARTS = ["discretionary", "time_value"]

HORIZONS = Table(
    "horizons", "How far some batch is projected.", (Column("years", "integer", "From today."),)
)


def completed_tables(
    sums: Mapping[Table, pd.DataFrame],
    products: Mapping[str, ProductSettings],
    curves: pd.DataFrame,
    exchange_rates: Mapping[str, float],
    guarantee_values: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
) -> dict[Table, pd.DataFrame]:
    """Return the whole book's tables, from the sums of `consolidation.batch_tables`."""
    by_product, charges = sums[PRODUCT_RESULTS], sums[LIFE_CHARGES]
    shocked, run_off = sums[LIABILITY_SCENARIOS], sums[LIFE_RUN_OFF]
    if not _has_phase_in(by_product, curves):
        charges, shocked = (t[t["basis"] != "without_phase_in"] for t in (charges, shocked))
    run_off = run_off[run_off["year"] < sums[HORIZONS]["years"].max()]
    flows = _cash_flows(sums[CASH_FLOWS], guarantee_run_off, by_product, curves)
    flows = _in_order_of_segments(flows, products)
    return {
        PRODUCT_RESULTS: by_product,
        LIFE_CHARGES: charges,
        LIFE_RUN_OFF: _life_run_off(run_off, guarantee_run_off, charges),
        LIABILITY_SCENARIOS: _liability_scenarios(shocked, guarantee_values),
        CASH_FLOWS: flows,
        CASH_FLOWS_IN_CURRENCY: _in_own_currency(flows, exchange_rates),
    }


def _has_phase_in(product_results: pd.DataFrame, curves: pd.DataFrame) -> bool:
    names = product_results["curve"] + WITHOUT_PHASE_IN
    wanted = set(zip(product_results["currency"], names, strict=True))
    return not wanted.isdisjoint(zip(curves["currency"], curves["curve"], strict=True))


def _in_order_of_segments(
    flows: pd.DataFrame, products: Mapping[str, ProductSettings]
) -> pd.DataFrame:
    """Return the rows in the order that one batch gives, so that later sums have the same bits."""
    names = sorted(
        products, key=lambda n: (products[n].matching_adjustment, products[n].benefits.has_fund)
    )
    ranked = flows.assign(rank=flows["product"].map(names.index))
    return ranked.sort_values(["currency", "rank", "year"]).drop(columns="rank")


def _in_own_currency(flows: pd.DataFrame, exchange_rates: Mapping[str, float]) -> pd.DataFrame:
    rates = flows["currency"].map(dict(exchange_rates)).astype(float)
    amounts = {c.name: flows[c.name] / rates for c in CASH_FLOWS.columns if c.adds_up}
    return flows.assign(**amounts, exchange_rate=rates)


def _liability_scenarios(guaranteed: pd.DataFrame, guarantee_values: pd.DataFrame) -> pd.DataFrame:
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


def _cash_flows(
    guaranteed: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
    product_results: pd.DataFrame,
    curves: pd.DataFrame,
) -> pd.DataFrame:
    """Return the flows with bonuses and time value, which is paid mid-year as it is released."""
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


def _life_run_off(
    guaranteed: pd.DataFrame, guarantee_run_off: pd.DataFrame, life_charges: pd.DataFrame
) -> pd.DataFrame:
    """Return the run-off with options. Guaranteed future losses are changed as today's are."""
    if guarantee_run_off.empty:
        return guaranteed
    today = on_basis(life_charges, "basic").set_index("line_of_business")
    of_line = dict(list(on_basis(guarantee_run_off, "basic").groupby("line_of_business")))
    lines = []
    for line, rows in guaranteed.sort_values("year").groupby("line_of_business"):
        if line in of_line:
            by_year = of_line[line].groupby("year")[_PARTS].sum(skipna=False)
            added = by_year.reindex(rows["year"], fill_value=0.0).to_numpy(float).T
            rows = rows.assign(**_run_off(rows, added, today.loc[[line]].iloc[0].to_dict()))
        lines.append(rows)
    return pd.concat(lines, ignore_index=True)


def project_adjusted_loss(by_year: Floats, today: float, run_off: Floats) -> Floats:
    """Return the yearly losses, adjusted so that they start from today's adjusted loss.

    If that is below year 0's, scale every year down. Otherwise add the excess times `run_off`.
    """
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
        columns[name] = project_adjusted_loss(rows[name].to_numpy(float), today[name], run_off)
        columns[f"net_{name}"] = project_adjusted_loss(columns[name], today[f"net_{name}"], run_off)
    return columns
