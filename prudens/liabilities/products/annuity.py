"""Pays the sum assured each year from issue, for the term or for life."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from prudens.liabilities.products.kind import ProductKind

if TYPE_CHECKING:
    from prudens.products.settings import ProductSettings


def _objections(product: ProductSettings) -> Iterator[str]:
    if isinstance(product.lapse, str) or any(product.lapse) or any(product.surrender_factor):
        yield "an annuity in payment cannot lapse: remove lapse and surrender_factor"


KIND = ProductKind(
    yearly_annuity=1.0, term="optional", options=("revisable",), objections=_objections
)
