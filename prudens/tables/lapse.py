"""Declares the inputs and the results of the lapse model that is fitted to macro series."""

import pandas as pd

from prudens.tables.table import Column, Input, Table

STANDARD_FORMULA, INTERNAL_MODEL = APPROACHES = ("standard_formula", "internal_model")

APPROACH = Column(
    "approach",
    "text",
    "Whether the up and down lapse shocks are those of the standard formula or of the "
    "internal model.",
    codes=APPROACHES,
)

_FIGURES = {
    "life.lapse_up": "The charge for a lasting rise in lapse rates.",
    "life.lapse_down": "The charge for a lasting fall.",
    "life.lapse_mass": "The charge for a mass lapse, the same under both approaches.",
    "life.lapse": "The largest of the three.",
    "life": "Life underwriting risk.",
    "scr": "The solvency capital requirement.",
    "mcr": "The minimum capital requirement.",
    "risk_margin": "The risk margin with this approach's shocks in every future year.",
    "own_funds": "The own funds that are eligible to meet the SCR.",
    "solvency_ratio": "own_funds over scr, as a decimal.",
}
COMPARED = {item: item.removeprefix("life.") for item in _FIGURES}
"""The items of the table `capital` that are compared, and the column of each."""

SOLVENCY_BY_APPROACH = Table(
    "solvency_by_approach",
    "The main figures under the standard formula, or under the partial internal model of lapse "
    "risk, in the reporting currency.",
    (
        APPROACH,
        Column("is_reported", "flag", "Every other table is on this approach."),
        Column("shock_up", "rate", "The relative rise in lapse rates.", low=0),
        Column("shock_down", "rate", "The relative fall in lapse rates.", low=0, high=1),
        *(
            Column(COMPARED[item], "number" if item == "solvency_ratio" else "money", comment)
            for item, comment in _FIGURES.items()
        ),
        Column("note", "text", "The internal model's approval, if any.", optional=True),
    ),
    key=("approach",),
)


_YEAR = Column(
    "year",
    "integer",
    "The calendar year. Its figures count from its 31 December.",
    label="year",
    low=1900,
    high=2200,
    remedy="Write the year with four digits.",
)

LAPSE_HISTORY = Input(
    "lapse_history",
    "The lapse rate of one calendar year.",
    (
        _YEAR,
        Column(
            "lapse_rate",
            "rate",
            "The share of policies that lapsed or were surrendered in the year.",
            low=0,
            high=1,
            remedy="Write 12% as 0.12 or as 12%.",
        ),
    ),
    key=("year",),
    observed="year",
    across="year",
)

MACRO = Input(
    "macro",
    "One calendar year of the series that may explain lapses, with a column for each series.",
    (_YEAR,),
    key=("year",),
    observed="year",
    extra="rate",
    across="year",
)

LAPSE_CANDIDATES = Table(
    "lapse_candidates",
    "One macro series at one lag, and why the lapse model took it or left it.",
    (
        Column("series", "text", "The column of the macro input."),
        Column("lag", "integer", "Years by which it precedes the lapse rate; negative: a lead."),
        Column(
            "correlation",
            "number",
            "Its cross-correlation with the lapse rate; empty if that cannot be measured.",
            optional=True,
            low=-1,
            high=1,
        ),
        Column("is_selected", "flag", "Whether the model uses it."),
        Column("reason", "text", "Why it won or lost."),
    ),
    key=("series", "lag"),
    diagnostic=True,
)

LAPSE_MODEL = Table(
    "lapse_model",
    "One coefficient of the lapse GLM.",
    (
        Column("term", "text", "The word intercept, or the macro series."),
        Column(
            "lag",
            "integer",
            "Years by which the series precedes the lapse rate; empty for the intercept.",
            optional=True,
            low=1,
        ),
        Column("estimate", "number", "The fitted coefficient, on the scale of the link."),
        Column("std_error", "number", "Its standard error.", low=0),
        Column(
            "p_value",
            "number",
            "The p-value of the two-sided t test that the coefficient is zero.",
            low=0,
            high=1,
            diagnostic=True,
        ),
    ),
    key=("term",),
)

LAPSE_FORECAST = Table(
    "lapse_forecast",
    "The lapse rate forecast for the year after the last observed one.",
    (
        Column("year", "integer", "The calendar year that is forecast."),
        Column("expected", "rate", "The expected lapse rate.", low=0, high=1),
        Column("lower", "rate", "The 0.5% quantile of a new observation."),
        Column("upper", "rate", "The 99.5% quantile of a new observation."),
        Column("mean_lower", "rate", "Lower end of the 99.5% confidence interval of the mean."),
        Column("mean_upper", "rate", "Upper end of the 99.5% confidence interval of the mean."),
        Column(
            "macro_move",
            "rate",
            "How far the macro series move the model's rate in a year: the root mean square of "
            "its past changes.",
            low=0,
        ),
        Column(
            "lower_with_macro",
            "rate",
            "The 0.5% quantile once the macro series have moved on by a year. It gives the "
            "internal model's down shock.",
        ),
        Column("upper_with_macro", "rate", "The 99.5% quantile likewise, for the up shock."),
        Column("long_run_mean", "rate", "The mean of the lapse history.", low=0, high=1),
        Column(
            "fade_years",
            "integer",
            "The years in which the rate goes from expected to long_run_mean; empty if it is "
            "held flat.",
            optional=True,
            low=1,
        ),
        Column("fade_start", "date", "The day from which those years count.", optional=True),
    ),
    key=("year",),
)

LAPSE_COMPARISON = Table(
    "lapse_comparison",
    "One measure of the macro lapse model against a constant rate.",
    (
        Column(
            "measure",
            "text",
            "r_squared, adjusted_r_squared, aic, bic, split_rmse or backtest_rmse.",
        ),
        Column("years", "integer", "The number of years that it is measured on."),
        Column("model", "number", "The macro model's; empty with no years.", optional=True),
        Column("constant", "number", "The constant rate's; empty with no years.", optional=True),
        Column("better", "text", "The word model or constant; empty with no years.", optional=True),
    ),
    key=("measure",),
    diagnostic=True,
)

LAPSE_BACKTEST = Table(
    "lapse_backtest",
    "One past year's lapse rate, forecast by choosing and fitting on the years before it.",
    (
        Column("year", "integer", "The calendar year that is forecast."),
        Column("actual", "rate", "Its lapse rate."),
        Column("expected", "rate", "The forecast; empty if the model refused.", optional=True),
        Column("lower", "rate", "The forecast's 0.5% quantile.", optional=True),
        Column("upper", "rate", "The forecast's 99.5% quantile.", optional=True),
        Column("constant", "rate", "The mean lapse rate of the years before."),
        Column("chosen", "text", "The series and lags used, or why the model refused."),
    ),
    key=("year",),
    diagnostic=True,
)

LAPSE_DIAGNOSTICS = Table(
    "lapse_diagnostics",
    "One test of an assumption of the macro lapse model.",
    (
        Column("test", "text", "Its name."),
        Column("subject", "text", "lapse_rate, residuals, a series, or the most unusual year."),
        Column("assumption", "text", "What should hold."),
        Column("statistic", "number", "Empty if infinite or undefined.", optional=True),
        Column("p_value", "number", "Empty for a test that has none.", optional=True),
        Column("verdict", "text", "The word holds, violated or inconclusive."),
    ),
    key=("test", "subject"),
    diagnostic=True,
)

LAPSE_FIT = Table(
    "lapse_fit",
    "One year of the lapse history, with the data for the fitted, residual and Q-Q plots.",
    (
        Column("year", "integer", "The calendar year."),
        Column("actual", "rate", "Its lapse rate."),
        Column("fitted", "rate", "The model's; empty in a year lost to a lag.", optional=True),
        Column("residual", "rate", "Actual less fitted.", optional=True),
        Column(
            "standardised_residual",
            "number",
            "The residual over its standard error.",
            optional=True,
        ),
        Column(
            "normal_quantile",
            "number",
            "The normal quantile against which its residual is drawn in the Q-Q plot.",
            optional=True,
        ),
        Column("leverage", "number", "The year's weight in its own fitted rate.", optional=True),
        Column("cooks_distance", "number", "How far the fit moves without it.", optional=True),
    ),
    key=("year",),
    diagnostic=True,
)

LAPSE_CORRELOGRAM = Table(
    "lapse_correlogram",
    "One autocorrelation of the lapse rate or of the model's residuals, over the fitted years.",
    (
        Column("subject", "text", "The word lapse_rate or residuals."),
        Column("lag", "integer", "In years."),
        Column("autocorrelation", "number", "The correlation with itself that much earlier."),
        Column("bound", "number", "White noise stays within plus or minus this 95% of the time."),
    ),
    key=("subject", "lag"),
    diagnostic=True,
)


def macro_series(macro: pd.DataFrame) -> list[str]:
    """Return the names of the user's series: every column that MACRO does not declare."""
    declared = {column.name for column in MACRO.all_columns}
    return [name for name in macro.columns if name not in declared]
