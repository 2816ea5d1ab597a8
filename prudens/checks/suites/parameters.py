"""Checks the inputs behind the UFR and the volatility and matching adjustments."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, one_of, suite, unique
from prudens.curves.adjustments.ufr import COUNTRY_ALIASES
from prudens.rules.curves import REAL_RATE_COUNTRIES
from prudens.settings import Settings
from prudens.tables.parameters import MATCHING_PORTFOLIO, REAL_RATES, REFERENCE_PORTFOLIO

_MOST_WEIGHT = 1.01  # published weights are rounded
_WORKBOOK = "Take it from EIOPA's monthly PD and CoD workbook."


@suite(REAL_RATES)
def real_rate_rules(real_rates: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that each country is one of the UFR's seven, and has one row a year."""
    country = real_rates["country"].replace(COUNTRY_ALIASES)
    seven = REAL_RATE_COUNTRIES.value
    remedy = f"It is left out: only {', '.join(seven)} count."
    yield one_of("The country is one of the UFR's seven", country, seven, remedy).warning()
    places = pd.DataFrame({"country": country, "year": real_rates["year"]})
    yield unique("A country has one row a year under all its codes", places, "Remove one of them.")


@suite(REFERENCE_PORTFOLIO)
def reference_rules(reference_portfolio: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules on the weights and spreads of the VA's reference portfolios."""
    rows = reference_portfolio
    total = rows.groupby(["currency", "portfolio"])["weight"].transform("sum")
    remedy = "Give each as a share of all the portfolio's assets."
    name = "A portfolio's weights sum to at most 1"
    yield between(name, total, None, _MOST_WEIGHT, remedy).showing(rows["weight"])
    if settings.regime == "2016":
        yield from _credit_spreads(rows)
    yield _is_used(rows, settings, "va_bp")


@suite(MATCHING_PORTFOLIO)
def matching_rules(matching_portfolio: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the MA's assets have the spreads that it needs."""
    rows = matching_portfolio
    average = rows.loc[rows["kind"] != "liability", "long_term_spread"]
    yield holds("An asset has a long_term_spread", average.notna(), _WORKBOOK).showing(average)
    yield from _credit_spreads(rows)
    yield _is_used(rows, settings, "ma_bp")


def _credit_spreads(rows: pd.DataFrame) -> Iterator[Rule]:
    corporate = rows["kind"] == "corporate"
    for name in ("default_spread", "downgrade_spread"):
        cells = rows.loc[corporate, name]
        yield holds(f"A corporate bond has a {name}", cells.notna(), _WORKBOOK).showing(cells)
    credit = rows.loc[~corporate, ["default_spread", "downgrade_spread"]].fillna(0)
    name = "Only corporate bonds have spreads for default and downgrade"
    remedy = "They are not used. Check the kind."
    yield holds(name, (credit == 0).all(axis=1), remedy).showing(rows["kind"][~corporate]).warning()


def _is_used(rows: pd.DataFrame, settings: Settings, key: str) -> Rule:
    """Return a warning for a currency whose rows go unused: it has no curve, or `key` is given."""
    deriving = [
        currency
        for currency, curve in settings.curves.items()
        if curve.source and getattr(curve, key) is None
    ]
    name = f"The currency has a curve and no {key}"
    first = rows["currency"].drop_duplicates()
    return one_of(name, first, deriving, "Its rows are not used.").warning()
