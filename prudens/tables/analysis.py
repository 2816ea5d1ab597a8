"""Declares the sensitivities, the bridge to 2027, other risk margins and the value at risk."""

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
    "best_estimate": "The best estimate of all policies.",
    "risk_margin": "The risk margin by the reported method.",
    "technical_provisions": "Best estimate plus risk margin.",
    "own_funds": "The own funds that are eligible to meet the SCR.",
    "scr": "The solvency capital requirement.",
    "mcr": "The minimum capital requirement.",
    "solvency_ratio": "Own funds over the SCR, as a decimal.",
}
_FIGURE_COLUMNS = tuple(
    Column(name, "number" if name == "solvency_ratio" else "money", comment, optional=True)
    for name, comment in FIGURES.items()
)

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
        *_FIGURE_COLUMNS,
        Column("note", "text", "Why the case is not valued, or what it assumes.", optional=True),
    ),
    key=("position",),
)

SENSITIVITIES_BY_PRODUCT = Table(
    "sensitivities_by_product",
    "One row per valued case and product. The risk margin is not split by product.",
    (
        *_CASE,
        Column("product", "text", "The product, as named in the settings."),
        Column("best_estimate", "money", "In the reporting currency."),
        Column("change", "money", "The change from the reported best estimate."),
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
        *_FIGURE_COLUMNS,
        Column(
            "ratio_change",
            "number",
            "The change in the solvency ratio from the step before, as a decimal.",
            optional=True,
        ),
        Column("note", "text", "Why the step is not valued, or what it assumes.", optional=True),
    ),
    key=("position",),
)


FULL, ALTERNATIVE, SIMPLIFICATION = "full", "alternative", "simplification"

RISK_MARGIN_ALTERNATIVES = Table(
    "risk_margin_alternatives",
    "The whole risk margin under one design or simplification, in the reporting currency, with "
    "its response to interest rates. Amounts are empty where it does not apply.",
    (
        Column("alternative", "text", "Its name; a simplification's is as in risk_margin_methods."),
        Column("position", "integer", "The order in which rows are shown, from 1.", low=1),
        Column(
            "kind",
            "text",
            "The full projection under the rules in force, another design, or a simplification.",
            codes=(FULL, ALTERNATIVE, SIMPLIFICATION),
        ),
        Column("label", "text", "Its name in words."),
        Column("parameters", "text", "What it assumes."),
        Column("risk_margin", "money", "The risk margin on today's curves.", optional=True),
        Column(
            "against_full",
            "number",
            "risk_margin over that of the full projection, less 1.",
            optional=True,
        ),
        Column(
            "risk_margin_down",
            "money",
            "The risk margin with liquid rates 100 bp lower.",
            optional=True,
        ),
        Column(
            "risk_margin_up",
            "money",
            "The risk margin with liquid rates 100 bp higher.",
            optional=True,
        ),
        Column(
            "change_down", "number", "risk_margin_down over risk_margin, less 1.", optional=True
        ),
        Column("change_up", "number", "risk_margin_up over risk_margin, less 1.", optional=True),
        Column("note", "text", "Why an amount is empty, or a caveat.", optional=True),
    ),
    key=("alternative",),
)


VALUE_AT_RISK = Table(
    "value_at_risk",
    "One currency's bonds and best estimates under interest rate risk, in the reporting currency. "
    "It is no part of the SCR.",
    (
        Column("currency", "text", "The currency of the curve."),
        Column("bonds", "money", "The value of the own bonds, forwards and swaps, outside funds."),
        Column(
            "best_estimate", "money", "The best estimate of the policies that are not unit-linked."
        ),
        Column(
            "value_at_risk",
            "money",
            "The one-year 99.5% loss of bonds less best estimate. Empty if history is too short.",
            optional=True,
            low=0,
        ),
        Column(
            "standard_formula",
            "money",
            "The larger of the currency's gross charges for a rise and a fall, on all business.",
            low=0,
        ),
        Column(
            "standard_formula_on_cash_flows",
            "money",
            "The same shocks on the fixed cash flows that value_at_risk uses.",
            low=0,
        ),
        Column(
            "quarterly_changes",
            "integer",
            "The number of quarterly changes in the curve history.",
            low=0,
        ),
        Column(
            "fit_error_bp",
            "number",
            "The root mean square of what the factors leave of the changes in rates.",
            optional=True,
        ),
        Column("note", "text", "Why there is no value at risk.", optional=True),
    ),
    key=("currency",),
)
