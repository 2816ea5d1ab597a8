"""These are the standard formula's parameters for market risk.

The interest rate shocks are in `curves.py` and `curves_2027.py`.
"""

from dataclasses import dataclass, replace

from prudens.rules.capital import Correlations
from prudens.rules.parameter import ByRegime, Parameter


# fmt: off
def _market_correlations(a: float, b: float) -> Parameter[Correlations]:
    """Return the matrix with interest at `a` to equity and property, and at `b` to spread."""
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


MARKET_CORRELATIONS_RATES_UP = _market_correlations(a=0, b=0)
MARKET_CORRELATIONS_RATES_DOWN = ByRegime(
    _market_correlations(a=0.5, b=0.5), _market_correlations(a=0.5, b=0.25)
)

EQUITY_SHOCKS = Parameter(
    "Fall in equities, and the share of the symmetric adjustment that is added to it",
    {
        "equity_type1": (0.39, 1.0),
        "equity_type2": (0.49, 1.0),
        "equity_infrastructure": (0.30, 0.77),
        "equity_infrastructure_corporate": (0.36, 0.92),
    },
    "Art. 169",
)
STRATEGIC_EQUITY_SHOCK = Parameter(
    "Fall in strategic participations and long-term equity", 0.22, "Art. 169, 171 and 171a"
)
EQUITY_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlation of type 1 equities with all others",
    {"type1": (1, 0.75), "others": (0.75, 1)},
    "Art. 168(4)",
)

SYMMETRIC_ADJUSTMENT_SHARE = Parameter("Share of the index's excess return", 0.5, "Art. 172(2)")
SYMMETRIC_ADJUSTMENT_OFFSET = Parameter("Usual excess of the index", 0.08, "Art. 172(2)")
SYMMETRIC_ADJUSTMENT_MONTHS = Parameter("Months in the index's average", 36, "Art. 172(2)")
SYMMETRIC_ADJUSTMENT_LIMIT = ByRegime(
    Parameter("Limit of the symmetric adjustment", 0.10, "Art. 172(4)"),
    Parameter(
        "Limit of the symmetric adjustment",
        0.13,
        "Art. 172(4) as amended by Regulation (EU) 2026/269",
    ),
)

PROPERTY_SHOCK = Parameter("Fall in property", 0.25, "Art. 174")

CURRENCY_SHOCK = Parameter("Rise and fall of a foreign currency", 0.25, "Art. 188")
PEGGED_CURRENCY_SHOCKS = Parameter(
    "Shock of a currency pegged to the euro",
    {frozenset({"DKK", "EUR"}): 0.0039, frozenset({"BGN", "EUR"}): 0.0181},
    "Art. 188(5); Implementing Regulation (EU) 2015/2017, Art. 1",
)

SPREAD_MINIMUM_DURATION = Parameter("Lowest duration for spread risk", 1.0, "Art. 176(2)")
SPREAD_BANDS = Parameter("Lower edges of the duration bands", (0, 5, 10, 15, 20), "Art. 176(3)")

SpreadRow = tuple[tuple[float, float], ...]
"""For each band, in percent: the loss at its lower edge, and the loss per further year."""

# fmt: off
SPREAD_RATED: Parameter[dict[int, SpreadRow]] = Parameter(
    "Spread factors of bonds and loans, by credit quality step",
    {
        0: ((0, 0.9), (4.5,  0.5), (7.0,  0.5), (9.5,  0.5), (12.0, 0.5)),
        1: ((0, 1.1), (5.5,  0.6), (8.5,  0.5), (11.0, 0.5), (13.5, 0.5)),
        2: ((0, 1.4), (7.0,  0.7), (10.5, 0.5), (13.0, 0.5), (15.5, 0.5)),
        3: ((0, 2.5), (12.5, 1.5), (20.0, 1.0), (25.0, 1.0), (30.0, 0.5)),
        4: ((0, 4.5), (22.5, 2.5), (35.0, 1.8), (44.0, 0.5), (46.6, 0.5)),
        5: ((0, 7.5), (37.5, 4.2), (58.5, 0.5), (61.0, 0.5), (63.5, 0.5)),
        6: ((0, 7.5), (37.5, 4.2), (58.5, 0.5), (61.0, 0.5), (63.5, 0.5)),
    },
    "Art. 176(3), as consolidated in 2019",
)
SPREAD_UNRATED: Parameter[SpreadRow] = Parameter(
    "Spread factors of unrated bonds and loans",
           ((0, 3.0), (15.0, 1.7), (23.5, 1.2), (29.5, 1.2), (35.5, 0.5)),
    "Art. 176(4)",
)
_SPREAD_COVERED: Parameter[dict[int, SpreadRow]] = Parameter(
    "Spread factors of covered bonds",
    {
        0: ((0, 0.7), (3.5,  0.5), (6.0,  0.5), (8.5,  0.5), (11.0, 0.5)),
        1: ((0, 0.9), (4.5,  0.5), (7.0,  0.5), (9.5,  0.5), (12.0, 0.5)),
    },
    "Art. 180(1)",
)
SPREAD_OTHER_SOVEREIGN: Parameter[dict[int, SpreadRow]] = Parameter(
    "Spread factors of governments outside the EEA, in their own currency",
    {
        0: ((0, 0),) * 5,
        1: ((0, 0),) * 5,
        2: ((0, 1.1), (5.5,  0.6), (8.4,  0.5), (10.9, 0.5), (13.4, 0.5)),
        3: ((0, 1.4), (7.0,  0.7), (10.5, 0.5), (13.0, 0.5), (15.5, 0.5)),
        4: ((0, 2.5), (12.5, 1.5), (20.0, 1.0), (25.0, 1.0), (30.0, 0.5)),
        5: ((0, 4.5), (22.5, 2.5), (35.0, 1.8), (44.0, 0.5), (46.5, 0.5)),
        6: ((0, 4.5), (22.5, 2.5), (35.0, 1.8), (44.0, 0.5), (46.5, 0.5)),
    },
    "Art. 180(3)",
)
SPREAD_INFRASTRUCTURE: Parameter[dict[int, SpreadRow]] = Parameter(
    "Spread factors of qualifying infrastructure projects",
    {
        0: ((0, 0.64), (3.2,  0.36), (5.0,   0.36), (6.8,   0.36), (8.6,   0.36)),
        1: ((0, 0.78), (3.9,  0.43), (6.05,  0.36), (7.85,  0.36), (9.65,  0.36)),
        2: ((0, 1.0),  (5.0,  0.5),  (7.5,   0.36), (9.3,   0.36), (11.1,  0.36)),
        3: ((0, 1.67), (8.35, 1.0),  (13.35, 0.67), (16.7,  0.67), (20.05, 0.36)),
    },
    "Art. 180(11)",
    checked=False,
)
SPREAD_INFRASTRUCTURE_CORPORATE: Parameter[dict[int, SpreadRow]] = Parameter(
    "Spread factors of qualifying infrastructure corporates",
    {
        0: ((0, 0.68), (3.38, 0.38), (5.25,  0.38), (7.13,  0.38), (9.0,   0.38)),
        1: ((0, 0.83), (4.13, 0.45), (6.38,  0.38), (8.25,  0.38), (10.13, 0.38)),
        2: ((0, 1.05), (5.25, 0.53), (7.88,  0.38), (9.75,  0.38), (11.63, 0.38)),
        3: ((0, 1.88), (9.38, 1.13), (15.0,  0.75), (18.75, 0.75), (22.5,  0.38)),
    },
    "Art. 180(14)",
    checked=False,
)
# fmt: on
INFRASTRUCTURE_UNRATED_STEP = Parameter(
    "Step whose spread factors unrated qualifying infrastructure takes", 3, "Art. 180(13) and (16)"
)
SPREAD_COVERED = ByRegime(_SPREAD_COVERED, replace(_SPREAD_COVERED, checked=False))
SPREAD_REGIONAL_GOVERNMENT = Parameter(
    "Spread factors of regional and local governments in the EEA that are not exempt",
    SPREAD_OTHER_SOVEREIGN.value[2],
    "Art. 180(3a)",
)
SPREAD_STEP_BY_SOLVENCY_RATIO = Parameter(
    "Step whose spread factors an unrated insurer takes, by its solvency ratio",
    {0.75: 5, 0.95: 4, 1.22: 3, 1.75: 2, 1.96: 1},
    "Art. 180(4)",
)
MATCHING_REDUCTION_FACTORS = Parameter(
    "Share of the widening that goes into the fundamental spread, by step; unrated, all of it",
    {0: 0.45, 1: 0.50, 2: 0.60, 3: 0.75, 4: 1.0, 5: 1.0, 6: 1.0},
    "Art. 181(b)",
)


@dataclass(frozen=True)
class ConcentrationFactors:
    """A class of exposure has a threshold and a factor for each credit quality step, 0 to 6."""

    threshold: tuple[float, ...]
    """The share of all assets above which a name is charged."""
    factor: tuple[float, ...]
    """The share of the excess that is lost."""


_THRESHOLDS = (0.03, 0.03, 0.03, 0.015, 0.015, 0.015, 0.015)
_FACTORS = (0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73)

CONCENTRATION = Parameter(
    "Thresholds and factors of concentration risk",
    {
        "general": ConcentrationFactors(_THRESHOLDS, _FACTORS),
        "covered": ConcentrationFactors((0.15,) * 7, _FACTORS),
        "property": ConcentrationFactors((0.10,) * 7, (0.12,) * 7),
        "other_sovereign": ConcentrationFactors(_THRESHOLDS, (0, 0, 0.12, 0.21, 0.27, 0.73, 0.73)),
        "regional_government": ConcentrationFactors(_THRESHOLDS, (0.12,) * 7),
        "exempt": ConcentrationFactors(_THRESHOLDS, (0,) * 7),
    },
    "Art. 185 to 187",
)
CONCENTRATION_UNRATED_STEP = Parameter("Step at which an unrated name counts", 5, "Art. 182(11)")
CONCENTRATION_STEP_BY_SOLVENCY_RATIO = Parameter(
    "Step at which an unrated bank or insurer counts, by its solvency ratio",
    {0.95: 5, 1.00: 3.82, 1.22: 3, 1.75: 2, 1.96: 1},
    "Art. 182(6) and (8) to (10)",
)
CONCENTRATION_MCR_BREACH_STEP = Parameter(
    "Step at which an unrated insurer counts that does not meet its MCR", 6, "Art. 182(7)"
)
CONCENTRATION_STEPS_2027 = Parameter(
    "Steps at which governments count in concentration risk from 2027",
    {"other_sovereign": (0, 1, 1, 2, 3, 4, 5), "regional_government": (1,) * 7},
    "Art. 182(5) to (5b), as amended by Regulation (EU) 2026/269",
    checked=False,
)
"""For each credit class, by the bond's own step. These bonds then take the general factors."""
