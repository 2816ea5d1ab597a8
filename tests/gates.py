"""Runs steps and gates on frames, without a workspace."""

from prudens.batches import Batches
from prudens.checks.gate import apply_gate
from prudens.settings import Settings
from prudens.tables.guarantees import GUARANTEE_RUN_OFF, GUARANTEE_VALUES
from prudens.tables.policies import SCHEDULES
from prudens.tables.scenarios import SCENARIO_PARAMETERS, SCENARIOS
from prudens.valuation.valuation import Valuation

NO_GUARANTEES = {
    table.name: table.empty()
    for table in (GUARANTEE_VALUES, GUARANTEE_RUN_OFF, SCENARIO_PARAMETERS, SCENARIOS, SCHEDULES)
}


def make_settings(date="2018-12-31", currency="EUR", country="AT", **sections):
    undertaking = {"name": "Made-up Life", "country": country, "currency": currency}
    undertaking |= sections.pop("undertaking", {})
    valuation = {"date": date} | sections.pop("valuation", {})
    return Settings(undertaking=undertaking, valuation=valuation, **sections)


def run_step(step, settings, **frames):
    """The step's tables by name, each as one frame."""
    written = Valuation({"settings": settings, **NO_GUARANTEES, **frames}).run(step).tables
    return {table.name: Batches.of(rows).whole() for table, rows in written.items()}


def failures(table, severity="error", **known):
    """The messages of the table's failed rules. `known` holds the frames and the settings."""
    failed = [result for result in apply_gate(table, known) if result.severity == severity]
    return [message for result in failed for message in result.messages()]
