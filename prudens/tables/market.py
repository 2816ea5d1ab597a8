"""Declares bonds, their trades and quotes, their yields and liquidity, and exchange rates."""

from dataclasses import replace

from prudens.tables.table import YEARS_AROUND_MATURITY, Column, Input, Kind, Table

CURRENCY = Column("currency", "text", "The ISO 4217 code.", upper=True)
_BOND_ID = Column("bond_id", "text", "The bond's identifier.")
_POSITIVE = 1e-9
_ABOVE_ZERO = "Give a number above 0."

TERMS = (
    Column(
        "coupon_rate",
        "rate",
        "The yearly coupon as a share of the face value.",
        low=0,
        high=0.4,
        remedy="Write a coupon of 10% as 0.10 or as 10%.",
    ),
    Column(
        "maturity_date",
        "date",
        "The day of redemption, from which coupon dates run back.",
        years_around=YEARS_AROUND_MATURITY,
    ),
    Column("issue_date", "date", "The day from which interest accrues.", optional=True),
    Column(
        "first_coupon_date",
        "date",
        "The day of the first coupon, where its period is shorter or longer than the others.",
        optional=True,
    ),
    Column("coupon_frequency", "integer", "Coupons a year; 0 for a zero-coupon bond.", default=1),
    Column(
        "day_count",
        "text",
        "How time is counted. ACT/ACT is ICMA's, 30/360 the bond basis.",
        default="ACT/ACT",
        codes=("ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365"),
    ),
    Column(
        "end_of_month",
        "flag",
        "Whether a maturity on a month's last day puts every coupon on one.",
        default=True,
    ),
    Column(
        "face_value",
        "money",
        "The face value of one bond.",
        default=100,
        low=_POSITIVE,
        remedy=_ABOVE_ZERO,
    ),
    Column(
        "ex_coupon_days",
        "integer",
        "A trade that settles later than this many business days before a coupon does not get it.",
        default=0,
        low=0,
        high=20,
        remedy="Count business days before the coupon date.",
    ),
)

BONDS = Input(
    "bonds",
    "One row per fixed-coupon or zero-coupon bond.",
    (
        _BOND_ID,
        CURRENCY,
        *TERMS,
        Column("amount_outstanding", "money", "Face value in issue.", optional=True, low=0),
    ),
    key=("bond_id",),
    lookup=True,
)


def _price(name: str, comment: str, optional: bool = False, per_100: bool = True) -> Column:
    price = Column(
        name, "number" if per_100 else "money", comment, low=_POSITIVE, remedy=_ABOVE_ZERO
    )
    return replace(price, optional=optional, per_100=per_100)


_VENUE = Column("venue", "text", "Where it traded.", optional=True, codes=("exchange", "otc"))
_QUANTITY = Column("quantity", "number", "Bonds traded.", low=_POSITIVE, remedy=_ABOVE_ZERO)
_TRADE_COUNT = Column("trade_count", "integer", "Trades that the row sums up.", default=1, low=1)
PRICE_COLUMNS = ("clean_price", "dirty_price", "unit_price")

TRADES = Input(
    "trades",
    "One row per trade, or per total of a day's trades, with one of the three prices.",
    (
        Column("trade_date", "date", "The day of the trade."),
        _BOND_ID,
        _QUANTITY,
        _price("clean_price", "Per 100, without accrued interest.", optional=True),
        _price("dirty_price", "Per 100, with accrued interest.", optional=True),
        _price("unit_price", "Per bond, with accrued interest.", optional=True, per_100=False),
        _VENUE,
        Column(
            "settlement_date",
            "date",
            "If empty, it follows from the setting settlement_days.",
            optional=True,
        ),
        _TRADE_COUNT,
        Column("trade_id", "text", "The trade's identifier.", optional=True),
    ),
    observed="trade_date",
    observation=PRICE_COLUMNS,
)

QUOTES = Input(
    "quotes",
    "One row per bond and day.",
    (
        Column("date", "date", "The day of the quote."),
        _BOND_ID,
        _price("bid", "Clean, per 100."),
        _price("ask", "Clean, per 100."),
    ),
    key=("date", "bond_id"),
    observed="date",
    observation=("bid", "ask"),
)

_DATE = Column("date", "date", "The day of the trades or quotes.")
_YTM = Column("ytm", "rate", "Yield to maturity: annual effective, on the bond's day count.")
_RESIDUAL = Column("residual_years", "number", "Days from settlement to maturity, over 365.25.")

PRICES = Table(
    "prices",
    "One row per trade or quote, with the bond's terms and yield, and why it is left out.",
    (
        CURRENCY,
        _DATE,
        _BOND_ID,
        Column(
            "price_kind",
            "text",
            "The column that the price comes from; mid for a quote.",
            codes=(*PRICE_COLUMNS, "mid"),
        ),
        Column("price", "number", "The price as given."),
        replace(_QUANTITY, optional=True),
        *TERMS,
        Column("settlement_date", "date", "The day on which the price is paid.", optional=True),
        replace(_RESIDUAL, optional=True),
        Column("dirty_price", "number", "Per 100, with accrued interest.", optional=True),
        replace(_YTM, optional=True),
        Column("rejection", "text", "Why it is left out; empty if it is usable.", optional=True),
    ),
    traced=True,
)

YIELDS = Table(
    "yields",
    "One row per bond and day: volume-weighted over its usable trades, else from the mid quote.",
    (
        CURRENCY,
        _DATE,
        _BOND_ID,
        _YTM,
        _RESIDUAL,
        Column("quantity", "number", "Bonds traded; 0 for a quote.", low=0),
        Column("nominal", "money", "Face value traded; 0 for a quote.", low=0),
    ),
    key=("date", "bond_id"),
)


EXCHANGE_RATES = Input(
    "exchange_rates",
    "The price of one currency on one day.",
    (
        Column("date", "date", "The day of the rate."),
        Column("currency", "text", "The currency that is priced.", upper=True),
        Column(
            "rate",
            "number",
            "Units of the reporting currency for one unit of it.",
            low=1e-9,
            remedy="Give the price of one unit in the reporting currency, above 0.",
        ),
    ),
    key=("date", "currency"),
    observed="date",
    observation=("rate",),
    across="currency",
)


def _measure(name: str, kind: Kind, comment: str) -> Column:
    """Return the column of a measure of liquidity, which is empty where the data is too thin."""
    return Column(name, kind, comment, optional=True)


def _spreads(days: int) -> tuple[Column, ...]:
    over = f"over {days} business days"
    statistics = {
        "median": "The median",
        "p80": "The 80th percentile",
        "max": "The widest",
        "mean": "The mean",
    }
    return (
        *(
            _measure(f"spread_{key}_{days}d_bp", "number", f"{words} of the daily spreads {over}.")
            for key, words in statistics.items()
        ),
        _measure(f"zero_spread_days_{days}d", "integer", f"Days with a bid at its ask {over}."),
    )


MEASURES = (
    _measure("bond_count", "integer", "Bonds with a usable price in the window."),
    _measure("days_traded", "integer", "Business days of the window with a usable trade."),
    _measure("days_since_trade", "integer", "Business days since the last of them."),
    _measure("trade_count", "integer", "Usable trades in the window."),
    _measure("exchange_trade_count", "integer", "Those known to be on an exchange."),
    _measure("otc_trade_count", "integer", "Those known to be over the counter."),
    _measure("volume", "money", "Face value traded in the window."),
    _measure("exchange_volume", "money", "The part known to be on an exchange."),
    _measure("otc_volume", "money", "The part known to be over the counter."),
    _measure("volume_share", "number", "The volume over that of all maturities from 1 year."),
    _measure("turnover", "money", "Money paid in the window, with accrued interest."),
    _measure("exchange_turnover", "money", "The part known to be on an exchange."),
    _measure("otc_turnover", "money", "The part known to be over the counter."),
    _measure("turnover_ratio", "number", "The volume over the maturity's amount outstanding."),
    _measure("days_quoted", "integer", "Business days of the window with a usable two-way quote."),
    _measure("days_since_quote", "integer", "Business days since the last of them."),
    _measure("stale_days", "integer", "Days of the window on which no quote had moved."),
    _measure("rejected_prices", "integer", "Trades and quotes of the window that are left out."),
    *_spreads(21),
    *_spreads(64),
    _measure("spread_last_bp", "number", "The latest daily bid-ask spread, in yield."),
    _measure("benchmark_bond_id", "text", "The bond whose yields give the measures that follow."),
    _measure(
        "roll_bp",
        "number",
        "Roll's measure: the bid-ask spread that the rate's changes imply, over 21 business days.",
    ),
    _measure("volatility_21d_bp", "number", "The standard deviation of a day's change in rate."),
    _measure(
        "hump_bp",
        "number",
        "How far the rate lies above the straight line between its neighbours, as a median.",
    ),
    _measure(
        "peer_correlation",
        "number",
        "The correlation of the rate's changes with the peer's, over 105 business days.",
    ),
    _measure("peer_gap_bp", "number", "The mean excess over the peer's rate on those days."),
    _measure("residual_volume", "number", "The share of bonds in issue that run at least so long."),
)

LIQUIDITY = Table(
    "liquidity",
    "One row per currency and maturity: whether its market is deep, liquid and transparent.",
    (
        CURRENCY,
        Column("maturity", "integer", "In whole years.", low=1),
        Column("is_liquid", "flag", "The verdict: the recorded judgement, else the measured one."),
        Column("reason", "text", "What the verdict rests on."),
        _measure("measured_liquid", "flag", "The verdict of the data, whatever the judgement."),
        _measure("measured_reason", "text", "What that rests on."),
        _measure("assessed_on", "date", "The day as at which the measures are taken."),
        _measure("current_liquid", "flag", "The verdict of the data at the valuation date."),
        _measure("current_reason", "text", "What that rests on."),
        *MEASURES,
    ),
    key=("currency", "maturity"),
)
