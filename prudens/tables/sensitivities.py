"""The same quarter on other curves, and under the rules of 2027."""

from prudens.tables.table import Column, Table

PARAMETERS = (
    *("reported", "rates", "ufr", "last_liquid_point", "alpha", "convergence_point", "cra_bp"),
    "extrapolation",
)
BRIDGE_STEPS = (
    *("reported", "extrapolation", "volatility_adjustment", "risk_margin", "interest_shocks"),
    *("correlation", "other"),
)
FIGURES = {
    "investments": "The market value of the holdings.",
    "best_estimate": "Of all policies.",
    "risk_margin": "By the reported method.",
    "technical_provisions": "Best estimate plus risk margin.",
    "own_funds": "Eligible to meet the SCR.",
    "scr": "The solvency capital requirement.",
    "mcr": "The minimum capital requirement.",
    "solvency_ratio": "Own funds over the SCR, as a decimal.",
}

_POSITION = Column("position", "integer", "The order of the rows; 0 is as reported.", low=0)
_CASE = (
    _POSITION,
    Column("parameter", "text", "What is changed.", codes=PARAMETERS),
    Column("currency", "text", "Whose curve is changed. Empty for all, or none.", optional=True),
    Column("label", "text", "The case in words, such as UFR 3.20% (-100 bp)."),
)

SENSITIVITIES = Table(
    "sensitivities",
    "One row per case: both sides revalued on another curve, in the reporting currency.",
    (
        *_CASE,
        Column(
            "value",
            "number",
            "The parameter, in its unit in curve_parameters; for rates, the shift in bp.",
            optional=True,
        ),
        Column("is_valued", "flag", "If not, the figures are empty and the note says why."),
        *(Column(name, "number", comment, optional=True) for name, comment in FIGURES.items()),
        Column("note", "text", "Why the case is not valued, or what it assumes.", optional=True),
    ),
    key=("position",),
)

SENSITIVITIES_BY_PRODUCT = Table(
    "sensitivities_by_product",
    "One row per valued case and product. The risk margin is not split by product.",
    (
        *_CASE,
        Column("product", "text", "As in the settings."),
        Column("best_estimate", "number", "In the reporting currency."),
        Column("change", "number", "From the reported best estimate."),
    ),
    key=("position", "product"),
)

BRIDGE_2027 = Table(
    "bridge_2027",
    "One row per step from the reported figures to those under the rules of 2027. "
    "Each holds the figures with its own change and all earlier ones.",
    (
        _POSITION,
        Column("step", "text", "The rule that changes.", codes=BRIDGE_STEPS),
        Column("label", "text", "The step in words."),
        Column("is_valued", "flag", "If not, the figures are empty and the note says why."),
        *(Column(name, "number", comment, optional=True) for name, comment in FIGURES.items()),
        Column("ratio_change", "number", "From the step before, as a decimal.", optional=True),
        Column("note", "text", "Why the step is not valued, or what it assumes.", optional=True),
    ),
    key=("position",),
)
