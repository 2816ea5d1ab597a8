"""Turns the lines of Tripartite files into holdings, for one unit of each fund's value."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.look_through.derivatives import Market, as_unpriced, contract_legs
from prudens.capital.look_through.names import issuer_names
from prudens.tables.funds import FROM_FILE, FUND_HOLDINGS
from prudens.tables.holdings import BOND_KINDS, HOLDINGS
from prudens.tables.instruments import FLOATING, FORWARD, INDEX_LINKED, SWAP
from prudens.tables.table import SOURCE_ROW

UNRATED = 9
_LONGEST_TERM = pd.DateOffset(years=100)
_DATES = ("maturity_date", "call_date", "start_date")
_AMOUNTS = ("market_value", "exposure", "nominal")
_CONTRACTS = {"E2": FORWARD, "A3": FORWARD, "D1": SWAP, "D2": SWAP, "D3": SWAP}
_COUPON_TYPES = {"fixe": "fixed", "floa": FLOATING, "infl": INDEX_LINKED}
_ISSUER_TYPES = {"bank": r"[A-Z]?641", "insurer": r"[A-Z]?65[12]", "other": r"[A-Z]?\d\d"}


def codes(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Return funds' codes in the form in which they are compared."""
    return cells.str.strip().str.upper()


def is_fund(lines: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each line is another fund: by its CIC, or because a file describes it."""
    has_file = codes(lines["instrument"]).isin(codes(lines["portfolio"]).unique())
    return (lines["cic"].str[2] == "4") | (lines["cic"].isna() & has_file)


def unit_holdings(funds: pd.DataFrame, direct: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Return the lines as rows of `fund_holdings` whose values add up to 1 in each `portfolio`.

    The `holding_id` is the instrument's code. `direct` holds the undertaking's own holdings.
    """
    lines = _on_day(_per_unit(funds), market.day)
    by_row = "row " + lines[SOURCE_ROW].astype("str")
    lines["instrument"] = lines["instrument"].fillna(lines["instrument_name"]).fillna(by_row)
    lines["cic"] = lines["cic"].str.upper()
    by_cic = _by_cic(lines)
    lines = lines.assign(
        holding_id=lines["instrument"],
        kind=_kinds(lines, by_cic["kind"]),
        issuer=issuer_names(lines, direct),
        issuer_type=_issuer_types(lines, by_cic["issuer_type"]),
        credit_quality_step=lines["credit_quality_step"].replace(UNRATED, None),
        coupon_rate=lines["coupon_percent"] / 100,
        method=FROM_FILE,
        note=pd.Series(None, lines.index, dtype="str"),
    )
    lines = _with_terms(lines, market.day)
    is_leg = lines["kind"].isin([FORWARD, SWAP])
    legs, unpaired = contract_legs(lines[is_leg], market.day)
    is_unpriced = lines["kind"].isna() | lines.index.isin(unpaired.index)
    plain = lines[~is_leg & ~is_unpriced]
    is_bond = plain["kind"].isin(BOND_KINDS)
    terms = ["nominal", "coupon_rate", "coupon_type", "maturity_date", "call_date", "duration"]
    plain = plain.assign(**{name: plain[name].where(is_bond) for name in terms})
    rows = pd.concat([plain, legs, as_unpriced(lines[is_unpriced], market)])
    rows = rows.sort_index(kind="stable")
    return FUND_HOLDINGS.conform(rows).assign(portfolio=rows["portfolio"].array)


def _per_unit(funds: pd.DataFrame) -> pd.DataFrame:
    """Return the lines with their amounts in the fund's currency, over the fund's value.

    The exchange rates are the manager's own, which show in the amounts that it gives twice.
    """
    lines = funds.assign(portfolio=codes(funds["portfolio"]))
    local = lines[["local_value", "local_exposure"]].abs().to_numpy()
    converted = lines[["market_value", "exposure"]].abs().to_numpy()
    has_both = (local > 0) & (converted > 0)
    pairs = pd.DataFrame(
        {
            "local": np.where(has_both, local, 0).sum(axis=1),
            "converted": np.where(has_both, converted, 0).sum(axis=1),
        },
        lines.index,
    )
    sums = pairs.groupby([lines["portfolio"], lines["currency"]]).transform("sum")
    rate = sums["converted"] / sums["local"]
    lines["nominal"] *= rate.mask(lines["currency"] == lines["portfolio_currency"], 1.0)
    total = lines.groupby("portfolio")["market_value"].transform("sum")
    return lines.assign(**{name: lines[name] / total for name in _AMOUNTS})


def _on_day(lines: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the lines with the terms that they had on the file's date, counted from `day`.

    A fund replaces what runs out, so an older file must not make its bonds and hedges shorter.
    """
    today = pd.Timestamp(day)
    age = today - lines["valuation_date"]
    # A perpetual bond is written with the year 9999.
    last, moved = today + _LONGEST_TERM, {name: lines[name] + age for name in _DATES}
    return lines.assign(**{name: days.mask(days > last, last) for name, days in moved.items()})


def _by_cic(lines: pd.DataFrame) -> pd.DataFrame:
    """Return the kind and the issuer's type that each line's CIC would give a direct holding."""
    assert HOLDINGS.completed
    unknown = HOLDINGS.empty()[["kind", "issuer_type", "listed"]].reindex(lines.index)
    return HOLDINGS.completed(lines[["cic", "country"]].join(unknown))


def _kinds(lines: pd.DataFrame, by_cic: "pd.Series[str]") -> "pd.Series[str]":
    """Return each line's kind of holding, or none if it cannot be priced from its terms."""
    code = lines["cic"].str[2:]
    is_derivative = code.str[0].isin(list("ABCDEF"))
    kind = by_cic.mask(is_derivative, code.map(_CONTRACTS))
    # A fund keeps no notes and coins, so what managers file under 71 is at a bank.
    is_on_demand = (code == "71") | ((code.str[0] == "7") & lines["maturity_date"].isna())
    return kind.mask(is_on_demand, "cash").mask(is_fund(lines), "fund")


def _issuer_types(lines: pd.DataFrame, by_cic: "pd.Series[str]") -> "pd.Series[str]":
    """Return each issuer's type: a region by the CIC, and a bank or an insurer by its NACE code."""
    sector = lines["sector"].str.upper().str.replace(".", "").str.replace(" ", "")
    types = by_cic.where(by_cic == "regional_government")
    for name, pattern in _ISSUER_TYPES.items():
        types = types.mask(types.isna() & sector.str.match(pattern, na=False), name)
    return types.fillna(by_cic)


def _with_terms(lines: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the lines with their terms as `holdings` has them, and a note on any that is assumed.

    A bond that has nothing left to pay, or neither terms nor a duration, loses its kind.
    """
    today, is_bond = pd.Timestamp(day), lines["kind"].isin(BOND_KINDS)
    rate_type, redemption = (lines[c].str.lower() for c in ("rate_type", "redemption_type"))
    frequency = lines["coupon_frequency"].replace(52, 12)
    is_callable = (lines["option"].str.lower() == "cal") & (lines["call_date"] > today)
    has_terms = (lines["maturity_date"] > today) & lines["coupon_rate"].notna()
    has_duration = (lines["duration"] > 0) & (rate_type != "floating")
    has_ended = (lines["maturity_date"] <= today) | (redemption == "defaulted")
    has_no_nominal = is_bond & has_terms & lines["nominal"].isna()
    assumed = {
        "It has no nominal, and is taken to be worth par.": has_no_nominal,
        "It is repaid in parts, and is charged as if all were repaid at maturity.": (
            redemption == "sinkable"
        ),
        "Its rate is variable, and its current coupon is taken to last until maturity.": (
            rate_type == "variable"
        ),
    }
    note = lines["note"]
    for words, rows in assumed.items():
        note = note.mask(is_bond & rows, words)
    nominal = lines["nominal"].mask(has_no_nominal, lines["market_value"])
    return lines.assign(
        kind=lines["kind"].mask(is_bond & (has_ended | ~(has_terms | has_duration))),
        nominal=nominal.mask(is_bond & ~has_terms),
        coupon_rate=lines["coupon_rate"].mask(is_bond & ~has_terms),
        maturity_date=lines["maturity_date"].mask(is_bond & ~has_terms),
        coupon_type=rate_type.str[:4].map(_COUPON_TYPES).astype("str"),
        coupon_frequency=frequency.where(frequency.isin([1, 2, 4, 12]), 1),
        call_date=lines["call_date"].where(
            is_callable & has_terms & (lines["call_date"] < lines["maturity_date"])
        ),
        duration=lines["duration"].mask(is_bond & has_terms),
        note=note,
    )
