"""How often a new year falls outside the quantiles, on histories drawn from a known model.

`python -m tests.lapse.test_coverage` prints the larger simulation in docs/method/lapse.md.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.signal import lfilter

from prudens.lapse.macro.history import History
from prudens.lapse.macro.model import fit
from prudens.lapse.macro.selection import Predictor, select
from tests.lapse.conftest import INPUTS

PAVLOVIC = (Predictor("gdp_growth", 2), Predictor("reference_rate", 1))


def tails(draws, family="gaussian", link="identity", choose=False, signal=True):
    """For each history, the true chances of a new year below and above each interval."""
    macro = pd.read_csv(INPUTS / "macro.csv", index_col="year")
    # The rates of 2006 and 2007 follow from years before the series, taken at their means.
    known = macro.reindex(range(2004, 2019)).fillna(macro.mean())
    gdp, rate = known["gdp_growth"].shift(2).loc[2006:], known["reference_rate"].shift(1).loc[2006:]
    if not signal:
        mean = np.full(13, 0.15)
    elif link == "identity":
        mean = (0.10624 + 0.44828 * gdp + 0.47182 * rate).to_numpy()
    else:
        mean = special.expit(-2.07 + 3.2 * gdp + 3.5 * rate).to_numpy()
    if family == "gaussian":
        past, new = stats.norm(mean[:-1], 0.0159), stats.norm(mean[-1], 0.0159)
    else:
        past, new = (stats.beta(500 * m, 500 * (1 - m)) for m in (mean[:-1], mean[-1]))
    ends = []
    for rates in past.rvs((draws, 12), np.random.default_rng(2021)):
        series = macro if choose else macro[["gdp_growth", "reference_rate"]]
        history = History(pd.Series(rates, macro.index), series)
        predictors = select(history).predictors if choose else PAVLOVIC
        f = fit(history, predictors, family, link).forecast()
        ends.append((f.lower, f.upper, f.mean_lower, f.mean_upper))
    lower, upper, mean_lower, mean_upper = np.transpose(ends)
    return new.cdf(lower), new.sf(upper), new.cdf(mean_lower), new.sf(mean_upper)


def test_the_quantiles_cover_as_they_claim_and_the_interval_of_the_mean_does_not():
    below, above, *of_the_mean = tails(1500)
    for chances in below, above:
        assert stats.sem(chances) < 0.001
        assert chances.mean() == pytest.approx(0.005, abs=3 * stats.sem(chances))
    assert all(chances.mean() > 0.015 for chances in of_the_mean)


@pytest.mark.parametrize("family", ["gaussian", "quasibinomial"])
@pytest.mark.slow
def test_the_quantiles_of_the_logit_link_cover_too(family):
    for chances in tails(1000, family, "logit")[:2]:
        assert chances.mean() == pytest.approx(0.005, abs=3 * stats.sem(chances))


def tails_a_year_later(draws, memory, years=20):
    """For each history, the true chances that the year after the forecast's lies below and above
    the plain quantiles, and those with the macro move. The series is an autoregression."""
    random, step, noise = np.random.default_rng(7), 0.011, 0.003
    chances = []
    for _ in range(draws):
        series = lfilter([1], [1, -memory], random.normal(0, step, 50 + years))[-years - 1 :]
        rates = 0.3 + 0.8 * series[:-1] + random.normal(0, noise, years)
        history = History(pd.Series(rates, range(1, years + 1)), pd.DataFrame({"x": series}))
        f = fit(history, [Predictor("x", 1)]).forecast()
        mean, spread = 0.3 + 0.8 * memory * series[-1], np.hypot(0.8 * step, noise)
        ends = f.lower, f.upper, f.lower_with_macro, f.upper_with_macro
        chances.append(special.ndtr((np.array(ends) - mean) / spread * [1, -1, 1, -1]))
    return np.transpose(chances)


@pytest.mark.parametrize("memory", [0, 0.6, 1])
def test_only_the_quantiles_with_the_macro_move_cover_the_year_after(memory):
    *plain, below, above = tails_a_year_later(300, memory)
    assert all(chances.mean() > 0.1 for chances in plain)
    for chances in below, above:
        assert 0.001 < chances.mean() < 0.005 + 3 * stats.sem(chances)


if __name__ == "__main__":
    for case in (
        {},
        {"link": "logit"},
        {"family": "quasibinomial", "link": "logit"},
        {"choose": True},
        {"choose": True, "signal": False},
    ):
        print(case, *(f"{c.mean():.2%} ± {stats.sem(c):.2%}" for c in tails(4000, **case)))
    for memory in 0, 0.6, 1:
        later = tails_a_year_later(4000, memory)
        print(f"memory {memory}", *(f"{c.mean():.2%} ± {stats.sem(c):.2%}" for c in later))
