"""Does the work of `prudens curve`: reads one file of rates, and fits and prints its curve."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline import terminal
from prudens.curves.extrapolation.methods import SmithWilson
from prudens.curves.fitting.smith_wilson import smith_wilson
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.curves.tabulated import DECIMALS, LAST_MATURITY, MATURITIES, TabulatedCurve
from prudens.errors import InputError, Problem, PrudensError
from prudens.inputs.files import InputFile
from prudens.inputs.reader import read_input
from prudens.rules.curves import CONVERGENCE_TOLERANCE_BP, WIDEST_GAP_BP
from prudens.tables.table import SOURCE_ROW, Column, Input

_RATES = Input(
    "rates",
    "One market rate, before the CRA.",
    (
        Column("tenor", "number", "In years.", label="tenor"),
        Column("rate", "rate", "Zero-coupon or par."),
    ),
)


def show_curve(
    path: Path,
    *,
    ufr: float,
    coupon_frequency: int,
    cra_bp: float,
    convergence_point: float | None,
    alpha: float | None,
    va_bp: int | None,
) -> None:
    """Fit a Smith-Wilson curve to the file's rates, and print it with its shocks.

    The parameters go to standard error, and the rates to standard output.
    """
    rows = _read(path)
    last = rows["tenor"].max()
    fitted = smith_wilson(
        rows["tenor"],
        rows["rate"],
        ufr=ufr,
        coupon_frequency=coupon_frequency,
        cra_bp=cra_bp,
        convergence_point=convergence_point,
        alpha=alpha,
    )
    basic = shown = _checked(SmithWilson(fitted, int(last), alpha), "curve")
    kind = f"par rates, paid {coupon_frequency} a year" if coupon_frequency else "zero-coupon rates"
    parameters = {
        "Input": f"{len(rows)} {kind}, from {rows['rate'].min():.3%} to {rows['rate'].max():.3%}",
        "CRA": f"{cra_bp:g} bp",
        "UFR": f"{100 * ufr:g}%",
        "Last liquid point": f"{last:g} years",
        "Convergence point": f"{fitted.convergence_point:g} years",
        "Alpha": f"{basic.alpha:.6f}",
    }
    if va_bp is not None:
        if last % 1:
            raise PrudensError(
                f"The VA goes on whole years, but the last tenor is {last:g}. Leave that one out."
            )
        shown = _checked(basic.with_va(va_bp / 10_000), "curve with the VA")
        parameters |= {"VA": f"{va_bp} bp", "Alpha with the VA": f"{shown.alpha:.6f}"}
    parameters["Rules"] = "those in force until 29 January 2027"
    for label, value in parameters.items():
        terminal.say(f"{label:<19}{value}", stderr=True)
    _show_rates(TabulatedCurve(basic.spot_rates), TabulatedCurve(shown.spot_rates))


def _read(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise PrudensError(f"There is no file {path}. Give one with the columns tenor and rate.")
    reading = read_input(_RATES, [InputFile(str(path), path.read_bytes())], date.max)
    for warning in reading.warnings:
        terminal.warn(str(warning))
    for each in reading.account.unread:
        terminal.warn(f"{path}: the {each.kind} {each.name} is not read. {each.hint}".strip())
    for doubt in reading.account.undecided:
        terminal.warn(f"{path}: {doubt.cause}.")
    if problems := [*reading.errors, *_problems(reading.rows, str(path))]:
        raise InputError(problems)
    if reading.rows.empty:
        raise InputError([Problem("has no rates", "Add a row for each tenor.", str(path))])
    return reading.rows


def _problems(rows: pd.DataFrame, file: str) -> Iterator[Problem]:
    tenor, rate = rows["tenor"], rows["rate"]
    in_years = f"Give years, above 0 and at most {LAST_MATURITY}."
    for cells, wrong, cause, remedy in (
        (tenor, tenor.duplicated(), "appears twice", "Keep one day's rates of one currency."),
        (tenor, ~tenor.between(0, LAST_MATURITY, inclusive="right"), "is no tenor", in_years),
        (rate, ~rate.between(-0.1, 1), "is outside -10% to 100%", "Write 3% as 0.03 or as 3%."),
    ):
        for row, cell in zip(rows[SOURCE_ROW][wrong], cells[wrong], strict=True):
            yield Problem(cause, remedy, file, int(row), str(cells.name), f"{cell:g}")


def _checked(built: SmithWilson, name: str) -> SmithWilson:
    """Return the curve if it converges, within the limits of the gate on `curve_parameters`."""
    options = "Check the rates, leave out the longest, or raise --alpha or leave it to the search."
    gap_bp = built.convergence_gap_bp
    if gap_bp is None:
        raise PrudensError(f"The discount factors of the {name} turn negative. {options}")
    gap = (
        f"The forward rate of the {name} is {gap_bp:.2f} bp from the UFR "
        f"at {built.curve.convergence_point:g} years"
    )
    if gap_bp > WIDEST_GAP_BP:
        raise PrudensError(f"{gap}, so it does not converge. {options}")
    if round(gap_bp, 6) > (tolerance_bp := CONVERGENCE_TOLERANCE_BP.value):
        terminal.warn(f"{gap}. EIOPA allows {tolerance_bp:g} bp.")
    return built


def _show_rates(basic: TabulatedCurve, curve: TabulatedCurve) -> None:
    # The shocks are sized on the basic curve, and the VA goes on top of them.
    va = curve.spot_rates - basic.spot_rates
    columns = {
        "maturity": (MATURITIES, 0),
        "spot_rate": (curve.spot_rates, DECIMALS),
        "forward_rate": (curve.forward_rates, DECIMALS),
        "discount_factor": (curve.discount(MATURITIES), 10),
        "up": (shocked_up(basic).spot_rates + va, DECIMALS),
        "down": (shocked_down(basic).spot_rates + va, DECIMALS),
    }
    cells = [[f"{x:z.{decimals}f}" for x in values] for values, decimals in columns.values()]
    terminal.show_numbers(list(columns), zip(*cells, strict=True))
