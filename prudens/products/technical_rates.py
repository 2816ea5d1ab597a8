"""The limits on technical rates: [statutory] in prudens.toml, and each policy's maximum."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from prudens.rules.parameter import Dated, Parameter
from prudens.rules.statutory import MAXIMUM_TECHNICAL_RATES, SHORT_TERM_YEARS, MaximumRate
from prudens.values import Bools, Dates, Floats, Section

Rate = Annotated[float, Field(ge=-0.02, le=0.15)]


class StatutorySettings(Section):
    """The statutory reserve's method, and the limits on the policies' technical rates."""

    method: Literal["gross_premium", "net_premium"] = "gross_premium"
    """By default the reserve counts gross premiums and expenses. `net_premium` takes the reserve on
    which surrender values rest, with any `zillmer` and no expenses."""
    earned_yield: float | None = Field(default=None, ge=-0.2, le=0.3)
    """The mean yield of the last three years on the assets that cover the reserves."""
    maximum_rates: dict[date, Rate] = Field(default_factory=dict)
    """The highest technical rate allowed, by the first issue date to which it applies. It
    replaces the rates that Prudens holds for the country."""

    def limits(self, country: str) -> Dated[MaximumRate]:
        """Return the highest technical rates by issue date: as given, or else the country's."""
        if not self.maximum_rates:
            return MAXIMUM_TECHNICAL_RATES.get(country, Dated(()))
        source = "[statutory] maximum_rates in prudens.toml"
        return Dated(
            tuple(
                (start, Parameter("Maximum technical rate", MaximumRate(rate), source))
                for start, rate in sorted(self.maximum_rates.items())
            )
        )


def maximum_rates(
    limits: Dated[MaximumRate], issue_dates: Dates, term_years: Floats, is_indexed: Bools
) -> Floats:
    """Return each policy's highest allowed rate, or NaN. A contract for life has a term of NaN."""
    rates = np.full(len(issue_dates), np.nan)
    for start, limit in limits.history:
        issued = issue_dates >= np.datetime64(start)
        rates[issued] = limit.value.rate
        if limit.value.indexed is not None:
            rates[issued & is_indexed] = limit.value.indexed
        if limit.value.short_term is not None:
            rates[issued & (term_years <= SHORT_TERM_YEARS)] = limit.value.short_term
    return rates
