"""The standard formula's parameters for market risk. The interest shocks are with the curves."""

from prudens.rules.capital import Correlations
from prudens.rules.parameter import ByRegime, Parameter


# fmt: off
def _market(a: float, b: float) -> Parameter[Correlations]:
    """Interest rate risk has correlation `a` with equity and property, and `b` with spread."""
    rows = {
        "market.interest":      (1,    a,    a,    b,    0, 0.25),
        "market.equity":        (a,    1,    0.75, 0.75, 0, 0.25),
        "market.property":      (a,    0.75, 1,    0.5,  0, 0.25),
        "market.spread":        (b,    0.75, 0.5,  1,    0, 0.25),
        "market.concentration": (0,    0,    0,    0,    1, 0),
        "market.currency":      (0.25, 0.25, 0.25, 0.25, 0, 1),
    }
    return Parameter("Correlations within market risk", rows, "Art. 164")
# fmt: on


MARKET_CORRELATIONS_RATES_UP = _market(a=0, b=0)
MARKET_CORRELATIONS_RATES_DOWN = ByRegime(_market(a=0.5, b=0.5), _market(a=0.5, b=0.25))
