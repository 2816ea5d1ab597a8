"""This module reads the figures and their amounts from a quarter's tables."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.capital.absorption import NET
from prudens.capital.health.module import loss_items
from prudens.capital.life import STRESSES
from prudens.capital.market.scenarios import Scenario
from prudens.capital.solvency import REPORTED
from prudens.capital.transitional import deductions_in, share_left
from prudens.frames import records
from prudens.lineage.figure import Figure
from prudens.lineage.health import volume_figures
from prudens.lineage.reinsurance import ceded_loss_figures, recoverable_figures, reinsurer_figures
from prudens.rules.lines_of_business import LINE_NAMES
from prudens.settings import Settings
from prudens.tables.balance import TIER_COLUMNS
from prudens.tables.projection import SPLIT

Frames = Callable[[str], Any]
"""Returns a table by its name, as a frame or as batches. It is empty if the run stopped short."""

_ITEMS_WITH_TIERS = {
    "basic": "basic_own_funds",
    "eligible_scr": "own_funds",
    "eligible_mcr": "own_funds_mcr",
}
_CURVE_PARAMETERS = {
    "cra_bp": ("bp", "Art. 45"),
    "ufr": ("rate", "Art. 47"),
    "last_liquid_point": ("years", "Dir. Art. 77a"),
    "convergence_point": ("years", "Art. 46"),
    "alpha": ("number", "Art. 46"),
    "llfr": ("rate", "Art. 46"),
    "va_bp": ("bp", "Dir. Art. 77d"),
    "ma_bp": ("bp", "Dir. Art. 77c"),
}
_SOURCES = {"given": "Given in the settings.", "published": "As EIOPA publishes it."}
_DERIVATIONS = {
    "2016": {
        "last_liquid_point": "The longest liquid maturity; for the euro and its pegs at most 20.",
        "convergence_point": "40 years later and at least 60; for SEK 10 years later.",
        "alpha": "The lowest allowed that brings the forward rate within 1 bp of the UFR at the "
        "convergence point.",
    },
    "2027": {
        "last_liquid_point": "The first smoothing point, by the currency's rule.",
        "alpha": "As the article sets it, with any phase-in.",
    },
}
_CURVE_ORIGINS = {
    "bonds": "From bond prices",
    "swaps": "From swap rates",
    "zeros": "From zero-coupon rates",
    "stand_in": "From a related currency's curve",
}


def found_figures(settings: Settings, frames: Frames) -> Iterator[Figure]:
    """Yield each figure in the quarter's tables. Where an item comes twice, the later one holds."""
    yield from _curves(frames)
    yield from _lapses(frames)
    yield from _scenarios(frames)
    yield from matching_figures(frames("matching_shock"))
    yield from _derivatives(frames("derivative_exposures"))
    yield from _accounts(settings, frames)
    for row in records(frames("capital")):
        yield Figure(row["item"], amount=row["amount"], note=row["note"])
    yield from volume_figures(frames("health_volumes"))
    yield from _provisions(settings, frames)
    yield from recoverable_figures(frames("reinsurance_results"))
    yield from reinsurer_figures(frames("reinsurer_exposures"))


def movements(market_scenarios: pd.DataFrame) -> dict[str, str]:
    """Return a sentence for each market shock on how it moves the assets and the provisions."""
    notes = {}
    for row in records(_reported(market_scenarios)):
        moves = [
            f"{words} {row[f'{side}_after'] - row[f'{side}_before']:+,.0f}"
            for side, words in (("assets", "assets"), ("liabilities", "provisions"))
            if row[f"{side}_before"] != row[f"{side}_after"]
        ]
        notes[row["item"]] = f"{', '.join(moves).capitalize()}." if moves else "Nothing moves."
    return notes


def _reported(market_scenarios: pd.DataFrame) -> pd.DataFrame:
    return market_scenarios[market_scenarios["basis"] == REPORTED]


def _curves(frames: Frames) -> Iterator[Figure]:
    """Yield each currency's curve and its parameters."""
    rows = records(frames("curve_parameters"))
    if rows:
        yield Figure("curves", "Art. 43", "One for each currency:", ("curve.???",), asset="curves")
    for row in rows:
        item = f"curve.{row['currency']}"
        for name, (unit, article) in _CURVE_PARAMETERS.items():
            if row[name] is not None:
                yield Figure(
                    f"{item}.{name}",
                    article,
                    _parameter_origin(row, name),
                    amount=row[name],
                    unit=unit,
                    asset="curve_parameters",
                )
        rule = "As EIOPA publishes it."
        if row["source"] != "eiopa":
            method = "by Smith-Wilson" if row["regime"] == "2016" else "by the rules of 2027"
            rule = (
                f"{_CURVE_ORIGINS[row['source']]}, less the CRA, extrapolated to the UFR {method}."
            )
        note = row["stand_in_currency"] and (
            f"{row['stand_in_currency']} stands in, with {row['stand_in_adjustment_bp']:+g} bp. "
            f"{row['stand_in_reason']}"
        )
        yield Figure(item, "Art. 43 to 48", rule, (f"{item}.*",), asset="curves", note=note)


def _parameter_origin(parameters: dict[str, Any], name: str) -> str:
    """Return a sentence on where a curve's parameter comes from, or "" if that is not recorded."""
    source, method = parameters.get(f"{name}_source"), parameters.get(f"{name}_method")
    if name == "llfr":
        return f"Forward rates weighted by maturity: {parameters['llfr_weights']}."
    if source == "derived":
        return f"Derived. {method or _DERIVATIONS[parameters['regime']].get(name, '')}".strip()
    return str(method or _SOURCES.get(str(source), ""))


def _lapses(frames: Frames) -> Iterator[Figure]:
    """Yield the coefficients of the lapse model and its forecast."""
    for row in records(frames("lapse_model")):
        lag = f"Lag {row['lag']}. " if row["lag"] else ""
        yield Figure(
            f"lapse_model.{row['term']}",
            note=f"{lag}Standard error {row['std_error']:.4g}, p-value {row['p_value']:.2g}.",
            amount=row["estimate"],
            unit="number",
            asset="lapse_model",
        )
    for row in records(frames("lapse_forecast")):
        later = "It is held flat for every later year."
        if row["fade_years"]:
            later = (
                f"After year {row['fade_years']} it has faded to the long-run mean, "
                f"{row['long_run_mean']:.2%}."
            )
        yield Figure(
            "lapse_forecast",
            "Art. 26",
            f"The rate for {row['year']}, from a GLM of past lapse rates.",
            ("lapse_model.*",),
            note=(
                f"{later} Its 0.5% and 99.5% quantiles are {row['lower']:.2%} and "
                f"{row['upper']:.2%}, or {row['lower_with_macro']:.2%} and "
                f"{row['upper_with_macro']:.2%} with a year's move in the macro series."
            ),
            amount=row["expected"],
            unit="rate",
            asset="lapse_forecast",
        )


def _scenarios(frames: Frames) -> Iterator[Figure]:
    """Yield each market scenario's charge, including those by currency, which `capital` lacks."""
    has_net = frames("capital")["item"].str.startswith(NET).any()
    for row in records(_reported(frames("market_scenarios"))):
        item, _ = row.pop("item"), row.pop("basis")
        curve = f"curve.{item.rpartition('.')[2]}"
        rests_on = (curve, "best_estimate") if item.startswith("market.interest") else ()
        scenario = Scenario(**row)
        yield Figure(item, rests_on=rests_on, amount=scenario.charge, asset="market_scenarios")
        if has_net:
            net = scenario.net_charge
            yield Figure(NET + item, rests_on=rests_on, amount=net, asset="market_scenarios")


def matching_figures(matching_shock: pd.DataFrame) -> Iterator[Figure]:
    """Yield the rise in each currency's matching adjustment under the spread shock."""
    for row in records(matching_shock):
        yield Figure(
            f"market.spread.ma_rise.{row['currency']}",
            "Art. 181",
            f"The rise of {row['yield_rise']:.2%} in the assigned assets' yield, less that of "
            f"{row['fundamental_spread_rise']:.2%} in their fundamental spread.",
            note="All own bonds stand in for those assets." if row["assets_are_assumed"] else None,
            amount=row["yield_rise"] - row["fundamental_spread_rise"],
            unit="rate",
            asset="matching_shock",
        )


def _derivatives(exposures: pd.DataFrame) -> Iterator[Figure]:
    """Yield the loss given default on the derivatives with each counterparty."""
    if exposures.empty:
        return
    amounts = ["market_value", "risk_mitigating_effect", "loss_given_default"]
    for row in records(_reported(exposures).groupby("issuer", as_index=False)[amounts].sum()):
        yield Figure(
            f"derivative_loss.{row['issuer']}",
            "Art. 192, 196",
            "For each contract, 90% of its value and of the market risk that it takes off, if "
            "that is above 0.",
            note=f"The contracts are worth {row['market_value']:,.0f}, and their effects add up "
            f"to {row['risk_mitigating_effect']:,.0f}.",
            amount=row["loss_given_default"],
            asset="derivative_exposures",
        )


def _accounts(settings: Settings, frames: Frames) -> Iterator[Figure]:
    """Yield the tax rate, the accounts, the balance sheet, the tiers and each product's losses."""
    if frames("capital").empty:
        return
    if (rate := settings.undertaking.tax_rate) is not None:
        yield Figure("tax_rate", amount=rate, unit="rate", asset="settings")
    for row in records(frames("balance")):
        yield Figure(f"balance.{row['item']}", amount=row["amount"], asset="balance")
    for row in records(frames("balance_sheet")):
        if not row["item"].startswith(("best_estimate.", "risk_margin.")):
            side = "assets" if row["side"] == "asset" else "liabilities"
            yield Figure(f"{side}.{row['item']}", amount=row["amount"], asset="balance_sheet")
    for row in records(frames("own_funds")):
        if row["item"] == "participations":
            yield Figure("participations_deducted", amount=0.0 - row["total"], asset="own_funds")
        for tier in TIER_COLUMNS if row["item"] in _ITEMS_WITH_TIERS else ():
            yield Figure(
                f"{_ITEMS_WITH_TIERS[row['item']]}.{tier}", amount=row[tier], asset="own_funds"
            )
    losses = _by_product(frames, [f"loss_{stress}" for stress in STRESSES])
    for stress in STRESSES:
        for product, loss in losses[f"loss_{stress}"].items():
            if item := loss_items(settings.products[str(product)].line).get(stress):
                yield Figure(f"{item}.{product}", amount=loss, asset="policy_results")
    yield from ceded_loss_figures(frames("ceded_charges"))


def _by_product(frames: Frames, columns: list[str]) -> pd.DataFrame:
    batches = Batches.of(frames("policy_results")).only(["product", *columns])
    return _summed_by_product(pd.concat(batches.each(_summed_by_product)))


def _summed_by_product(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby("product").sum()


def _provisions(settings: Settings, frames: Frames) -> Iterator[Figure]:
    """Yield the best estimate and the risk margin, with their splits and the future SCRs."""
    provisions, products = frames("provisions"), frames("product_results")
    if provisions.empty:
        return
    rests_on = [f"curve.{currency}" for currency in sorted(products["currency"].unique())]
    lapses = [settings.products[name].lapse for name in products["product"].unique()]
    if any(map(settings.lapse.follows_forecast, lapses)):
        rests_on.append("lapse_forecast")
    [method] = [row for row in records(frames("risk_margin_methods")) if row["is_reported"]]
    totals = {
        "best_estimate": ("policy_results", tuple(rests_on), None),
        "risk_margin": (
            "provisions",
            (f"curve.{settings.undertaking.currency}", "best_estimate"),
            f'By the method "{method["method"]}". {method["note"] or ""}'.strip(),
        ),
    }
    for item, (asset, sources, note) in totals.items():
        yield Figure(item, rests_on=sources, amount=provisions[item].sum(), asset=asset, note=note)
        for row in records(provisions):
            line = row["line_of_business"]
            name = f"{item}.line_{line}"
            yield Figure(
                name,
                None,
                f"{LINE_NAMES[line]}.",
                rests_on=sources,
                amount=row[item],
                asset="provisions",
            )
    if provisions[["discretionary_benefits", "time_value"]].any(axis=None):
        for part in SPLIT:
            name, amount = f"best_estimate.{part.name}", provisions[part.name].sum()
            yield Figure(name, None, part.comment, amount=amount, asset="provisions")
    for line, amount in deductions_in(provisions).items():
        share = share_left(settings.valuation_date)
        rule = f"The deduction: {share:.2%} of that under [transitional], within any limit."
        name = f"transitional.line_{line}"
        yield Figure(name, "Dir. Art. 308d", rule, amount=-amount, asset="provisions")
    total = provisions["technical_provisions"].sum()
    yield Figure("technical_provisions", amount=total, asset="provisions")
    for product, amount in _by_product(frames, ["best_estimate"])["best_estimate"].items():
        yield Figure(f"best_estimate.product.{product}", amount=amount, asset="policy_results")
    if not (claims := frames("claims_provisions")).empty:
        yield Figure(
            "best_estimate.claims_reserves",
            "Dir. Art. 77(2)",
            "For claims that have happened, as given. They are in a line but in no product.",
            amount=claims["best_estimate"].sum(),
            asset="claims_provisions",
        )
    future = frames("scr_projection")
    for row in records(future[future["item"] == "scr"]):
        name = f"risk_margin.scr_in_year_{row['year']}"
        yield Figure(name, amount=row["amount"], asset="scr_projection")
