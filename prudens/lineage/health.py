"""The health module's figures are declared here, with their parts, rules and articles."""

from collections.abc import Iterator

import pandas as pd

from prudens.capital.health.module import SLT_STRESSES
from prudens.lineage.figure import Figure
from prudens.rules import health
from prudens.rules.lines_of_business import NSLT_NAMES
from prudens.rules.parameter import Regime
from prudens.rules.stresses import HEALTH_REVISION_INCREASE, MASS_LAPSE_SHARE, STRESSES
from prudens.tables.balance import NSLT_ITEMS

_ARTICLES = {"mortality": 152, "longevity": 153, "disability": 156, "expense": 157, "revision": 158}
_OWN_EVENTS = {
    "revision": f"revisable annuities rise {HEALTH_REVISION_INCREASE:.0%}",
    "lapse_mass": f"{MASS_LAPSE_SHARE:.0%} leave at once",
}


def health_figures(regime: Regime) -> Iterator[Figure]:
    """Yield the declared figures of the health module, and of the MCR's part for NSLT health."""
    yield _joined("health", "Art. 144", *health.HEALTH_CORRELATIONS.value)
    yield _joined("health.slt", "Art. 151", *health.SLT_CORRELATIONS.value)
    lapses = tuple(f"health.slt.lapse_{way}" for way in ("up", "down", "mass"))
    yield Figure("health.slt.lapse", "Art. 159", parts=lapses, combination="largest")
    for stress in (each for each in STRESSES if each.name in SLT_STRESSES):
        article, event = _ARTICLES.get(stress.name, 159), _OWN_EVENTS.get(stress.name, stress.event)
        yield _stress(f"health.slt.{stress.name}", f"Art. {article}", event)

    yield _joined("health.nslt", "Art. 145", "health.nslt.premium_reserve", "health.nslt.lapse")
    yield _stress("health.nslt.lapse", "Art. 150", _OWN_EVENTS["lapse_mass"])
    yield Figure(
        "health.nslt.premium_reserve",
        "Art. 146 to 148",
        f"{health.PREMIUM_RESERVE_MULTIPLE.value} standard deviations of these volumes, each with "
        "its own deviation of Annex XIV, joined by their correlations:",
        ("health_volume.*",),
    )
    yield from _catastrophes()
    yield from _mcr(regime)


def volume_figures(health_volumes: pd.DataFrame) -> Iterator[Figure]:
    """Yield each NSLT line's volumes of premium and reserve risk."""
    for row in health_volumes[health_volumes["year"] == 0].to_dict("records"):
        if name := NSLT_NAMES.get(line := row["line_of_business"]):
            yield Figure(
                f"health_volume.{name}_premium",
                "Art. 147(3)",
                "The larger of next year's and last year's premiums, plus the value of later ones.",
                tuple(f"balance.{item}" for item in NSLT_ITEMS[line]),
                amount=row["premium_volume"],
                asset="health_volumes",
            )
            yield Figure(
                f"health_volume.{name}_reserve",
                "Art. 147(6)",
                "The claims reserves less their ceded part.",
                amount=row["reserve_volume"],
                asset="health_volumes",
            )


def _joined(item: str, article: str, *parts: str) -> Figure:
    return Figure(item, article, parts=parts, combination="correlated")


def _stress(item: str, article: str, event: str) -> Figure:
    details = (f"{item}.*",)
    return Figure(item, article, f"If {event}.", details=details, rests_on=("best_estimate",))


def _catastrophes() -> Iterator[Figure]:
    victims = "times the benefits on each event of an accident, weighted as in Annex XVI."
    rules = {
        "mass_accident": (161, f"The share of persons affected in the home country, {victims}"),
        "concentration": (162, f"The share of persons who work in one building, {victims}"),
        "pandemic": (
            163,
            f"{100 * health.PANDEMIC_DISABLED_SHARE.value:g}% of the benefits on disability by "
            f"infection, plus {health.PANDEMIC_ILL_SHARE.value:.0%} of the cost of care for all.",
        ),
    }
    yield _joined("health.catastrophe", "Art. 160", *(f"health.catastrophe.{n}" for n in rules))
    for name, (article, rule) in rules.items():
        yield Figure(f"health.catastrophe.{name}", f"Art. {article}", rule, asset="health_volumes")


def _mcr(regime: Regime) -> Iterator[Figure]:
    factors = health.NSLT_MCR_FACTORS.under(regime)
    for line, name in NSLT_NAMES.items():
        for volume, what in {
            "provisions": f"The best estimate of line {line}",
            "premiums": f"The premiums of line {line} in the last twelve months",
        }.items():
            rule = f"{what}. Its factor is {100 * factors.value[f'{name}_{volume}']:g}%."
            yield Figure(f"mcr_volume.{name}_{volume}", factors.article, rule)
