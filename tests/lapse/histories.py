"""Policy histories for the experience model: made up from known rates, or real."""

import numpy as np
import pandas as pd

from prudens.lapse.experience.exposure import observe
from prudens.lapse.experience.levels import levels_of
from prudens.lapse.experience.model import fit
from prudens.lapse.experience.review import deviance
from prudens.tables.experience import LAPSE_EXPERIENCE

BY_YEAR = np.array([0.15, 0.10, 0.07, 0.05])  # the last repeats
BROKER, WOMAN = 0.6, -0.3  # added to the log odds


def true_rate(year, is_broker, is_woman):
    base = BY_YEAR[np.minimum(year, len(BY_YEAR)) - 1]
    odds = base / (1 - base) * np.exp(BROKER * is_broker + WOMAN * is_woman)
    return odds / (1 + odds)


def made_up(size, seed=0, years=8, term=6, death_rate=0.03):
    """Issued over `years` up to the end of 2018, and followed to their end, however late."""
    rng = np.random.default_rng(seed)
    issued = pd.Timestamp("2018-12-31") - pd.to_timedelta(rng.integers(0, 365 * years, size), "D")
    is_broker, is_woman = rng.random((2, size)) < 0.4
    lapse = np.full(size, np.inf)
    for year in range(term, 0, -1):
        lapsing = rng.random(size) < true_rate(year, is_broker, is_woman)
        lapse = np.where(lapsing, year - rng.uniform(0.005, 0.995, size), lapse)
    times = np.array([lapse, rng.exponential(1 / death_rate, size), np.full(size, term)])
    cause = np.array(["lapse", "death", "maturity"])[times.argmin(axis=0)]
    left = issued + pd.to_timedelta(np.round(365.25 * times.min(axis=0)), "D")
    return pd.DataFrame(
        {
            "policy_id": np.char.add("P", np.arange(size).astype(str)),
            "issue_date": issued,
            "exit_date": left.where(cause != "maturity", issued + pd.DateOffset(years=term)),
            "cause": cause,
            "product": rng.choice(["term", "savings"], size),
            "sex": np.where(is_woman, "F", "M"),
            "entry_age": rng.integers(20, 65, size),
            "premium_frequency": rng.choice([1, 2, 4, 12], size),
            "channel": np.where(is_broker, "broker", "agent"),
        }
    )


US_FACTORS = ["sex", "age", "frequency", "smoker", "rider", "region"]


def us_whole_life(path):
    """CASdatasets' uslapseagent, without DJIA, which is recorded at exit."""
    raw = pd.read_csv(path, parse_dates=["issue.date"])
    left = raw["issue.date"] + pd.to_timedelta((raw["duration"] * 365.25 / 4).round(), "D")
    columns = {
        "issue_date": raw["issue.date"],
        "exit_date": left.where(raw["allcause"] == 1),
        "cause": raw["termination.cause"].where(raw["allcause"] == 1),
        "sex": raw["gender"].str[0],
        "age": raw["underwriting.age"],
        "frequency": raw["premium.frequency"],
        "smoker": raw["risk.state"],
        "rider": raw["acc.death.rider"],
        "region": raw["living.place"],
    }
    return LAPSE_EXPERIENCE.conform(pd.DataFrame(columns))


def held_out_deviance(records, factors, last_day, folds=5):
    """By fold: that of its policies under a model fitted to all the others."""

    def studied(rows):
        study = observe(records[rows], None, last_day)
        return study, levels_of(study.records, factors, (35, 55), "lapse_experience")

    fold = np.random.default_rng(0).permutation(len(records)) % folds
    return np.array([deviance(*studied(fold == k), fit(*studied(fold != k))) for k in range(folds)])
