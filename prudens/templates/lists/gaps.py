"""Finds the cells without which a list cannot be filed, and says how to give each."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from prudens.filing.taxonomy import Taxonomy
from prudens.frames import positions_by
from prudens.tables.instruments import FILING_COLUMNS

COLUMNS = ["template", "part", "entry", "column_code", "key", "found", "remedy"]
_AS_FACT = "Give it as a fact."


class Need(NamedTuple):
    """A column that a list must fill."""

    remedy: str = _AS_FACT
    categories: str = ""
    """If only some entries need it: the pattern of the last two places of their CIC."""
    beside: str = ""
    """If only some entries need it: a column that they have, in either table of the template."""


def _column(name: str, categories: str = "", beside: str = "") -> Need:
    return Need(f"Give it in the holdings' column {name}, or as a fact.", categories, beside)


_PRICED = "(?!71|9.|09).."
_REINSURER_CODE = Need("Give it as reinsurer_code in each of the reinsurer's treaties.")
_PRICE = "Give it in the holdings' column {}, or give filing_accrued_interest or the coupon_rate."

NEEDS: Mapping[str, Mapping[str, Need]] = {
    "S.06.02.01.01": {
        "C0100": _column("filing_pledged"),
        "C0150": _column("filing_valuation_method"),
    },
    "S.06.02.01.02": {
        "C0190": _column("filing_title", "(?!71|75|95|09).."),
        "C0290": Need("Give it in the holdings' column cic."),
        "C0292": _column("filing_fund_approach", "4."),
        "C0300": _column("filing_infrastructure"),
        "C0370": Need(_PRICE.format("filing_unit_price"), _PRICED, beside="C0130"),
        "C0380": Need(_PRICE.format("filing_clean_price"), _PRICED, beside="C0140"),
    },
    "S.08.01.01.01": {
        "C0041": Need(),
        "C0110": Need(),
        "C0131": Need("Give its nominal and its currency's exchange rate, or give it as a fact."),
        "C0140": Need(categories="[^E]."),
        "C0190": Need(categories="F."),
        "C0250": _column("filing_valuation_method"),
    },
    "S.08.01.01.02": {
        "C0300": _column("filing_rating_agency", beside="C0290"),
        "C0380": Need("Give it in the holdings' column cic."),
        "C0400": Need(),
        "C0450": Need(categories="D[123]"),
        "C0460": Need(categories="D[123]"),
    },
    "S.14.01.01.01": {"C0080": Need()},
    "S.14.01.01.02": dict.fromkeys(["C0101", "C0102", "C0110", "C0120", "C0130"], Need()),
    "S.14.01.01.05": dict.fromkeys(["C0060", "C0070"], Need()),
    "S.31.01.01.01": {},
    "S.31.01.01.02": {"C0160": _REINSURER_CODE, "C0190": Need(), "C0200": Need()},
    "S.06.03.01.01": {},
}
"""What each table needs from the user: for EIOPA's blocking rules, or to mean anything."""

_KEYS = {
    "S.06.02": ("C0040",),
    "S.06.03": ("C0010",),
    "S.08.01": ("C0040",),
    "S.14.01": ("C0010", "C0090"),
    "S.31.01": ("C0040", "C0160", "C0180"),
}
"""The columns that may name an entry. The first that it has does."""
LISTS = tuple(_KEYS)
_CIC = {"S.06.02": "C0290", "S.08.01": "C0380"}
_HOLDINGS_COLUMNS = {code: column.name for code, column in FILING_COLUMNS.items()}
_HOLDINGS_COLUMNS |= {"C0270": "country", "C0280": "currency"}


def gaps(template_entries: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """Return a row for each needed cell that is empty, and each text that is not a choice.

    `key` names the entry's asset, product or reinsurer, and `found` has such a text.
    """
    found = [pd.DataFrame(columns=COLUMNS)]
    for template in LISTS:
        found += _of_template(template, template_entries, taxonomy)
    types = dict.fromkeys(COLUMNS, "str") | {"entry": "int64"}
    return pd.concat([part.astype(types) for part in found], ignore_index=True)


def incomplete_lists(template_entries: pd.DataFrame, taxonomy: Taxonomy) -> set[str]:
    """Return the templates that have any of the `gaps`."""
    return {
        template
        for template in LISTS
        if next(_of_template(template, template_entries, taxonomy), None) is not None
    }


def _of_template(
    template: str, template_entries: pd.DataFrame, taxonomy: Taxonomy
) -> Iterator[pd.DataFrame]:
    """Yield the gaps of one template, a column at a time."""
    if not (is_own := template_entries["template"] == template).any():
        return
    cells = template_entries[is_own]
    all_texts = pd.Series(cells["text"].fillna("").array, cells["entry"].array)
    columns = {
        (str(part), str(code)): all_texts.take(rows)
        for (part, code), rows in sorted(positions_by(cells, ["part", "column_code"]).items())
    }
    keys = {
        str(part): _keys(template, str(part), pd.Index(entries.unique()), columns)
        for part, entries in cells["entry"].groupby(cells["part"])
    }

    def of_key(code: str, key: "pd.Series[str]") -> "pd.Series[str]":
        """Return a column's cell for each entry, from whichever table has that column."""
        for (part, own), texts in columns.items():
            if own == code:
                by_key = texts.set_axis(keys[part].reindex(texts.index))
                return key.map(by_key[~by_key.index.duplicated()]).astype("str")
        return pd.Series(None, key.index, dtype="str")

    for part, key in keys.items():
        table = f"{template}.01.{part}"
        category = of_key(_CIC.get(template, ""), key).str[2:].fillna("??")
        place = pd.DataFrame({"template": template, "part": part, "entry": key.index, "key": key})
        for code, need in NEEDS.get(table, {}).items():
            is_gap = ~key.index.isin(columns.get((part, code), key[:0]).index)
            if need.categories:
                is_gap &= category.str.fullmatch(need.categories).to_numpy()
            if need.beside:
                is_gap &= of_key(need.beside, key).notna().to_numpy()
            if is_gap.any():
                yield place[is_gap].assign(column_code=code, found=None, remedy=need.remedy)
        for code, data_type in taxonomy.data_types_of(table).items():
            if data_type != "choice" or (texts := columns.get((part, code))) is None:
                continue
            if others := set(texts.unique()) - taxonomy.members_of(table, "", code).keys():
                found, remedy = texts[texts.isin(others)], _how_to_correct(template, code)
                yield place.loc[found.index].assign(column_code=code, found=found, remedy=remedy)


def _keys(
    template: str, part: str, entries: pd.Index, columns: Mapping[tuple[str, str], "pd.Series[str]"]
) -> "pd.Series[str]":
    key = pd.Series(None, entries, dtype="str")
    for code in _KEYS[template]:
        if (part, code) in columns:
            key = key.fillna(columns[part, code])
    return key


def _how_to_correct(template: str, code: str) -> str:
    if template == "S.06.02" and code in _HOLDINGS_COLUMNS:
        setting = f"inputs.holdings.codes.{_HOLDINGS_COLUMNS[code]}"
        return f"It is none of EIOPA's choices. Correct it, or translate it under {setting}."
    return "It is none of EIOPA's choices. Correct it in the file that it comes from."
