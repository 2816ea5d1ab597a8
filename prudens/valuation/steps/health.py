"""These steps measure what health insurance exposes to premium, reserve and catastrophe risk."""

from typing import TYPE_CHECKING

import pandas as pd

from prudens.capital.health.exposures import exposures
from prudens.capital.health.volumes import HealthBook, health_lines, health_volumes
from prudens.capital.own_funds.balance import accounts_from
from prudens.curves.tabulated import curve_from
from prudens.rules.lines_of_business import HEALTH_LINES
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import HEALTH_EXPOSURES, HEALTH_VOLUMES
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, NotApplicable, Outputs, PerBatch, step

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def _finish(sums: Frames, known: Known) -> Outputs:
    if not sums:
        raise NotApplicable("No policy is health insurance.")
    return Outputs(sums)


@step(
    Stage.PROVISIONS,
    HEALTH_EXPOSURES,
    per_batch=PerBatch(_finish, only=lambda product: product.line in HEALTH_LINES),
)
def sum_health_exposures(portfolio: "Portfolio") -> Outputs:
    """Return each health product's sums insured and premiums, today and in later years."""
    parts = [
        exposures(book, curve_from(portfolio.curves, currency, "basic").discount)
        for currency, book in portfolio.books().items()
    ]
    return Outputs({HEALTH_EXPOSURES: pd.concat(parts)})


@step(Stage.PROVISIONS, HEALTH_VOLUMES)
def measure_health_volumes(
    settings: Settings,
    health_exposures: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
    balance: pd.DataFrame,
) -> Outputs:
    """Return each health line's volumes of premium and reserve risk, and its catastrophe losses."""
    accounts, home = accounts_from(balance, ()), settings.undertaking
    if not health_lines(health_exposures, claims_provisions, accounts):
        raise NotApplicable("There is no health insurance.")
    book = HealthBook(
        health_exposures,
        cash_flows,
        claims_provisions,
        accounts,
        settings.products,
        home.country,
        settings.valuation_date,
        curve_from(curves, home.currency, "basic").discount,
    )
    return Outputs({HEALTH_VOLUMES: health_volumes(book)})
