"""The ultimate forward rate (Art. 47), in whole basis points so that a gap of 15 is exactly 15."""

from prudens.errors import PrudensError
from prudens.rules import curves as rules


def expected_inflation_bp(target: float | None) -> int:
    """EIOPA's bucket for a central bank's target."""
    if target is None:
        return rules.INFLATION_WITHOUT_TARGET_BP.value
    target_bp = round(target * 10_000)
    if target_bp <= 100:
        return 100
    if target_bp < 300:
        return 200
    return 300 if target_bp < 400 else 400


def stepped_bp(previous_bp: int, calculated_bp: int) -> int:
    """Last year's UFR moves by a whole step towards the calculated one, or not at all."""
    step = rules.UFR_STEP_BP.value
    if abs(calculated_bp - previous_bp) < step:
        return previous_bp
    return previous_bp + (step if calculated_bp > previous_bp else -step)


def applied_ufr_bp(currency: str, year: int, inflation_target: float | None) -> int:
    """The UFR in use during a year, stepped from that of 2017."""
    ufr_bp = rules.UFR_START_EXCEPTIONS_BP.value.get(currency, rules.UFR_START_BP.value)
    for each in range(rules.UFR_START_YEAR + 1, year + 1):
        if each not in rules.EXPECTED_REAL_RATE_BP:
            raise PrudensError(
                f"The expected real rate for {each} is not known, so the UFR cannot be derived. "
                f"Give ufr under [curves.{currency}]."
            )
        real_bp = rules.EXPECTED_REAL_RATE_BP[each].value
        ufr_bp = stepped_bp(ufr_bp, real_bp + expected_inflation_bp(inflation_target))
    return ufr_bp


def ufr_caveats(year: int, inflation_target: float | None) -> list[str]:
    """What the signer should know about a derived UFR."""
    used = [rate for each, rate in rules.EXPECTED_REAL_RATE_BP.items() if each <= year]
    caveats = []
    if unchecked := [rate.name.lower() for rate in used if not rate.checked]:
        caveats.append(
            f"The UFR rests on the {' and the '.join(unchecked)}, not checked against EIOPA's "
            "report. Compare it with the published UFR, or give ufr."
        )
    if used and inflation_target is None:
        caveats.append(
            f"The UFR assumes {expected_inflation_bp(None) / 100:g}% inflation, as for a central "
            "bank with no target. Give inflation_target if there is one."
        )
    return caveats
