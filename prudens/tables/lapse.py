"""The lapse model's inputs and results."""

import pandas as pd

from prudens.tables.table import Column, Input, Table

_YEAR = Column(
    "year",
    "integer",
    "The calendar year. Its figures count from its 31 December.",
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
)

MACRO = Input(
    "macro",
    "One calendar year of the series that may explain lapses, with a column for each series.",
    (_YEAR,),
    key=("year",),
    observed="year",
    extra="rate",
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
            "Its cross-correlation with the lapse rate; empty if the series never changes.",
            optional=True,
            low=-1,
            high=1,
        ),
        Column("is_selected", "flag", "Whether the model uses it."),
        Column("reason", "text", "Why it won or lost."),
    ),
    key=("series", "lag"),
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
        Column("estimate", "number", "The fitted coefficient."),
        Column("std_error", "number", "Its standard error.", low=0),
        Column("p_value", "number", "Of the two-sided t test that it is zero.", low=0, high=1),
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
    ),
    key=("year",),
)


def macro_series(macro: pd.DataFrame) -> list[str]:
    """The names of the user's series: every column that MACRO does not declare."""
    declared = {column.name for column in MACRO.all_columns}
    return [name for name in macro.columns if name not in declared]
