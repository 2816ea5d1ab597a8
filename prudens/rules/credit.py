"""The rating scales, the EEA and the euro area decide how an issuer is treated.

A "Member State" in Art. 180(2) is any state of the EEA (EIOPA's Q&A 1494). The lists hold from
2015. The United Kingdom counts until the end of its transition period, on 31 December 2020.
"""

from datetime import date

from prudens.rules.parameter import Dated, Parameter

RATING_GRADES = Parameter(
    "Long-term grades of each credit quality step, without their notches",
    {
        0: ("AAA",),
        1: ("AA",),
        2: ("A",),
        3: ("BBB", "BAA"),
        4: ("BB", "BA"),
        5: ("B",),
        6: ("CCC", "CAA", "CC", "CA", "C", "RD", "SD", "D"),
    },
    "Art. 3",
)

Countries = frozenset[str]

_EURO_2015 = frozenset("AT BE CY DE EE ES FI FR GR IE IT LT LU LV MT NL PT SI SK".split())  # noqa: SIM905
_EEA = _EURO_2015 | {"BG", "CZ", "DK", "HR", "HU", "IS", "LI", "NO", "PL", "RO", "SE"}


def _membership(name: str, history: dict[date, Countries]) -> Dated[Countries]:
    return Dated(
        tuple((day, Parameter(name, members, "Art. 180(2)")) for day, members in history.items())
    )


EEA_STATES = _membership("States of the EEA", {date.min: _EEA | {"GB"}, date(2021, 1, 1): _EEA})
EURO_AREA = _membership(
    "States whose own currency is the euro",
    {
        date.min: _EURO_2015,
        date(2023, 1, 1): _EURO_2015 | {"HR"},
        date(2026, 1, 1): _EURO_2015 | {"HR", "BG"},
    },
)

OECD_OUTSIDE_EEA = Parameter(
    "States of the OECD that are not in the EEA, as of 2021",
    frozenset({"AU", "CA", "CH", "CL", "CO", "CR", "GB", "IL", "JP", "KR", "MX", "NZ", "TR", "US"}),
    "Art. 168(2)",
)
TYPE1_MARKETS = _EEA | OECD_OUTSIDE_EEA.value
"""An equity that is listed in one of these countries is of type 1."""

REGIONS_AS_CENTRAL_GOVERNMENT = Parameter(
    "States whose regional and local governments all count as the central government",
    frozenset({"AT", "BE", "DE", "DK", "ES", "FI", "FR", "LI", "LT", "LU", "NL", "PL", "SE"}),
    "Implementing Regulation (EU) 2015/2011, Art. 1",
)
EQUIVALENT_REGIMES = Parameter(
    "Countries whose insurers' solvency regime is equivalent",
    frozenset({"AU", "BM", "BR", "CA", "CH", "JP", "MX", "US"}),
    "the Commission's decisions under Directive 2009/138/EC, Art. 227",
    checked=False,
)
ASSUMED_SOLVENCY_RATIO = Parameter(
    "Solvency ratio at which an unrated bank counts, or an insurer that has published none",
    1.0,
    "Art. 180(6) to (8)",
)
TRANSITIONAL_ACQUIRED_BEFORE = Parameter(
    "Exemption of EEA governments' bonds in another member's currency, if acquired before 2023",
    date(2023, 1, 1),
    "Directive 2009/138/EC, Art. 308b(12), as amended by Directive (EU) 2025/2",
    checked=False,
)
