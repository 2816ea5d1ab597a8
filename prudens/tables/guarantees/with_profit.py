"""Declares the with-profit funds, whose assets set the bonuses if crediting = "assets".

There is one fund for each currency. Amounts are in the reporting currency.
"""

from dataclasses import replace

from prudens.tables.guarantees import GUARANTEE_GROUPS, OPTION_LOADINGS, SAVINGS_SUMS
from prudens.tables.policies import LOSS_COLUMNS
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.tables.table import Column, Table

PERCENTILES = (5, 25, 50, 75, 95)
COVER, SALE = "cover", "sale"

_FUND = Column("currency", "text", "That of the fund's policies.")
_CURVE = Column("curve", "text", "Its name in curves.")
_BASIS = Column("basis", "text", "The curves, as in life_charges.", codes=BASES)
_YEAR = Column("year", "integer", "1 for the twelve months after the valuation date.", low=1)
_HOLDING = Column("holding_id", "text", "As in holding_results.")
_RATE_SHOCK = Column("shock", "text", "The curve's shock, if any.", codes=tuple(SCENARIO_CURVES))
_STRESS = Column("shock", "text", "A life stress, by the name of its loss.", codes=LOSS_COLUMNS)
_GUARANTEED_RATE = Column("guaranteed_rate", "rate", "The mean technical rate, by reserves.")
_RETURN = Column("credited_return", "rate", "The book return on the reserves, after smoothing.")
_TERMINAL = Column(
    "terminal_bonus",
    "rate",
    "The rate of terminal bonus on the reserves of policies that end, before profit_share.",
    low=0,
)

WITH_PROFIT_ASSETS = Table(
    "with_profit_assets",
    "One holding's part in one with-profit fund, in the reporting currency.",
    (
        _FUND,
        _HOLDING,
        Column("holding_currency", "text", "The currency in which the holding pays."),
        Column(
            "asset_class",
            "text",
            "How it is projected. Derivatives and short positions count as cash.",
            codes=("bonds", "equity", "property", "cash"),
        ),
        Column("share", "rate", "The fund's share of the holding.", low=0, high=1),
        Column("market_value", "money", "The market value of that share."),
        Column("book_value", "money", "The book value of that share."),
        Column(
            "book_is_assumed",
            "flag",
            "True if no book value is given, so that the market value stands in.",
        ),
        Column("value_interest_up", "money", "The share's value after the rise in rates."),
        Column("value_interest_down", "money", "The share's value after the fall in rates."),
        Column("pool_value", "money", "The market value of the part that the fund could draw on."),
    ),
    key=("currency", "holding_id"),
)

WITH_PROFIT_BONDS = Table(
    "with_profit_bonds",
    "What one bond that backs with-profit policies promises to pay at the end of one year.",
    (_HOLDING, _YEAR, Column("amount", "money", "For the whole holding.")),
    key=("holding_id", "year"),
    published=False,
)

WITH_PROFIT_RETURNS = Table(
    "with_profit_returns",
    "The rates that one fund's policies share in, on one curve, in one year and scenario.",
    (
        _FUND,
        _CURVE,
        _YEAR,
        Column("scenario", "integer", "Its position. 0 is the forward path.", low=0),
        _RETURN,
        _TERMINAL,
    ),
    published=False,
)

WITH_PROFIT_LAPSES = replace(
    OPTION_LOADINGS,
    name="with_profit_lapses",
    comment="The cost of one group's dynamic lapses at the end of one year, on one curve.",
)

WITH_PROFIT_YEARS = Table(
    "with_profit_years",
    "One year of one with-profit fund on the forward path of the reported curve, in the reporting "
    "currency at today's exchange rate.",
    (
        _FUND,
        _YEAR,
        Column("reserves", "money", "The year's mean reserves, with the bonus accounts.", low=0),
        Column(
            "income",
            "money",
            "Coupons less expected defaults, amortisation, dividends, rents and interest.",
        ),
        Column(
            "realised_gains",
            "money",
            "The gains that are booked on sales, and under the setting realise_gains.",
        ),
        _RETURN,
        _TERMINAL,
        _GUARANTEED_RATE,
        Column("credited_rate", "rate", "The guaranteed rate plus the mean bonus rate."),
        Column(
            "further_lapses",
            "rate",
            "The share of policies that lapses because the market rate is higher.",
            low=0,
        ),
        Column(
            "surplus_fund",
            "money",
            "The policyholders' part of the surplus fund, at the year's end.",
            low=0,
        ),
        Column(
            "book_value", "money", "The book value of the assets that are kept for the next year."
        ),
        Column("market_value", "money", "The market value of those assets."),
        *(
            Column(
                f"gains_on_{name}",
                "rate",
                "The unrealised gains at the year's end, as a share of the class's market value.",
            )
            for name in ("bonds", "equity", "property")
        ),
    ),
    key=("currency", "year"),
)

CREDITED_RATES = Table(
    "credited_rates",
    "The technical rate plus the bonus rate of one with-profit fund in one year, as a mean over "
    "its reserves, on the risk-neutral scenarios of the reported curve.",
    (
        _FUND,
        _YEAR,
        _GUARANTEED_RATE,
        Column("forward_path", "rate", "The credited rate if the forward rates come true."),
        Column("mean", "rate", "The mean credited rate over the scenarios."),
        *(Column(f"p{n}", "rate", f"{n}% of the scenarios credit less.") for n in PERCENTILES),
    ),
    key=("currency", "year"),
)

_VALUES = (
    Column("assets", "money", "The fund's market value."),
    Column("guaranteed", "money", "Today's value of guaranteed benefits and costs less premiums."),
    Column("discretionary", "money", "Today's value of future bonuses."),
    Column(
        "dynamic_lapses",
        "money",
        "What the lapses that react to the market rate add to the guaranteed and "
        "discretionary benefits.",
    ),
    Column(
        "tax",
        "money",
        "Today's value of the tax on the fund's profits, less the relief on its losses.",
    ),
    Column(
        "shareholders", "money", "Today's value of the shareholders' profits and losses, after tax."
    ),
    Column(
        "leakage",
        "money",
        "The assets less guaranteed, discretionary, dynamic_lapses, tax and shareholders. "
        "It should be near 0.",
    ),
    Column("standard_error", "money", "The leakage's Monte Carlo error.", low=0),
    Column(
        "scenarios_short",
        "integer",
        "The number of scenarios in which the fund must sell, and has no asset left.",
        low=0,
    ),
    Column(
        "first_scenario", "integer", "The scenario in which that happens earliest.", optional=True
    ),
    Column("first_year", "integer", "The year in which it first happens.", optional=True),
)
_KEY = ("currency", "basis", "shock")

WITH_PROFIT_VALUES = Table(
    "with_profit_values",
    "One with-profit fund on one curve: its assets, beside the mean value of all that they pay.",
    (_FUND, _BASIS, _RATE_SHOCK, *_VALUES),
    key=_KEY,
)

WITH_PROFIT_SHORTFALLS = Table(
    "with_profit_shortfalls",
    "One scenario in which a with-profit fund cannot meet a rule, on the reported basis. "
    "Shareholders are taken to pay in what is lacking.",
    (
        _FUND,
        _RATE_SHOCK,
        Column(
            "rule",
            "text",
            "cover if the holdings are less than the reserves today; sale if a payment finds no "
            "asset left to sell.",
            codes=(COVER, SALE),
        ),
        Column("scenario", "integer", "Its position, from 1. 0 stands for all.", low=0),
        Column("year", "integer", "The first in which it happens. 0 is today.", low=0),
        Column("amount", "money", "Today's value of what is lacking then.", low=0),
    ),
    key=("currency", "shock", "rule", "scenario"),
)

WITH_PROFIT_STRESSES = Table(
    "with_profit_stresses",
    "What one life stress adds to a row of guarantee_groups, through the policies that it hits.",
    (
        *(c for c in GUARANTEE_GROUPS.columns if c.name in ("product", "currency", "group")),
        _CURVE,
        _STRESS,
        *(c for c in GUARANTEE_GROUPS.columns if c.name in ("year", *SAVINGS_SUMS)),
    ),
    key=("product", "currency", "group", "curve", "shock", "year"),
    published=False,
)

WITH_PROFIT_LIFE_SHOCKS = Table(
    "with_profit_life_shocks",
    "One with-profit fund under one life stress. Its amounts are as in with_profit_values.",
    (
        _FUND,
        _BASIS,
        _STRESS,
        *_VALUES,
        Column(
            "reaction",
            "money",
            "What the change in the fund's returns and dynamic lapses adds to the net loss.",
        ),
    ),
    key=_KEY,
)

WITH_PROFIT_MARKET_SHOCKS = Table(
    "with_profit_market_shocks",
    "One with-profit fund under one shock to its assets. Its amounts are as in with_profit_values.",
    (
        _FUND,
        _BASIS,
        Column("shock", "text", "Named as in market_scenarios, or market.concentration."),
        *_VALUES,
        Column("discretionary_change", "money", "The rise in the value of future bonuses."),
        Column("time_value_change", "money", "The rise in the cost of dynamic or rational lapses."),
    ),
    key=_KEY,
)
