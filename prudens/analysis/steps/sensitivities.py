"""Provisions and the solvency ratio on other curves."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from prudens.analysis.sensitivities.curve_cases import SHIFTS_BP, CurveCase, cases_of
from prudens.analysis.sensitivities.curve_variants import ReportedCurves, with_curves
from prudens.analysis.sensitivities.repricing import repriced_holdings, repriced_policies
from prudens.analysis.steps.sensitivities_valuation import Valuation, curve_inputs, tax_note, value
from prudens.errors import PrudensError
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import SENSITIVITIES, SENSITIVITIES_BY_PRODUCT
from prudens.tables.capital import CAPITAL
from prudens.valuation.revaluation import Known, with_whole_book
from prudens.valuation.step import NotApplicable, Outputs, step

Row = dict[str, object]
Revalue = Callable[[], tuple[Valuation, str | None]]
"""Gives the valuation and its note."""


@step(Stage.CAPITAL, SENSITIVITIES, SENSITIVITIES_BY_PRODUCT, revalues=(CAPITAL,))
def vary_curves(settings: Settings, **known: Any) -> Outputs:
    """Revalues assets, provisions and the SCR on other rates, parameters and extrapolations."""
    if not settings.sensitivities.curves:
        raise NotApplicable("[sensitivities] does not have curves = true.")
    known = with_whole_book({**known, "settings": settings})
    base = value(known, with_curves(known["curves"], {}))
    rows: list[Row] = []
    products = []
    for position, (case, revalue) in enumerate(_cases(known, base)):
        case["position"] = position
        try:
            valuation, note = revalue()
        except PrudensError as reason:
            rows.append(case | {"is_valued": False, "note": str(reason)})
            continue
        rows.append({**case, **valuation.figures, "is_valued": True, "note": note})
        amounts = valuation.by_product
        by_product = pd.DataFrame({"best_estimate": amounts, "change": amounts - base.by_product})
        products.append(pd.DataFrame({**case, **by_product.reset_index()}))
    table = pd.DataFrame(rows)
    lowest = table.iloc[int(table["solvency_ratio"].argmin())]
    return Outputs(
        {SENSITIVITIES: table, SENSITIVITIES_BY_PRODUCT: pd.concat(products)},
        {"Lowest ratio on other curves": f"{lowest['solvency_ratio']:.0%} ({lowest['label']})"},
    )


def _cases(known: Known, base: Valuation) -> Iterator[tuple[Row, Revalue]]:
    settings: Settings = known["settings"]
    basis, frames = curve_inputs(known)
    reported = {
        code: ReportedCurves(code, basis, frames) for code in known["curves"]["currency"].unique()
    }
    varied = settings.sensitivities.currencies or (settings.undertaking.currency,)
    if without_curve := [code for code in varied if code not in reported]:
        raise PrudensError(
            f"currencies under [sensitivities] names {', '.join(without_curve)}, with no curve. "
            f"Choose from {', '.join(reported)}."
        )

    yield _row("reported", None, "As reported", None), lambda: (base, tax_note(known))
    for shift_bp in SHIFTS_BP:
        row = _row("rates", None, f"Liquid rates {shift_bp:+} bp", shift_bp)
        yield row, partial(_after_rates_move, known, reported, shift_bp)
    for currency in dict.fromkeys(varied):
        for case in cases_of(reported[currency]):
            row = _row(case.parameter, currency, case.label, case.value)
            yield row, partial(_at_the_same_prices, known, base, currency, case)


def _row(parameter: str, currency: str | None, label: str, amount: float | None) -> Row:
    return {"parameter": parameter, "currency": currency, "label": label, "value": amount}


def _at_the_same_prices(
    known: Known, base: Valuation, currency: str, case: CurveCase
) -> tuple[Valuation, str | None]:
    """The market has not moved, so each bond's spread takes up the change in the curve."""
    variant = case.build()
    return value(known, with_curves(known["curves"], {currency: variant}), base), variant.note


def _after_rates_move(
    known: Known, reported: Mapping[str, ReportedCurves], shift_bp: int
) -> tuple[Valuation, None]:
    settings: Settings = known["settings"]
    variants = {currency: each.shifted(shift_bp) for currency, each in reported.items()}
    curves, before = with_curves(known["curves"], variants), known["holdings"]
    after = repriced_holdings(before, known["curves"], curves, settings.valuation_date)
    policies = repriced_policies(known["policies"], settings.products, before, after)
    return value({**known, "holdings": after, "policies": policies}, curves), None
