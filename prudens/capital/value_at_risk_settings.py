"""[value_at_risk] in prudens.toml."""

from pydantic import Field

from prudens.values import Section


class ValueAtRiskSettings(Section):
    interest_rate: bool = False
    """Sets the one-year 99.5% loss from interest rates beside the standard formula's charge.

    It takes 12 quarterly changes, so 13 curves with the quarter's own, from `curve_history` or
    from the earlier quarters closed. With fewer, the result says so and gives no figure.
    """
    decay_years: float = Field(1.368, ge=0.25, le=10)
    """Of the slope and the curvature. The default is Diebold and Li's, 0.0609 a month."""
