"""Which modules of the standard formula a result holds, which it lacks, and which do not apply."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from prudens.tables.capital import CALCULATED, MISSING, NOT_APPLICABLE
from prudens.tables.holdings import BOND_KINDS, EQUITY_KINDS

_WITH_PROFIT = 30


@dataclass(frozen=True)
class Exposures:
    """What decides whether a module applies to the undertaking."""

    holding_kinds: frozenset[str]
    foreign_currencies: frozenset[str]
    lines_of_business: frozenset[int]
    tax_rate: float | None
    """Unknown is not 0: it exempts from nothing."""


class Coverage(NamedTuple):
    module: str
    status: str
    note: str


def coverage(calculated: Collection[str], exposures: Exposures) -> list[Coverage]:
    """Every module's status. One that applies is missing unless it is among `calculated`."""
    rows = []
    for module, (article, exemption) in _modules(exposures).items():
        if module in calculated:
            rows.append(Coverage(module, CALCULATED, f"By {article}."))
        elif exemption:
            rows.append(Coverage(module, NOT_APPLICABLE, exemption))
        else:
            note = f"Prudens does not calculate it ({article}). It is left out, and is not zero."
            rows.append(Coverage(module, MISSING, note))
    return rows


def partial_items(missing: Iterable[str]) -> set[str]:
    """The totals that would change if the missing modules were calculated."""
    items = set()
    for module in set(missing) - {"mcr"}:
        whole = module.partition(".")[0]
        items |= {"scr", "solvency_ratio"}
        if whole != "adjustment":
            # Operational risk is capped by the basic SCR.
            items |= {whole, "bscr", "operational"}
    return items


def _modules(exposures: Exposures) -> dict[str, tuple[str, str | None]]:
    """Each module's article, and the reason if it does not apply."""
    kinds = exposures.holding_kinds

    def unless(exposed: object, reason: str) -> str | None:
        return None if exposed else reason

    return {
        "life.mortality": ("Art. 137", None),
        "life.longevity": ("Art. 138", None),
        "life.disability": ("Art. 139", "No product pays on disability."),
        "life.expense": ("Art. 140", None),
        "life.revision": ("Art. 141", "No product's annuity can be revised."),
        "life.lapse": ("Art. 142", None),
        "life.catastrophe": ("Art. 143", None),
        "market.interest": ("Art. 165", None),
        "market.equity": ("Art. 168", unless(kinds & {*EQUITY_KINDS}, "No equity is held.")),
        "market.property": ("Art. 174", unless("property" in kinds, "No property is held.")),
        "market.spread": ("Art. 175", unless(kinds & {*BOND_KINDS}, "No bond is held.")),
        "market.concentration": ("Art. 182", unless(kinds - {"cash"}, "Only cash is held.")),
        "market.currency": (
            "Art. 188",
            unless(exposures.foreign_currencies, "Everything is in the reporting currency."),
        ),
        "default": ("Art. 189", None),
        "health": ("Art. 144", "No product is health insurance."),
        "non_life": ("Art. 114", "No product is non-life insurance."),
        "intangibles": ("Art. 203", "The balance sheet holds no intangible asset."),
        "operational": ("Art. 204", None),
        "adjustment.technical_provisions": (
            "Art. 206",
            unless(_WITH_PROFIT in exposures.lines_of_business, "No product shares profit."),
        ),
        "adjustment.deferred_taxes": (
            "Art. 207",
            unless(exposures.tax_rate != 0, "The tax rate is 0."),
        ),
        "mcr": ("Art. 248", None),
    }
