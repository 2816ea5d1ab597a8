"""Exposure, and the GLM on it. All but the US policies are made up."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from pydantic import ValidationError

from prudens.errors import PrudensError
from prudens.lapse.experience.exposure import observe
from prudens.lapse.experience.model import annual_rates
from prudens.tables import experience as tables
from prudens.valuation.step import NotApplicable
from prudens.valuation.steps.experience import study_lapses
from tests.gates import failures, make_settings, run_step
from tests.lapse import histories
from tests.shared import shared

END = date(2018, 12, 31)
HISTORY = histories.made_up(6000)


def records(frame):
    frame = frame.reset_index(drop=True)
    return tables.LAPSE_EXPERIENCE.conform(
        frame.assign(source_file="x.csv", source_row=frame.index + 2)
    )


def policies(*rows):
    return records(pd.DataFrame(rows, columns=["issue_date", "exit_date", "cause"]))


def studied(frame, day=END, **chosen):
    known = {
        "settings": make_settings(day, lapse={"experience": chosen}),
        "lapse_experience": records(frame),
        "lapse_forecast": pd.DataFrame(),
    }
    return known | run_step(study_lapses, **known)


@pytest.mark.parametrize(
    ("row", "start", "exposure", "lapses"),
    [
        (("2016-07-01", None, None), None, {1: 1, 2: 1, 3: 183 / 365}, []),
        (("2016-07-01", "2017-07-11", "lapse"), None, {1: 1, 2: 1}, [2]),
        (("2016-07-01", "2017-07-01", "surrender"), None, {1: 1}, [1]),
        (("2016-07-01", "2016-07-01", "lapse"), None, {1: 1}, [1]),
        (("2016-07-01", "2017-07-11", "death"), None, {1: 1, 2: 10 / 365}, []),
        (("2016-02-29", "2018-02-28", "maturity"), None, {1: 1, 2: 1}, []),
        (("2017-07-01", "2019-01-01", "lapse"), None, {1: 1, 2: 183 / 365}, []),
        (("2017-07-01", "2018-12-31", "lapse"), None, {1: 1, 2: 1}, [2]),
        (("2010-07-01", "2018-01-01", "lapse"), date(2018, 1, 1), {8: 182 / 365}, [8]),
    ],
)
def test_exposure_by_hand(row, start, exposure, lapses):
    years = list(observe(policies(row), start, END).policy_years())
    assert {year.number: year.exposure.sum() for year in years} == pytest.approx(exposure)
    assert [year.number for year in years if year.lapsed.any()] == lapses


@pytest.mark.parametrize("start", [date(2000, 1, 1), date(2015, 3, 1)])
def test_exposure_equals_a_count_of_days(start):
    history, end = HISTORY[:150], date(2017, 9, 30)
    exposure, lapses = Counter(), Counter()
    for policy in history.itertuples():
        issued, left = policy.issue_date.date(), policy.exit_date.date()
        for year in range(1, 8):
            first, last = (issued + relativedelta(years=n) for n in (year - 1, year))
            days = [first + timedelta(n + 1) for n in range((last - first).days)]
            lapsed = policy.cause == "lapse" and start <= left <= end and left in days
            until = last if lapsed else min(left, end)
            exposure[year] += sum(start <= day <= until for day in days) / len(days)
            lapses[year] += lapsed
    years = list(observe(records(history), start, end).policy_years())
    assert {year.number: year.exposure.sum() for year in years} == pytest.approx(+exposure)
    assert +Counter({year.number: year.lapsed.sum() for year in years}) == +lapses


@pytest.mark.parametrize("start", [None, date(2015, 1, 1)])
def test_known_rates_are_recovered_despite_deaths_maturities_and_censoring(start):
    history = histories.made_up(150_000, seed=1)
    if start:
        history = history[history["exit_date"] >= pd.Timestamp(start)]
    model = studied(history, factors=["channel", "sex"], study_start=start)[
        "lapse_experience_model"
    ]
    truth = np.log(histories.BY_YEAR / (1 - histories.BY_YEAR))[[0, 1, 2, 3, 3, 3]]
    fitted = model.dropna(subset="std_error")
    assert list(fitted["level"]) == ["1", "2", "3", "4", "5", "6+", "broker", "F"]
    errors = fitted["estimate"] - [*truth, histories.BROKER, histories.WOMAN]
    assert (errors.abs() < 3.5 * fitted["std_error"]).all()
    assert fitted["std_error"].max() < 0.04


def test_whole_policy_years_are_right_for_lapses_at_anniversaries():
    issued = pd.Series(pd.date_range("2014-01-01", END).repeat(10))
    anniversary = issued + pd.DateOffset(years=1)
    cause = np.where(issued.index % 10 < 2, "lapse", "maturity")
    history = pd.DataFrame({"issue_date": issued, "exit_date": anniversary, "cause": cause})

    def rate_and_warnings(**chosen):
        known = studied(history, **chosen)
        rate = annual_rates(known["lapse_experience_model"], pd.DataFrame(index=[0])).item()
        return rate, " ".join(failures(tables.LAPSE_EXPERIENCE, "warning", **known))

    rate, warnings = rate_and_warnings()
    assert rate == pytest.approx(0.2 * 4 / 4.5, rel=1e-3)
    assert "whole_policy_years" in warnings
    rate, warnings = rate_and_warnings(whole_policy_years=True, study_start="2015-05-05")
    assert rate == pytest.approx(0.2)
    assert "whole_policy_years" not in warnings


def test_a_two_by_two_table_gives_the_odds_ratio_and_woolfs_standard_error():
    counts = {("M", "lapse"): 30, ("M", "maturity"): 170, ("F", "lapse"): 25, ("F", "maturity"): 75}
    rows = pd.DataFrame(Counter(counts).elements(), columns=["sex", "cause"])
    found = studied(rows.assign(issue_date="2016-01-01", exit_date="2017-01-01"))
    model = found["lapse_experience_model"]
    woman = model.set_index("level").loc["F"]
    assert woman["estimate"] == pytest.approx(np.log(25 / 75 / (30 / 170)))
    assert woman["std_error"] == pytest.approx(np.sqrt(sum(1 / n for n in counts.values())))
    assert annual_rates(model, pd.DataFrame({"sex": ["M", "F"]}))[:, 0] == pytest.approx(
        [0.15, 0.25]
    )
    review = found["lapse_actual_expected"].set_index("level").loc["F"]
    assert review[["actual", "expected", "expected_by_policy_year"]].tolist() == pytest.approx(
        [25, 25, 100 * 55 / 300]
    )
    log_likelihood = np.log([0.15, 0.85, 0.25, 0.75]) @ list(counts.values())
    assert found["lapse_study"]["deviance"].item() == pytest.approx(-2 * log_likelihood)


def test_later_data_changes_no_figure():
    day = pd.Timestamp("2016-06-30")
    then = HISTORY[HISTORY["issue_date"] <= day].copy()
    then.loc[then["exit_date"] > day, ["exit_date", "cause"]] = None
    since = HISTORY.assign(channel=HISTORY["channel"].where(HISTORY["issue_date"] <= day, "web"))
    before, after = studied(then, day.date()), studied(since, day.date())
    for table in study_lapses.tables:
        pd.testing.assert_frame_equal(before[table.name], after[table.name], check_exact=True)


def test_thin_policy_years_share_an_estimate():
    lapses = {1: 12, 2: 4, 4: 7, 5: 10, 6: 3}
    rows = [("2010-01-01", f"{2010 + year}-01-01", "lapse") for year in Counter(lapses).elements()]
    model = studied(policies(*rows, *[("2010-12-31", None, None)] * 50))["lapse_experience_model"]
    assert list(model["level"]) == ["1", "2-4", "5+"]
    middle, last = 11 / (74 + 70 + 70), 13 / (63 + 53 + 50 + 50)
    rates = annual_rates(model, pd.DataFrame(index=[0]))[0]
    assert rates == pytest.approx([12 / 86, middle, middle, middle, last])


def separated():
    """Every level has lapses, but only an infinite estimate fits the cell that has none."""
    history = HISTORY[(HISTORY["sex"] == "M") | (HISTORY["channel"] == "agent")]
    spared = (history["sex"] == "M") & (history["channel"] == "agent")
    return history.assign(cause=history["cause"].mask(spared, "other"))


@pytest.mark.parametrize(
    ("history", "chosen", "message"),
    [
        (HISTORY[:20], {}, "a model needs 10"),
        (HISTORY, {"study_end": "2001-01-01"}, "no policy in force"),
        (HISTORY, {"factors": ["region"]}, "region, which lapse_experience does not give"),
        (HISTORY.assign(sex=HISTORY["sex"].mask(HISTORY.index == 3)), {}, "row 5, column sex"),
        (HISTORY.assign(channel=HISTORY["cause"]), {}, "No policy lapsed with channel death"),
        (HISTORY.assign(channel=HISTORY["sex"]), {}, "apart the effects of sex F, channel F"),
        (HISTORY.assign(channel=HISTORY["policy_id"]), {}, "too many to fit"),
        (separated(), {}, "does not converge"),
        (HISTORY, {"scale_to_forecast": True}, "there is no forecast"),
    ],
)
def test_what_cannot_be_fitted_is_refused(history, chosen, message):
    with pytest.raises(PrudensError, match=message):
        studied(history, **chosen)


def test_without_experience_there_is_no_study():
    with pytest.raises(NotApplicable):
        studied(HISTORY[:0])


@pytest.mark.parametrize(
    "chosen",
    [
        {"factors": ["cause"]},
        {"factors": ["sex", "Sex"]},
        {"age_bands": [50, 40]},
        {"study_start": "2018-01-01", "study_end": "2017-01-01"},
    ],
)
def test_senseless_settings_are_refused(chosen):
    with pytest.raises(ValidationError):
        make_settings(lapse={"experience": chosen})


@pytest.fixture(scope="module")
def sound():
    return studied(HISTORY)


def test_a_sound_study_passes_its_gates(sound):
    for table in tables.LAPSE_EXPERIENCE, *study_lapses.tables:
        assert failures(table, **sound) + failures(table, "warning", **sound) == []


@pytest.mark.parametrize(
    ("table", "column", "value", "severity", "message"),
    [
        (tables.LAPSE_EXPERIENCE, "cause", None, "error", "row 3, column cause"),
        (tables.LAPSE_EXPERIENCE, "exit_date", "2000-01-01", "error", "row 3, column exit_date"),
        (tables.LAPSE_EXPERIENCE, "birth_date", "2030-01-01", "error", "column birth_date"),
        (tables.LAPSE_EXPERIENCE, "policy_id", "P0", "error", "one row for each policy"),
        (tables.LAPSE_EXPERIENCE, "premium_frequency", 3, "error", "column premium_frequency"),
        (tables.LAPSE_EXPERIENCE_MODEL, "lapses", 3, "warning", "very uncertain"),
        (tables.LAPSE_STUDY, "scale", 3, "warning", "same business"),
    ],
)
def test_each_gate_can_fail(sound, table, column, value, severity, message):
    frame = sound[table.name].copy()
    frame.loc[min(1, len(frame) - 1), column] = value
    assert message in " ".join(failures(table, severity, **sound | {table.name: frame}))


def test_a_factor_that_matters_but_is_left_out_warns():
    known = studied(HISTORY, factors=["sex"])
    assert "broker" in " ".join(failures(tables.LAPSE_ACTUAL_EXPECTED, "warning", **known))


def test_records_that_lack_early_or_late_exits_warn():
    def warnings(history, **chosen):
        return " ".join(failures(tables.LAPSE_EXPERIENCE, "warning", **studied(history, **chosen)))

    purged, stale = HISTORY[HISTORY["exit_date"] >= "2015-01-01"], HISTORY.copy()
    stale.loc[stale["exit_date"] > "2018-06-30", ["exit_date", "cause"]] = None
    assert "give study_start" in warnings(purged)
    assert "give study_end" in warnings(stale)
    assert warnings(purged, study_start="2015-01-01") == ""
    assert warnings(stale, study_end="2018-06-30") == ""


def test_factors_beat_policy_year_alone_on_real_policies_held_out():
    real = histories.us_whole_life(shared("data/lapse/uslapseagent.csv.gz"))
    alone, with_factors = (
        histories.held_out_deviance(real, factors, date(2008, 12, 31))
        for factors in ([], histories.US_FACTORS)
    )
    assert len(real) == 29_317
    assert (with_factors < alone).all()
