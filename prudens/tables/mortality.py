"""Declares the inputs of mortality tables and assumption tables."""

from prudens.tables.table import Column, Input

OLDEST_AGE = 130
AGES = OLDEST_AGE + 2
"""The number of ages from 0 to the first one past the longest table. No policy has more years."""
SEXES = ("M", "F")
SEX = Column("sex", "text", "M or F.", optional=True, codes=SEXES)

# What [inputs.mortality] columns may call a file's rates or survivors, with its measure and sex.
RATE_COLUMNS = {
    measure + suffix: (measure, sex)
    for measure in ("qx", "lx", "lx_end")
    for suffix, sex in (("", None), ("_m", "M"), ("_f", "F"))
}

MORTALITY = Input(
    "mortality",
    "One annual death rate of one mortality table.",
    (
        Column("table", "text", "The name to which products refer. Without it, the file's name."),
        SEX,
        Column("age", "integer", "Attained age.", label="age", low=0, high=OLDEST_AGE),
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
            remedy="Give a probability such as 0.0012, not a rate per thousand, "
            'or set inputs.mortality.units.qx to "per_mille".',
        ),
    ),
    key=("table", "sex", "age", "duration"),
)


def _band(name: str, comment: str) -> Column:
    return Column(name, "text", f"{comment} A number or a band: 6, 6-9 or 6+.", optional=True)


BAND_COLUMNS = (
    _band("policy_year", "1 for the year from issue."),
    _band("age", "The entry age plus the completed policy years."),
    _band("calendar_year", "The one in which the policy year starts."),
    _band("entry_age", "Age last birthday at issue."),
    _band("term_years", "The term, rounded up. A policy for life has a longer one than any."),
    _band("issue_year", "The calendar year of issue."),
)

ASSUMPTIONS = Input(
    "assumptions",
    "One value of one assumption table. An empty cell stands for all values, and any further "
    "column is one of the policies'.",
    (
        Column("table", "text", "The name to which products refer. Without it, the sheet's name."),
        Column("product", "text", "As named under [products] in prudens.toml.", optional=True),
        SEX,
        *BAND_COLUMNS,
        Column(
            "value",
            "rate",
            "The assumption's value, in the unit of the setting that refers to the table.",
        ),
    ),
    extra="text",
)
