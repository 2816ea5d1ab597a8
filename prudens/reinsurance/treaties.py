"""Works out the share of each policy that each treaty takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prudens.policies.book import Book
from prudens.policies.columns import positions
from prudens.projection.cession import Cession
from prudens.reinsurance.settings import TreatySettings
from prudens.values import Floats


class Treaty(NamedTuple):
    """A treaty's terms under its name."""

    name: str
    terms: TreatySettings
    retention: float
    """In the reporting currency. It is 0 for a quota share."""

    def share(self, left: Floats, sum_assured: Floats) -> Floats:
        """Return the share of each whole policy that it takes, where earlier treaties left `left`.

        quota share = share × left
        surplus     = max(0, left × sum assured − retention) / sum assured
        """
        if self.terms.share is not None:
            return self.terms.share * left
        surplus = np.maximum(left * sum_assured - self.retention, 0.0)
        return np.divide(surplus, sum_assured, out=np.zeros_like(left), where=sum_assured > 0)

    def cession(self, share: Floats) -> Cession:
        """Return what the reinsurer pays and gets, for these shares of the policies."""
        none, after_commission = np.zeros_like(share), share * (1 - self.terms.commission)
        if self.terms.premium == "original":
            return Cession(benefits=share, premiums=after_commission, at_risk=none, charged=none)
        charged = after_commission * self.terms.rate_factor
        return Cession(none, none, at_risk=share, charged=charged, rates=self.terms.rates)


@dataclass(frozen=True)
class Programme:
    """All of an insurer's treaties, in the order in which they apply."""

    treaties: tuple[Treaty, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """Return the names of the treaties, in their order."""
        return tuple(each.name for each in self.treaties)

    def on(self, product: str) -> tuple[Treaty, ...]:
        """Return the treaties that cover a product, in their order."""
        return tuple(each for each in self.treaties if product in each.terms.products)

    def shares(self, book: Book) -> dict[Treaty, Floats]:
        """Return the share of each policy under each treaty that takes anything of the book.

        The book's amounts are in the reporting currency.
        """
        left, shares = np.ones(len(book.policies)), {}
        for treaty in self.treaties:
            is_covered = positions(book.policies["product"], treaty.terms.products) >= 0
            share = is_covered * treaty.share(left, book.numbers("sum_assured"))
            if share.any():
                shares[treaty], left = share, np.maximum(left - share, 0.0)
        return shares

    def cessions(self, book: Book) -> dict[str, Cession]:
        """Return the `shares` as the projection takes them, by the treaty's name."""
        return {treaty.name: treaty.cession(share) for treaty, share in self.shares(book).items()}


def programme_of(
    treaties: Mapping[str, TreatySettings], exchange_rates: Mapping[str, float]
) -> Programme:
    """Return the treaties in their order. The rates are in reporting currency per unit."""

    def retention(terms: TreatySettings) -> float:
        rate = exchange_rates[terms.retention_currency] if terms.retention_currency else 1.0
        return rate * (terms.retention or 0.0)

    in_order = sorted(treaties.items(), key=lambda named: named[1].order or 0)
    return Programme(tuple(Treaty(name, terms, retention(terms)) for name, terms in in_order))
