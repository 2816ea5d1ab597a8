"""These steps add the claims reserves and the risk margin, which gives the technical provisions."""

from collections.abc import Iterable

import pandas as pd

from prudens.capital.health.volumes import with_nslt_premiums
from prudens.capital.own_funds.balance import accounts_from
from prudens.capital.reinsurers import CededRisks, reinsured_run_off
from prudens.capital.risk_margin.methods import (
    METHODS,
    Margin,
    MethodRefused,
    ReferencePortfolio,
    method_note,
)
from prudens.capital.solvency import REPORTED
from prudens.capital.transitional import deductions
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.lapse.internal_model import with_approach
from prudens.market.exchange import rates_on
from prudens.provisions.claims import claims_by_line, lines_with_claims
from prudens.settings import Settings
from prudens.settings.visible import BASICS
from prudens.stage import Stage
from prudens.tables.balance import CLAIMS_PROVISIONS
from prudens.tables.capital import PROVISIONS, RISK_MARGIN_METHODS, SCR_PROJECTION
from prudens.tables.projection import LIFE_RUN_OFF
from prudens.valuation.step import NotApplicable, Outputs, step


@step(Stage.PROVISIONS, CLAIMS_PROVISIONS, settings=BASICS)
def add_up_claims(
    settings: Settings, claims_reserves: pd.DataFrame, exchange_rates: pd.DataFrame
) -> Outputs:
    """Return the claims reserves by line of business and currency, in the reporting currency."""
    if claims_reserves.empty:
        raise NotApplicable("The quarter has no claims_reserves.")
    day, currency = settings.valuation_date, settings.undertaking.currency
    rates = rates_on(exchange_rates, day, currency, claims_reserves["currency"].dropna())
    rows = claims_by_line(claims_reserves, currency, rates)
    total = f"{rows['best_estimate'].sum():,.0f} {currency}"
    return Outputs({CLAIMS_PROVISIONS: rows}, {"Claims reserves": total})


@step(Stage.PROVISIONS, PROVISIONS, SCR_PROJECTION, RISK_MARGIN_METHODS)
def add_risk_margin(
    settings: Settings,
    life_charges: pd.DataFrame,
    life_run_off: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
    balance: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
    ceded_run_off: pd.DataFrame,
    volumes_without_reinsurer: pd.DataFrame,
) -> Outputs:
    """Return every future SCR, the risk margin, and each line's technical provisions."""
    currency = settings.undertaking.currency
    portfolio = reference_portfolio(
        settings,
        life_run_off,
        cash_flows,
        curves,
        balance,
        claims_provisions,
        health_volumes,
        ceded_run_off,
        volumes_without_reinsurer,
    )
    require_shares(settings, portfolio.lines)
    margin, methods = _by_every_method(portfolio, settings)

    reported = life_charges[life_charges["basis"] == REPORTED]
    provisions = lines_with_claims(reported, claims_provisions, health_volumes["line_of_business"])
    provisions = provisions.sort_values("line_of_business")
    provisions = provisions.assign(risk_margin=provisions["line_of_business"].map(margin.by_line))
    deducted = deductions(settings.transitional, settings.valuation_date, portfolio.lines)
    provisions["transitional_deduction"] = (
        provisions["line_of_business"].map(deducted).astype(float)
    )
    whole = provisions["best_estimate"] + provisions["risk_margin"]
    provisions["technical_provisions"] = whole - provisions["transitional_deduction"].fillna(0.0)
    projection = pd.DataFrame(margin.scrs).rename_axis(index="year", columns="item").stack()
    totals = {
        "Risk margin": margin.total,
        **({"Transitional deduction": sum(deducted.values())} if deducted else {}),
        "Technical provisions": provisions["technical_provisions"].sum(),
    }
    return Outputs(
        {
            PROVISIONS: provisions.assign(approach=settings.approach),
            SCR_PROJECTION: pd.Series(projection, name="amount").reset_index(),
            RISK_MARGIN_METHODS: methods,
        },
        {with_approach(k, settings.approach): f"{v:,.0f} {currency}" for k, v in totals.items()},
    )


def reference_portfolio(
    settings: Settings,
    life_run_off: pd.DataFrame,
    cash_flows: pd.DataFrame,
    curves: pd.DataFrame,
    balance: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
    ceded_run_off: pd.DataFrame,
    volumes_without_reinsurer: pd.DataFrame,
) -> ReferencePortfolio:
    """Return the portfolio that the reference undertaking takes over (Art. 38)."""
    risks = CededRisks(
        LIFE_RUN_OFF, life_run_off, ceded_run_off, health_volumes, volumes_without_reinsurer
    )
    lines = reinsured_run_off(settings.reinsurance, risks, cash_flows, claims_provisions)
    return ReferencePortfolio(
        lines,
        cash_flows,
        with_nslt_premiums(accounts_from(balance, lines), health_volumes),
        curve_from(curves, settings.undertaking.currency, "basic").discount,
        settings.regime,
        {int(line): share for line, share in settings.risk_margin.share_of_best_estimate.items()},
    )


def require_shares(settings: Settings, lines_of_business: Iterable[int]) -> None:
    """Refuse the percentage method if it is chosen, and some line of business has no share."""
    given = set(map(int, settings.risk_margin.share_of_best_estimate))
    lacking = sorted(set(lines_of_business) - given)
    if settings.risk_margin.method == "percentage" and lacking:
        raise PrudensError(
            'The risk margin cannot be found by the method "percentage". share_of_best_estimate '
            f"gives no share for line {', '.join(map(str, lacking))}. Give it under [risk_margin] "
            'in prudens.toml, or method = "full", which suits any policies.'
        )


def _by_every_method(
    portfolio: ReferencePortfolio, settings: Settings
) -> tuple[Margin, pd.DataFrame]:
    """Return the chosen method's margin, and the table that compares them all."""
    chosen = settings.risk_margin.method
    margins = {}
    rows: list[tuple[str, float | None, bool, str | None]] = []
    for name, method in METHODS.items():
        try:
            margins[name] = method(portfolio)
        except MethodRefused as refusal:
            if name == chosen:
                raise PrudensError(
                    f'The risk margin cannot be found by the method "{name}". {refusal} '
                    'Under [risk_margin] in prudens.toml, method = "full" suits any policies.'
                ) from refusal
            rows.append((name, None, False, str(refusal)))
        else:
            note = method_note(name, settings.regime)
            rows.append((name, margins[name].total, name == chosen, note))
    columns = ["method", "risk_margin", "is_reported", "note"]
    return margins[chosen], pd.DataFrame(rows, columns=columns)
