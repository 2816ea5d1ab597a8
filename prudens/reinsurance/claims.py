"""The reinsurers' share of the claims reserves, as cash flows under their treaties."""

from collections.abc import Mapping

import pandas as pd

from prudens.policies.currencies import exchange_rate_of_each
from prudens.products.settings import ProductSettings
from prudens.reinsurance.recoverables import CEDED_VALUES
from prudens.reinsurance.settings import TreatySettings
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.tables.reinsurance import CEDED_CASH_FLOWS, CEDED_RUN_OFF
from prudens.tables.table import Table


def owing_treaties(
    claims_reserves: pd.DataFrame,
    treaties: Mapping[str, TreatySettings],
    products: Mapping[str, ProductSettings],
) -> "pd.Series[str]":
    """Return the treaty under which each row's ceded amount is owed, or none if that is unknown.

    A row that names none takes the first treaty on its line of business, or if there is none the
    first of all. That is done only where the choice cannot change the reinsurer.
    """

    def of_line(line: int) -> str | None:
        on_line = [
            name
            for name, treaty in treaties.items()
            if any(each in products and products[each].line == line for each in treaty.products)
        ]
        names = on_line or list(treaties)
        return names[0] if len({treaties[name].single_name for name in names}) == 1 else None

    lines = claims_reserves["line_of_business"]
    implied = lines.map({line: of_line(line) for line in lines.dropna().unique()})
    names = claims_reserves["treaty"].fillna(implied.astype("str"))
    return names.where(names.isin(list(treaties)))


def ceded_claims(
    claims_reserves: pd.DataFrame,
    treaties: Mapping[str, TreatySettings],
    reporting_currency: str,
    exchange_rates: Mapping[str, float],
) -> dict[Table, pd.DataFrame]:
    """Return the ceded reserves' rows of `CEDED_VALUES`, the ceded cash flows and the run-off.

    Each row has its `treaty`. Like the reserves, they fall due in the first year and are worth the
    same on every curve.
    """
    rates = exchange_rate_of_each(claims_reserves, reporting_currency, exchange_rates)
    amounts = claims_reserves["ceded"] * rates
    flows = claims_reserves[["treaty", "line_of_business"]].assign(
        currency=claims_reserves["currency"].fillna(reporting_currency),
        year=1,
        **dict.fromkeys(CEDED_CASH_FLOWS.money_columns, 0.0)
        | {"benefits": amounts, "present_value": amounts},
    )
    values = [flows.assign(basis=b, scenario=s) for b in BASES for s in SCENARIO_CURVES]
    today = flows[["line_of_business"]].assign(
        reinsurer=flows["treaty"].map({name: each.single_name for name, each in treaties.items()}),
        year=0,
        **dict.fromkeys(CEDED_RUN_OFF.money_columns, 0.0) | {"recoverable": amounts},
    )
    return {
        CEDED_CASH_FLOWS: flows,
        CEDED_VALUES: pd.concat(values),
        CEDED_RUN_OFF: pd.concat([today, today.assign(reinsurer=None)]),
    }
