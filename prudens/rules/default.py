"""These are the standard formula's parameters for counterparty default risk."""

from prudens.rules.assets import kinds_bearing
from prudens.rules.capital import Correlations
from prudens.rules.parameter import ByRegime, Parameter

DEFAULT_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlation of type 1 and type 2 exposures",
    {"default.type1": (1, 0.75), "default.type2": (0.75, 1)},
    "Art. 189(1)",
)

DEFAULT_PROBABILITIES = Parameter(
    "Probability of default, by credit quality step",
    (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042),
    "Art. 199(2)",
)
PROBABILITY_BY_SOLVENCY_RATIO = Parameter(
    "Probability of default of an unrated bank or insurer, by its solvency ratio",
    {
        0.75: 0.042,
        0.95: 0.012,
        1.00: 0.005,
        1.22: 0.0024,
        1.25: 0.002,
        1.50: 0.001,
        1.75: 0.0005,
        1.96: 0.0001,
    },
    "Art. 199(3) to (7)",
)
UNRATED_PROBABILITY = Parameter("Probability of default of other unrated names", 0.042, "Art. 199")

DEVIATION_MULTIPLES = Parameter(
    "Standard deviations charged, by the largest share of the exposure that one may be",
    {0.07: 3, 0.20: 5},
    "Art. 200",
)
COMMON_SHOCK_SHAPE = Parameter(
    "Shape of the common shock, which gives the variance's 1.25, 1.5 and 2.5", 0.25, "Art. 201"
)

REINSURANCE_LOSS_RATE = Parameter(
    "Share of what a reinsurer owes that its default takes", 0.5, "Art. 42(4), 192(2)"
)
MITIGATION_WEIGHT = Parameter(
    "Share of the risk-mitigating effect that counts as owed by a reinsurer", 0.5, "Art. 192(2)"
)
LOWEST_RECOGNISED_STEP = Parameter(
    "Worst credit quality step of a reinsurer under no equivalent regime", 3, "Art. 211(2)"
)
DERIVATIVE_LOSS_RATE = Parameter(
    "Share lost of a derivative's value and risk-mitigating effect", 0.90, "Art. 192"
)

RECEIVABLE_SHOCKS = Parameter(
    "Loss on type 2 exposures",
    dict.fromkeys(kinds_bearing("type2"), 0.15) | {"overdue_intermediary_receivable": 0.90},
    "Art. 202",
)
MORTGAGE_PROPERTY_SHARE = Parameter(
    "Share of a property's risk-adjusted value that secures a mortgage", 0.8, "Art. 192(4)"
)
MORTGAGE_LOSS_FLOOR = ByRegime(
    Parameter("Least share of a mortgage that is lost on default", 0.0, "Art. 192(4)"),
    Parameter(
        "Least share of a mortgage that is lost on default",
        0.05,
        "Art. 192(4) as amended by Regulation (EU) 2026/269",
        checked=False,
    ),
)
