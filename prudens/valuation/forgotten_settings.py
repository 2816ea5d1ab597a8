"""Warns of settings that seem forgotten: left out, or left as they were in an earlier quarter.

It reads the earlier quarter's files and not its version, so that the warnings do not depend on the
order in which quarters are closed.
"""

from prudens.checks.plausibility import Plausibility
from prudens.errors import Problem
from prudens.inputs.files import InputFile
from prudens.inputs.settings import flattened
from prudens.inputs.toml import parse_toml
from prudens.quarter import Quarter
from prudens.reconciliation.settings import (
    SYMMETRIC_ADJUSTMENT,
    carried_over,
    lapsing_without_value,
)
from prudens.settings import Settings
from prudens.tables.audit import SETTINGS
from prudens.valuation.curve_history import settings_if_sound
from prudens.warehouse.records import CheckResult
from prudens.workspace import SETTINGS_FILE, Workspace


def forgotten_settings(
    workspace: Workspace, quarter: Quarter, settings: Settings
) -> tuple[CheckResult, ...]:
    """Return the checks for a missing surrender value, and for a value of an earlier date."""
    no_value = [
        Problem(
            f"[products.{name}] has lapses and no surrender_factor, so a policy that lapses gets "
            "nothing, and its savings count as profit",
            "Give the share of the reserve that surrender pays, or surrender_factor = [0] if it "
            "really pays nothing.",
            SETTINGS_FILE,
        )
        for name in lapsing_without_value(settings)
    ]
    found = {Plausibility.SURRENDER_VALUE: no_value} if settings.products else {}
    earlier = [each for each in workspace.quarters() if each < quarter]
    if earlier and (before := settings_if_sound(workspace, earlier[-1])):
        found[Plausibility.CARRIED_OVER] = _carried_over(workspace, quarter, settings, before)
    return tuple(CheckResult.of(SETTINGS.name, str(n), p, "warning") for n, p in found.items())


def _carried_over(
    workspace: Workspace, quarter: Quarter, now: Settings, before: Settings
) -> list[Problem]:
    path = workspace.inputs_of(quarter) / SETTINGS_FILE
    own_file = workspace.name_of(path)
    own = parse_toml(InputFile(own_file, path.read_bytes())) if path.is_file() else {}
    # A currency under [curves] may be written in either case.
    own_keys = {key.lower() for key, _ in flattened(own)}
    keys = (key for key, _ in flattened(now.model_dump()))
    restated = {key for key in keys if key.lower() in own_keys}
    endings = {SYMMETRIC_ADJUSTMENT: "or supply the input equity_index"}
    return [
        Problem(
            f"{key} = {value:g} is also the value for {Quarter.of(before.valuation_date)}, and "
            "seems to be carried over",
            f"Give the value for {now.valuation_date} in {own_file}, "
            f"{endings.get(key, 'even if it is the same')}.",
            own_file if key in restated else SETTINGS_FILE,
        )
        for key, value in carried_over(now, before, restated).items()
    ]
