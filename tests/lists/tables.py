"""Fills the lists of made-up holdings, and lays their entries out as tables again."""

import pandas as pd

from prudens.filing.taxonomy import taxonomies
from prudens.tables.funds import FUND_HOLDINGS
from prudens.tables.holdings.risks import HOLDING_RESULTS
from prudens.templates.lists.investments import investment_lists
from prudens.valuation.backing import rates_table
from tests.capital.portfolios import DAY, settings

OLDER, NEWER = taxonomies()["2.8.2"], taxonomies()["2.10.0"]
RATES = rates_table({"USD": 0.8, "DKK": 0.134}, DAY.date())
LEI = "MADEUP00ZAGREB000014"
STATED = {"filing_pledged": "9", "filing_valuation_method": "1", "filing_infrastructure": "1"}
STATED |= {"filing_title": "Made-up asset"}


def entries_of(holdings, taxonomy=OLDER, **known):
    return investment_lists(
        holdings,
        known.get("fund_holdings", FUND_HOLDINGS.empty()),
        known.get("holding_results", HOLDING_RESULTS.empty()),
        RATES,
        known.get("settings", settings()),
        taxonomy,
    )


def rows_of(entries, table, field=None):
    """The entries of a table such as "S.06.02 01", each as its filled cells by column."""
    cells = entries[entries["template"] + " " + entries["part"] == table]
    content = cells[field] if field else cells["text"].astype(object).fillna(cells["value"])
    code = (cells["row_code"] + " " + cells["column_code"]).str.strip()
    return [dict(zip(code[e.index], e, strict=True)) for _, e in content.groupby(cells["entry"])]


def column_of(entries, table, code):
    return [row.get(code) for row in rows_of(entries, table)]


def as_frame(entries, table):
    return pd.DataFrame(rows_of(entries, table))
