"""Fits a smooth zero-coupon curve to one day's bond prices, so that no single price steers it.

The curve is Svensson's with more humps, at fixed decay times and with a penalty on their size. Free
decay times give several near-equal optima, between which a small change of one price jumps.
"""

import numpy as np

from prudens.curves.fitting.cash_flows import CashFlows
from prudens.curves.fitting.nelson_siegel import NelsonSiegel, loadings
from prudens.values import Floats, Ints

DECAY_YEARS = (2.0, 0.5, 1.0, 4.0, 8.0)
_USUAL_SIZE = np.array([1.0, 0.1, 0.05, 0.02, 0.02, 0.02, 0.02])
"""The usual level, slope and humps. A coefficient this large costs one ordinary error."""
_LEAST_NOISE = 1e-4
_LEAST_CUTOFF = 1e-3
_BIWEIGHT_CUTOFF = 4.685
_MEAN_TO_DEVIATION = 1.2533
_STEPS = 40


def smooth(
    flows: CashFlows, bond: Ints, size: Floats, relevance: Floats
) -> tuple[NelsonSiegel, Floats]:
    """Return the curve that minimises the errors in yield, and each price's final weight.

    `bond` numbers each price's bond. Every bond has a weight of one, which its prices share by
    `size` and which `relevance` scales. The fit starts from least absolute errors and ends with
    Tukey's biweight, which ignores a distant price.
    """
    factor_loadings = loadings(flows.times, DECAY_YEARS)
    coefficients = np.zeros(_USUAL_SIZE.size)
    coefficients[0] = np.median(flows.flat_intensity)
    usual = _USUAL_SIZE * max(1, coefficients[0] / 0.05)
    starting_weights = relevance * size / np.bincount(bond, size)[bond]
    weights, noise = starting_weights, _LEAST_NOISE
    for step in range(2 * _STEPS):
        prices, durations = flows.values(factor_loadings @ coefficients)
        duration = durations.sum(axis=1)
        errors = np.log(prices / flows.dirty_prices) / duration
        slopes = np.einsum("ij,ijk->ik", durations, factor_loadings) / duration[:, None]
        if step < _STEPS:
            noise = _noise(errors, starting_weights)
            weights = starting_weights * noise / np.maximum(np.abs(errors), noise)
        else:
            cutoff = max(_BIWEIGHT_CUTOFF * noise, _LEAST_CUTOFF)
            trust = np.maximum(1 - (errors / cutoff) ** 2, 0) ** 2
            weights = relevance * _price_weights(bond, size, trust)
        weighted = slopes.T * weights
        coefficients = np.linalg.solve(
            weighted @ slopes + np.diag((noise / usual) ** 2),
            weighted @ (errors + slopes @ coefficients),
        )
    return NelsonSiegel(DECAY_YEARS, coefficients), weights


def _noise(errors: Floats, weights: Floats) -> float:
    """Return the errors' standard deviation, from a mean in which the largest are capped."""
    sizes = np.abs(errors)
    capped = np.minimum(sizes, 4 * np.median(sizes[weights > 0]))
    return max(_MEAN_TO_DEVIATION * float(np.average(capped, weights=weights)), _LEAST_NOISE)


def _price_weights(bond: Ints, size: Floats, trust: Floats) -> Floats:
    """Return each price's share of its bond's weight, which is the trust in its best price.

    So a bad price beside a good one takes no weight from the bond.
    """
    best = np.zeros(bond.max() + 1)
    np.maximum.at(best, bond, trust)
    total = np.maximum(np.bincount(bond, size * trust), 1e-300)
    return np.asarray(best[bond] * size * trust / total[bond])
