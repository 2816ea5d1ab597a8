"""Mortality tables."""

from prudens.tables.table import Column, Input

OLDEST_AGE = 130
SEXES = ("M", "F")
SEX = Column("sex", "text", "M or F.", optional=True, codes=SEXES)

MORTALITY = Input(
    "mortality",
    "One annual death rate of one mortality table.",
    (
        Column("table", "text", "The table's name, to which products refer."),
        SEX,
        Column("age", "integer", "Attained age.", low=0, high=OLDEST_AGE),
        Column(
            "duration",
            "integer",
            "Completed policy years, from 0, in a select table. Empty for the ultimate rates.",
            optional=True,
            low=0,
            high=OLDEST_AGE,
        ),
        Column(
            "qx",
            "rate",
            "The probability of dying within the year.",
            low=0,
            high=1,
            remedy="Give a probability such as 0.0012, not a rate per thousand.",
        ),
    ),
    key=("table", "sex", "age", "duration"),
)
