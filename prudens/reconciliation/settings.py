"""Finds settings that are allowed, but seem to have been forgotten."""

from collections.abc import Collection, Iterator

from prudens.products.from_table import is_ever_given
from prudens.rules.market import SYMMETRIC_ADJUSTMENT_LIMIT
from prudens.settings import Settings

SYMMETRIC_ADJUSTMENT = "valuation.symmetric_adjustment"


def lapsing_without_value(settings: Settings) -> Iterator[str]:
    """Yield the savings products whose policies lapse, with no word on what surrender pays."""
    for name, product in settings.products.items():
        lapses = is_ever_given(product.lapse)
        is_stated = (
            product.benefits.on("surrender") or "surrender_factor" in product.model_fields_set
        )
        if product.benefits.builds_reserve and lapses and not is_stated:
            yield name


def carried_over(now: Settings, earlier: Settings, restated: Collection[str]) -> dict[str, float]:
    """Return the settings that hold for one date only, and still have an earlier date's value.

    A value may recur, so the keys `restated` for this quarter are let through. The symmetric
    adjustment is not, because an index does not repeat itself, unless it lies at its limit.
    """
    is_new_year = now.valuation_date.year != earlier.valuation_date.year
    before, limit = _dated(earlier, is_new_year), SYMMETRIC_ADJUSTMENT_LIMIT.under(now.regime).value
    return {
        key: value
        for key, value in _dated(now, is_new_year).items()
        if value == before.get(key)
        and (key not in restated or (key == SYMMETRIC_ADJUSTMENT and 0 < abs(value) < limit))
    }


def _dated(settings: Settings, with_yearly: bool) -> dict[str, float]:
    """Return the given settings that follow the market, and maybe those that are set yearly."""
    values = {SYMMETRIC_ADJUSTMENT: settings.valuation.symmetric_adjustment}
    for code, curve in settings.curves.items():
        # An adjustment of 0 says that there is none, which does hold for every date.
        values[f"curves.{code}.va_bp"] = curve.va_bp or None
        values[f"curves.{code}.ma_bp"] = curve.ma_bp or None
        values[f"curves.{code}.ufr"] = curve.ufr if with_yearly else None
    values["statutory.earned_yield"] = settings.statutory.earned_yield if with_yearly else None
    return {key: value for key, value in values.items() if value is not None}
