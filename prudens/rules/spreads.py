"""These are the parameters of the volatility adjustment (VA) and the matching adjustment."""

from datetime import date

from prudens.rules.parameter import ByRegime, Dated, Parameter

_VA = "Directive 2009/138, Art. 77d"

FUNDAMENTAL_SPREAD_FLOOR = Parameter(
    "Least fundamental spread, as a share of the long-term average spread",
    {"eea_government": 0.30, "other_government": 0.35, "corporate": 0.35},
    "Directive 2009/138, Art. 77c",
)

VA_APPLICATION_RATIO = ByRegime(
    Parameter("Share of the risk-corrected spread in the VA", 0.65, _VA),
    Parameter("Share of the risk-corrected spread in the VA", 0.85, _VA),
)
COUNTRY_THRESHOLD = Dated(
    (
        (date.min, Parameter("Country threshold of 100 bp", 0.01, _VA)),
        (date(2020, 1, 1), Parameter("Country threshold of 85 bp from 2020", 0.0085, _VA, False)),
    )
)
COUNTRY_MULTIPLE = ByRegime(
    Parameter("Multiple of the currency's spread that a country's must exceed", 2.0, _VA),
    Parameter("Multiple of the euro's spread that a country's must exceed", 1.3, _VA),
)

# The rest apply from 30 January 2027. A risk correction's three shares apply to the spread up to
# its long-term average, from there to twice that, and beyond. Its cap is a multiple of the average.
MACRO_PHASE_IN = Parameter("Spreads between which the macro VA sets in", (0.006, 0.009), _VA)
OWN_PORTFOLIO_CAP = Parameter("Cap on the factor for the own portfolio", 1.05, _VA)
GOVERNMENT_CORRECTION = Parameter("Risk correction of EEA governments", (0.3, 0.2, 0.15), "Art. 51")
GOVERNMENT_CORRECTION_CAP = Parameter(
    "Cap on EEA governments' risk correction", 0.65, "Art. 51", False
)
OTHER_CORRECTION = Parameter("Risk correction of other bonds", (0.5, 0.4, 0.3), "Art. 51", False)
OTHER_CORRECTION_CAP = Parameter("Cap on other bonds' risk correction", 1.25, "Art. 51", False)
WEIGHTS_OVER_DEBT = Parameter("Weighting over debt instruments alone", True, _VA, False)
