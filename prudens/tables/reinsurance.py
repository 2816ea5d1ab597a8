"""Declares what is ceded to reinsurers, and what that is worth."""

from dataclasses import replace

from prudens.tables.capital import HEALTH_EXPOSURES, HEALTH_VOLUMES
from prudens.tables.policies import PRODUCT
from prudens.tables.projection import (
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    STRESSED_LIABILITIES,
)
from prudens.tables.table import Column, Table

_OF_SCENARIOS = {column.name: column for column in LIABILITY_SCENARIOS.columns}
_CURRENCY, _LINE, _BASIS, _SCENARIO = (
    _OF_SCENARIOS[name] for name in ("currency", "line_of_business", "basis", "scenario")
)
_TREATY = Column("treaty", "text", "Its name under [reinsurance] in prudens.toml.")
_REINSURER = Column("reinsurer", "text", "As its first treaty spells it.")
_RECOVERABLES = (
    Column(
        "recoverable_before_default",
        "money",
        "The present value of the reinsurer's payments and commission, less its premiums. It is "
        "negative where the treaty is expected to cost more than it pays.",
    ),
    Column("default_adjustment", "money", "Minus the expected loss by its default."),
    Column("recoverable", "money", "The sum of the two, which is on the balance sheet."),
)

REINSURANCE_RESULTS = Table(
    "reinsurance_results",
    "The amount recoverable under one treaty for one line of business, in the reporting currency.",
    (_TREATY, _LINE, *_RECOVERABLES),
    key=("treaty", "line_of_business"),
)

RECOVERABLES = Table(
    "recoverables",
    "The amount recoverable under one treaty for one currency and line, on one curve.",
    (
        *(_TREATY, _CURRENCY, _LINE, _BASIS, _SCENARIO),
        *_RECOVERABLES,
        Column("discretionary_benefits", "money", "The part of it that is future bonuses."),
    ),
    key=("treaty", *LIABILITY_SCENARIOS.key),
    published=False,
)

CEDED_CASH_FLOWS = Table(
    "ceded_cash_flows",
    "The expected cash flows under one treaty for one product and currency in one year, "
    "undiscounted, in the reporting currency at today's exchange rate.",
    (
        _TREATY,
        replace(PRODUCT, comment="Empty for claims that have already occurred.", optional=True),
        _LINE,
        _CURRENCY,
        Column("year", "integer", "1 for the twelve months after the valuation date.", low=1),
        Column("premiums", "money", "Paid to the reinsurer, less its commission."),
        Column("benefits", "money", "Its share of the benefits, with no further bonus."),
        Column("discretionary_benefits", "money", "Its share of future bonuses."),
        Column("time_value", "money", "Its share of what options and guarantees add."),
        Column("default_adjustment", "money", "The expected change in those flows by its default."),
        Column(
            "present_value",
            "money",
            "Its payments less premiums, discounted by month, before the default adjustment.",
        ),
        Column("recoverable", "money", "The same after it."),
    ),
    key=("treaty", "product", "line_of_business", "currency", "year"),
)


def _ceded_amounts(gross: Table) -> tuple[Column, ...]:
    """Return the recoverable, and a gross table's amounts that count after reinsurance."""
    after_reinsurance = ("loss_", "net_loss_", "capital_at_risk", "discretionary_benefits")
    return (
        Column("recoverable", "money", "The fall in the best estimate, before any default."),
        *(
            Column(column.name, "money", "The fall in this amount.")
            for column in gross.columns
            if column.name.startswith(after_reinsurance)
        ),
    )


_BY_WHOM = replace(
    _REINSURER,
    comment="In lower case, the one whose treaties are added to all others. Empty for all.",
    optional=True,
)

CEDED_CHARGES = Table(
    "ceded_charges",
    "What reinsurance takes off one row of life_charges.",
    (_BY_WHOM, _BASIS, _LINE, *_ceded_amounts(LIFE_CHARGES)),
    key=("reinsurer", *LIFE_CHARGES.key),
    published=False,
)

CEDED_RUN_OFF = Table(
    "ceded_run_off",
    "What reinsurance takes off one row of life_run_off.",
    (
        _BY_WHOM,
        _LINE,
        Column("year", "integer", "Whole years after the valuation date, from 0.", low=0),
        *_ceded_amounts(LIFE_RUN_OFF),
    ),
    key=("reinsurer", *LIFE_RUN_OFF.key),
    published=False,
)

CEDED_LIABILITIES = Table(
    "ceded_liabilities",
    "What reinsurance takes off one row of stressed_liabilities, before any default.",
    STRESSED_LIABILITIES.columns,
    key=STRESSED_LIABILITIES.key,
    published=False,
)

CEDED_EXPOSURES = Table(
    "ceded_exposures",
    "One treaty's part of a row of health_exposures. On risk premiums, it has no premiums.",
    (_TREATY, *HEALTH_EXPOSURES.columns),
    key=("treaty", *HEALTH_EXPOSURES.key),
    published=False,
)

VOLUMES_WITHOUT_REINSURER = Table(
    "volumes_without_reinsurer",
    "A row of health_volumes as it would be if one reinsurer's treaties did not exist.",
    (replace(_REINSURER, comment="In lower case."), *HEALTH_VOLUMES.columns),
    key=("reinsurer", *HEALTH_VOLUMES.key),
    published=False,
)

REINSURER_EXPOSURES = Table(
    "reinsurer_exposures",
    "What one reinsurer's default would cost on one basis, in the reporting currency (Art. 192).",
    (
        _BASIS,
        _REINSURER,
        Column("recoverable", "money", "Under all its treaties, after the default adjustment."),
        Column(
            "risk_mitigating_effect",
            "money",
            "The rise in underwriting risk if its treaties did not exist (Art. 196).",
            low=0,
        ),
        Column(
            "loss_given_default",
            "money",
            "Half of the recoverable plus a quarter of the risk-mitigating effect, and at least 0.",
            low=0,
        ),
        Column("default_probability", "rate", "Within a year (Art. 199).", low=0, high=1),
    ),
    key=("basis", "reinsurer"),
)
