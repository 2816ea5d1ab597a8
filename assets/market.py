"""Market and counterparty default risk."""

import pandas as pd

from assets.step import Outputs, step
from prudens.capital.holdings import revalue
from prudens.errors import PrudensError
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.holdings import HOLDING_RESULTS


@step(Stage.CAPITAL, HOLDING_RESULTS)
def shock_holdings(settings: Settings, holdings: pd.DataFrame, curves: pd.DataFrame) -> Outputs:
    """Revalues each bond under the interest rate shocks, at the spread of its market value."""
    if holdings.empty:
        raise PrudensError(
            "There are no holdings, and the SCR and own funds need them. Put holdings.csv in the "
            "quarter's own folder under inputs/, or run with --until provisions."
        )
    return Outputs({HOLDING_RESULTS: revalue(holdings, curves, settings.valuation_date)})
