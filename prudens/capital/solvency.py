"""The top of the standard formula: the SCR and the MCR, and the own funds that cover them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.capital import mcr
from prudens.capital.absorption import NET, absorbed, as_net
from prudens.capital.aggregation import basic_scr
from prudens.capital.life import STRESSES, life_charges
from prudens.capital.operational import operational_risk, premium_charge
from prudens.capital.own_funds.balance import Accounts, BalanceSheet, before_deferred_taxes
from prudens.capital.own_funds.deferred_taxes import DeferredTaxes, deferred_taxes
from prudens.capital.own_funds.tiers import Tiers, own_funds
from prudens.errors import PrudensError
from prudens.rules.capital import INTANGIBLE_FACTOR
from prudens.rules.lines_of_business import UNIT_LINKED
from prudens.values import Floats

REPORTED = "reported"
_MODULES = ("market", "default", "life")


@dataclass(frozen=True)
class CommonFigures:
    """What is the same on every basis."""

    holdings: Mapping[str, float]
    risk_margins: Mapping[int, float]
    accounts: Accounts
    tax_rate: float
    mcr_absolute_floor: float


@dataclass(frozen=True)
class BasisFigures:
    """The best estimates and the charges on one basis."""

    best_estimates: Mapping[int, float]
    capital_at_risk: float
    charges: Mapping[str, float]
    """Market, default and life risk with their parts, named as in the table `capital`."""
    discretionary_benefits: float = 0.0
    """If there are any, `charges` holds the net ones too."""


@dataclass(frozen=True)
class Solvency:
    items: Mapping[str, float]
    """Those of the table `capital`."""
    balance_sheet: BalanceSheet
    own_funds: Mapping[str, Tiers]


def basis_figures_from(life: pd.DataFrame, assets: pd.DataFrame) -> BasisFigures:
    """From one basis's rows of the tables `life_charges` and `asset_charges`."""

    def losses(prefix: str) -> dict[str, Floats]:
        return {s: np.asarray(life[f"{prefix}_{s}"].sum(skipna=False)) for s in STRESSES}

    def module(own: Mapping[str, Floats]) -> dict[str, float]:
        return {item: float(charge) for item, charge in life_charges(own, net).items()}

    discretionary = float(life["discretionary_benefits"].sum(skipna=False))
    net = losses("net_loss" if discretionary else "loss")
    charges = module(losses("loss")) | dict(zip(assets["item"], assets["amount"], strict=True))
    if discretionary:
        # No bonus depends on a counterparty.
        default = {item: each for item, each in charges.items() if item.startswith("default")}
        charges |= as_net(default | module(net))
    return BasisFigures(
        best_estimates=dict(zip(life["line_of_business"], life["best_estimate"], strict=True)),
        capital_at_risk=life["capital_at_risk"].sum(skipna=False),
        charges=charges,
        discretionary_benefits=discretionary,
    )


def solvency_on_each_basis(
    position: CommonFigures, exposures: Mapping[str, BasisFigures]
) -> dict[str, Solvency]:
    """By basis. Another basis's change in the provisions is taxed like any gain or loss."""
    sheets = {
        basis: before_deferred_taxes(
            position.holdings, exposure.best_estimates, position.risk_margins, position.accounts
        )
        for basis, exposure in exposures.items()
    }
    excess = sheets[REPORTED].excess_of_assets
    reported = deferred_taxes(excess, position.accounts, position.tax_rate)
    results = {}
    for basis, sheet in sheets.items():
        if "tax_value_of_net_assets" in position.accounts:
            taxes = deferred_taxes(sheet.excess_of_assets, position.accounts, position.tax_rate)
        else:
            taxes = reported.after(excess - sheet.excess_of_assets)
        taxed = sheet.with_deferred_taxes(taxes.net_liability)
        results[basis] = _solvency(position, exposures[basis], taxed, taxes)
    return results


def requirement(
    exposure: BasisFigures, accounts: Accounts, taxes: DeferredTaxes
) -> dict[str, float]:
    """The SCR and the steps to it from the modules (Directive 2009/138/EC, Art. 103)."""
    intangibles = INTANGIBLE_FACTOR.value * accounts.get("intangible_assets", 0.0)

    def basic(prefix: str) -> tuple[float, float]:
        modules = {name: exposure.charges[prefix + name] for name in _MODULES}
        diversified = basic_scr(modules)
        return diversified - sum(modules.values()), diversified + intangibles

    diversification, bscr = basic("")
    net_items, cuts = {}, 0.0
    if discretionary := exposure.discretionary_benefits:
        net_diversification, net_bscr = basic(NET)
        net_items = as_net({"diversification": net_diversification, "bscr": net_bscr})
        net_items["discretionary_benefits"] = discretionary
        cuts -= float(absorbed(bscr, net_bscr, discretionary))
    not_linked = sum(be for line, be in exposure.best_estimates.items() if line != UNIT_LINKED)
    linked_expenses = accounts.get("expenses_unit_linked", 0.0)
    operational = float(
        operational_risk(bscr, premium_charge(accounts), not_linked, linked_expenses)
    )
    tax_relief = taxes.adjustment(bscr + operational + cuts)
    add_on = accounts.get("capital_add_on", 0.0)
    return {
        **net_items,
        "diversification": diversification,
        "intangibles": intangibles,
        "bscr": bscr,
        "operational": operational,
        "adjustment.technical_provisions": cuts,
        "adjustment.deferred_taxes": tax_relief,
        "capital_add_on": add_on,
        "scr": bscr + operational + cuts + tax_relief + add_on,
    }


def _solvency(
    position: CommonFigures, exposure: BasisFigures, sheet: BalanceSheet, taxes: DeferredTaxes
) -> Solvency:
    items = {**exposure.charges, **requirement(exposure, position.accounts, taxes)}
    scr = items["scr"]
    if scr <= 0:
        raise PrudensError(
            "The SCR is 0, so there is no solvency ratio. Check the policies' counts and sums."
        )
    volumes = mcr.volumes(
        exposure.best_estimates, exposure.capital_at_risk, exposure.discretionary_benefits
    )
    items |= {f"mcr_volume.{name}": amount for name, amount in volumes.items()}
    items |= mcr.minimum_requirement(mcr.linear_mcr(volumes), scr, position.mcr_absolute_floor)

    funds = own_funds(sheet, position.accounts, scr, items["mcr"])
    risk_margin = sum(position.risk_margins.values())
    items |= {
        "risk_margin": risk_margin,
        "technical_provisions": sum(exposure.best_estimates.values()) + risk_margin,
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
