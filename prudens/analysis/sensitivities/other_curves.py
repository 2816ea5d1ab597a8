"""The quarter is valued again on other market rates, curve parameters and extrapolations."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd

from prudens.analysis.sensitivities.changes import after_rates_move, on_curves, reported_curves
from prudens.analysis.sensitivities.curve_cases import SHIFTS_BP, CurveCase, cases_of
from prudens.analysis.sensitivities.curve_variants import ReportedCurves
from prudens.analysis.sensitivities.figures import figures_of, tax_note
from prudens.errors import PrudensError
from prudens.reports.numbers import WHOLE_RATIO
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.analysis import SENSITIVITIES, SENSITIVITIES_BY_PRODUCT
from prudens.tables.capital import CAPITAL
from prudens.valuation.precondition import precondition
from prudens.valuation.step import NotApplicable, Outputs, step
from prudens.valuation.valuation import Valuation

_Labels = dict[str, object]
"""The columns that name a case."""
_Change = Callable[[], tuple[Valuation, str | None]]
"""Returns the changed valuation and its note, or raises a PrudensError that says why not."""


@step(Stage.CAPITAL, SENSITIVITIES, SENSITIVITIES_BY_PRODUCT, revalues=(CAPITAL,))
def vary_curves(valuation: Valuation) -> Outputs:
    """Value assets, provisions and the SCR again on other rates, parameters and extrapolations."""
    if not valuation.settings.sensitivities.curves:
        raise NotApplicable("[sensitivities] does not have curves = true.")
    # The reported figures are worked out like any other case, so that the gate can check the way.
    base = on_curves(valuation, {})
    cases = list(_cases(base, reported_curves(valuation)))
    before = _best_estimate_by_product(base)
    rows: list[dict[str, object]] = []
    products = []
    for position, (labels, change) in enumerate(cases):
        labels["position"] = position
        try:
            changed, note = change()
            figures = figures_of(changed)
        except PrudensError as reason:
            rows.append(labels | {"is_valued": False, "note": str(reason)})
            continue
        rows.append({**labels, **figures, "is_valued": True, "note": note})
        after = _best_estimate_by_product(changed)
        by_product = pd.DataFrame({"best_estimate": after, "change": after - before})
        products.append(pd.DataFrame({**labels, **by_product.reset_index()}))
    table = pd.DataFrame(rows)
    lowest = table.iloc[int(table["solvency_ratio"].argmin())]
    ratio = WHOLE_RATIO(lowest["solvency_ratio"])
    return Outputs(
        {SENSITIVITIES: table, SENSITIVITIES_BY_PRODUCT: pd.concat(products)},
        {"Lowest ratio on other curves": f"{ratio} ({lowest['label']})"},
    )


@precondition(Stage.CAPITAL)
def varied_currencies_have_curves(settings: Settings) -> None:
    """Refuse sensitivities in a currency that has no curve."""
    if settings.sensitivities.curves and settings.sensitivities.currencies:
        _varied_currencies(settings, [code for code, c in settings.curves.items() if c.source])


def _varied_currencies(settings: Settings, with_curve: list[str]) -> tuple[str, ...]:
    varied = settings.sensitivities.currencies or (settings.undertaking.currency,)
    if without_curve := [code for code in varied if code not in with_curve]:
        raise PrudensError(
            f"currencies under [sensitivities] names {', '.join(without_curve)}, with no curve. "
            f"Choose from {', '.join(with_curve)}."
        )
    return tuple(varied)


def _cases(
    base: Valuation, reported: Mapping[str, ReportedCurves]
) -> Iterator[tuple[_Labels, _Change]]:
    """Yield the reported case, the moves in market rates, and then each currency's cases."""
    varied = _varied_currencies(base.settings, list(reported))
    yield _labels("reported", None, "As reported", None), lambda: (base, tax_note(base))
    for shift_bp in SHIFTS_BP:
        labels = _labels("rates", None, f"Liquid rates {shift_bp:+} bp", shift_bp)
        yield labels, partial(_move_rates, base, reported, shift_bp)
    for currency in dict.fromkeys(varied):
        for case in cases_of(reported[currency]):
            labels = _labels(case.parameter, currency, case.label, case.value)
            yield labels, partial(_change_curve, base, currency, case)


def _labels(parameter: str, currency: str | None, label: str, value: float | None) -> _Labels:
    return {"parameter": parameter, "currency": currency, "label": label, "value": value}


def _move_rates(
    base: Valuation, reported: Mapping[str, ReportedCurves], shift_bp: int
) -> tuple[Valuation, None]:
    return after_rates_move(base, reported, shift_bp), None


def _change_curve(base: Valuation, currency: str, case: CurveCase) -> tuple[Valuation, str | None]:
    variant = case.build()
    return on_curves(base, {currency: variant}), variant.note


def _best_estimate_by_product(valuation: Valuation) -> "pd.Series[float]":
    products = valuation.table("product_results")
    return products.groupby("product", observed=True)["best_estimate"].sum()
