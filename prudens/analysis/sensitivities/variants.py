"""One currency's curves built again, with one thing changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.curves.adjustments.matching import matching_adjustment
from prudens.curves.adjustments.volatility import volatility_adjustment
from prudens.curves.basic import BasicCurve
from prudens.curves.context import CurveContext, CurveTables
from prudens.curves.curve_set import WITHOUT_PHASE_IN, CurveSet, adjusted_and_shocked, curve_set
from prudens.curves.derived import BP
from prudens.curves.extrapolation.choice import fit_smith_wilson, smoothing
from prudens.curves.extrapolation.methods import Adjustable, Extrapolation, SmithWilson, Smoothed
from prudens.curves.extrapolation.without_ufr import Forwards, WithoutUfr
from prudens.curves.fitting.instruments import from_rates
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.errors import PrudensError
from prudens.rules.curves import CONVERGENCE_TOLERANCE_BP
from prudens.tables.curves import CURVES
from prudens.values import Floats


@dataclass(frozen=True, eq=False)
class Variant:
    curves: Mapping[str, TabulatedCurve]
    """By name, as in the table `curves`."""
    note: str | None = None


@dataclass(frozen=True, eq=False)
class Reported:
    """A currency's curves as reported, from which each variant starts."""

    currency: str
    basis: CurveContext
    frames: CurveTables

    @cached_property
    def built(self) -> CurveSet:
        return curve_set(self.currency, self.basis, self.frames)

    @property
    def basic(self) -> BasicCurve:
        return self.built.basic

    @property
    def liquid_maturities(self) -> list[int]:
        """Those at which the extrapolation could start. EIOPA's files show none beyond theirs."""
        if self.basic.published:
            last = self.basic.extrapolation.last_liquid_point
            return [years for years in self.basic.liquid if years <= last]
        return self.frames.liquid(self.currency) or list(self.basic.liquid)

    def with_parameter(self, key: str, value: float) -> Variant:
        """As a close would build them with this key under [curves.CODE]."""
        if key == "cra_bp" and value == self.basic.cra.value:
            return Variant(self.built.curves, "This is the reported CRA.")
        changes: dict[str, object] = {key: value}
        curve, notes = self.basic.extrapolation, []
        if key == "alpha":
            changes["phase_in"] = False
        if key == "last_liquid_point" and isinstance(curve, Smoothed):
            changes["llfr_weights"] = _weights_from(int(value), curve)
            notes.append("The weight of the LLFR's first forward rate moves to the new point.")
        if self.basic.published:
            curve = self._published_with(key, value)
            check_sound(curve)
            # Beyond an earlier last liquid point nothing is left of EIOPA's own extrapolation.
            curves = self._family(curve, None if key == "last_liquid_point" else self.basic.offset)
        else:
            basis = with_settings(self.basis, self.currency, changes)
            built = curve_set(self.currency, basis, self.frames)
            curve, curves = built.basic.extrapolation, built.curves
            check_sound(curve)
        if (gap_bp := _missed_by_bp(curve)) is not None:
            notes.append(f"At the convergence point the forward is {gap_bp:.1f} bp from the UFR.")
        return Variant(curves, " ".join(notes) or None)

    def shifted(self, shift_bp: float) -> Variant:
        """The liquid spot rates move and are extrapolated anew. Spreads stay, so VA and MA do."""
        curve = _moved(self.basic.extrapolation, shift_bp / BP, 0)
        check_sound(curve)
        built = self.built
        return Variant(
            adjusted_and_shocked(curve, built.va, built.ma, self.basis.regimes, self.basic.offset)
        )

    def extrapolated_by(self, forwards: Forwards) -> Variant:
        reported = self.basic.extrapolation
        curve = WithoutUfr(reported.liquid_rates[: reported.last_liquid_point], forwards)
        curves = self._family(curve, None)
        ultimate = np.expm1(forwards(curve.liquid_rates)[-1])
        note = f"Forward rates end at {ultimate:.2%}, against a UFR of {self.basic.ufr.value:.2%}."
        return Variant(curves, note)

    def _family(self, curve: Adjustable, offset: Floats | None) -> Mapping[str, TabulatedCurve]:
        """A derived VA or MA is derived again, from the same market prices."""
        given, basis, frames = self.basis.curves[self.currency], self.basis, self.frames
        table = TabulatedCurve(curve.spot_rates + (0 if offset is None else offset))
        va = volatility_adjustment(
            self.currency, given, frames.reference_portfolio, table, basis.regimes.va, basis.day
        )
        ma = matching_adjustment(self.currency, given, frames.matching_portfolio, table)
        return adjusted_and_shocked(curve, va or self.built.va, ma, basis.regimes, offset)

    def _published_with(self, key: str, value: float) -> Extrapolation:
        """EIOPA's liquid rates stand in for the market's, which its files do not show."""
        curve = self.basic.extrapolation
        if key == "cra_bp":
            return _moved(curve, (self.basic.cra.value - value) / BP, 0)
        if key == "ufr":
            return _moved(curve, 0, value - self.basic.ufr.value)
        if isinstance(curve, Smoothed):
            if key == "alpha":
                return replace(curve, alpha=value)
            moved = smoothing(int(value), self.basic.liquid, _weights_from(int(value), curve))
            return Smoothed.through(curve.liquid_rates, moved, curve.ufr, curve.alpha)
        last = int(value) if key == "last_liquid_point" else curve.last_liquid_point
        point = None if key == "last_liquid_point" else round(curve.curve.convergence_point)
        changes = {"alpha": None, "convergence_point": point, key: value}
        given = self.basis.curves[self.currency].model_copy(update=changes)
        zeros = from_rates(MATURITIES[:last], curve.liquid_rates[:last], 0, 0)
        return fit_smith_wilson(self.currency, given, zeros, last, curve.curve.ufr)


def with_settings(
    basis: CurveContext, currency: str, changes: Mapping[str, object]
) -> CurveContext:
    changed = basis.curves[currency].model_copy(update=changes)
    return replace(basis, curves={**basis.curves, currency: changed})


def check_sound(curve: Extrapolation) -> None:
    """A given alpha may miss the UFR: to see that is what it is given for."""
    if not curve.lowest_discount_factor > 0:
        raise PrudensError("The curve does not converge: a discount factor is not positive.")
    if isinstance(curve, SmithWilson) and not curve.given_alpha and _missed_by_bp(curve):
        raise PrudensError("The curve does not converge: no alpha reaches the UFR in time.")


def with_curves(curves: pd.DataFrame, variants: Mapping[str, Variant]) -> pd.DataFrame:
    """What a valuation reads of the table `curves`, with these currencies' curves replaced."""
    new = [
        pd.DataFrame(
            {
                "currency": currency,
                "curve": name,
                "maturity": MATURITIES,
                "spot_rate": curve.spot_rates,
            }
        )
        for currency, variant in variants.items()
        for name, curve in variant.curves.items()
    ]
    kept = curves.loc[~curves["currency"].isin(list(variants))]
    rows = pd.concat([kept[["currency", "curve", "maturity", "spot_rate"]], *new])
    rows = rows[~rows["curve"].str.endswith(WITHOUT_PHASE_IN)]
    return rows.astype({"maturity": np.int64}).sort_values(list(CURVES.key), ignore_index=True)


def _moved(curve: Extrapolation, shift: float, ufr_shift: float) -> Extrapolation:
    moved = curve.shocked(lambda rates: rates + shift, ufr_shift)
    if isinstance(curve, Smoothed) and isinstance(moved, Smoothed):
        # An LLFR read off EIOPA's curve may rest on market rates that the curve does not show.
        unexplained = curve.llfr - curve.smoothing.llfr(curve.liquid_rates)
        return replace(moved, llfr=moved.llfr + unexplained)
    return moved


def _missed_by_bp(curve: Extrapolation) -> float | None:
    gap_bp = round(curve.convergence_gap_bp or 0, 6)
    return gap_bp if gap_bp > CONVERGENCE_TOLERANCE_BP.value else None


def _weights_from(first_point: int, curve: Smoothed) -> dict[int, float]:
    """The later maturities keep their weights in the LLFR, and the new point has the rest."""
    start = max(first_point, curve.last_liquid_point)
    later = {years: share for years, share in curve.smoothing.weights.items() if years > start}
    return {first_point: 1 - sum(later.values()), **later}
