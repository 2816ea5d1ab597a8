"""Checks the policies' lapse experience and the model fitted to it."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, one_of, suite, unique
from prudens.lapse.experience.levels import FACTORS_KEY
from prudens.lapse.experience.model import MIN_LAPSES
from prudens.lapse.experience.review import CALENDAR_YEAR
from prudens.settings import Settings
from prudens.tables.experience import (
    LAPSE_ACTUAL_EXPECTED,
    LAPSE_CAUSES,
    LAPSE_EXPERIENCE,
    LAPSE_EXPERIENCE_MODEL,
    LAPSE_STUDY,
)
from prudens.tables.policies import PREMIUM_FREQUENCIES

# A stretch without exits is suspect if, at the study's own pace, it should have had this many.
_EXITS_MISSED = 20
_LARGEST_Z = 4


@suite(LAPSE_EXPERIENCE)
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
