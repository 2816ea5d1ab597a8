"""Evaluates those of EIOPA's rules that a close must meet with no fact from the user."""

import math

import pandas as pd

from prudens.filing.placing import CONTENT, content_rows, placed
from prudens.filing.taxonomy import Taxonomy, taxonomy_for
from prudens.filing.validation import FAILED, PASSED, validate
from prudens.settings import Settings
from prudens.tables.audit import TEMPLATES
from prudens.templates.closed.close import layout_of
from prudens.templates.entries import SingleCell, single_cells, together

# EIOPA only warns of these, but they are arithmetic, and so must hold for any insurer.
_SURE_WARNINGS = {
    *("BV1030", "BV1987", "BV1988", "BV1989", "BV1997"),  # totals of provisions
    *("BV1051", "BV1157", "BV256_1", "BV257_1", "BV258_1", "BV1104", "BV1106"),  # sums in the SCR
    *("BV901_1", "BV901_2", "BV904_1", "BV904_2", "BV908", "BV909_1", "BV909_2"),  # square roots
    *("BV569_1", "BV570_1", "BV587_1", "BV588_1", "BV596_1", "BV597_1"),  # charges from shocks
    *("BV615_1", "BV616_1", "BV617_1", "BV625_1", "BV626_1", "BV627_1"),  # the same in health
    *("BV910_1", "BV910_2", "BV911", "BV912"),  # square roots in health
    *("BV1421", "BV1422", "BV1432", "BV1433", "BV1493"),  # the steps of the MCR
}
# These need what is left to the user: movements of own funds, kinds of ancillary ones, and LEIs.
_AWAITING_FACTS = {"BV892_1", "BV892_2", "BV83", "BV84", "BV1502"}
_EQUITIES_BY_LISTING = "BV318_1"
_REPORTED, _ON_THE_STANDARD_FORMULA = "s2c_CN:x1", "s2c_CN:x59"
_MOST_DIGITS = 12


def rules_on_the_close(
    templates: pd.DataFrame, closed_entries: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """Return the results of `validate` for those rules, on the cells of the annual return."""
    day, currency = settings.valuation_date, settings.undertaking.currency
    taxonomy = taxonomy_for(day, settings.regime)
    # A wrong LEI, or a currency that EIOPA does not list, stops a filing and not a close.
    texts = closed_entries[~closed_entries["template"].isin(["S.22.06", "S.26.02"])]
    entries = together([texts, _as_if_reported(templates, taxonomy)])
    cells = placed(_in_fewer_digits(templates, taxonomy), entries, taxonomy, "ars")
    results = validate(cells, taxonomy, "ars", day, currency, _sure_rules(templates, taxonomy))
    return results[results["status"].isin([PASSED, FAILED])]


def _sure_rules(templates: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """Return the rules that these templates must meet, whatever facts the user gives."""
    rules = taxonomy.rules
    code = rules["rule"].str.replace("-.*", "", regex=True)
    sheet_rows = templates.loc[templates["template"] == "S.02.01", "row_code"]
    is_split = sheet_rows.isin(["R0110", "R0120"]).any()
    waits = code.isin(_AWAITING_FACTS) | ((code == _EQUITIES_BY_LISTING) & (not is_split))
    is_on_content = rules["tables"].str.fullmatch(rf"{CONTENT}\S*") | code.str.startswith("TV0_")
    is_sure = (rules["ars"] == "error") | code.isin(_SURE_WARNINGS)
    return rules[is_sure & ~waits & ~is_on_content]


def _in_fewer_digits(templates: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """Return the cells with the amounts in a unit in which none has more than twelve digits.

    The rules allow half a unit, which doubles cannot keep to in the sums of a very weak currency.
    """
    values = templates["value"]
    if not (values.abs() > 10**_MOST_DIGITS).any():
        return templates
    money = [
        (template, *cell)
        for template in templates["template"].unique()
        for cell, form in layout_of(taxonomy, template).items()
        if form.data_type == "money"
    ]
    is_money = pd.MultiIndex.from_frame(templates[list(TEMPLATES.key)]).isin(money)
    largest = values[is_money].abs().max()
    if not 10**_MOST_DIGITS < largest < math.inf:
        return templates
    unit = 10 ** (math.ceil(math.log10(largest)) - _MOST_DIGITS)
    return templates.assign(value=values.mask(is_money, values / unit))


def _as_if_reported(templates: pd.DataFrame, taxonomy: Taxonomy) -> pd.DataFrame:
    """Return an S.01.01 that reports each filled template. Many rules apply only then."""
    filled = set(templates["template"])
    cells = [
        SingleCell(row, "C0010", _ON_THE_STANDARD_FORMULA if code == "S.25.01" else _REPORTED, code)
        for row, code in content_rows(taxonomy, "ars").items()
        if code in filled
    ]
    return single_cells(CONTENT, "01", cells)
