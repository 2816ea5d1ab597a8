"""The standard formula beside the partial internal model of lapse risk."""

from prudens.tables.table import Column, Table

STANDARD_FORMULA, INTERNAL_MODEL = APPROACHES = ("standard_formula", "internal_model")

APPROACH = Column(
    "approach", "text", "Where the up and down lapse shocks come from.", codes=APPROACHES
)

_FIGURES = {
    "life.lapse_up": "The charge for a lasting rise in lapse rates.",
    "life.lapse_down": "The charge for a lasting fall.",
    "life.lapse_mass": "The charge for a mass lapse, the same under both approaches.",
    "life.lapse": "The largest of the three.",
    "life": "Life underwriting risk.",
    "scr": "The solvency capital requirement.",
    "mcr": "The minimum capital requirement.",
    "risk_margin": "With this approach's shocks in every future year.",
    "own_funds": "Eligible to meet the SCR.",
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
        *(Column(COMPARED[item], "number", comment) for item, comment in _FIGURES.items()),
        Column("note", "text", "The internal model's approval, if any.", optional=True),
    ),
    key=("approach",),
)
