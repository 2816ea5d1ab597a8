"""Made-up holdings on flat curves, and their way through the market and default steps."""

import pandas as pd

from prudens.tables.balance import BALANCE
from prudens.tables.holdings import EQUITY_INDEX, HOLDINGS
from prudens.valuation.steps.market import charge_assets, shock_holdings
from tests.gates import NO_GUARANTEES, NO_HEALTH_OR_CLAIMS, NO_REINSURANCE, make_settings, run_step

DAY = pd.Timestamp("2025-12-31")
BANK = {"issuer": "Bank", "credit_quality_step": 2}
CURVES = pd.DataFrame(
    {"currency": currency, "curve": name, "maturity": year, "spot_rate": rate}
    for currency in ("EUR", "USD", "DKK", "RSD")
    for name, rate in {"basic": 0.0, "up": 0.01, "down": -0.005}.items()
    for year in range(1, 151)
)


def holding(kind, value=100.0, **cells):
    return {"kind": kind, "market_value": value, "currency": "EUR", "coupon_frequency": 1} | cells


def bond(years=4, step=None, kind="corporate_bond", value=100.0, **cells):
    """A zero at par. Its duration is `years`, exactly so for a multiple of four."""
    terms = {"nominal": value, "coupon_rate": 0.0, "credit_quality_step": step}
    terms["maturity_date"] = DAY + pd.Timedelta(days=round(years * 365.25))
    return holding(kind, value, **terms | cells)


def government(country, currency="EUR", **cells):
    return bond(kind="government_bond", country=country, currency=currency, **cells)


def forward(nominal, value=0.0, currency="USD", **cells):
    """It ends in exactly four years. The basic curves are at 0%."""
    terms = {"nominal": nominal, "maturity_date": DAY + pd.Timedelta(days=1461)}
    return holding("fx_forward", value, currency=currency, **BANK | terms | cells)


def swap(nominal, value=0.0, **cells):
    terms = {"kind": "interest_rate_swap", "coupon_rate": 0.0}
    terms["next_reset_date"] = DAY + pd.Timedelta(days=90)
    return forward(nominal, value, "EUR") | terms | cells


def frame(rows):
    """Each holding has an issuer of its own unless it names one."""
    return HOLDINGS.conform(
        pd.DataFrame(
            {"holding_id": f"H{n}", "issuer": f"Issuer {n}"}
            | {"source_file": "holdings.csv", "source_row": n + 2}
            | row
            for n, row in enumerate(rows)
        )
    )


def owed(base, up=None, down=None, currency="EUR", line=32, basis="reported"):
    values = {"base": base, "interest_up": up or base, "interest_down": down or base}
    place = {"currency": currency, "line_of_business": line, "basis": basis}
    place["discretionary_benefits"] = 0.0
    return [place | {"scenario": name, "best_estimate": value} for name, value in values.items()]


def settings(currency="EUR", day="2025-12-31", **valuation):
    return make_settings(day, currency, valuation={"symmetric_adjustment": 0.0} | valuation)


def shocked(rows, equity_index=None, **options):
    index = EQUITY_INDEX.empty() if equity_index is None else equity_index
    known = {"holdings": frame(rows), "curves": CURVES, "equity_index": index}
    return run_step(shock_holdings, settings(**options), **known)["holding_results"]


def assess(rows, liabilities=None, **options):
    known = dict.fromkeys(charge_assets.arguments[1:], pd.DataFrame()) | NO_GUARANTEES
    known |= NO_HEALTH_OR_CLAIMS | NO_REINSURANCE
    known["balance"] = BALANCE.empty()
    known["holding_results"] = shocked(rows, **options)
    known["liability_scenarios"] = pd.DataFrame(liabilities or owed(0.0))
    return known | run_step(charge_assets, settings(**options), **known)


def charges(rows, liabilities=None, **options):
    table = assess(rows, liabilities, **options)["asset_charges"]
    return table[table["basis"] == "reported"].set_index("item")["amount"].to_dict()
