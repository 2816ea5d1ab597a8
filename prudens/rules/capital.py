"""These are the parameters of the SCR's top level, the risk margin, the MCR and own funds."""

from collections.abc import Mapping
from datetime import date

from prudens.rules.parameter import ByRegime, Dated, Parameter

Correlations = Mapping[str, tuple[float, ...]]
"""A correlation matrix, as a row for each risk. The columns are in the order of the rows."""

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
OPERATIONAL_UNIT_LINKED_FACTOR = Parameter(
    "Operational risk on a year's expenses of unit-linked business", 0.25, "Art. 204(1)"
)
INTANGIBLE_FACTOR = Parameter("Charge on intangible assets", 0.80, "Art. 203")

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
    Parameter("Floor of the risk margin's taper", 0.5, f"Art. 37 {_AMENDED}"),
)
DURATION_METHOD_DISCOUNT_YEARS = ByRegime(
    Parameter("Years of extra discounting in the duration method", 1, "Guideline 62, Annex IV"),
    Parameter(
        "Years of extra discounting in the duration method",
        0,
        "Guideline 62 as revised in EIOPA-BoS-26/285",
        checked=False,
    ),
)

MCR_FACTORS: Parameter[Mapping[str, float]] = Parameter(
    "Factors of the linear MCR of life business",
    {
        "guaranteed_benefits": 0.037,
        "discretionary_benefits": -0.052,
        "unit_linked": 0.007,
        "other_life": 0.021,
        "capital_at_risk": 0.0007,
    },
    "Art. 251",
)
MCR_CORRIDOR = Parameter("Floor and cap of the MCR, of the SCR", (0.25, 0.45), "Art. 248(2)")


def _absolute_floor(euros: float, checked: bool) -> Parameter[float]:
    article = "Directive 2009/138/EC, Art. 129(1)(d) and 300"
    return Parameter("Absolute floor of the MCR in euros", euros, article, checked)


MCR_ABSOLUTE_FLOOR = Dated(
    (
        (date(2016, 1, 1), _absolute_floor(3_700_000, checked=False)),
        (date(2022, 10, 19), _absolute_floor(4_000_000, checked=True)),
        # The five-yearly indexation falls due, and its result is not known.
        (date(2027, 1, 1), _absolute_floor(4_000_000, checked=False)),
    )
)

PARTICIPATION_THRESHOLD = Parameter(
    "Financial participations that are not deducted, of unrestricted Tier 1", 0.10, "Art. 68"
)
RESTRICTED_TIER1_LIMIT = Parameter("Restricted items, of all Tier 1", 0.20, "Art. 82(3)")
LOWER_TIERS_SCR_LIMIT = Parameter("Tiers 2 and 3 together, of the SCR", 0.50, "Art. 82(1)")
TIER3_SCR_LIMIT = Parameter("Tier 3, of the SCR", 0.15, "Art. 82(1)")
TIER2_MCR_LIMIT = Parameter("Tier 2, of the MCR", 0.20, "Art. 82(2)")

TRANSITIONAL_YEARS = Parameter(
    "The run-off of the transitional deduction",
    {"first": 2016, "end": 2032},
    "Directive 2009/138/EC, Art. 308d(2)",
    checked=False,
)
"""The deduction is whole in the first year, and nothing from 1 January of the other."""
