"""These are the other curves that are tried: each parameter on either side of the reported one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from prudens.analysis.sensitivities.curve_variants import ReportedCurves, Variant
from prudens.curves.adjustments.cra import eea_cra
from prudens.curves.derived import BP
from prudens.curves.extrapolation import without_ufr
from prudens.curves.extrapolation.methods import SmithWilson
from prudens.errors import PrudensError
from prudens.rules import curves as rules

SHIFTS_BP = (-100, 100)
_ALPHA_FACTORS = (0.5, 2)
_CONVERGENCE_SHIFTS_YEARS = (-20, 20)
# The last liquid point is tried near these multiples: 15 and 30 years for the euro.
_SHORTER, _LONGER = 0.75, 1.5


@dataclass(frozen=True, eq=False)
class CurveCase:
    """A case is one change to a currency's curves, named as in the table `sensitivities`."""

    parameter: str
    label: str
    value: float | None
    build: Callable[[], Variant]
    """Returns the curves. If the case does not apply or converge, a PrudensError says why."""


def cases_of(reported: ReportedCurves) -> Iterator[CurveCase]:
    """Yield the cases that change one currency's curves and no market price."""
    for cases in (_ufrs, _last_liquid_points, _alphas, _convergence_points, _cras, _extrapolations):
        yield from cases(reported)


def _parameter_case(
    reported: ReportedCurves, parameter: str, label: str, value: float
) -> CurveCase:
    return CurveCase(parameter, label, value, partial(reported.with_parameter, parameter, value))


def _refused(parameter: str, label: str, reason: str) -> CurveCase:
    """Return a case that is listed with the reason why it does not apply."""

    def refuse() -> Variant:
        raise PrudensError(reason)

    return CurveCase(parameter, label, None, refuse)


def _ufrs(reported: ReportedCurves) -> Iterator[CurveCase]:
    for shift in SHIFTS_BP:
        ufr = round(reported.basic.ufr.value + shift / BP, 10)
        yield _parameter_case(reported, "ufr", f"UFR {ufr:.2%} ({shift:+} bp)", ufr)


def _last_liquid_points(reported: ReportedCurves) -> Iterator[CurveCase]:
    key, last = "last_liquid_point", reported.basic.extrapolation.last_liquid_point
    is_smith_wilson = isinstance(reported.basic.extrapolation, SmithWilson)
    name = "last liquid point" if is_smith_wilson else "first smoothing point"
    liquid = reported.liquid_maturities
    sides = {
        "Earlier": ([years for years in liquid if years < last], _SHORTER * last, "before"),
        "Later": ([years for years in liquid if years > last], _LONGER * last, "beyond"),
    }
    for side, (candidates, target, where) in sides.items():
        if candidates:
            _, point = min((abs(years - target), years) for years in candidates)
            yield _parameter_case(reported, key, f"{name.capitalize()} at year {point}", point)
        else:
            reason = f"There is no liquid market rate {where} year {last}."
            yield _refused(key, f"{side} {name}", reason)


def _alphas(reported: ReportedCurves) -> Iterator[CurveCase]:
    floor = rules.ALPHA_FLOOR.value
    for factor in _ALPHA_FACTORS:
        alpha = round(max(factor * reported.built.alpha, floor), rules.ALPHA_DECIMALS.value)
        if alpha == reported.built.alpha:
            yield _refused("alpha", "Lower alpha", f"Alpha is at its floor of {floor}.")
        else:
            yield _parameter_case(reported, "alpha", f"Alpha {alpha:.4f}", alpha)


def _convergence_points(reported: ReportedCurves) -> Iterator[CurveCase]:
    key, curve = "convergence_point", reported.basic.extrapolation
    if not isinstance(curve, SmithWilson):
        yield _refused(key, "Convergence point", "The rules of 2027 have none.")
    elif curve.given_alpha:
        yield _refused(key, "Convergence point", "It acts only through alpha, which is given.")
    else:
        for shift in _CONVERGENCE_SHIFTS_YEARS:
            point = round(curve.curve.convergence_point) + shift
            if point > curve.last_liquid_point:
                yield _parameter_case(reported, key, f"Convergence at year {point}", point)
            else:
                reason = f"Year {point} is not beyond the last liquid point."
                yield _refused(key, "Earlier convergence", reason)


def _cras(reported: ReportedCurves) -> Iterator[CurveCase]:
    key, context = "cra_bp", reported.context
    for cra_bp, end in zip(rules.CRA_CORRIDOR_BP.value, ("floor", "cap"), strict=True):
        yield _parameter_case(reported, key, f"CRA {cra_bp} bp (the {end})", cra_bp)
    label = "CRA as an EEA currency"
    if reported.currency in {"EUR", *rules.EEA_CURRENCIES}:
        yield _refused(key, label, f"{reported.currency} is a currency of the EEA already.")
        return
    try:
        cra_bp = eea_cra(context.curves, reported.tables.rates, context.day).value
    except PrudensError as error:
        yield _refused(key, label, f"It would be the euro's, which is not at hand. {error}")
    else:
        yield _parameter_case(reported, key, f"CRA {cra_bp} bp (as an EEA currency)", cra_bp)


def _extrapolations(reported: ReportedCurves) -> Iterator[CurveCase]:
    for label, forwards in (
        ("Nelson-Siegel (Diebold-Li)", without_ufr.nelson_siegel_forwards),
        ("Flat forward", without_ufr.flat_forwards),
    ):
        yield CurveCase("extrapolation", label, None, partial(reported.extrapolated_by, forwards))
