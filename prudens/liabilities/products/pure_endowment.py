"""Pays the sum assured to those alive at the end of the term."""

from prudens.liabilities.products.kind import SAVINGS_OPTIONS, ProductKind

KIND = ProductKind(at_maturity=1.0, options=("paid_up_factor", *SAVINGS_OPTIONS))
