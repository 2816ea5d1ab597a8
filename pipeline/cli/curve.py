"""Defines the command `curve`, which fits one curve with no workspace."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.app import command


def _rate(text: str) -> float:
    try:
        # Shifting the exponent gives 3.3% the very same float as 0.033.
        return float(text.replace("%", "e-2"))
    except ValueError:
        raise typer.BadParameter("Write a decimal (0.033) or a percentage (3.3%).") from None


@command
def curve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="With the columns tenor and rate.")],
    *,
    ufr: Annotated[float, typer.Option(parser=_rate, metavar="RATE", help="As 0.033 or 3.3%.")],
    coupon_frequency: Annotated[
        int, typer.Option(metavar="N", help="Payments a year of par rates; 0 for zero-coupon ones.")
    ] = 0,
    cra_bp: Annotated[float, typer.Option(metavar="BP", help="Taken off each rate.")] = 0,
    convergence_point: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="By default the last tenor plus 40, and at least 60."),
    ] = None,
    alpha: Annotated[
        float | None, typer.Option(metavar="SPEED", help="By default the smallest that converges.")
    ] = None,
    va_bp: Annotated[
        int | None, typer.Option(metavar="BP", help="Give the curve with this VA.")
    ] = None,
) -> None:
    """Fit one Smith-Wilson curve to a file of rates, with no workspace."""
    from pipeline.cli.one_curve import show_curve

    show_curve(
        file,
        ufr=ufr,
        coupon_frequency=coupon_frequency,
        cra_bp=cra_bp,
        convergence_point=convergence_point,
        alpha=alpha,
        va_bp=va_bp,
    )
