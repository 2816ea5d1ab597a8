"""Holds a curve as it is published and used for valuation: yearly rates to five decimals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prudens.errors import PrudensError
from prudens.values import Floats

LAST_MATURITY = 150
MATURITIES = np.arange(1.0, LAST_MATURITY + 1)
DECIMALS = 5


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """Holds a curve's yearly spot rates, and interpolates between them."""

    spot_rates: Floats
    """Annually compounded, for 1 to 150 years. They are rounded to five decimals here."""

    def __post_init__(self) -> None:
        rates = rounded(np.asarray(self.spot_rates, dtype=float))
        if rates.shape != MATURITIES.shape or not np.all(np.isfinite(rates) & (rates > -1)):
            raise PrudensError(
                f"A curve needs a spot rate above -100% for each year from 1 to {LAST_MATURITY}."
            )
        rates.flags.writeable = False
        object.__setattr__(self, "spot_rates", rates)

    def discount(self, t: ArrayLike) -> Floats:
        """Return the discount factor at `t` years.

        It is log-linear between whole years. The last forward rate holds beyond the table.
        """
        return np.exp(self._log_discount(np.asarray(t, dtype=float)))

    def spot(self, t: ArrayLike) -> Floats:
        """Return the annually compounded rate to `t` years. Below one year, it is that of one."""
        years = np.maximum(np.asarray(t, dtype=float), 1.0)
        rates: Floats = np.expm1(-self._log_discount(years) / years)
        return rates

    @property
    def forward_rates(self) -> Floats:
        """Return the annually compounded forward rate of the year ending at each maturity."""
        return np.expm1(self._log_discount(MATURITIES - 1) - self._log_discount(MATURITIES))

    def _log_discount(self, years: Floats) -> Floats:
        nodes = np.append(0.0, -MATURITIES * np.log1p(self.spot_rates))
        beyond = np.maximum(years - LAST_MATURITY, 0) * (nodes[-1] - nodes[-2])
        return np.asarray(np.interp(years, np.append(0.0, MATURITIES), nodes) + beyond)


def rounded(rates: Floats) -> Floats:
    """Return the rates rounded to five decimals.

    Halves go away from zero, as in EIOPA's workbook. That matters, as shocked rates often end in a
    half.
    """
    units = np.round(np.abs(rates) * 10**DECIMALS, 6)
    return np.asarray(np.sign(rates) * np.floor(units + 0.5) / 10**DECIMALS + 0.0)


def curve_from(curves: pd.DataFrame, currency: str, name: str) -> TabulatedCurve:
    """Return the currency's curve of this name, such as basic or up, from the table `curves`."""
    rows = np.asarray((curves["currency"].array == currency) & (curves["curve"].array == name))
    if not rows.any():
        raise PrudensError(
            f"There is no {name} curve for {currency}. "
            f"Give [curves.{currency}] a source in prudens.toml."
        )
    order = np.argsort(curves["maturity"].to_numpy(float)[rows])
    return TabulatedCurve(curves["spot_rate"].to_numpy(float)[rows][order])
