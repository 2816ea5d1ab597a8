"""These suites check the policies, and the tables and exchange rates that they refer to."""

from collections.abc import Iterator

import pandas as pd

from prudens.assumptions.lookup import AssumptionTables
from prudens.checks.assumption_rules import coverage_rules, table_rules
from prudens.checks.plausibility import exchange_rate_rule, premium_rules
from prudens.checks.rules import Rule, between, holds, one_of, suite
from prudens.checks.suites.health import catastrophe_rule
from prudens.checks.suites.reinsurance import treaty_rules
from prudens.market.exchange import current_rates, missing_rate_remedy
from prudens.policies.book import Book
from prudens.policies.checks import policy_checks
from prudens.policies.currencies import curve_currencies
from prudens.products.cover import BUILT_IN_SCHEDULES
from prudens.rules.lines_of_business import HEALTH_LINES
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.mortality import ASSUMPTIONS, MORTALITY
from prudens.tables.policies import POLICIES, SCHEDULES, yearly_instalments

_OLD_AGE = 100


@suite(MORTALITY)
def mortality_rules(mortality: pd.DataFrame) -> Iterator[Rule]:
    """Yield the warning for death rates so high that the table may be in the wrong unit."""
    yield between(
        "Death rates before 60 are at most 10%",
        mortality.loc[mortality["age"] < 60, "qx"],
        None,
        0.1,
        "It is used as it is. Check that the table is not in percent or per thousand.",
    ).warning()


@suite(ASSUMPTIONS, settings=("products",))
def assumption_rules(assumptions: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that no table is ambiguous, and that its values suit their use."""
    yield from table_rules(assumptions, settings)


@suite(SCHEDULES, settings=("products",))
def schedule_rules(schedules: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that a schedule has a free name, is used, and has plausible shares."""
    names = schedules["schedule"]
    yield holds(
        "No schedule has the name of a built-in one",
        ~names.isin(BUILT_IN_SCHEDULES),
        "A cover that names it would get the built-in one. Give it another name.",
    ).showing(names)
    used = {name for each in settings.products.values() for name in each.benefits.input_schedules}
    first_rows = names.drop_duplicates()
    remedy = "No product in prudens.toml has this schedule, so it has no effect."
    yield one_of("Each schedule is used", first_rows, used, remedy).warning()
    remedy = "It is used as it is. Write 80% as 0.8 or 80%, or set inputs.schedules.units.share."
    yield between("Shares are at most 10", schedules["share"], None, 10, remedy).warning()


@suite(EXCHANGE_RATES, settings=BASICS)
def exchange_rules(exchange_rates: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the reporting currency's rate is 1, and that the others are credible."""
    reporting = settings.undertaking.currency
    yield holds(
        "The reporting currency's own rate is 1",
        (exchange_rates["currency"] != reporting) | (exchange_rates["rate"] == 1),
        f"Each rate is the price in {reporting} of one unit of another currency.",
    ).showing(exchange_rates["rate"])
    before = exchange_rates.sort_values("date").groupby("currency")["rate"].shift()
    change = exchange_rates["rate"] / before.reindex(exchange_rates.index)
    yield (
        holds(
            "An exchange rate is between half and twice the one before",
            change.isna() | change.between(0.5, 2),
            f"It is used as it is. Check that both are {reporting} for one unit, and not for 100.",
        )
        .showing(exchange_rates["rate"])
        .warning()
    )
    yield exchange_rate_rule(exchange_rates, settings)


@suite(POLICIES, settings=(*BASICS, "products", "reinsurance", "curves"))
def policy_rules(
    policies: pd.DataFrame,
    mortality: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    settings: Settings,
    schedules: pd.DataFrame | None = None,
    assumptions: pd.DataFrame | None = None,
) -> Iterator[Rule]:
    """Yield the rules that every policy can be valued, and the warnings for unusual ones."""
    currency = settings.undertaking.currency
    day, schedules = settings.valuation_date, SCHEDULES.empty() if schedules is None else schedules
    tables = AssumptionTables(assumptions)
    book = Book(
        policies, mortality, settings.products, day, currency, schedules, assumptions=tables
    )
    for check in policy_checks(book):
        passes = pd.Series(~check.failing, policies.index)
        rule = holds(check.requirement.capitalize(), passes, f"Here {check.cause}. {check.remedy}")
        yield rule.showing(policies.reindex(columns=[check.column])[check.column])
    if any(product.line in HEALTH_LINES for product in settings.products.values()):
        yield catastrophe_rule(policies, settings)
    # Tables that could not be read have errors of their own.
    if assumptions is not None or not settings.tables_in_use:
        yield from coverage_rules(book)
    yield from treaty_rules(book, exchange_rates, settings)
    yield from _currency_rules(policies, exchange_rates, settings)
    yield from (rule.warning() for rule in _plausibility_rules(book))
    yield from premium_rules(book)


def _currency_rules(
    policies: pd.DataFrame, exchange_rates: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that a policy's currencies have an exchange rate and, if needed, a curve."""
    day, reporting = settings.valuation_date, settings.undertaking.currency
    priced = list(current_rates(exchange_rates, day, reporting))
    with_curve = [reporting, *(code for code, curve in settings.curves.items() if curve.source)]
    for name, product in settings.products.items():
        if (code := product.expense_currency) and not (code in priced and code in with_curve):
            yield holds(
                f"The expenses of {name} have an exchange rate and a curve",
                policies["product"] != name,
                f"Correct products.{name}.expense_currency, or give {code} a row in the input "
                "exchange_rates and a source under [curves].",
            ).showing(policies["product"])
    for column in ("currency", "indexed_to"):
        given = policies[column]
        if given.fillna(reporting).eq(reporting).all():
            continue
        yield holds(
            f"The currency in {column} has a current exchange rate",
            given.isna() | given.isin(priced),
            missing_rate_remedy(day, reporting),
        ).showing(given)
        decides_curve = given == curve_currencies(policies, reporting)
        yield holds(
            f"The currency in {column} has a curve",
            ~decides_curve | given.isin(with_curve),
            "Correct it, or give that currency a source under [curves] in prudens.toml.",
        ).showing(given)


def _plausibility_rules(book: Book) -> Iterator[Rule]:
    """Yield the rules that point out policies which can be valued, but look like mistakes."""
    policies = book.policies
    if policies["premium_instalment"].notna().any():
        # Each of twelve instalments may have been rounded to a cent.
        differs = (policies["premium"] - yearly_instalments(policies)).abs() > 0.061
        yield holds(
            "A premium is the sum of a year's instalments",
            ~differs | book.is_paid_up,
            "premium is valued, and premium_instalment is not. Give one of them.",
        ).showing(policies["premium_instalment"])
    outlives_table = book.entry_age + book.years > book.last_age + 1
    yield holds(
        f"A policy outlives its mortality table only after age {_OLD_AGE}",
        pd.Series(~(outlives_table & (book.last_age < _OLD_AGE)), policies.index),
        "Past the table's last age everyone is taken to die at once. Extend the table.",
    ).showing(policies["term_years"])
    yield holds(
        "A policy starts within a year of the valuation date",
        pd.Series(book.elapsed_months > -12, policies.index),
        "It is valued as a contract already bound. Check the date.",
    ).showing(policies["issue_date"])
    yield holds(
        "A year's regular premiums are at most the sum assured",
        (policies["premium_frequency"] == 0)
        | (policies["deferral_years"].fillna(0) > 0)  # its sum assured is one year's pension
        | policies["fund_value"].notna()  # its sum assured is only a minimum
        | (policies["premium"] <= policies["sum_assured"]),
        "It is valued as it is. Check both amounts. A single premium has premium_frequency 0.",
    ).showing(policies["premium"])
