"""Explains the market data under a curve: its liquid rates, and the prices used and left out."""

from typing import Any

import pandas as pd

from pipeline.audit.explain.layout import GAP, StyledLine, StyledLines, columns, heading, paragraph
from pipeline.stored import StoredVersion

SHOWN_MATURITIES = (1, 2, 5, 10, 20, 30, 60)


def market_data(version: StoredVersion, currency: str, width: int, *, in_full: bool) -> StyledLines:
    """Yield the lines on one currency's market data: every rate and price, or only their counts."""

    def rows(table: str) -> pd.DataFrame:
        frame = version.frame(table)
        return frame[frame["currency"] == currency]

    points, rates = rows("curve_points"), rows("curve_inputs")
    if in_full:
        yield from _spot_rates(rows("curves"), currency)
        yield from _rates(rates, rows("rates") if points.empty else None, currency)
        yield from _liquidity(rows("liquidity"), currency, width)
        yield from _prices(points, rows("prices"), currency, width)
        return
    used = int(points["is_used"].sum())
    counts = [f"{len(rates)} liquid rates."] if len(rates) else []
    if len(points):
        counts.append(f"{used:,} trades and quotes are used, {len(points) - used:,} left out.")
    command = f"prudens explain {version.run.quarter}@{version.run.version} {currency}"
    yield from heading(f"Market data of curve.{currency}")
    yield from paragraph(" ".join(counts), width, GAP)
    yield StyledLine(f"{GAP}In full: {command}")


def _spot_rates(curves: pd.DataFrame, currency: str) -> StyledLines:
    yield from heading(f"Spot rates of {currency}")
    shown = curves[curves["maturity"].isin(SHOWN_MATURITIES)]
    rows = [
        (str(name), *(f"{rate:.3%}" for rate in curve["spot_rate"]))
        for name, curve in shown.groupby("curve", sort=False)
    ]
    yield from columns([("years", *map(str, SHOWN_MATURITIES))], rows, left={0})


def _rates(fitted: pd.DataFrame, given: pd.DataFrame | None, currency: str) -> StyledLines:
    """Yield a table of the rates that the curve is fitted to, each with its file and row.

    `given` is the input `rates`. It is None if the rates follow from bond prices.
    """
    if fitted.empty:
        return
    places = {}
    for row in [] if given is None else given.to_dict("records"):
        if row["instrument"] in ("swap", "zero"):
            places[row["date"], row["tenor"], row["instrument"] == "zero"] = _place(row)
    rows = []
    for row in fitted.to_dict("records"):
        is_zero = row["coupon_frequency"] == 0
        place = places.get((row["date"], row["maturity"], is_zero), "")
        rate = f"{row['rate']:.4%}", "zero" if is_zero else "par"
        rows.append((str(row["maturity"]), f"{row['date']:%Y-%m-%d}", *rate, place))
    yield from heading(f"Rates that {currency} is fitted to, before the CRA")
    header = ("years", "date", "rate", "kind", "source" if places else "")
    yield from columns([header], rows, left={1, 3, 4})


def _liquidity(liquidity: pd.DataFrame, currency: str, width: int) -> StyledLines:
    if len(liquidity):
        yield from heading(f"Liquidity of {currency}, by maturity in years")
    for (is_liquid, reason), rows in liquidity.groupby(["is_liquid", "reason"], sort=False):
        maturities = ", ".join(map(str, rows["maturity"]))
        verdict = "liquid" if is_liquid else "not liquid"
        yield from paragraph(f"{maturities}: {verdict}. {reason}", width, GAP, hang=GAP)


def _prices(points: pd.DataFrame, prices: pd.DataFrame, currency: str, width: int) -> StyledLines:
    if points.empty:
        return
    used, left_out = points[points["is_used"]], points[~points["is_used"]]
    yield from heading(f"Trades and quotes used for {currency}: {len(used):,}")
    yield from _points(used, GAP)
    yield from heading(f"Trades and quotes left out of {currency}: {len(left_out):,}")
    for reason, rows in left_out.groupby("reason", sort=False, dropna=False):
        yield from paragraph(str(reason), width, GAP)
        yield from _points(rows, 2 * GAP)
    if others := len(prices) - len(points):
        yield from paragraph(
            f"{others:,} more are of days that the curve was not sought from. "
            "They are in the table prices.",
            width,
            GAP,
        )


def _points(points: pd.DataFrame, indent: str) -> StyledLines:
    rows = [
        (
            f"{row['date']:%Y-%m-%d}",
            row["bond_id"],
            _cell(row["residual_years"], ".2f"),
            _cell(row["ytm"], ".3%"),
            *([f"{row['weight']:.1%}"] if row["is_used"] else []),
            _place(row),
        )
        for row in points.to_dict("records")
    ]
    if rows:
        weight = ["weight"] if points["is_used"].all() else []
        header = ("date", "bond", "years", "yield", *weight, "source")
        yield from columns([header], rows, left={0, 1, len(header) - 1}, indent=indent)


def _cell(value: float, form: str) -> str:
    return "" if pd.isna(value) else format(value, form)


def _place(row: dict[Any, Any]) -> str:
    return f"{row['source_file']}, row {row['source_row']}"
