"""A closed quarter's tables, and the same quarter closed again with something changed."""

from functools import cache

import pytest

from pipeline.stored import StoredVersion
from prudens.settings import Settings
from prudens.valuation.step import behind
from prudens.valuation.valuation import Valuation
from prudens.workspace import Workspace
from tests.conftest import copy_workspace, run_prudens

FIGURES = ("risk_margin", "technical_provisions", "own_funds", "scr", "mcr", "solvency_ratio")
SWITCHES = "\n[sensitivities]\ncurves = true\nrules_2027 = true\n"


def stored(folder, quarter, *tables):
    names = behind(["capital", "policy_results", *tables])
    return StoredVersion.of(Workspace.at(folder), quarter).whole_values(names)


@cache
def vienna(scratch):
    """Its folder and quarter, closed once with the sensitivities on."""
    folder = copy_workspace("vienna", scratch / "vienna_with_sensitivities")
    with (folder / "prudens.toml").open("a", encoding="utf-8") as settings:
        settings.write(SWITCHES)
    (quarter,) = (path.name for path in (folder / "inputs").glob("*Q?"))
    result = run_prudens("run", quarter, "-w", folder)
    assert result.exit_code == 0, result.output
    return folder, quarter


def _laid_over(general, own):
    merged = dict(general)
    for key, value in own.items():
        merged[key] = _laid_over(merged.get(key) or {}, value) if isinstance(value, dict) else value
    return merged


def tables_behind(valuation, *names):
    """The settings, these tables and all that they depend on, each as one frame."""
    tables = {name: valuation.table(name) for name in behind(names) if name != "settings"}
    return tables | {"settings": valuation.settings}


def _closed(valuation):
    return tables_behind(valuation, "capital", "policy_results", "scr_projection")


def closed_with(known, frames=None, **sections):
    """Every step from the curves on is run again, and shares nothing with the sensitivities."""
    settings = Settings(**_laid_over(known["settings"].model_dump(exclude_unset=True), sections))
    keep = ("prices", "lapse_forecast", "lapse_experience_model")
    return _closed(Valuation(known).with_changes({"settings": settings, **(frames or {})}, keep))


def assert_same(row, closed, **tolerance):
    """`closed` holds the table `capital` of a close."""
    amounts = closed["capital"].set_index("item")["amount"]
    expected = pytest.approx(
        {name: amounts[name] for name in FIGURES}, **tolerance or {"rel": 1e-9}
    )
    assert {name: row[name] for name in FIGURES} == expected


def as_eiopas(known):
    """The euro's curves, as if they had come from EIOPA's workbook."""
    fixed = known["curve_parameters"].iloc[0]
    keys = ["last_liquid_point", "convergence_point", "cra_bp", "ufr", "alpha", "va_bp"]
    rows = known["curves"].query("curve in ('basic', 'va')").assign(**fixed[keys].to_dict())
    day = known["rates"]["date"].max()
    settings = known["settings"].model_dump(exclude_unset=True)
    settings["curves"] = {"EUR": {"source": "eiopa"}}
    eiopa = rows.assign(date=day, area="EUR", coupon_frequency=1)
    return _closed(
        Valuation(known).with_changes({"settings": Settings(**settings), "eiopa": eiopa})
    )
