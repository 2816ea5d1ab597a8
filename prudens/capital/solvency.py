"""The top of the standard formula gives the SCR, the MCR and the own funds that cover them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from prudens.capital import mcr
from prudens.capital.absorption import NET, absorbed, as_net
from prudens.capital.aggregation import basic_scr
from prudens.capital.health.module import health_charges, health_losses_today
from prudens.capital.life import STRESSES, life_charges
from prudens.capital.operational import operational_risk, premium_charge
from prudens.capital.own_funds.balance import Accounts, BalanceSheet, before_deferred_taxes
from prudens.capital.own_funds.deferred_taxes import DeferredTaxes, deferred_taxes
from prudens.capital.own_funds.participations import Participations
from prudens.capital.own_funds.tiers import Tiers, own_funds
from prudens.capital.transitional import after_deductions
from prudens.errors import PrudensError
from prudens.rules.capital import INTANGIBLE_FACTOR
from prudens.rules.lines_of_business import HEALTH_LINES, NSLT_LINES, UNIT_LINKED
from prudens.rules.parameter import Regime
from prudens.values import Floats

REPORTED = "reported"
"""The basis of the reported figures. The others are `basic` and `without_phase_in`."""
_MODULES = ("market", "default", "life", "health")


@dataclass(frozen=True)
class CommonFigures:
    """These figures are the same on every basis."""

    holdings: Mapping[str, float]
    """Market values by item of the balance sheet."""
    risk_margins: Mapping[int, float]
    """The risk margin of each line of business."""
    accounts: Accounts
    tax_rate: float
    mcr_absolute_floor: float
    regime: Regime = "2016"
    retained_premiums: Mapping[int, float] = field(default_factory=dict)
    """Each NSLT line's premiums of the last twelve months, after reinsurance."""
    participations: Participations = field(default_factory=Participations)


@dataclass(frozen=True)
class BasisFigures:
    """These best estimates and charges belong to one basis."""

    best_estimates: Mapping[int, float]
    """The best estimate of each line of business. It alone is before reinsurance."""
    capital_at_risk: float
    charges: Mapping[str, float]
    """The modules with their parts, named as in the table `capital`."""
    discretionary_benefits: float = 0.0
    """The value of future bonuses. Unless it is 0, `charges` holds the net charges too."""
    recoverables: Mapping[int, float] = field(default_factory=dict)
    """The amount recoverable from reinsurers, for each line that has one."""
    deductions: Mapping[int, float] = field(default_factory=dict)
    """The transitional deduction from technical provisions, for each line that has one."""

    @property
    def retained_best_estimates(self) -> dict[int, float]:
        """Return each line's best estimate less its recoverable."""
        ceded = self.recoverables
        return {line: gross - ceded.get(line, 0.0) for line, gross in self.best_estimates.items()}


@dataclass(frozen=True)
class Solvency:
    """A solvency position holds one basis's requirements, balance sheet and own funds."""

    items: Mapping[str, float]
    """The amounts of the table `capital`, by item."""
    balance_sheet: BalanceSheet
    own_funds: Mapping[str, Tiers]


def basis_figures_from(
    lines: pd.DataFrame, assets: pd.DataFrame, health_volumes: pd.DataFrame
) -> BasisFigures:
    """Return one basis's figures from its rows of the tables `life_charges` and `asset_charges`."""
    life = lines[~lines["line_of_business"].isin(HEALTH_LINES)]

    def losses(prefix: str) -> dict[str, Floats]:
        return {s: np.asarray(life[f"{prefix}_{s}"].sum(skipna=False)) for s in STRESSES}

    def life_module(own: Mapping[str, Floats]) -> dict[str, float]:
        return {item: float(charge) for item, charge in life_charges(own, net).items()}

    discretionary = float(life["discretionary_benefits"].sum(skipna=False))
    net = losses("net_loss" if discretionary else "loss")
    charges = life_module(losses("loss")) | dict(zip(assets["item"], assets["amount"], strict=True))
    on_health = health_charges(health_losses_today(lines, health_volumes))
    health = {item: float(charge) for item, charge in on_health.items()}
    charges |= health
    # Bonuses that are worth nothing today may still arise in an interest rate shock.
    if discretionary or f"{NET}market" in charges:
        # No bonus depends on a counterparty or on health, so those net charges equal the gross.
        default = {item: each for item, each in charges.items() if item.startswith("default")}
        charges |= as_net(default | life_module(net) | health)
    is_nslt = lines["line_of_business"].isin(NSLT_LINES)
    return BasisFigures(
        best_estimates=dict(zip(lines["line_of_business"], lines["best_estimate"], strict=True)),
        capital_at_risk=lines.loc[~is_nslt, "capital_at_risk"].sum(skipna=False),
        charges=charges,
        discretionary_benefits=discretionary,
    )


def solvency_on_each_basis(
    common: CommonFigures, by_basis: Mapping[str, BasisFigures]
) -> dict[str, Solvency]:
    """Return the solvency position on each basis.

    Where a basis has other provisions than the reported one, the difference is taxed like any gain
    or loss.
    """
    deducted, sheets = {}, {}
    for basis, figures in by_basis.items():
        best_estimates, margins = after_deductions(
            figures.best_estimates, common.risk_margins, figures.deductions
        )
        deducted[basis] = replace(figures, best_estimates=best_estimates), sum(margins.values())
        sheet = before_deferred_taxes(common.holdings, best_estimates, margins, common.accounts)
        sheets[basis] = sheet.with_recoverables(figures.recoverables)
    excess = sheets[REPORTED].excess_of_assets
    reported = deferred_taxes(excess, common.accounts, common.tax_rate)
    results = {}
    for basis, sheet in sheets.items():
        if "tax_value_of_net_assets" in common.accounts:
            taxes = deferred_taxes(sheet.excess_of_assets, common.accounts, common.tax_rate)
        else:
            taxes = reported.after(excess - sheet.excess_of_assets)
        taxed = sheet.with_deferred_taxes(taxes.net_liability)
        results[basis] = _solvency(common, *deducted[basis], taxed, taxes)
    return results


def scr_items(figures: BasisFigures, accounts: Accounts, taxes: DeferredTaxes) -> dict[str, float]:
    """Return the SCR and the steps to it from the modules (Directive 2009/138/EC, Art. 103).

        BSCR = the diversified modules + 80% * intangible assets (Art. 87, 203)
        SCR  = BSCR + operational risk + both adjustments + capital add-on

    The adjustments, for technical provisions (Art. 206) and for deferred taxes (Art. 207), are
    never positive.
    """
    intangibles = INTANGIBLE_FACTOR.value * accounts.get("intangible_assets", 0.0)
    present = [name for name in _MODULES if name in figures.charges]

    def diversification_and_bscr(prefix: str) -> tuple[float, float]:
        modules = {name: figures.charges[prefix + name] for name in present}
        diversified = basic_scr(modules)
        return diversified - sum(modules.values()), diversified + intangibles

    diversification, bscr = diversification_and_bscr("")
    net_items, provisions_adjustment = {}, 0.0
    if f"{NET}life" in figures.charges:
        discretionary = figures.discretionary_benefits
        net_diversification, net_bscr = diversification_and_bscr(NET)
        net_items = as_net({"diversification": net_diversification, "bscr": net_bscr})
        net_items["discretionary_benefits"] = discretionary
        provisions_adjustment -= float(absorbed(bscr, net_bscr, discretionary))
    by_line = figures.best_estimates
    life = sum(be for line, be in by_line.items() if line not in (UNIT_LINKED, *NSLT_LINES))
    nslt = sum(by_line.get(line, 0.0) for line in NSLT_LINES)
    linked_expenses = accounts.get("expenses_unit_linked", 0.0)
    operational = float(
        operational_risk(bscr, premium_charge(accounts), life, linked_expenses, nslt)
    )
    tax_adjustment = taxes.adjustment(bscr + operational + provisions_adjustment)
    add_on = accounts.get("capital_add_on", 0.0)
    return {
        **net_items,
        "diversification": diversification,
        "intangibles": intangibles,
        "bscr": bscr,
        "operational": operational,
        "adjustment.technical_provisions": provisions_adjustment,
        "adjustment.deferred_taxes": tax_adjustment,
        "capital_add_on": add_on,
        "scr": bscr + operational + provisions_adjustment + tax_adjustment + add_on,
    }


def _solvency(
    common: CommonFigures,
    figures: BasisFigures,
    margin_left: float,
    sheet: BalanceSheet,
    taxes: DeferredTaxes,
) -> Solvency:
    """Return one basis's position, from its provisions after any deduction and its taxed sheet."""
    items = {**figures.charges, **scr_items(figures, common.accounts, taxes)}
    scr = items["scr"]
    if scr <= 0:
        raise PrudensError(
            "The SCR is 0, so there is no solvency ratio. Check the policies' counts and sums."
        )
    retained = figures.retained_best_estimates
    volumes = mcr.volumes(retained, figures.capital_at_risk, figures.discretionary_benefits)
    nslt_volumes = mcr.nslt_volumes(retained, common.retained_premiums)
    items |= mcr.linear_items(volumes, nslt_volumes, common.regime)
    items |= mcr.minimum_requirement(items["mcr_linear"], scr, common.mcr_absolute_floor)

    funds = own_funds(sheet, common.accounts, common.participations, scr, items["mcr"])
    items |= {
        "risk_margin": sum(common.risk_margins.values()),
        "technical_provisions": sum(figures.best_estimates.values()) + margin_left,
        "assets": sum(sheet.assets.values()),
        "liabilities": sum(sheet.liabilities.values()),
        "excess_of_assets": sheet.excess_of_assets,
        "basic_own_funds": funds["basic"].total,
        "own_funds": funds["eligible_scr"].total,
        "own_funds_mcr": funds["eligible_mcr"].total,
        "solvency_ratio": funds["eligible_scr"].total / scr,
        "mcr_ratio": funds["eligible_mcr"].total / items["mcr"],
    }
    return Solvency(items, sheet, funds)
