"""These steps measure what health insurance exposes to premium, reserve and catastrophe risk."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from prudens.capital.health.exposures import exposures, exposures_under
from prudens.capital.health.volumes import HealthBook, health_lines, health_volumes
from prudens.capital.own_funds.balance import accounts_from
from prudens.curves.tabulated import curve_from
from prudens.reinsurance.settings import treaties_by_reinsurer
from prudens.rules.lines_of_business import HEALTH_LINES
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.capital import HEALTH_EXPOSURES, HEALTH_VOLUMES
from prudens.tables.reinsurance import CEDED_EXPOSURES, VOLUMES_WITHOUT_REINSURER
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
    CEDED_EXPOSURES,
    per_batch=PerBatch(_finish, only=lambda product: product.line in HEALTH_LINES),
)
def sum_health_exposures(portfolio: "Portfolio") -> Outputs:
    """Return each health product's sums insured and premiums, today and in later years."""
    gross, ceded, retained = [], [], portfolio.retained()
    for currency, book in portfolio.books().items():
        discount = curve_from(portfolio.curves, currency, "basic").discount
        gross.append(exposures(book, discount))
        for treaty, cession in retained.cessions(book).items():
            ceded.append(exposures_under(book, cession, discount).assign(treaty=treaty))
    parts = {HEALTH_EXPOSURES: gross, CEDED_EXPOSURES: ceded}
    return Outputs({table: pd.concat(frames) for table, frames in parts.items() if frames})


@step(Stage.PROVISIONS, HEALTH_VOLUMES, VOLUMES_WITHOUT_REINSURER)
def measure_health_volumes(
    settings: Settings,
    health_exposures: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
    balance: pd.DataFrame,
    ceded_exposures: pd.DataFrame,
    ceded_cash_flows: pd.DataFrame,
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
        ceded_exposures,
    )
    tables = {HEALTH_VOLUMES: health_volumes(book)}
    if without := [
        health_volumes(_without(book, names, ceded_cash_flows)).assign(reinsurer=reinsurer)
        for reinsurer, names in treaties_by_reinsurer(settings.reinsurance).items()
    ]:
        tables[VOLUMES_WITHOUT_REINSURER] = pd.concat(without)
    return Outputs(tables)


def _without(book: HealthBook, treaties: list[str], ceded_cash_flows: pd.DataFrame) -> HealthBook:
    """Return the book as it would be if nothing were ceded under these treaties."""
    flows = ceded_cash_flows[ceded_cash_flows["treaty"].isin(treaties)]
    claims = flows[flows["product"].isna()]
    claims = claims.assign(best_estimate=0.0, ceded=-claims["benefits"])[book.claims.columns]
    return replace(
        book,
        claims=pd.concat([book.claims, claims]),
        ceded_exposures=book.ceded_exposures[~book.ceded_exposures["treaty"].isin(treaties)],
    )
