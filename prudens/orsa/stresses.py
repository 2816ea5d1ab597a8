"""Applies a stress to a year's tables: to the assumptions, to the markets, or as a mass lapse."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prudens.analysis.sensitivities.changes import repriced_units
from prudens.assumptions.lapses import lapse_classes
from prudens.capital.market.bonds import value_at_spread
from prudens.capital.market.durations import goes_by_duration, shocked_by_duration
from prudens.capital.market.pricing import Pricer, is_priced_bond
from prudens.curves.derived import BP
from prudens.curves.tabulated import curve_from
from prudens.orsa.accounts import accounts_in, as_balance
from prudens.orsa.investments import at_other_rates, with_cash
from prudens.products.from_table import FromTable
from prudens.products.settings import INFLATING_EXPENSES, ProductSettings
from prudens.rules import market as rules
from prudens.rules.parameter import Regime
from prudens.settings import Settings
from prudens.settings.orsa import Stress
from prudens.tables.holdings import EQUITY_KINDS, PROPERTY_KINDS, SPREAD_KINDS
from prudens.valuation.earnings import share_of_unrealised_gains, with_more_surplus
from prudens.valuation.roll_forward import with_expenses_times
from prudens.valuation.step import Known
from prudens.valuation.valuation import Valuation
from prudens.valuation.views import whole_column, with_columns
from prudens.values import Floats

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

_EXPENSES = (
    *INFLATING_EXPENSES,
    *("expense_per_premium", "investment_expense"),
    *("acquisition_per_policy", "acquisition_per_sum_assured"),
)
_GOVERNMENT_KINDS = ("government_bond", "supranational_bond")
_FORECAST_RATES = ("expected", "long_run_mean", "lower_with_macro", "upper_with_macro")
_YEARS_IN_THE_INDEX_MEAN = 3


def with_stressed_assumptions(tables: Known, stress: Stress) -> Known:
    """Return the tables with the stress's lapses, mortality and expenses as the best estimate."""
    settings: Settings = tables["settings"]
    products = with_expenses_times(1 + stress.expenses, _EXPENSES, settings.products)
    for name, product in products.items():
        deaths = product.mortality_factor * (1 + stress.mortality)
        products[name] = product.model_copy(update={"mortality_factor": deaths})
    accounts = accounts_in(tables)
    accounts["expenses_unit_linked"] = accounts.get("expenses_unit_linked", 0) * (
        1 + stress.expenses
    )
    stressed = {
        **tables,
        "settings": settings.with_values({"products": products}),
        "balance": as_balance(accounts),
    }
    return _with_lapses_times(1 + stress.lapses, stressed) if stress.lapses else stressed


def _with_lapses_times(factor: float, tables: Known) -> Known:
    """Return the tables with every lapse rate multiplied, up to 100%, whatever its source."""
    settings: Settings = tables["settings"]
    products, assumptions = dict[str, ProductSettings](), [tables["assumptions"]]
    for name, product in settings.products.items():
        lapse: Any = product.lapse
        if isinstance(lapse, tuple):
            lapse = tuple(min(factor * rate, 1.0) for rate in lapse)
        elif isinstance(lapse, FromTable):
            # A copy, because other settings may read the same table.
            rows = assumptions[0][assumptions[0]["table"] == lapse.table]
            rates = (rows["value"] * lapse.times * factor).clip(upper=1)
            lapse = FromTable(table=f"{lapse.table} (stressed for {name})")
            assumptions.append(rows.assign(table=lapse.table, value=rates))
        products[name] = product.model_copy(update={"lapse": lapse})
    forecast, study = tables["lapse_forecast"], tables["lapse_experience_model"]
    forecast = forecast.assign(**{c: (factor * forecast[c]).clip(upper=1) for c in _FORECAST_RATES})
    if not settings.lapse.experience.scale_to_forecast:
        log_odds = study["estimate"] + np.log(factor) * (study["factor"] == "policy_year")
        study = study.assign(estimate=log_odds)
    return {
        **tables,
        "settings": settings.with_values({"products": products}),
        "assumptions": pd.concat(assumptions, ignore_index=True),
        "lapse_forecast": forecast,
        "lapse_experience_model": study,
    }


def after_markets_move(tables: Known, stress: Stress, curves: pd.DataFrame) -> Known:
    """Return the tables on the stressed `curves`, with holdings and units at their new prices."""
    settings, before = tables["settings"], tables["holdings"]
    holdings = at_other_rates(tables, curves) if stress.rates_bp else before
    kind = holdings["kind"]
    widening_bp = kind.isin(SPREAD_KINDS) * np.where(
        kind.isin(_GOVERNMENT_KINDS), stress.government_spreads_bp, stress.spreads_bp
    )
    factors = _after_widening(holdings, widening_bp / BP, settings, curves)
    factors *= 1 + stress.equities * kind.isin(EQUITY_KINDS)
    factors *= 1 + stress.property * kind.isin(PROPERTY_KINDS)
    holdings = holdings.assign(
        market_value=holdings["market_value"] * factors,
        property_value=holdings["property_value"] * (1 + stress.property),
    )
    policies = repriced_units(tables["policies"], settings.products, before, holdings)
    return {**tables, "curves": curves, "holdings": holdings, "policies": policies}


def _after_widening(
    holdings: pd.DataFrame, widening: "pd.Series[float]", settings: Settings, curves: pd.DataFrame
) -> "pd.Series[float]":
    """Return the share of its value that each holding keeps once its spread has widened."""
    factors, day = pd.Series(1.0, holdings.index), settings.valuation_date
    bonds = holdings[is_priced_bond(holdings) & (widening != 0)]
    for (currency, lacks_terms), rows in bonds.groupby(["currency", goes_by_duration(bonds)]):
        wider = widening[rows.index].to_numpy(float)
        if lacks_terms:
            durations = shocked_by_duration(rows, curves, day)["duration"].to_numpy(float)
            factors[rows.index] = (1 + wider) ** -durations
            continue
        pricer, spot = Pricer.of(rows, day), curve_from(curves, str(currency), "basic").spot
        # A floating rate's payments count until maturity, because its margin is fixed.
        payments = pricer.expected(spot)
        spread = np.nan_to_num(pricer.spread(spot, rows["market_value"].abs().to_numpy(float)))
        after, before = (value_at_spread(payments, spot, s) for s in (spread + wider, spread))
        factors[rows.index] = after / before
    return factors


def symmetric_adjustment_after(today: float, change: float, years: int, regime: Regime) -> float:
    """Return the symmetric adjustment so many years after equities have changed (Art. 172).

        0.5 * (index / its mean of three years - 1 - 8%)

    The index keeps the change, and its mean takes it up by a third a year. So the adjustment moves
    at once, and is back at today's after three years.
    """
    share, offset = rules.SYMMETRIC_ADJUSTMENT_SHARE.value, rules.SYMMETRIC_ADJUSTMENT_OFFSET.value
    over_mean = today / share + 1 + offset
    moved = (1 + change) / (1 + change * min(years / _YEARS_IN_THE_INDEX_MEAN, 1))
    limit = rules.SYMMETRIC_ADJUSTMENT_LIMIT.under(regime).value
    return float(np.clip(today + share * over_mean * (moved - 1), -limit, limit))


def after_mass_lapse(tables: Known, share: float) -> Known:
    """Return the tables once a share of the policies that can lapse has been paid its surrender.

    The with-profit policies that stay share in the gains that the sale of their assets realises.
    """
    before = Valuation(tables)
    can_lapse, values = zip(*before.portfolios(_surrenders), strict=True)
    counts = whole_column(tables["policies"], "count") * (1 - share * np.concatenate(can_lapse))
    after = {**tables, "policies": with_columns(tables["policies"], {"count": counts})}
    after["holdings"] = with_cash(tables, after, -share * sum(values))
    realised = share_of_unrealised_gains(before) - share_of_unrealised_gains(Valuation(after))
    return with_more_surplus(after, realised)


def _surrenders(portfolio: "Portfolio") -> tuple[Floats, float]:
    """Return 1 for each policy that can lapse, and all their surrender values after reinsurance.

    A policy can lapse if it has started, is being paid no income, and has some lapse rate.
    """
    can_lapse, total = np.zeros(len(portfolio.as_written.policies)), 0.0
    for segment in portfolio.segments:
        book, main = segment.book, segment.book.main_covers
        classes, rates, _ = lapse_classes(book, portfolio.lapses)
        is_annuity = main.where_product(lambda product: product.benefits.has_annuity)
        is_deferred = main.elapsed_months <= 12 * np.nan_to_num(main.numbers("deferral_years"))
        may_leave = (book.elapsed_months > 0) & (is_deferred | ~is_annuity)
        may_leave &= (rates.max(axis=1)[classes] > 0) & np.isnan(book.claim_months)
        ceded = sum(each.benefits for each in portfolio.retained().cessions(book).values())
        values = portfolio.projection(segment, "reported").surrender_value
        can_lapse[segment.rows] = may_leave
        total += float((values * (1 - ceded)) @ may_leave)
    return can_lapse, total
