"""Fills the templates of the guarantee measures, the SCR and the MCR."""

from collections.abc import Collection, Mapping

import pandas as pd

from prudens.capital.solvency import REPORTED
from prudens.capital.transitional import WITHOUT_TRANSITIONAL
from prudens.rules import stresses
from prudens.rules.lines_of_business import HEALTH_SLT, OTHER_LIFE, UNIT_LINKED, WITH_PROFIT
from prudens.rules.parameter import Regime
from prudens.templates.capital_forms import NSLT_VOLUME_CELLS
from prudens.templates.capital_forms import guarantee_measures as measures_form
from prudens.templates.figures import CloseFigures, Entries

_GUARANTEE_MEASURE_ROWS = {
    "R0010": "technical_provisions",
    "R0020": "basic_own_funds",
    "R0030": "excess_of_assets",
    "R0050": "own_funds",
    "R0060": "own_funds_tier1",
    "R0070": "own_funds_tier2",
    "R0080": "own_funds_tier3",
    "R0090": "scr",
    "R0100": "own_funds_mcr",
    "R0110": "mcr",
    "R0120": "solvency_ratio",
    "R0130": "mcr_ratio",
}
_MODULES = {
    "R0010": "market",
    "R0020": "default",
    "R0030": "life",
    "R0040": "health",
    "R0060": "diversification",
    "R0070": "intangibles",
    "R0100": "bscr",
}
_SCR_TERMS = {
    "R0130": "operational",
    "R0140": "adjustment.technical_provisions",
    "R0150": "adjustment.deferred_taxes",
    "R0210": "capital_add_on",
    "R0220": "scr",
}
_MARKET_RISKS = {
    "R0100": "market.interest",
    "R0200": "market.equity",
    "R0300": "market.property",
    "R0400": "market.spread",
    "R0500": "market.concentration",
    "R0600": "market.currency",
}
_MARKET_SHOCKS = {
    "R0110": "market.interest_down",
    "R0120": "market.interest_up",
    "R0210": "market.equity.type1",
    "R0250": "market.equity.type2",
    "R0291": "market.equity.infrastructure_corporate",
    "R0292": "market.equity.infrastructure",
    "R0300": "market.property",
    "R0410": "market.spread",
    "R0610": "market.currency_up",
    "R0620": "market.currency_down",
}
_STRESS_ROWS = {
    stresses.MORTALITY: "R0100",
    stresses.LONGEVITY: "R0200",
    stresses.DISABILITY: "R0300",
    stresses.LAPSE_UP: "R0410",
    stresses.LAPSE_DOWN: "R0420",
    stresses.MASS_LAPSE: "R0430",
    stresses.EXPENSE: "R0500",
    stresses.REVISION: "R0600",
    stresses.CATASTROPHE: "R0700",
}
# A stress with no row fails here, and so cannot pass for diversification in S.26.03.
_LIFE_SHOCKS = {_STRESS_ROWS[s]: f"life.{s.name}" for s in stresses.STRESSES}
_LAPSE_SHOCKS = {_STRESS_ROWS[s]: f"life.{s.name}" for s in stresses.LAPSE_STRESSES}
_LIFE_RISKS = {
    row: item
    for row, item in sorted((_LIFE_SHOCKS | {"R0400": "life.lapse"}).items())
    if row not in _LAPSE_SHOCKS
}
_MCR_STEPS = {
    "R0300": "mcr_linear",
    "R0310": "scr",
    "R0320": "mcr_cap",
    "R0330": "mcr_floor",
    "R0340": "mcr_combined",
    "R0350": "mcr_absolute_floor",
    "R0400": "mcr",
}
_MCR_VOLUMES = {
    "R0210": ({WITH_PROFIT}, "guaranteed_benefits"),
    "R0220": ({WITH_PROFIT}, "discretionary_benefits"),
    "R0230": ({UNIT_LINKED}, "unit_linked"),
    "R0240": ({OTHER_LIFE, HEALTH_SLT}, "other_life"),
}


def guarantee_measures(
    solvency_by_basis: pd.DataFrame, curves: Collection[str], regime: Regime
) -> Entries:
    """Yield the entries of S.22.01. `curves` names those that the policies are reported on."""
    bases = {row["basis"]: row for row in solvency_by_basis.to_dict("records")}
    columns = _measure_columns(bases, {*curves} - {"basic"})
    [part] = measures_form(regime).parts
    for row in part.rows:
        if item := _GUARANTEE_MEASURE_ROWS.get(row.code):
            for column, (basis, before) in columns.items():
                yield (
                    row.code,
                    column,
                    bases[basis][item] - (bases[before][item] if before else 0.0),
                )


def _measure_columns(
    bases: Collection[str], adjustments: set[str]
) -> dict[str, tuple[str, str | None]]:
    """Return two bases for each column of S.22.01 that can be filled.

    The column shows the first one's amount less the second one's. The second is None in a column
    that shows an amount, and not an impact.
    """
    columns: dict[str, tuple[str, str | None]] = {"C0010": (REPORTED, None)}
    before, last = REPORTED, "basic"
    if "without_phase_in" in bases:
        last = "without_phase_in"
        columns |= {"C0012": (last, None), "C0014": (last, REPORTED)}
        if adjustments or WITHOUT_TRANSITIONAL in bases:  # no basis leaves out these as well
            return columns
    elif WITHOUT_TRANSITIONAL in bases:
        before = WITHOUT_TRANSITIONAL
        columns |= {"C0020": (before, None), "C0030": (before, REPORTED)}
    if adjustments == {"va"}:
        columns |= {"C0060": (last, None), "C0070": (last, before)}
    if adjustments == {"ma"}:
        columns |= {"C0090": (last, before)}
    return columns | {"C0080": (last, None), "C0100": (last, REPORTED)}


def scr(figures: CloseFigures) -> Entries:
    """Yield the entries of S.25.01.

    A loss first releases deferred tax liabilities, and only then raises a deferred tax asset.
    """
    capital = figures.capital
    for row, item in _MODULES.items():
        yield row, "C0030", figures.net.get(item)
        yield row, "C0040", capital.get(item)
    for row, item in _SCR_TERMS.items():
        yield row, "C0100", capital.get(item)
    yield "R0200", "C0100", capital["scr"] - capital.get("capital_add_on", 0.0)
    if figures.has_discretionary_benefits:
        yield "R0460", "C0100", capital["mcr_volume.discretionary_benefits"]
    tax_liabilities = figures.balance_sheet.get("deferred_tax_liabilities")
    yield "R0600", "C0110", figures.balance_sheet.get("deferred_tax_assets")
    yield "R0630", "C0110", tax_liabilities
    if (absorbed := capital.get("adjustment.deferred_taxes")) is not None:
        released = max(absorbed, -(tax_liabilities or 0.0))
        yield "R0640", "C0130", absorbed
        yield "R0650", "C0130", released
        yield "R0660", "C0130", absorbed - released


def market_risk(figures: CloseFigures, market_scenarios: pd.DataFrame) -> Entries:
    """Yield the entries of S.26.01. A shock that acts on nothing leaves its row empty."""
    rows = market_scenarios.to_dict("records")
    scenarios = {row["item"]: row for row in rows if row["basis"] == REPORTED}
    shocks = {}
    for row, item in _MARKET_SHOCKS.items():
        scenario = scenarios[item]
        if item in figures.capital and (
            scenario["assets_before"] or scenario["liabilities_before"]
        ):
            shocks[row] = item
            yield row, "C0020", scenario["assets_before"]
            yield row, "C0030", scenario["liabilities_before"]
            yield row, "C0040", scenario["assets_after"]
            yield row, "C0070", scenario["liabilities_after"]
            yield row, "C0050", scenario["net_liabilities_after"]
    yield from _charges(figures, _MARKET_RISKS | shocks | {"R0800": "market"})
    yield from _diversification(figures, "R0700", "market", _MARKET_RISKS.values())


def life_risk(figures: CloseFigures) -> Entries:
    """Yield the entries of S.26.03."""
    yield from _charges(figures, _LIFE_RISKS | _LAPSE_SHOCKS | {"R0900": "life"})
    yield from _diversification(figures, "R0800", "life", _LIFE_RISKS.values())


def _charges(figures: CloseFigures, items: Mapping[str, str]) -> Entries:
    """Yield the net and the gross charge of each item, which `items` gives by row code."""
    for row, item in items.items():
        yield row, "C0060", figures.net.get(item)
        yield row, "C0080", figures.capital.get(item)


def _diversification(
    figures: CloseFigures, row: str, module: str, risks: Collection[str]
) -> Entries:
    """Yield the module's charge less the sum of its risks' charges, net and gross."""
    for column, charges in {"C0060": figures.net, "C0080": figures.capital}.items():
        if module in charges:
            yield row, column, charges[module] - sum(charges.get(risk, 0.0) for risk in risks)


def mcr(figures: CloseFigures, lines_of_business: Collection[int]) -> Entries:
    """Yield the entries of S.28.01. A line of business with no policies leaves its rows empty."""
    yield "R0010", "C0010", figures.capital.get("mcr_linear.non_life")
    for volume, (row, column) in NSLT_VOLUME_CELLS.items():
        yield row, column, figures.capital.get(f"mcr_volume.{volume}")
    yield "R0200", "C0040", figures.capital.get("mcr_linear.life", figures.capital["mcr_linear"])
    for row, (lines, volume) in _MCR_VOLUMES.items():
        if not lines.isdisjoint(lines_of_business):
            yield row, "C0050", figures.capital[f"mcr_volume.{volume}"]
    yield "R0250", "C0060", figures.capital["mcr_volume.capital_at_risk"]
    for row, item in _MCR_STEPS.items():
        yield row, "C0070", figures.capital[item]
