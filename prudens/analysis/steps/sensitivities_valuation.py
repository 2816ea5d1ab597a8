"""Values the whole balance sheet on other curves or rules, sharing what they leave as it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from prudens.analysis.sensitivities.bridge import Rules
from prudens.capital.solvency import REPORTED
from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.rules.parameter import Regime
from prudens.settings import Settings
from prudens.tables.analysis import FIGURES
from prudens.tables.holdings import ASSET_CHARGES
from prudens.valuation.portfolios import may_use_va, portfolio_of
from prudens.valuation.revaluation import Known
from prudens.valuation.step import Step
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.linked import linked_in
from prudens.valuation.steps.market import charges_on, shock_holdings
from prudens.valuation.steps.provisions import add_risk_margin
from prudens.valuation.steps.stochastic import with_guarantees_revalued, with_time_values

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class Valuation:
    portfolio: "Portfolio"
    projected: Mapping[str, pd.DataFrame]
    """The tables of the projection that later steps read."""
    figures: Mapping[str, float]
    """The columns of FIGURES."""
    by_product: "pd.Series[float]"
    """The best estimate."""


def value(
    known: Known, curves: pd.DataFrame, like: Valuation | None = None, rules: Rules | None = None
) -> Valuation:
    """By the steps of the close, on the reported basis alone.

    `like` is a valuation of the same policies, whose projections are reused where they hold.
    """

    def under(step: str) -> Settings:
        return _under(known["settings"], rules.of(step)) if rules else known["settings"]

    with_va = under("volatility_adjustment")
    if like:
        portfolio = like.portfolio.on_curves(curves, partial(may_use_va, with_va))
    else:
        lapses = known["lapse_forecast"], known["lapse_experience_model"]
        book = known["policies"], known["mortality"]
        portfolio = portfolio_of(
            with_va, *book, curves, *lapses, known["exchange_rates"], known["schedules"]
        )
    on_curves = {**known, "curves": curves, "settings": with_va}
    is_alike = like is not None and _alike(like.portfolio, portfolio)
    projected = like.projected if like and is_alike else projected_tables(portfolio, on_curves)
    tables = {**known, **projected, "curves": curves}
    tables |= _run(add_risk_margin, tables, under("risk_margin"))
    tables |= _run(shock_holdings, tables, under("other"))
    scenarios = tables["liability_scenarios"]
    linked = with_time_values(linked_in(portfolio), {**on_curves, **projected})
    charges = charges_on(under("correlation"), tables["holding_results"], scenarios, linked)
    tables[ASSET_CHARGES.name] = ASSET_CHARGES.conform(charges.tables[ASSET_CHARGES])
    tables |= _run(assess_solvency, tables, under("other"))

    items = tables["capital"].set_index("item")["amount"].to_dict() | {
        "investments": known["holdings"]["market_value"].sum(),
        "best_estimate": tables["provisions"]["best_estimate"].sum(),
    }
    by_product = tables["policy_results"].groupby("product", observed=True)["best_estimate"].sum()
    figures = {name: float(items[name]) for name in FIGURES}
    return Valuation(portfolio, projected, figures, by_product)


def curve_inputs(known: Known) -> tuple[CurveContext, CurveTables]:
    settings: Settings = known["settings"]
    regimes = Regimes(settings.regime, settings.regime, settings.regime)
    day, country = settings.valuation_date, settings.undertaking.country
    frames = CurveTables(**{name: known[name] for name in CurveTables.__annotations__})
    return CurveContext(settings.curves, day, regimes, country), frames


def tax_note(known: Known) -> str | None:
    """As in any close, deferred taxes follow own funds only from the tax value."""
    has_tax_value = known["balance"]["item"].eq("tax_value_of_net_assets").any()
    if has_tax_value or not known["settings"].undertaking.tax_rate:
        return None
    return (
        "Deferred taxes stay as stated in balance, so each change in own funds is before tax. "
        "Give tax_value_of_net_assets there, and they follow."
    )


def projected_tables(portfolio: "Portfolio", known: Known) -> dict[str, pd.DataFrame]:
    """With options and guarantees valued again. `known` has the portfolio's policies and curves."""
    from prudens.provisions import completion, consolidation

    known = with_guarantees_revalued(known)
    values, ahead = known["guarantee_values"], known["guarantee_run_off"]
    valued = consolidation.policy_results(portfolio, values)
    products = consolidation.product_results(valued)
    charges = consolidation.life_charges(portfolio, values)
    shocked = _reported(consolidation.liability_scenarios(portfolio))
    flows = consolidation.cash_flows(portfolio)
    return {
        "policy_results": valued,
        "product_results": products,
        "life_charges": _reported(charges),
        "life_run_off": completion.life_run_off(
            consolidation.life_run_off(portfolio), ahead, charges
        ),
        "liability_scenarios": completion.liability_scenarios(shocked, values),
        "cash_flows": completion.cash_flows(flows, ahead, products, portfolio.curves),
        "guarantee_values": values,
    }


def _alike(one: "Portfolio", other: "Portfolio") -> bool:
    reported_on = [[segment.curve for segment in each.segments] for each in (one, other)]
    return reported_on[0] == reported_on[1] and one.curves.equals(other.curves)


def _under(settings: Settings, regime: Regime) -> Settings:
    valuation = settings.valuation.model_copy(update={"regime": regime})
    return settings.model_copy(update={"valuation": valuation})


def _reported(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["basis"] == REPORTED]


def _run(step: Step, tables: Known, settings: Settings) -> dict[str, pd.DataFrame]:
    arguments = {name: tables[name] for name in step.arguments} | {"settings": settings}
    return {table.name: rows for table, rows in step.compute(**arguments).tables.items()}
