"""Makes up a Gompertz-Makeham table, in which the force of mortality at age x is a + b·c^x."""

import numpy as np
import pandas as pd

from prudens.values import Floats

TABLE, DISABILITY_TABLE = "made_up", "made_up_disability"
DISABILITIES_PER_DEATH = 0.12
SEXES = ("F", "M")
AGES = np.arange(111)

_ACCIDENT_FORCE = np.array([[0.0003], [0.0007]])
_AGEING_FORCE = np.array([[0.000018], [0.00005]])
_YEARLY_GROWTH = np.array([[1.108], [1.1]])


def death_rates() -> Floats:
    """Return annual death rates, with a row per sex and a column per age. The last age's is 1."""
    ageing = _AGEING_FORCE * _YEARLY_GROWTH**AGES * (_YEARLY_GROWTH - 1) / np.log(_YEARLY_GROWTH)
    rates: Floats = np.round(1 - np.exp(-_ACCIDENT_FORCE - ageing), 6)
    rates[:, -1] = 1
    return rates


def mortality_table() -> pd.DataFrame:
    """Return the input `mortality`, with a table of deaths and one of disability inceptions."""
    deaths = pd.DataFrame(
        {
            "table": TABLE,
            "sex": np.repeat(SEXES, len(AGES)),
            "age": np.tile(AGES, len(SEXES)),
            "qx": death_rates().ravel(),
        }
    )
    inceptions = (DISABILITIES_PER_DEATH * deaths["qx"]).round(6)
    return pd.concat([deaths, deaths.assign(table=DISABILITY_TABLE, qx=inceptions)])
