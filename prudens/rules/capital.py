"""The standard formula's correlations and operational risk, and the cost of capital."""

from collections.abc import Mapping

from prudens.rules.parameter import ByRegime, Parameter

Correlations = Mapping[str, tuple[float, ...]]
"""A matrix by its rows. The columns are in the same order."""

# fmt: off
BASIC_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlations between the modules",
    {
        "market":   (1,    0.25, 0.25, 0.25, 0.25),
        "default":  (0.25, 1,    0.25, 0.25, 0.5),
        "life":     (0.25, 0.25, 1,    0.25, 0),
        "health":   (0.25, 0.25, 0.25, 1,    0),
        "non_life": (0.25, 0.5,  0,    0,    1),
    },
    "Directive 2009/138/EC, Annex IV",
)

LIFE_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlations within life underwriting risk",
    {
        "life.mortality":   (1,     -0.25, 0.25, 0.25, 0,    0,    0.25),
        "life.longevity":   (-0.25, 1,     0,    0.25, 0.25, 0.25, 0),
        "life.disability":  (0.25,  0,     1,    0.5,  0,    0,    0.25),
        "life.expense":     (0.25,  0.25,  0.5,  1,    0.5,  0.5,  0.25),
        "life.revision":    (0,     0.25,  0,    0.5,  1,    0,    0),
        "life.lapse":       (0,     0.25,  0,    0.5,  0,    1,    0.25),
        "life.catastrophe": (0.25,  0,     0.25, 0.25, 0,    0.25, 1),
    },
    "Art. 136",
)

# fmt: on


OPERATIONAL_CAP = Parameter("Cap on operational risk, of the basic SCR", 0.30, "Art. 204(1)")
OPERATIONAL_PREMIUM_FACTOR = Parameter("Operational risk on life premiums", 0.04, "Art. 204(3)")
OPERATIONAL_GROWTH_THRESHOLD = Parameter(
    "Multiple of last year's premiums above which growth is charged again", 1.2, "Art. 204(3)"
)
OPERATIONAL_PROVISION_FACTOR = Parameter(
    "Operational risk on life provisions", 0.0045, "Art. 204(4)"
)

_AMENDED = "as amended by Regulation (EU) 2026/269"

COST_OF_CAPITAL = ByRegime(
    Parameter("Cost-of-capital rate", 0.06, "Art. 39"),
    Parameter("Cost-of-capital rate", 0.0475, f"Art. 39 {_AMENDED}"),
)
RISK_MARGIN_TAPER = ByRegime(
    Parameter("Yearly taper of the risk margin", 1.0, "Art. 37"),
    Parameter("Yearly taper of the risk margin", 0.96, f"Art. 37 {_AMENDED}", checked=False),
)
RISK_MARGIN_TAPER_FLOOR = ByRegime(
    Parameter("Floor of the risk margin's taper", 1.0, "Art. 37"),
    Parameter("Floor of the risk margin's taper", 0.5, f"Art. 37 {_AMENDED}", checked=False),
)
