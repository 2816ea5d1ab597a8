from pathlib import Path

import pandas as pd
import pytest

import prudens.examples
from prudens.lapse.macro.history import History

INPUTS = Path(prudens.examples.__file__).parent / "belgrade" / "inputs"


@pytest.fixture
def rates():
    """Pavlović's lapse rates."""
    return pd.read_csv(INPUTS / "lapse_history.csv", index_col="year")["lapse_rate"]


@pytest.fixture
def macro():
    """Pavlović's table 2."""
    return pd.read_csv(INPUTS / "macro.csv", index_col="year")


@pytest.fixture
def history(rates, macro):
    return History(rates, macro)
