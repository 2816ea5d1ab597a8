"""This extrapolation and these interest rate shocks apply from 30 January 2027.

A shock moves a rate by a share s of itself and by a shift b (Art. 166 and 167).
"""

from prudens.rules.parameter import Parameter

_DEMONSTRATION = "EIOPA's demonstration workbook of 19 May 2026"

ALPHA = Parameter("Speed of convergence", 0.11, "Art. 46")
KRONA_ALPHA = Parameter("Speed of convergence of the Swedish krona", 0.40, "Art. 46")
PHASE_IN_ALPHA = Parameter("Speed of convergence in the phase-in's first year", 0.20, "Art. 46a")
KRONA_PHASE_IN_ALPHA = Parameter("The same for the Swedish krona", 0.70, "Art. 46a")
PHASE_IN_YEARS = Parameter(
    "First year of the phase-in, and first without", (2027, 2032), "Art. 46a"
)

EURO_LLFR_WEIGHTS = Parameter(
    "Weights of the euro's last liquid forward rate",
    {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
    _DEMONSTRATION,
    checked=False,
)
EURO_LIQUID_MATURITIES = Parameter(
    "Liquid maturities of the euro", (*range(1, 14), 15, 20, 25, 30, 40, 50), _DEMONSTRATION, False
)

UFR_SHOCK_BP = Parameter("Shock to the UFR", 15, "Art. 166(2a), 167(2a)")
SHOCK_FLOOR = Parameter("Lowest shocked rate, by maturity", {7: -0.0125, 20: -0.00893}, "Art. 167")
LONG_RELATIVE_SHOCK = Parameter("Maturity and percent at which s ends", (90, 20), "Art. 166, 167")
SHIFT_ENDS = Parameter("Maturity at which b reaches zero", 60, "Art. 166, 167")
SHOCKS = Parameter(
    "By maturity: s up in percent, b up in percentage points, s down, b down",
    {
        1: (61, 2.14, 58, 1.16),
        2: (53, 1.86, 51, 0.99),
        3: (49, 1.72, 44, 0.83),
        4: (46, 1.61, 40, 0.74),
        5: (45, 1.58, 40, 0.71),
        6: (41, 1.44, 38, 0.67),
        7: (37, 1.30, 37, 0.63),
        8: (34, 1.19, 38, 0.62),
        9: (32, 1.12, 39, 0.61),
        10: (30, 1.05, 40, 0.61),
        11: (30, 1.05, 41, 0.60),
        12: (30, 1.05, 42, 0.60),
        13: (30, 1.05, 43, 0.59),
        14: (29, 1.02, 44, 0.58),
        15: (28, 0.98, 45, 0.57),
        16: (28, 0.98, 47, 0.56),
        17: (27, 0.95, 48, 0.55),
        18: (26, 0.91, 49, 0.54),
        19: (26, 0.91, 49, 0.52),
        20: (25, 0.88, 50, 0.50),
        21: (25, 0.87, 49, 0.49),
        22: (24, 0.85, 50, 0.49),
        23: (24, 0.82, 51, 0.48),
        24: (23, 0.80, 51, 0.48),
        25: (22, 0.78, 52, 0.47),
        26: (22, 0.76, 52, 0.46),
        27: (21, 0.74, 53, 0.45),
        28: (21, 0.72, 53, 0.44),
        29: (20, 0.70, 53, 0.42),
        30: (20, 0.69, 53, 0.41),
        31: (20, 0.70, 53, 0.40),
        32: (20, 0.71, 53, 0.39),
        33: (20, 0.71, 54, 0.37),
        34: (20, 0.71, 54, 0.36),
        35: (20, 0.71, 54, 0.35),
        36: (20, 0.72, 54, 0.34),
        37: (21, 0.72, 55, 0.33),
        38: (21, 0.72, 55, 0.32),
        39: (21, 0.73, 56, 0.31),
        40: (21, 0.73, 57, 0.30),
        41: (21, 0.74, 57, 0.29),
        42: (21, 0.74, 58, 0.28),
        43: (21, 0.75, 59, 0.27),
        44: (21, 0.75, 61, 0.26),
        45: (21, 0.75, 62, 0.25),
        46: (21, 0.75, 62, 0.23),
        47: (21, 0.75, 63, 0.22),
        48: (21, 0.74, 64, 0.21),
        49: (21, 0.74, 64, 0.19),
        50: (21, 0.73, 65, 0.18),
    },
    "Art. 166, 167",
)
