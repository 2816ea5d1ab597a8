"""These suites check the curves, and the inputs behind their UFR, VA and MA."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, notices, one_of, suite, unique
from prudens.curves.adjustments.ufr import COUNTRY_ALIASES
from prudens.rules.curves import CONVERGENCE_TOLERANCE_BP, REAL_RATE_COUNTRIES, WIDEST_GAP_BP
from prudens.rules.curves_2027 import SHOCK_FLOOR
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.curves import (
    CURVE_CAVEATS,
    CURVE_HISTORY,
    CURVE_INPUTS,
    CURVE_PARAMETERS,
    CURVE_POINTS,
    CURVES,
    EIOPA,
    MATCHING_PORTFOLIO,
    RATES,
    REAL_RATES,
    REFERENCE_PORTFOLIO,
)

_ALPHA_TOO_LOW = (
    "The rates are too steep for this alpha. Check them, shorten last_liquid_point, "
    "or raise alpha or leave it to the search."
)
_RATES_TOO_STEEP = (
    "The market rates rise too steeply for any curve. Check the longest of them, leave that "
    "maturity out of the liquid ones, or shorten last_liquid_point."
)
_NO_CONVERGENCE = (
    "The last liquid forward rate is too far from the UFR to reach it in time. Check the longest "
    "rates and the UFR, shorten last_liquid_point, or give a later convergence_point."
)


@suite(RATES)
def rate_rules(rates: pd.DataFrame) -> Iterator[Rule]:
    """Yield warnings for tenors that are not whole years, and for rates far from their median."""
    tenor = rates.loc[rates["instrument"].isin(["swap", "zero"]), "tenor"]
    name = "A swap or zero tenor is a whole number of years"
    yield holds(name, tenor % 1 == 0, "It is left out.").showing(tenor).warning()

    rate = rates["rate"]
    median = rates.groupby(["date", "currency", "instrument"])["rate"].transform("median")
    name = "The rate is within 5 points of the day's median"
    remedy = "It is used as it is. Check its decimal point."
    yield between(name, rate - median, -0.05, 0.05, remedy).showing(rate).warning()


@suite(CURVE_PARAMETERS)
def parameter_rules(curve_parameters: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that each curve has positive discount factors and converges to the UFR."""
    lowest = curve_parameters["lowest_discount_factor"]
    searched = curve_parameters["alpha_source"] != "given"
    remedy = pd.Series(_ALPHA_TOO_LOW, index=lowest.index).mask(searched, _RATES_TOO_STEEP)
    yield holds("Discount factors are positive", lowest > 0, remedy).showing(lowest)

    gap_bp = curve_parameters["convergence_gap_bp"].dropna().round(6)
    searched, tolerance_bp = searched[gap_bp.index], CONVERGENCE_TOLERANCE_BP.value
    name = f"Some alpha makes the curve converge to within EIOPA's {tolerance_bp:g} bp of the UFR"
    yield between(name, gap_bp[searched], None, tolerance_bp, _NO_CONVERGENCE)
    remedy_given = "Raise alpha, leave it to the search, or give a later convergence_point."
    name = f"The curve converges to within {WIDEST_GAP_BP} bp of the UFR"
    yield between(name, gap_bp[~searched], None, WIDEST_GAP_BP, remedy_given)
    name = f"The curve converges to within EIOPA's {tolerance_bp:g} bp"
    yield between(name, gap_bp[~searched], None, tolerance_bp, remedy_given).warning()


@suite(CURVES)
def curve_rules(curves: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules on discount factors, forward rates and the direction of the shocks."""
    remedy = "Check the market rates in curve_inputs."
    discount, spot, name = curves["discount_factor"], curves["spot_rate"], curves["curve"]
    yield holds("Discount factors are positive", discount > 0, remedy).showing(discount)
    forward = curves.loc[name == "basic", "forward_rate"]
    yield between("Forward rates are at least -10%", forward, -0.1, None, remedy).warning()
    direction = name.str.extract("(up|down)", expand=False)
    adjustment = name.str.replace("_?(basic|up|down)", "", regex=True)
    points = [curves["currency"], adjustment, curves["maturity"]]
    base = spot.where(direction.isna()).groupby(points).transform("max")
    # From 2027 the down shock has a floor, which may lie above a very low curve.
    lowest = base.groupby([curves["currency"], curves["maturity"]]).transform("min")
    falls = (spot <= base) | (lowest < max(SHOCK_FLOOR.value.values()))
    wrong = ((direction == "up") & ~(spot > base)) | ((direction == "down") & ~falls)
    yield holds("The shocks lie on either side of their curve", ~wrong, remedy).showing(spot)


@suite(CURVE_CAVEATS)
def caveat_rules(curve_caveats: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for each caveat, in the caveat's own words."""
    yield notices("The curve needs no caveat", curve_caveats["caveat"])


_REPRICING_TOLERANCE = 1e-8
_WIDEST_MEAN_ERROR_BP = 25


@suite(CURVE_INPUTS)
def input_rules(curve_inputs: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that each curve reprices the instruments that it was fitted to."""
    yield between(
        "The curve reprices its inputs",
        curve_inputs["repricing_error"],
        -_REPRICING_TOLERANCE,
        _REPRICING_TOLERANCE,
        "Check the rates of this currency, or fit fewer maturities.",
    )


@suite(CURVE_POINTS)
def point_rules(curve_points: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a fit that is far from the bonds' yields on average."""
    error_bp = 10_000 * (curve_points["ytm"] - curve_points["fitted_ytm"]).abs()
    weighted = curve_points.assign(mean_error_bp=error_bp * curve_points["weight"])
    means = weighted.groupby("currency")["mean_error_bp"].sum().round(1).reset_index()
    name = f"The fit is within {_WIDEST_MEAN_ERROR_BP} bp of the bonds' yields on average"
    remedy = "Look in curve_points for bonds with wrong terms or of another issuer."
    rule = between(name, means["mean_error_bp"], None, _WIDEST_MEAN_ERROR_BP, remedy)
    yield rule.about(means).warning()


_DOWNLOAD_AGAIN = "Download the workbook again, and leave it unchanged."


@suite(EIOPA)
def eiopa_rules(eiopa: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that EIOPA's spot rates and UFRs lie in a plausible range."""
    yield between(
        "Spot rates lie between -10% and 100%", eiopa["spot_rate"], -0.1, 1, _DOWNLOAD_AGAIN
    )
    ufr = eiopa.loc[eiopa["maturity"] == 1, "ufr"]
    yield between("The UFR lies between 1% and 10%", ufr, 0.01, 0.1, _DOWNLOAD_AGAIN)


_LARGEST_MOVE = 0.05


@suite(CURVE_HISTORY)
def curve_history_rules(curve_history: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a rate that jumps from one past curve to the next."""
    in_order = curve_history.sort_values("date", kind="stable")
    moves = in_order.groupby(["currency", "maturity"])["spot_rate"].diff().fillna(0.0)
    rule = holds(
        "No rate moves by more than 5 points from one curve to the next",
        moves.reindex(curve_history.index).abs() <= _LARGEST_MOVE,
        "Check it and the one before: a single wrong rate inflates every estimate of volatility.",
    )
    yield rule.showing(curve_history["spot_rate"]).warning()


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


@suite(REFERENCE_PORTFOLIO, settings=(*BASICS, "curves"))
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


@suite(MATCHING_PORTFOLIO, settings=(*BASICS, "curves"))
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
