"""The scenarios' parameters, and the tests that show them to be risk-neutral."""

import pandas as pd

from prudens.errors import PrudensError
from prudens.scenarios.hull_white import HullWhite, Simulated
from prudens.scenarios.paths import Generator, Noise
from prudens.scenarios.supplied import supplied
from prudens.settings import Settings


def generator_of(
    settings: Settings, scenario_parameters: pd.DataFrame, scenarios: pd.DataFrame, currency: str
) -> Generator:
    """The currency's paths, for any curve. `scenarios` is the input, which may be empty."""
    rows = scenario_parameters[scenario_parameters["currency"] == currency]
    if rows.empty:
        raise PrudensError(f"There are no scenarios for {currency}.")
    row, seed = rows.iloc[0], settings.scenarios.seed
    if row["source"] == "file":
        return supplied(scenarios[scenarios["currency"] == currency], currency, seed)
    model = HullWhite(float(row["volatility"]), float(row["mean_reversion"]))
    return Simulated(model, Noise(int(row["count"]), seed, currency))
