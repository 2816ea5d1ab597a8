"""Adds to each policy its share of its group's bonuses, options and guarantees."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.guarantees.groups import policy_groups
from prudens.policies.book import Book
from prudens.rules.stresses import MASS_LAPSE, mass_lapse_share
from prudens.tables.guarantees import GROUP_KEY
from prudens.tables.policies import LOSS_COLUMNS
from prudens.values import Floats

_AMOUNTS = ["weight", "guaranteed", "discretionary", "time_value"]


def on_basis(rows: pd.DataFrame, basis: str) -> pd.DataFrame:
    """Return the rows of one basis. A currency with no phase-in is as reported without it."""
    own = rows[rows["basis"] == basis]
    if basis != "without_phase_in":
        return own
    others = (rows["basis"] == "reported") & ~rows["currency"].isin(own["currency"])
    return pd.concat([own, rows[others].assign(basis=basis)])


def with_shares(
    book: Book, amounts: Mapping[str, Floats], values: pd.DataFrame
) -> dict[str, Floats]:
    """Return the policies' amounts that bonuses and options change, and their net losses.

    `values` are one basis's rows of `guarantee_values`.
    """
    members = policy_groups(book)
    groups = _Groups(members, values)
    weight, *base = groups.under("base")
    _, discretionary, time_value = _shared(np.array(base), members["weight"].to_numpy(), weight)
    guaranteed = amounts["best_estimate"]
    changed = {
        "best_estimate": guaranteed + discretionary + time_value,
        "discretionary_benefits": discretionary,
        "time_value": time_value,
    }
    for name in LOSS_COLUMNS:
        loss = amounts[name]
        if name == MASS_LAPSE.column:
            leaving = _mass_lapse(book)
            gain = leaving * np.maximum(guaranteed - amounts["surrender_value"], 0)
            loss = np.where(loss > 0, loss, -gain)
            on_bonuses, on_options = -leaving * discretionary, -leaving * time_value
        else:
            # The group's stress acts on the policies that it brings a loss, so they share it.
            rises = groups.under(name)[1:] - base
            _, on_bonuses, on_options = _shared(rises, loss, rises[0])
        changed[name] = np.maximum(loss + on_options, 0)
        changed[f"net_{name}"] = np.maximum(loss + on_options + on_bonuses, 0)
    return changed


class _Groups:
    def __init__(self, members: pd.DataFrame, values: pd.DataFrame) -> None:
        self._values = values
        self._rows = members["group"].notna().to_numpy()
        keys = pd.MultiIndex.from_frame(members.loc[self._rows, list(GROUP_KEY)])
        self._groups = keys.unique()
        self._codes = self._groups.get_indexer(keys)

    def under(self, scenario: str) -> Floats:
        """Return the _AMOUNTS of each policy's group under a scenario, or 0 if it has none."""
        rows = self._values[self._values["scenario"] == scenario].set_index(list(GROUP_KEY))
        if len(absent := self._groups[~self._groups.isin(rows.index)]):
            raise PrudensError(
                f"The options and guarantees of [products.{absent[0][0]}] have not been valued "
                f"under {scenario}. This is a fault in Prudens: please report it."
            )
        amounts = np.zeros((len(_AMOUNTS), len(self._rows)))
        amounts[:, self._rows] = rows.reindex(self._groups)[_AMOUNTS].to_numpy(float)[self._codes].T
        return amounts


def _shared(amounts: Floats, own: Floats, whole: Floats) -> Floats:
    return np.asarray(amounts * np.divide(own, whole, out=np.zeros(len(own)), where=whole > 0))


def _mass_lapse(book: Book) -> Floats:
    """Return the share that leaves in a mass lapse, and so gives up its bonuses and options."""
    products = book.products.values()
    return book.by_product(
        [mass_lapse_share(is_group_pension_fund=p.group_pension_fund) for p in products]
    )
