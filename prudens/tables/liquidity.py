"""The assessment of depth, liquidity and transparency."""

from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Kind, Table


def _measure(name: str, kind: Kind, comment: str) -> Column:
    """Empty where the data does not allow it."""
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
    _measure("volume", "number", "Face value traded in the window."),
    _measure("exchange_volume", "number", "The part known to be on an exchange."),
    _measure("otc_volume", "number", "The part known to be over the counter."),
    _measure("volume_share", "number", "The volume over that of all maturities from 1 year."),
    _measure("turnover", "number", "Money paid in the window, with accrued interest."),
    _measure("exchange_turnover", "number", "The part known to be on an exchange."),
    _measure("otc_turnover", "number", "The part known to be over the counter."),
    _measure("turnover_ratio", "number", "The volume over the maturity's amount outstanding."),
    _measure("days_quoted", "integer", "Business days of the window with a usable two-way quote."),
    _measure("days_since_quote", "integer", "Business days since the last of them."),
    _measure("stale_days", "integer", "Days of the window on which no quote had moved."),
    _measure("rejected_prices", "integer", "Trades and quotes of the window that are left out."),
    *_spreads(21),
    *_spreads(64),
    _measure("spread_last_bp", "number", "The latest daily bid-ask spread, in yield."),
    _measure("benchmark_bond_id", "text", "The bond whose yields give the measures that follow."),
    _measure("roll_bp", "number", "Roll's implied spread over 21 business days."),
    _measure("volatility_21d_bp", "number", "The standard deviation of a day's change in rate."),
    _measure("hump_bp", "number", "The median height above the line between the neighbours."),
    _measure("peer_correlation", "number", "Of changes with the peer's, over 105 business days."),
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
