"""Values bonuses, options and guarantees again, for whatever revalues the book."""

from functools import cache

import pandas as pd

from prudens.batches import Batches
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.tables.guarantees import GUARANTEE_GROUPS, GUARANTEE_RUN_OFF, GUARANTEE_VALUES
from prudens.valuation.revaluation import Known, revalue
from prudens.valuation.steps.linked import Amounts, LinkedPolicies, Move

_VALUED = GUARANTEE_VALUES.name, GUARANTEE_RUN_OFF.name


def with_guarantees_revalued(known: Known) -> Known:
    """On the policies, curves and settings in `known`. The scenarios keep their parameters."""
    if known[GUARANTEE_VALUES.name].empty:
        return known
    stale = {GUARANTEE_GROUPS.name, *_VALUED}
    return revalue({name: each for name, each in known.items() if name not in stale}, _VALUED)


def with_time_values(linked: LinkedPolicies, known: Known) -> LinkedPolicies:
    """The guarantees of unit-linked policies are valued again for each move of their funds."""
    today = known[GUARANTEE_VALUES.name]
    today = today[today["line_of_business"] == UNIT_LINKED]
    if today.empty:
        return linked
    from prudens.guarantees.allocation import on_basis

    funds = {name: known["settings"].products[name].fund or name for name in set(today["product"])}
    own = pd.concat(rows[rows["product"].isin(funds)] for rows in Batches.of(known["policies"]))
    own = own.reset_index(drop=True)

    @cache
    def values_after(factors: frozenset[tuple[str, float]]) -> pd.DataFrame:
        if not factors:
            return pd.DataFrame(today)
        factor = own["product"].map(funds).map(dict(factors)).astype(float).fillna(1.0)
        moved = {**known, "policies": own.assign(fund_value=own["fund_value"] * factor)}
        return pd.DataFrame(with_guarantees_revalued(moved)[GUARANTEE_VALUES.name])

    def best_estimates(move: Move) -> Amounts:
        moving = {(f, factor) for f, factor in move.factors if factor != 1 and f in funds.values()}
        rows = on_basis(values_after(frozenset(moving)), move.basis)
        added = rows[rows["scenario"] == move.scenario].groupby("currency")["time_value"].sum()
        return {c: value + added.get(c, 0.0) for c, value in linked.best_estimates(move).items()}

    return LinkedPolicies(linked.funds, best_estimates)
