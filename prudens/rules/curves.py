"""These are the parameters of the risk-free curve and of the interest rate shocks.

CRA is the credit risk adjustment and UFR the ultimate forward rate. IBOR is an interbank offered
rate, and OIS an overnight indexed swap rate. What the 2027 review changes is in `curves_2027.py`.
"""

from datetime import date

from prudens.rules.parameter import Parameter

_EIOPA = "EIOPA's technical documentation of the risk-free rates (2018)"
_UFR_REPORT = "EIOPA's yearly report on the UFR (Art. 47)"

CRA_SHARE_OF_SPREAD = Parameter("Share of the spread of IBOR over OIS in the CRA", 0.5, "Art. 45")
CRA_MISSING_DAYS_SHARE = Parameter("Share of days that may lack IBOR or OIS", 0.2, _EIOPA)
EURO_CRA_TENOR_MONTHS = Parameter("Tenor of the euro's IBOR and OIS", 3, "Recital 20")
CRA_AFTER_REVIEW = Parameter("CRA's formula being unchanged in 2027", True, "Art. 45", False)
CRA_CORRIDOR_BP = Parameter("Corridor of the CRA", (10, 35), "Art. 45")
CRA_RATIO_LAST_MATURITY = Parameter("Longest maturity in the CRA's ratio", 10, _EIOPA)
CRA_RATIO_REPLACED = Parameter("End of the CRA's ratio method", date(2024, 1, 1), _EIOPA, False)
EURO_CRA_BP = Parameter("CRA of the euro", 10, "EIOPA's monthly publications")
EURO_CRA_KNOWN = (date(2014, 12, 1), date(2026, 6, 30))
"""The first and last day for which the euro's CRA is known to be `EURO_CRA_BP`."""
EEA_CURRENCIES = frozenset(
    {"BGN", "CZK", "DKK", "EUR", "HRK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK"}
)
PEG_ADJUSTMENT_BP = Parameter("Adjustment for a peg to the euro", {"BGN": 5, "DKK": 1}, "Art. 48")
EURO_ADOPTED = {"BGN": date(2026, 1, 1)}
"""The day on which the euro replaced a pegged currency."""
OWN_CRA_CURRENCIES = frozenset({"CZK", "SEK"})
"""The EEA currencies whose CRA, as EIOPA publishes it, has differed from the euro's."""

MISSING_RATES_SHARE = Parameter("Share of a day's liquid rates that may be missing", 0.2, _EIOPA)
EURO_LAST_LIQUID_POINT = Parameter("Last liquid point of the euro", 20, "Recital 21")

CONVERGENCE_YEARS = Parameter("Years from the last liquid point to convergence", 40, _EIOPA)
EARLIEST_CONVERGENCE = Parameter("Earliest convergence point", 60, _EIOPA)
KRONA_CONVERGENCE_YEARS = Parameter("Years to convergence for the Swedish krona", 10, _EIOPA)
CONVERGENCE_TOLERANCE_BP = Parameter("Gap to the UFR at the convergence point", 1.0, _EIOPA)
WIDEST_GAP_BP = 5
"""Prudens's own limit for a curve with a given alpha. Beyond it, the curve does not converge."""
ALPHA_FLOOR = Parameter("Lowest alpha", 0.05, _EIOPA)
ALPHA_DECIMALS = Parameter("Decimals of alpha", 6, _EIOPA)

UFR_START_YEAR = 2017
UFR_START_BP = Parameter("UFR until 2017", 420, _EIOPA)
UFR_START_EXCEPTIONS_BP = Parameter(
    "UFR until 2017, where it differed",
    {"CHF": 320, "JPY": 320, "BRL": 520, "INR": 520, "MXN": 520, "TRY": 520, "ZAR": 520},
    _EIOPA,
)
UFR_STEP_BP = Parameter("Yearly step of the UFR", 15, _EIOPA)
INFLATION_WITHOUT_TARGET_BP = Parameter("Expected inflation without a target", 200, _EIOPA)
INFLATION_OUTLOOK_GAP_BP = Parameter("Gap at which the outlook replaces that", 100, _EIOPA)
REAL_RATE_COUNTRIES = Parameter(
    "Countries in the expected real rate", ("BE", "DE", "FR", "GB", "IT", "NL", "US"), _EIOPA
)
REAL_RATE_FIRST_YEAR = Parameter("First year in the expected real rate", 1961, _EIOPA)
REAL_RATE_LAG_YEARS = Parameter("Years from the last real rate to the UFR's year", 2, _EIOPA)
REAL_RATE_START_BP = Parameter("Expected real rate until 2017", 220, _EIOPA)
REAL_RATE_GRID_BP = Parameter("Rounding of the expected real rate", 5, _EIOPA)
EXPECTED_REAL_RATE_BP = {
    year: Parameter(f"Expected real rate for {year}", rate_bp, _UFR_REPORT, checked)
    for year, rate_bp, checked in (
        (2018, 165, True),
        (2019, 160, True),
        (2020, 155, True),
        (2021, 150, True),
        (2022, 145, True),
        (2023, 140, True),
        (2024, 130, False),
        (2025, 120, True),
        (2026, 120, False),
    )
}

SHOCK_MATURITIES = (*range(1, 21), 90)
"""The maturities in years to which the percentages below belong."""
SHOCK_UP_PERCENT = Parameter(
    "Relative rise of interest rates",
    (70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20),
    "Art. 166",
)
SHOCK_UP_MINIMUM = Parameter("Least rise of interest rates", 0.01, "Art. 166")
SHOCK_DOWN_PERCENT = Parameter(
    "Relative fall of interest rates",
    (75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20),
    "Art. 167",
)
