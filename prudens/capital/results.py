"""These functions lay out a calculated `Solvency` as the warehouse's tables."""

from collections.abc import Iterable, Mapping

import pandas as pd

from prudens.capital.absorption import unabsorbed_note
from prudens.capital.coverage import Coverage
from prudens.capital.solvency import Solvency
from prudens.tables.capital import NOT_APPLICABLE


def capital(
    solvency: Solvency, modules: Iterable[Coverage], notes: Mapping[str, str | None]
) -> pd.DataFrame:
    """Return the table `capital`: every item with its amount and any note.

    `notes` name the unchecked parameters by item, and each ratio gets a note that points to those
    items. The solvency ratio ignores the MCR's items. The MCR ratio ignores the absolute floor,
    whose note is repeated on `mcr` where it binds. A module that does not apply gets the reason as
    its note. The adjustment for technical provisions says if the net basic SCR exceeds the gross.
    """
    unchecked = {item: note for item, note in notes.items() if pd.notna(note)}
    for ratio, unrelated in (("solvency_ratio", "mcr"), ("mcr_ratio", "mcr_absolute_floor")):
        if causes := [
            item for item in notes if item in unchecked and not item.startswith(unrelated)
        ]:
            unchecked[ratio] = f"It rests on an unchecked parameter: see {', '.join(causes)}."
    reasons = {m.module: f"Not applicable. {m.note}" for m in modules if m.status == NOT_APPLICABLE}
    if unabsorbed := unabsorbed_note(solvency.items):
        reasons["adjustment.technical_provisions"] = unabsorbed
    frame = pd.DataFrame(solvency.items.items(), columns=["item", "amount"])
    return frame.assign(note=frame["item"].map(unchecked | reasons))


def balance_sheet(solvency: Solvency) -> pd.DataFrame:
    """Return the table `balance_sheet`, with a row for each asset and liability."""
    sheet = solvency.balance_sheet
    sides = {"asset": sheet.assets, "liability": sheet.liabilities}
    rows = [(side, *line) for side, lines in sides.items() for line in lines.items()]
    return pd.DataFrame(rows, columns=["side", "item", "amount"])


def own_funds(solvency: Solvency) -> pd.DataFrame:
    """Return the table `own_funds`, with each item in total and by tier."""
    return pd.DataFrame(
        {"item": item, "total": tiers.total, **tiers._asdict()}
        for item, tiers in solvency.own_funds.items()
    )


def solvency_by_basis(by_basis: Mapping[str, Solvency]) -> pd.DataFrame:
    """Return one row for each basis, with its items and the tiers eligible for the SCR."""
    rows = []
    for basis, solvency in by_basis.items():
        eligible = solvency.own_funds["eligible_scr"]
        tiers = {
            "own_funds_tier1": eligible.tier1_unrestricted + eligible.tier1_restricted,
            "own_funds_tier2": eligible.tier2,
            "own_funds_tier3": eligible.tier3,
        }
        rows.append({"basis": basis, **solvency.items, **tiers})
    return pd.DataFrame(rows)
