"""What makes the projection's tables add up over batches, though they depend on the whole book."""

from typing import TYPE_CHECKING

import pandas as pd

from prudens.capital.solvency import REPORTED
from prudens.curves.curve_set import WITHOUT_PHASE_IN
from prudens.settings import Settings
from prudens.tables.projection import LIFE_CHARGES, LIFE_RUN_OFF
from prudens.tables.table import Column, Table
from prudens.valuation.per_batch import Frames

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

_WITHOUT = "without_phase_in"
_HORIZONS = Table(
    "horizons", "How far some batch is projected.", (Column("years", "integer", "From today."),)
)


def life_parts(portfolio: "Portfolio", guarantee_values: pd.DataFrame) -> Frames:
    """One batch's share of `life_charges` and `life_run_off`.

    The premiums of its last year count only if another batch runs for longer. They are given here,
    and `finished_life` decides.
    """
    from prudens.provisions import consolidation

    years = consolidation.horizon_years(portfolio)
    return {
        LIFE_CHARGES: on_every_basis(consolidation.life_charges(portfolio, guarantee_values)),
        LIFE_RUN_OFF: consolidation.life_run_off(portfolio, years + 1),
        _HORIZONS: pd.DataFrame({"years": [years]}),
    }


def finished_life(
    sums: Frames,
    product_results: pd.DataFrame,
    curves: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
) -> Frames:
    from prudens.provisions import completion

    run_off = sums[LIFE_RUN_OFF]
    run_off = run_off[run_off["year"] < sums[_HORIZONS]["years"].max()]
    return {
        LIFE_CHARGES: on_own_bases(sums[LIFE_CHARGES], product_results, curves),
        LIFE_RUN_OFF: completion.life_run_off(run_off, guarantee_run_off, sums[LIFE_CHARGES]),
    }


def on_every_basis(rows: pd.DataFrame) -> pd.DataFrame:
    """A batch with no phase-in is worth the same without it, and another batch may have one."""
    if (rows["basis"] == _WITHOUT).any():
        return rows
    return pd.concat([rows, rows[rows["basis"] == REPORTED].assign(basis=_WITHOUT)])


def on_own_bases(
    rows: pd.DataFrame, product_results: pd.DataFrame, curves: pd.DataFrame
) -> pd.DataFrame:
    """The basis without the phase-in stays only if some policy of the book has one."""
    names = product_results["curve"] + WITHOUT_PHASE_IN
    wanted = set(zip(product_results["currency"], names, strict=True))
    if wanted.isdisjoint(zip(curves["currency"], curves["curve"], strict=True)):
        return rows[rows["basis"] != _WITHOUT]
    return rows


def by_segment(cash_flows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """In the order in which one portfolio gives them, so that later sums have the same bits."""
    products = settings.products
    names = sorted(
        products, key=lambda n: (products[n].matching_adjustment, products[n].benefits.has_fund)
    )
    ranked = cash_flows.assign(rank=cash_flows["product"].map(names.index))
    return ranked.sort_values(["currency", "rank", "year"]).drop(columns="rank")
