"""This step gives the SCR of the standard formula, the MCR, the balance sheet and own funds."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from prudens.capital import results
from prudens.capital.absorption import NET
from prudens.capital.coverage import RiskProfile, coverage
from prudens.capital.health.module import unchecked_health_notes
from prudens.capital.health.volumes import retained_premiums, with_nslt_premiums
from prudens.capital.look_through.shares import opened
from prudens.capital.mcr import absolute_floor
from prudens.capital.own_funds.balance import (
    Accounts,
    accounts_from,
    holdings_by_item,
    receivables_in,
)
from prudens.capital.own_funds.participations import participations_in
from prudens.capital.solvency import (
    REPORTED,
    BasisFigures,
    CommonFigures,
    basis_figures_from,
    solvency_on_each_basis,
)
from prudens.capital.transitional import WITHOUT_TRANSITIONAL, deductions_in
from prudens.lapse.internal_model import with_approach
from prudens.provisions.claims import lines_with_claims
from prudens.reinsurance.recoverables import recoverables_by
from prudens.reinsurance.retained import retained_losses
from prudens.reports.numbers import WHOLE_RATIO
from prudens.rules.lines_of_business import HEALTH_LINES, WITH_PROFIT
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.balance import BALANCE_SHEET, OWN_FUNDS
from prudens.tables.capital import CAPITAL, CAPITAL_COVERAGE, SOLVENCY_BY_BASIS
from prudens.tables.lapse import INTERNAL_MODEL
from prudens.tables.projection import LIFE_CHARGES
from prudens.valuation.step import Outputs, step

_ON_LAPSE_SHOCKS = (
    *("life.lapse_up", "life.lapse_down", "life.lapse", "life", "bscr", "scr", "mcr"),
    *("health.slt.lapse_up", "health.slt.lapse_down", "health.slt.lapse", "health.slt", "health"),
    *("risk_margin", "technical_provisions", "own_funds", "solvency_ratio", "mcr_ratio"),
)


@step(Stage.CAPITAL, BALANCE_SHEET, OWN_FUNDS, CAPITAL, CAPITAL_COVERAGE, SOLVENCY_BY_BASIS)
def assess_solvency(
    settings: Settings,
    product_results: pd.DataFrame,
    life_charges: pd.DataFrame,
    provisions: pd.DataFrame,
    risk_margin_methods: pd.DataFrame,
    holdings: pd.DataFrame,
    fund_holdings: pd.DataFrame,
    asset_charges: pd.DataFrame,
    balance: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
    ceded_charges: pd.DataFrame,
    recoverables: pd.DataFrame,
) -> Outputs:
    """Return the balance sheet, and own funds against the SCR and MCR on each basis."""
    undertaking, day = settings.undertaking, settings.valuation_date
    position, floor_note = common_figures(
        settings, provisions, holdings, balance, exchange_rates, health_volumes
    )
    accounts, margins, floor = position.accounts, position.risk_margins, position.mcr_absolute_floor
    exposures = figures_by_basis(
        life_charges, asset_charges, claims_provisions, health_volumes, ceded_charges, recoverables
    )
    by_basis = solvency_on_each_basis(position, _with_transitional(exposures, provisions))
    reported = by_basis[REPORTED]

    exposed = opened(holdings, fund_holdings)
    profile = _profile(settings, product_results, claims_provisions, exposed, accounts, margins)
    modules = coverage(replace(profile, has_reinsurance=not recoverables.empty))
    on_assets = asset_charges[asset_charges["basis"] == REPORTED]
    notes = dict(zip(on_assets["item"], on_assets["note"], strict=True)) | {
        "risk_margin": risk_margin_methods["note"][risk_margin_methods["is_reported"]].item(),
        "mcr_absolute_floor": floor_note,
        "mcr": floor_note if reported.items["mcr"] == floor else None,
    }
    notes |= unchecked_health_notes(reported.items, day, settings.regime)
    capital, applied = results.capital(reported, modules, notes), pd.DataFrame(modules)
    if settings.approach == INTERNAL_MODEL:
        note = f"On the internal model of lapse risk. {settings.lapse.internal_model.approval}"
        rows = capital["item"].str.removeprefix(NET).isin(_ON_LAPSE_SHOCKS)
        prefixed = (f"{note} " + capital["note"].astype("str")).fillna(note)
        capital["note"] = prefixed.where(rows, capital["note"].astype("str"))
        applied.loc[applied["module"] == "life.lapse", "note"] = note
    return Outputs(
        {
            BALANCE_SHEET: results.balance_sheet(reported),
            OWN_FUNDS: results.own_funds(reported),
            CAPITAL: capital,
            CAPITAL_COVERAGE: applied,
            SOLVENCY_BY_BASIS: results.solvency_by_basis(by_basis),
        },
        _figures(reported.items, undertaking.currency, settings.approach),
    )


def common_figures(
    settings: Settings,
    provisions: pd.DataFrame,
    holdings: pd.DataFrame,
    balance: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    health_volumes: pd.DataFrame,
) -> tuple[CommonFigures, str | None]:
    """Return the figures that every basis shares, and a note if the MCR's floor is in doubt."""
    undertaking = settings.undertaking
    margins = dict(zip(provisions["line_of_business"], provisions["risk_margin"], strict=True))
    accounts = with_nslt_premiums(accounts_from(balance, margins), health_volumes)
    floor, floor_note = absolute_floor(
        settings.valuation_date,
        undertaking.currency,
        exchange_rates,
        undertaking.mcr_absolute_floor,
    )
    position = CommonFigures(
        holdings_by_item(holdings),
        margins,
        accounts,
        undertaking.tax_rate or 0.0,
        floor,
        settings.regime,
        retained_premiums(health_volumes),
        participations_in(holdings),
    )
    return position, floor_note


def figures_by_basis(
    life_charges: pd.DataFrame,
    asset_charges: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
    ceded_charges: pd.DataFrame,
    recoverables: pd.DataFrame,
) -> dict[str, BasisFigures]:
    """Return each basis's best estimates and charges, before any transitional deduction."""
    retained = retained_losses(LIFE_CHARGES, life_charges, ceded_charges)
    lines = lines_with_claims(retained, claims_provisions, health_volumes["line_of_business"])
    return {
        str(basis): replace(
            basis_figures_from(
                rows, asset_charges[asset_charges["basis"] == basis], health_volumes
            ),
            recoverables=recoverables_by(recoverables, "line_of_business", str(basis)),
        )
        for basis, rows in lines.groupby("basis", sort=False)
    }


def _with_transitional(
    by_basis: Mapping[str, BasisFigures], provisions: pd.DataFrame
) -> Mapping[str, BasisFigures]:
    """Return the bases with any transitional deduction, and one more without it.

    The basis `basic` has none either, because S.22.01 removes the measures one after another.
    """
    if not (deducted := deductions_in(provisions)):
        return by_basis
    return {
        basis: figures if basis == "basic" else replace(figures, deductions=deducted)
        for basis, figures in by_basis.items()
    } | {WITHOUT_TRANSITIONAL: by_basis[REPORTED]}


def _profile(
    settings: Settings,
    product_results: pd.DataFrame,
    claims: pd.DataFrame,
    holdings: pd.DataFrame,
    accounts: Accounts,
    lines: Collection[int],
) -> RiskProfile:
    products = [settings.products[name] for name in product_results["product"].unique()]
    currencies = {
        c for rows in (holdings, product_results, claims) for c in rows["currency"].unique()
    }
    currencies |= {product.expense_currency for product in products if product.expense_currency}
    products = [product for product in products if product.line not in HEALTH_LINES]
    return RiskProfile(
        holding_kinds=frozenset([*holdings["kind"].unique(), *receivables_in(accounts)]),
        has_foreign_currency=currencies != {settings.undertaking.currency},
        has_disability=any(product.benefits.disability for product in products),
        has_revision=any(product.revisable for product in products),
        has_intangibles=bool(accounts.get("intangible_assets")),
        tax_rate=settings.undertaking.tax_rate,
        has_profit_sharing=bool(product_results["line_of_business"].eq(WITH_PROFIT).any()),
        lines=frozenset(lines),
    )


def _figures(items: Mapping[str, float], currency: str, approach: str) -> dict[str, str]:
    amounts = {"Life underwriting risk": "life"}
    amounts |= {"Health underwriting risk": "health"} if "health" in items else {}
    amounts |= {"Market risk": "market", "SCR": "scr", "MCR": "mcr", "Own funds": "own_funds"}
    figures = {label: f"{items[item]:,.0f} {currency}" for label, item in amounts.items()} | {
        "Solvency ratio": WHOLE_RATIO(items["solvency_ratio"]),
        "MCR ratio": WHOLE_RATIO(items["mcr_ratio"]),
    }
    return {
        label if label == "Market risk" else with_approach(label, approach): figure
        for label, figure in figures.items()
    }
