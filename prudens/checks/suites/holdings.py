"""These suites check the holdings and the equity index, as the user gives them."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.credit import (
    countries,
    credit_quality_steps,
    in_another_members_currency,
    in_eea,
    is_rating,
    may_lack_issuer_type,
    single_names,
    step_of_rating,
)
from prudens.capital.market.bonds import COUPON_FREQUENCIES
from prudens.capital.market.durations import goes_by_duration
from prudens.checks.holding_kinds import kind_rules
from prudens.checks.rules import Rule, between, holds, one_of, suite
from prudens.checks.suites.instruments import instrument_rules
from prudens.rules.credit import EQUIVALENT_REGIMES
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.holdings import (
    ASSIGNED,
    BOND_KINDS,
    EQUITY_INDEX,
    EQUITY_KINDS,
    HOLDINGS,
)

_LOWEST_PRICE, _HIGHEST_PRICE = 0.02, 3.0  # as multiples of the nominal
_OR_DURATION = " If its terms are not known, give its duration."
_LARGEST_DAILY_MOVE = 0.25
_NOT_ISO_COUNTRIES = ("UK", "EL", "EU")
# Parts of the words for a bank and an insurer in Europe's languages. They only prompt a warning.
_FINANCIAL_NAME = (
    "ban[kcq]|pank|kasse|caisse|cassa|caixa|caja|štedion|hranilnic|spo[rř]itel|takarék|[ck]redit"
    "|insur|assur|assicur|asigur|osigur|zavarov|versicher|verzeker|segur|ubezpiecz|pojiš|poisť"
    "|biztosít|forsikr|försäkr|vakuut|kindlust|draudim|apdrošin"
)


@suite(HOLDINGS, settings=BASICS)
def holding_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules on each holding's terms, country, rating, currency and purpose."""
    yield from kind_rules(holdings, settings)
    yield from instrument_rules(holdings, settings)
    bonds = holdings[holdings["kind"].isin(BOND_KINDS)]
    has_value = bonds["market_value"] != 0
    yield from _bond_rules(bonds[has_value & ~goes_by_duration(bonds)], settings)
    remedy = "It counts as written off, and bears no risk. Check that its price is not missing."
    valued = holds("A bond has a value", has_value | (bonds["nominal"] == 0), remedy)
    yield valued.showing(bonds["market_value"]).warning()
    yield from _country_rules(holdings, settings)
    yield from _rating_rules(holdings)
    yield from _issuer_rules(holdings, settings)
    currency, held_as = holdings["currency"], holdings["held_as"]
    yield holds(
        "A currency has three letters",
        currency.str.fullmatch("[A-Z]{3}"),
        "Give its ISO 4217 code.",
    ).showing(currency)
    own_equity = holdings["kind"].isin(EQUITY_KINDS) & holdings["fund"].isna()
    yield holds(
        "Only an equity outside the unit-linked funds is strategic or long-term",
        own_equity[held_as.notna() & (held_as != ASSIGNED)],
        "Leave it empty.",
    ).showing(held_as)
    own_debt = holdings["kind"].isin([*BOND_KINDS, "cash"]) & holdings["fund"].isna()
    yield holds(
        "Only a bond or cash outside the unit-linked funds is assigned to the matching adjustment",
        own_debt[held_as == ASSIGNED],
        "Leave it empty.",
    ).showing(held_as)


def _country_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules on a government bond's country, which decides whether it is charged."""
    bonds = holdings[holdings["kind"] == "government_bond"]
    given = bonds["country"].dropna()
    yield holds(
        "A government bond's country is an ISO 3166 code",
        given.str.fullmatch("[A-Z]{2}") & ~given.isin(_NOT_ISO_COUNTRIES),
        "Its charge depends on it. Give a code such as AT, GB or GR. "
        "A bond of the EU itself is a supranational_bond.",
    ).showing(given)
    home = settings.undertaking
    treatments = {
        True: f"It is taken to be a bond of the government of {home.country}.",
        False: "It is charged as a corporate bond.",
    }
    treatment = countries(bonds, home.country, home.currency).notna().map(treatments).astype(str)
    remedy = treatment + " Give its country: the spread and concentration charges depend on it."
    known = holds("A government bond has its country", bonds["country"].notna(), remedy)
    yield known.showing(bonds["issuer"]).warning()


def _rating_rules(holdings: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that ratings can be read and match the steps, and that banks are rated."""
    rating = holdings["rating"].dropna()
    readable = rating.map(is_rating).astype(bool)
    yield holds(
        "A rating is on an agency's long-term scale",
        readable,
        "Write it as AA-, Baa2 or A (high), with semicolons between several, or NR for none.",
    ).showing(rating)
    rated = rating[readable].map(step_of_rating).dropna().reindex(holdings.index)
    given = holdings["credit_quality_step"]
    yield holds(
        "A step agrees with the rating beside it",
        (given == rated)[given.notna() & rated.notna()],
        "Correct one of them, or give only one.",
    ).showing(given)
    is_cash = (holdings["kind"] == "cash") & (holdings["market_value"] > 0)
    banks = is_cash & holdings["issuer_type"].isna()
    yield (
        holds(
            "A bank that holds cash is rated",
            (given.notna() | rated.notna())[banks],
            "It is charged as unrated: as a regulated bank if its country is in the EEA, else at "
            "the worst probability of default. Give its rating or step if it has one, or else "
            "write bank as its issuer_type.",
        )
        .showing(holdings["issuer"])
        .warning()
    )


def _issuer_rules(holdings: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that an issuer's type, ratio and country are known where they set charges."""
    home, day = settings.undertaking, settings.valuation_date
    issuer, issuer_type = holdings["issuer"], holdings["issuer_type"]
    ratio = holdings["issuer_solvency_ratio"]
    yield holds(
        "Only an insurer has a solvency ratio",
        (issuer_type == "insurer")[ratio.notna()],
        "Write insurer as its issuer_type, or leave the ratio empty.",
    ).showing(ratio)

    ratings = holdings["rating"].dropna().unique()
    holdings = holdings.assign(
        country=countries(holdings, home.country, home.currency),
        rating=holdings["rating"].where(holdings["rating"].isin([*filter(is_rating, ratings)])),
    )
    names, is_cash = single_names(holdings), holdings["kind"] == "cash"
    is_financial = issuer_type.isin(["bank", "insurer"])
    looks_financial = names.str.contains(_FINANCIAL_NAME) | names.isin(
        names[is_financial | (is_cash & issuer_type.isna())]
    )
    is_debt = (holdings["kind"].isin(BOND_KINDS) | is_cash) & (holdings["market_value"] > 0)
    is_unrated = is_debt & credit_quality_steps(holdings).isna()
    unrated_insurer = is_unrated & (issuer_type == "insurer")
    needs_country = (is_unrated & is_financial) | (is_debt & (issuer_type == "regional_government"))
    warnings = (
        holds(
            "An unrated bond of what looks like a bank or an insurer has its issuer_type",
            ~looks_financial[may_lack_issuer_type(holdings, day)],
            "It is charged as any unrated company's, at 3% for a year of duration, where a bank's "
            "bears 4.13% (Art. 180(8)). Write bank, insurer or other as its issuer_type.",
        ),
        holds(
            "An unrated insurer in the EEA has its solvency ratio",
            ratio.notna()[unrated_insurer & in_eea(holdings, day)],
            "It is charged at 100%, as one that has published none yet (Art. 180(6)). Give the "
            "latest as its issuer_solvency_ratio.",
        ),
        holds(
            "A holding that is charged by its issuer_type has its country",
            holdings["country"].notna()[needs_country],
            "It is charged as any company's. Give its country.",
        ),
        holds(
            "No unrated insurer is charged as under an equivalent regime",
            ~holdings["country"].isin(EQUIVALENT_REGIMES.value)[unrated_insurer],
            f"The list of those regimes is unchecked. Confirm it in {EQUIVALENT_REGIMES.article}, "
            "or write other as its issuer_type.",
        ),
        holds(
            "An EEA government's bond in another member's currency has its acquisition_date",
            holdings["acquisition_date"].notna()[
                is_debt & in_another_members_currency(holdings, day) & (settings.regime == "2027")
            ],
            "It is charged as a corporate bond. One that was acquired before 2023 bears no spread "
            "or concentration charge (Directive 2009/138/EC, Art. 308b(12)).",
        ),
    )
    yield from (rule.showing(issuer).warning() for rule in warnings)


def _bond_rules(bonds: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that a bond's terms give future payments, and that its price is credible."""
    frequency = bonds["coupon_frequency"]
    coupon = bonds["coupon_rate"].mask(bonds["coupon_rate"].isna() & (frequency == 0), 0.0)
    for column, remedy in {
        "nominal": "Give the par amount of the whole holding.",
        "coupon_rate": "Fill it in. A zero-coupon bond has a coupon_rate of 0.",
        "maturity_date": "Give the day on which it is repaid.",
    }.items():
        cells = coupon if column == "coupon_rate" else bonds[column]
        yield holds(f"A bond has its {column}", cells.notna(), remedy + _OR_DURATION).showing(cells)
    maturity = bonds["maturity_date"].dropna()
    yield holds(
        "A bond matures after the valuation date",
        maturity > pd.Timestamp(settings.valuation_date),
        f"Give a date after {settings.valuation_date}, or hold the proceeds as cash.",
    ).showing(maturity)
    yield one_of(
        "A bond pays 1, 2, 4 or 12 coupons a year",
        frequency[(frequency != 0) | (coupon > 0)],
        COUPON_FREQUENCIES,
        "Leave it empty for a yearly coupon. Only a bond with no coupon may have 0.",
    )
    priced = bonds.dropna(subset="nominal")
    yield between(
        f"A bond is worth between {_LOWEST_PRICE:.0%} and {_HIGHEST_PRICE:.0%} of its nominal",
        priced["market_value"] / priced["nominal"],
        _LOWEST_PRICE,
        _HIGHEST_PRICE,
        "Give both for the whole holding, in the reporting currency, and with the same sign.",
    ).showing(priced["market_value"])


@suite(EQUITY_INDEX)
def index_rules(equity_index: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that the equity index makes no implausible jump."""
    level = equity_index.sort_values("date")["level"]
    yield between(
        f"The index moves by at most {_LARGEST_DAILY_MOVE:.0%} from one level to the next",
        level.pct_change().iloc[1:],
        -_LARGEST_DAILY_MOVE,
        _LARGEST_DAILY_MOVE,
        "Correct the level, or put the whole series on one base.",
    ).showing(level)
