"""Made-up Tripartite files, and their way through the reader, the gates and the charges."""

import pandas as pd

from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.tables.funds import FUND_HOLDINGS, FUNDS, TRIPARTITE_FIELDS
from prudens.tables.holdings import EQUITY_INDEX
from prudens.tables.holdings.risks import HOLDING_RESULTS
from prudens.valuation.steps.market import charge_assets
from prudens.valuation.valuation import Valuation
from tests.capital import portfolios
from tests.gates import failures, make_settings, run_step

DAY = portfolios.DAY
HEADERS = {c.name: f"{number}_{c.name.capitalize()}" for number, c in TRIPARTITE_FIELDS.items()}


def line(cic, value, **cells):
    return {"cic": cic, "market_value": value, "currency": "EUR"} | cells


def zero(value, years=4, cic="DE21", **cells):
    """A zero at par, like `portfolios.bond`."""
    maturity = DAY + pd.Timedelta(days=round(years * 365.25))
    terms = {"nominal": value, "coupon_percent": 0, "maturity_date": maturity.date()}
    return line(cic, value, **terms | cells)


def text(portfolio, lines, **cells):
    """Each line has an instrument and an issuer of its own unless it names one."""
    total = sum(each["market_value"] for each in lines)
    common = {"portfolio": portfolio, "portfolio_currency": "EUR", "valuation_date": DAY.date()}
    rows = [
        common
        | {"instrument": f"I{n}", "issuer": f"{portfolio} issuer {n}"}
        | {"weight": each["market_value"] / total}
        | cells
        | each
        for n, each in enumerate(lines)
    ]
    return pd.DataFrame(rows, dtype=object).rename(columns=HEADERS).to_csv(index=False)


def reading(*texts, **options):
    files = [InputFile(f"funds/{n}.csv", each.encode()) for n, each in enumerate(texts)]
    return read_input(FUNDS, files, DAY.date(), **options)


def units(code, value=100.0, **cells):
    return portfolios.holding("fund", value, holding_id=code, **cells)


def known(holdings, *texts, **sections):
    """The inputs, and the tables up to the holdings' losses."""
    read = reading(*texts)
    assert not read.errors
    sections = {"valuation": {"symmetric_adjustment": 0.0}} | sections
    given = {
        "settings": make_settings(str(DAY.date()), **sections),
        "holdings": portfolios.frame(holdings),
        "funds": read.rows,
        "curves": portfolios.CURVES,
        "equity_index": EQUITY_INDEX.empty(),
    }
    return given | Valuation(given).known(["fund_holdings", "holding_results"])


def said(tables, severity="error"):
    gated = (FUNDS, FUND_HOLDINGS, HOLDING_RESULTS)
    return [m for t in gated if len(tables[t.name]) for m in failures(t, severity, **tables)]


def charges(holdings, *texts, **sections):
    tables = known(holdings, *texts, **sections)
    assert not said(tables), said(tables)
    others = portfolios.assess([portfolios.holding("cash")])
    others = {name: others[name] for name in charge_assets.arguments if name in others}
    found = run_step(charge_assets, **others | tables)["asset_charges"]
    return found[found["basis"] == "reported"].set_index("item")["amount"].to_dict()
