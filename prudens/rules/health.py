"""These are the parameters of the health underwriting module (Art. 144 to 163).

The shocks of health similar to life act inside the projection, and are in `stresses`.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from prudens.rules.capital import LIFE_CORRELATIONS, Correlations
from prudens.rules.lines_of_business import INCOME_PROTECTION, MEDICAL_EXPENSE
from prudens.rules.parameter import ByRegime, Dated, Parameter

_AMENDED = "as amended by Regulation (EU) 2019/981"

# fmt: off
HEALTH_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlations within health underwriting risk",
    {
        "health.nslt":        (1,    0.5,  0.25),
        "health.slt":         (0.5,  1,    0.25),
        "health.catastrophe": (0.25, 0.25, 1),
    },
    "Art. 144",
)
# fmt: on

SLT_CORRELATIONS: Parameter[Correlations] = Parameter(
    "Correlations within health similar to life, which are life's without its catastrophe",
    {
        risk.replace("life", "health.slt"): row[:-1]
        for risk, row in list(LIFE_CORRELATIONS.value.items())[:-1]
    },
    "Art. 151",
)

# Premium and reserve risk

PREMIUM_RESERVE_MULTIPLE = Parameter(
    "Standard deviations of premium and reserve risk that are charged", 3, "Art. 146"
)
PREMIUM_RESERVE_CORRELATION = Parameter(
    "Correlation of a line's premium risk and reserve risk", 0.5, "Art. 148(2)"
)
NSLT_LINE_CORRELATION = Parameter("Correlation between NSLT lines", 0.5, "Annex XV")


class Deviations(NamedTuple):
    """The standard deviations of one NSLT line, as shares of its volumes."""

    premium: float
    reserve: float


def _deviations(medical_reserve: float, article: str) -> Parameter[Mapping[int, Deviations]]:
    by_line = {
        MEDICAL_EXPENSE: Deviations(0.05, medical_reserve),
        INCOME_PROTECTION: Deviations(0.085, 0.14),
    }
    return Parameter("Standard deviations of premium and reserve risk", by_line, article)


NSLT_DEVIATIONS = Dated(
    (
        (date(2016, 1, 1), _deviations(0.05, "Annex XIV")),
        (date(2020, 1, 1), _deviations(0.057, f"Annex XIV {_AMENDED}")),
    )
)

# Catastrophes


def _accident_events(
    permanent: float, twelve_months: float, article: str, checked: bool
) -> Parameter[Mapping[str, float]]:
    shares = {
        "accident_death": 0.10,
        "accident_disability": permanent,
        "accident_12_months": twelve_months,
        "accident_treatment": 0.30,
    }
    return Parameter("The split of an accident's victims", shares, article, checked)


ACCIDENT_EVENTS = Dated(
    (
        # Disability for ten years, at 5%, was an event too. It is charged as a permanent one.
        (date(2016, 1, 1), _accident_events(0.015 + 0.05, 0.135, "Annex XVI", checked=True)),
        (date(2019, 7, 8), _accident_events(0.035, 0.165, f"Annex XVI {_AMENDED}", checked=False)),
    )
)

MASS_ACCIDENT_SHARES: Parameter[Mapping[str, float]] = Parameter(
    "Share of a country's insured persons whom a mass accident affects",
    {
        country: share
        for share, countries in {
            0.0005: "AD DE FR GB IT MC SM VA",
            0.0010: "CZ ES PL",
            0.0015: "HU NL RO",
            0.0020: "LT LV",
            0.0025: "BE CH NO SE",
            0.0030: "AT BG GR PT SK",
            0.0035: "DK FI",
            0.0040: "HR SI",
            0.0045: "EE",
            0.0095: "IE",
            0.0105: "LU",
            0.0130: "CY",
            0.0215: "MT",
            0.0245: "IS",
        }.items()
        for country in countries.split()
    },
    "Annex XVI",
)

PANDEMIC_DISABLED_SHARE = Parameter(
    "Share of the insured whom a pandemic disables for good", 0.000075, "Art. 163(1)"
)
PANDEMIC_ILL_SHARE = Parameter("Share of the insured who fall ill in it", 0.4, "Art. 163(1)")
PANDEMIC_CARE: Parameter[Mapping[str, float]] = Parameter(
    "Shares of the ill by the care that they get",
    {"pandemic_hospital": 0.01, "pandemic_consultation": 0.20, "pandemic_no_care": 0.79},
    "Annex XVI",
)

# Operational risk and the MCR

OPERATIONAL_NSLT_FACTOR = Parameter(
    "Operational risk on non-life premiums, and on non-life provisions", 0.03, "Art. 204(3), (4)"
)

NSLT_MCR_FACTORS: ByRegime[Mapping[str, float]] = ByRegime(
    Parameter(
        "The set of MCR factors for NSLT health",
        {
            "medical_expense_provisions": 0.047,
            "medical_expense_premiums": 0.047,
            "income_protection_provisions": 0.131,
            "income_protection_premiums": 0.085,
        },
        "Art. 250, Annex XIX",
    ),
    Parameter(
        "The set of MCR factors for NSLT health",
        {
            "medical_expense_provisions": 0.054,
            "medical_expense_premiums": 0.047,
            "income_protection_provisions": 0.131,
            "income_protection_premiums": 0.08,
        },
        "Annex XIX as amended by Regulation (EU) 2026/269",
        checked=False,
    ),
)
