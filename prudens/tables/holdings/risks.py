"""Declares the results of the holdings' market and counterparty default risk."""

from prudens.tables.holdings import (
    DERIVATIVE_KINDS,
    HELD_AS,
    HOLDING_ID,
    HOLDING_KIND,
    PARTICIPATION,
    POSITION_COLUMNS,
)
from prudens.tables.instruments import GIVEN_CURRENCY_VALUES
from prudens.tables.table import Column, Table

HOLDING_RESULTS = Table(
    "holding_results",
    "One holding, with what each shock does to it before any liability moves.",
    (
        HOLDING_ID,
        HOLDING_KIND,
        *POSITION_COLUMNS,
        HELD_AS,
        PARTICIPATION,
        Column(
            "credit_quality_step",
            "integer",
            "As given, or from the rating. Empty if unrated.",
            optional=True,
        ),
        Column(
            "credit_class",
            "text",
            "Which factors a bond takes for spread and concentration risk.",
            optional=True,
            codes=(
                *("general", "covered", "exempt", "other_sovereign"),
                *("transitional", "regional_government", "bank_or_insurer"),
                *("infrastructure", "infrastructure_corporate"),
            ),
        ),
        Column(
            "issuer_solvency_ratio",
            "rate",
            "The ratio at which a bond of the class bank_or_insurer is charged.",
            optional=True,
        ),
        Column(
            "spread",
            "rate",
            "The constant spread over the basic spot rates that gives a bond's value, if one does.",
            optional=True,
        ),
        Column("duration", "number", "A bond's modified duration at its yield.", optional=True),
        Column(
            "by_duration",
            "flag",
            "True if it lacks a bond's terms, and its shocked values rest on a given duration.",
            optional=True,
        ),
        Column(
            "symmetric_adjustment",
            "rate",
            "The adjustment of an equity's shock, where it applies.",
            optional=True,
        ),
        Column("value_interest_up", "money", "Its value after the rise in rates."),
        Column("value_interest_down", "money", "Its value after the fall in rates."),
        *GIVEN_CURRENCY_VALUES,
        Column("contract_id", "text", "Shared by the legs of a forward or a swap.", optional=True),
        Column(
            "value_on_curve",
            "money",
            "A leg's value on the basic curve. That is its market_value here too, except that one "
            "leg keeps what the curves do not explain of the contract's.",
            optional=True,
        ),
        Column("loss_equity", "money", "Its fall in value under the equity shock."),
        Column("loss_property", "money", "Its fall in value under the property shock."),
        Column("loss_spread", "money", "Its fall in value under the spread shock."),
        Column(
            "loss_concentration",
            "money",
            "Its share, by value, of the concentration charge on its issuer.",
        ),
        Column("loss_default", "money", "Its charge as a type 2 exposure.", optional=True),
        Column(
            "default_probability",
            "rate",
            "The default probability of a bank that holds cash, or of a counterparty.",
            optional=True,
        ),
    ),
    key=("holding_id",),
    traced=True,
)

FUND_MATCHING = Table(
    "fund_matching",
    "One unit-linked fund: what it holds, beside what the policies own of it.",
    (
        Column("fund", "text", "Its name."),
        Column(
            "market_value", "money", "The value of its holdings, in the reporting currency.", low=0
        ),
        Column("policy_value", "money", "The policies' fund values, in that currency.", low=0),
    ),
    key=("fund",),
)

MATCHING_SHOCK = Table(
    "matching_shock",
    "What the spread shock does to one currency's matching adjustment, in the reporting currency.",
    (
        Column("currency", "text", "The currency of the policies that use the adjustment."),
        Column(
            "assets_are_assumed",
            "flag",
            "True if no asset is marked as assigned, so that all the undertaking's own bonds in "
            "the currency stand in.",
        ),
        Column("assets", "money", "The market value of the assigned assets.", low=0),
        Column("loss_spread", "money", "Their fall in value under the shock.", low=0),
        Column("yield_rise", "rate", "The rise that this causes in the portfolio's yield."),
        Column(
            "fundamental_spread_rise",
            "rate",
            "The part of that rise which goes into the fundamental spread, and so does not "
            "raise the adjustment.",
        ),
        Column("best_estimate", "money", "The policies' best estimate, as reported."),
        Column(
            "best_estimate_after", "money", "Their best estimate once the adjustment has risen."
        ),
    ),
    key=("currency",),
)

_BASIS = Column("basis", "text", "The liabilities' basis, as in liability_scenarios.")

ASSET_CHARGES = Table(
    "asset_charges",
    "One charge for market or counterparty default risk, on one basis.",
    (
        _BASIS,
        Column("item", "text", "Named as in capital."),
        Column("amount", "money", "In the reporting currency.", low=0),
        Column("note", "text", "An unchecked parameter on which it rests.", optional=True),
    ),
    key=("basis", "item"),
)

DERIVATIVE_EXPOSURES = Table(
    "derivative_exposures",
    "What the default of one derivative's counterparty would cost, on one basis.",
    (
        _BASIS,
        Column("holding_id", "text", "The holding_id of the contract's first row."),
        Column("kind", "text", "The kind of derivative.", codes=DERIVATIVE_KINDS),
        Column("issuer", "text", "The counterparty."),
        Column("fund", "text", "The unit-linked fund that holds it, if any.", optional=True),
        Column(
            "market_value", "money", "The market value of all its legs, in the reporting currency."
        ),
        Column(
            "risk_mitigating_effect", "money", "By how much the contract lowers market risk.", low=0
        ),
        Column(
            "loss_given_default",
            "money",
            "90% of its market value and its risk-mitigating effect together.",
            low=0,
        ),
        Column("default_probability", "rate", "The counterparty's probability of default."),
    ),
    key=("basis", "holding_id"),
)

MARKET_SCENARIOS = Table(
    "market_scenarios",
    "The assets and best estimates that one market shock acts on, in the reporting currency.",
    (
        _BASIS,
        Column("item", "text", "Named as in capital. One currency's part ends in its code."),
        Column("assets_before", "money", "Market value of the holdings that it acts on."),
        Column("liabilities_before", "money", "Best estimate, less recoverables, that it acts on."),
        Column("assets_after", "money", "Those holdings after the shock."),
        Column("liabilities_after", "money", "That best estimate after the shock."),
        Column("net_liabilities_after", "money", "The same once future bonuses have reacted."),
    ),
    key=("basis", "item"),
)
