"""What a health product pays in a catastrophe: [products.NAME.catastrophe] in prudens.toml."""

from typing import Annotated

from pydantic import Field

from prudens.products.cover import Benefits
from prudens.rules.health import PANDEMIC_CARE
from prudens.rules.lines_of_business import HEALTH_LINES, MEDICAL_EXPENSE
from prudens.values import Section

Multiple = Annotated[float, Field(ge=0, le=20)]
Amount = Annotated[float, Field(ge=0)]


class CatastropheSettings(Section):
    """What each event of Art. 161 to 163 costs. A cover's rates do not say which causes count."""

    accident_death: Multiple | None = None
    """The most that death by an accident pays, as a multiple of the sum insured."""
    accident_disability: Multiple | None = None
    """The same for permanent disability by an accident."""
    accident_12_months: Multiple | None = None
    """The same for disability of twelve months by an accident."""
    pandemic_disability: Multiple | None = None
    """The same for permanent disability by an infectious disease."""
    persons_in_one_building: int | None = Field(default=None, ge=0)
    """The most persons with this cover under group contracts who work in one building."""
    accident_treatment: Amount | None = None
    """The average cost of treating one person after an accident, in the reporting currency."""
    pandemic_hospital: Amount | None = None
    """The same for a person who goes to hospital in a pandemic."""
    pandemic_consultation: Amount | None = None
    """The same for one who sees a doctor."""
    pandemic_no_care: Amount | None = None
    """The same for one who seeks no formal care."""


_MULTIPLES = ("accident_death", "accident_disability", "accident_12_months", "pandemic_disability")
_AMOUNTS = ("accident_treatment", *PANDEMIC_CARE.value)
_MEANINGS = {
    _MULTIPLES: "the multiple of the sum insured that the event pays, such as 1, or 0 for none",
    _AMOUNTS: "the average cost for one person",
    ("persons_in_one_building",): "the most persons under group contracts who work in one "
    "building, or 0 if all contracts are individual",
}


def missing_keys(given: CatastropheSettings | None, line: int, benefits: Benefits) -> str:
    """Return the keys that a product's covers call for and it lacks, in words, or "" if none."""
    if line not in HEALTH_LINES:
        return ""
    needed = list(_AMOUNTS)
    if line != MEDICAL_EXPENSE:
        needed = ["accident_death"] if benefits.on("death") else []
        needed += _MULTIPLES[1:] if benefits.disability else ()
        needed += ["persons_in_one_building"] if needed else []
    phrases = []
    for keys, meaning in _MEANINGS.items():
        if absent := [key for key in keys if key in needed and getattr(given, key, None) is None]:
            phrases.append(f"{', '.join(absent)} ({meaning})")
    return "; ".join(phrases)
