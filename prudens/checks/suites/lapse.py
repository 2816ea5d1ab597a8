"""These suites check the lapse models, on macro series and on the policies' experience."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, between, holds, notices, one_of, suite, unique
from prudens.lapse.experience.levels import FACTORS_KEY
from prudens.lapse.experience.model import MIN_LAPSES
from prudens.lapse.experience.review import CALENDAR_YEAR
from prudens.lapse.macro.history import BY_HAND, SIGNIFICANCE, last_ended_year, missing_years
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.tables.experience import (
    LAPSE_ACTUAL_EXPECTED,
    LAPSE_CAUSES,
    LAPSE_EXPERIENCE,
    LAPSE_EXPERIENCE_MODEL,
    LAPSE_STUDY,
)
from prudens.tables.lapse import (
    LAPSE_BACKTEST,
    LAPSE_CANDIDATES,
    LAPSE_COMPARISON,
    LAPSE_CORRELOGRAM,
    LAPSE_DIAGNOSTICS,
    LAPSE_FIT,
    LAPSE_FORECAST,
    LAPSE_HISTORY,
    LAPSE_MODEL,
    MACRO,
    STANDARD_FORMULA,
    macro_series,
)
from prudens.tables.policies import PREMIUM_FREQUENCIES

# Figures come late, so the latest years may be missing. More than this is a forgotten file.
_MOST_YEARS_BEHIND = 2
# In interquartile ranges from the median. A slip of the decimal point lies far beyond it.
_MAX_DISTANCE_IN_IQRS = 10


def _no_year_is_skipped(years: "pd.Series[int]") -> Rule:
    follows = (years - 1).isin(years) | (years == years.min())
    return holds("The year before is there too", follows, f"Fill the gap. {BY_HAND}").showing(years)


def _no_cell_is_empty(macro: pd.DataFrame, series: str, lapse_years: "pd.Series[int]") -> Rule:
    years = range(lapse_years.min(), lapse_years.max() + 1)
    gaps = missing_years(macro.set_index("year")[series], years)
    remedy = f"Fill the cell, remove the series, or name other series under [lapse]. {BY_HAND}"
    return holds(f"{series} has no gap", ~macro["year"].isin(gaps), remedy).showing(macro[series])


@suite(LAPSE_HISTORY)
def history_rules(lapse_history: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that the lapse history skips no year."""
    yield _no_year_is_skipped(lapse_history["year"])


@suite(MACRO, settings=("lapse.series",))
def macro_rules(
    macro: pd.DataFrame, lapse_history: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that the macro series have no gaps, and warnings for outlying figures."""
    yield _no_year_is_skipped(macro["year"])
    if "intercept" in macro:
        yield holds("No series is called intercept", False, f"Rename the column. {BY_HAND}")
    named = settings.lapse.series
    for series in macro_series(macro):
        if named and series not in named:
            continue
        if macro[series].hasnans and not lapse_history.empty:
            yield _no_cell_is_empty(macro, series, lapse_history["year"])
        values = macro[series].dropna()
        reach = _MAX_DISTANCE_IN_IQRS * (values.quantile(0.75) - values.quantile(0.25))
        if reach > 0:
            yield between(
                f"{series} lies near its other years",
                values,
                values.median() - reach,
                values.median() + reach,
                "It is used as it is. Write 3.5% as 0.035 or as 3.5%.",
            ).warning()


@suite(LAPSE_CANDIDATES)
def candidate_rules(lapse_candidates: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that each chosen series lags by at least a year."""
    lag = lapse_candidates.loc[lapse_candidates["is_selected"], "lag"]
    yield between("A chosen series is known when the forecast year begins", lag, 1, None, BY_HAND)


@suite(LAPSE_MODEL)
def model_rules(lapse_model: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a series whose effect is not significant."""
    yield between(
        f"The series is significant at {SIGNIFICANCE:.0%}",
        lapse_model.loc[lapse_model["lag"].notna(), "p_value"],
        None,
        SIGNIFICANCE,
        f"The forecast is used, but may be no better than the mean. {BY_HAND}",
    ).warning()


@suite(LAPSE_FORECAST, settings=("lapse", "products", "valuation.date"))
def forecast_rules(lapse_forecast: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that the forecast is timely, lies between plausible quantiles, and fades."""
    expected = lapse_forecast["expected"]
    inside = expected.between(lapse_forecast["lower"], lapse_forecast["upper"])
    yield holds("The forecast lies between its quantiles", inside, BY_HAND).showing(expected)
    for column in ("lower", "upper"):
        name = f"The {column} quantile is a rate between 0 and 1"
        remedy = f"The forecast is used, but it is very uncertain. {BY_HAND}"
        yield between(name, lapse_forecast[column], 0, 1, remedy).warning()
    yield from _timeliness(lapse_forecast["year"], settings)
    if _forecast_sets_rates(settings):
        yield _forecast_fades(lapse_forecast)


def _forecast_fades(lapse_forecast: pd.DataFrame) -> Rule:
    flat = lapse_forecast[lapse_forecast["fade_years"].isna()]
    messages = [
        f"The lapse forecast of {row['expected']:.2%} is for {row['year']} alone, but is held flat "
        f"for every later year. The mean of lapse_history is {row['long_run_mean']:.2%}. To let "
        "the rate return to it, give fade_years under [lapse], such as fade_years = 3."
        for _, row in flat.iterrows()
    ]
    name = "The one-year forecast fades to the long-run mean"
    return notices(name, pd.Series(messages, flat.index, dtype=str))


def _forecast_sets_rates(settings: Settings) -> bool:
    """Return whether some product's lapse rates follow the forecast."""
    return any(settings.lapse.follows_forecast(each.lapse) for each in settings.products.values())


def _forecast_is_used(settings: Settings) -> bool:
    """Return whether a reported figure depends on the forecast."""
    return _forecast_sets_rates(settings) or settings.approach != STANDARD_FORMULA


def _timeliness(year: "pd.Series[int]", settings: Settings) -> Iterator[Rule]:
    last_ended = last_ended_year(settings.valuation_date)
    due, extend = last_ended + 1, f"Extend lapse_history and macro to {last_ended}."
    name = "The model uses only years that had ended by the valuation date"
    yield between(name, year, None, due, INTERNAL_FAULT)
    if _forecast_is_used(settings) and (year < due - _MOST_YEARS_BEHIND).any():
        name = f"The lapse history is at most {_MOST_YEARS_BEHIND} years behind the valuation date"
        yield between(name, year, due - _MOST_YEARS_BEHIND, None, f"{extend} {BY_HAND}")
    else:
        name = "The forecast year has not ended by the valuation date"
        yield between(name, year, due, None, f"The old forecast is used. {extend}").warning()


@suite(LAPSE_DIAGNOSTICS)
def diagnostic_rules(lapse_diagnostics: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for each assumption that the data contradict."""
    violated = lapse_diagnostics[lapse_diagnostics["verdict"] == "violated"]
    messages = [
        f"The data contradict “{row['assumption']}”"
        + (f" (p = {row['p_value']:.2g})" if pd.notna(row["p_value"]) else "")
        + ". The forecast is used, but it and its quantiles may mislead. Look at lapse_fit, and "
        "consider other series under [lapse]."
        for _, row in violated.iterrows()
    ]
    yield notices("The model's assumptions hold", pd.Series(messages, violated.index, dtype=str))


@suite(LAPSE_COMPARISON)
def comparison_rules(lapse_comparison: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning if a constant rate did at least as well in the backtest, however short."""
    scores = lapse_comparison[lapse_comparison["measure"] == "backtest_rmse"]
    lost = scores[scores["better"] == "constant"]
    messages = [
        "The lapse model did no better than a constant rate in the backtest: its error is "
        f"{row['model']:.2%} against {row['constant']:.2%}, over {row['years']} "
        f"{'year' if row['years'] == 1 else 'years'}. The forecast is used, but look at "
        "lapse_backtest, and consider other series or a short fade_years under [lapse]."
        for _, row in lost.iterrows()
    ]
    name = "The model forecast past years better than a constant rate did"
    yield notices(name, pd.Series(messages, lost.index, dtype=str))


@suite(LAPSE_FIT)
def fit_rules(lapse_fit: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a fitted rate outside 0 to 1."""
    remedy = 'The forecast is used, but link = "logit" under [lapse] would suit such rates better.'
    fitted = lapse_fit["fitted"].dropna()
    yield between("The fitted rate lies between 0 and 1", fitted, 0, 1, remedy).warning()


@suite(LAPSE_CORRELOGRAM)
def correlogram_rules(lapse_correlogram: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that each autocorrelation lies between -1 and 1."""
    values = lapse_correlogram["autocorrelation"]
    yield between("A correlation lies between -1 and 1", values, -1, 1, INTERNAL_FAULT)


@suite(LAPSE_BACKTEST)
def backtest_rules(lapse_backtest: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a past year whose rate lay outside the quantiles forecast for it."""
    made = lapse_backtest.dropna(subset="expected")
    yield (
        holds(
            "The year's lapse rate lay within the quantiles forecast for it",
            made["actual"].between(made["lower"], made["upper"]),
            "That should fail once in 100 years, so the quantiles may be too narrow.",
        )
        .showing(made["actual"])
        .warning()
    )


# A stretch without exits is suspect if, at the study's own pace, it should have had this many.
_EXITS_MISSED = 20
_LARGEST_Z = 4


@suite(LAPSE_EXPERIENCE, settings=(*BASICS, "lapse.experience"))
def experience_rules(lapse_experience: pd.DataFrame, settings: Settings) -> Iterator[Rule]:
    """Yield the rules that each record is consistent, and warnings where exits distort rates."""
    issued, left, cause = (lapse_experience[name] for name in ("issue_date", "exit_date", "cause"))
    yield holds(
        "An exit has both a date and a cause",
        left.isna() == cause.isna(),
        "Give exit_date and cause, or neither for a policy in force. One that is in force but was "
        "last seen on exit_date has the cause other.",
    ).showing(cause)
    yield holds("No policy ends before its issue", ~(left < issued), "Correct it.").showing(left)
    born = lapse_experience["birth_date"]
    yield holds("Nobody is born after issue", ~(born > issued), "Correct it.").showing(born)
    if not (ids := lapse_experience["policy_id"].dropna()).empty:
        yield unique("Each policy_id appears once", ids, "Keep one row for each policy.")
    if not (frequency := lapse_experience["premium_frequency"].dropna()).empty:
        remedy = "Give 1, 2, 4 or 12, or 0 for a single premium."
        yield one_of("The premium frequency is known", frequency, PREMIUM_FREQUENCIES, remedy)
    yield from (rule.warning() for rule in _covers_the_study(issued, left, settings))
    if not settings.lapse.experience.whole_policy_years:
        lapsed = cause.isin(LAPSE_CAUSES) & (left <= pd.Timestamp(settings.valuation_date))
        yield _spread_over_the_year((left - issued)[lapsed].dt.days / 365.25).warning()


def _spread_over_the_year(years_to_lapse: "pd.Series[float]") -> Rule:
    """Return the rule that lapses do not gather at anniversaries.

    If they do, a part of a policy year does not have its share of the year's lapses.
    """
    at_anniversary = (years_to_lapse - years_to_lapse.round()).abs() <= 1 / 12
    return holds(
        "Lapses are spread over the policy year",
        at_anniversary.sum() <= max(MIN_LAPSES, len(at_anniversary) / 2),
        "Most fall within a month of an anniversary, so unfinished policy years distort the rates. "
        "Give whole_policy_years = true under [lapse.experience].",
    )


def _covers_the_study(
    issued: "pd.Series[pd.Timestamp]", left: "pd.Series[pd.Timestamp]", settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that exits are recorded from the study's start and up to its end.

    Time that counts as exposure, but whose exits the records lack, lowers every rate.
    """
    chosen = settings.lapse.experience
    end = pd.Timestamp(chosen.last_day(settings.valuation_date))
    start = pd.Timestamp(chosen.study_start or issued.min())
    exits = left[left.between(start, end)]
    if exits.empty:
        return

    def exposed_days(first: pd.Timestamp, last: pd.Timestamp) -> float:
        days = left.where(left < last, last) - issued.where(issued > first, first)
        return float(days.dt.days.clip(lower=0).sum())

    first, last = exits.min(), exits.max()
    pace = len(exits) / max(exposed_days(first, last), 1)
    # Exits may all be dated at a month's start or end.
    slack = pd.Timedelta(days=31)
    yield holds(
        "Exits are recorded from the study's start",
        pace * exposed_days(start, first - slack) < _EXITS_MISSED,
        f"The first is on {first:%Y-%m-%d}. If earlier ones are missing, the rates are too low: "
        "give study_start under [lapse.experience].",
    )
    yield holds(
        "Exits are recorded up to the study's end",
        pace * exposed_days(last + slack, end) < _EXITS_MISSED,
        f"The last is on {last:%Y-%m-%d}. If later ones are missing, the rates are too low: "
        "update the records, or give study_end under [lapse.experience].",
    )


@suite(LAPSE_EXPERIENCE_MODEL)
def experience_model_rules(lapse_experience_model: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a level whose estimate rests on few lapses."""
    yield between(
        f"A level's estimate rests on at least {MIN_LAPSES} lapses",
        lapse_experience_model["lapses"],
        MIN_LAPSES,
        None,
        "It is used, but is very uncertain. Merge the level with another.",
    ).warning()


@suite(LAPSE_ACTUAL_EXPECTED)
def review_rules(lapse_actual_expected: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a level whose actual lapses are far from those expected."""
    # Calendar years are left to the macro model.
    table = lapse_actual_expected
    rows = table[(table["factor"] != CALENDAR_YEAR) & (table["expected"] >= 5)]
    yield between(
        f"Actual lapses lie within {_LARGEST_Z} standard deviations of those expected",
        rows["z_score"],
        -_LARGEST_Z,
        _LARGEST_Z,
        f"The model is used, but misses this level. Look at the {FACTORS_KEY}.",
    ).warning()


@suite(LAPSE_STUDY)
def study_rules(lapse_study: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning if scaling to the macro forecast more than halves or doubles the rates."""
    yield between(
        "The macro forecast is between half and twice the rate experienced",
        lapse_study["scale"],
        0.5,
        2,
        "The rates are scaled by it. Check that lapse_history is about the same business.",
    ).warning()
