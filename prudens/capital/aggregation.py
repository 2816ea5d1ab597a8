"""The square-root formula joins charges at every level of the standard formula."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from prudens.errors import PrudensError, did_you_mean
from prudens.rules.capital import BASIC_CORRELATIONS, Correlations
from prudens.values import Floats


def aggregate(charges: Mapping[str, ArrayLike], correlations: Correlations) -> Floats:
    """Return the diversified total of the charges, which are numbers or arrays of one shape.

        sqrt(sum over i and j of correlation(i, j) * charge(i) * charge(j))

    A risk of the matrix that has no charge counts as 0.
    """
    risks = list(correlations)
    for name in charges:
        if name not in risks:
            raise PrudensError(f"{name} has no correlations. {did_you_mean(name, risks)}")
    places = [risks.index(name) for name in charges]
    matrix = np.array(list(correlations.values()))[np.ix_(places, places)]
    amounts = np.array(list(charges.values()), dtype=np.float64)
    if not (amounts >= 0).all():
        raise PrudensError("A capital charge must be a number, and cannot be negative.")
    return np.asarray(np.sqrt(np.einsum("i...,ij,j...->...", amounts, matrix, amounts)))


def basic_scr(modules: Mapping[str, float]) -> float:
    """Return the basic SCR before intangible asset risk is added (Art. 87).

    It is the square-root formula on the modules, with the correlations of Annex IV to Directive
    2009/138/EC.
    """
    return float(aggregate(modules, BASIC_CORRELATIONS.value))
