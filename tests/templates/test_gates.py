"""The templates' gates pass on sound closes and fail on a wrong cell."""

import pandas as pd
import pytest

from prudens.tables.audit import TEMPLATES
from prudens.templates.forms import from_rows
from prudens.templates.identities import across_templates, within_templates
from prudens.valuation.steps.capital import assess_solvency
from tests.gates import failures, run_step
from tests.templates.closes import closed, filled


@pytest.mark.parametrize("close", [{}, {"regime": "2027"}, {"seed": 2}, {"bare": True}])
def test_a_sound_close_passes(close):
    assert failures(TEMPLATES, **closed(**close)) == []


def test_net_deferred_tax_assets_pass():
    balance = closed()["balance"].replace({"deferred_tax_liabilities": "deferred_tax_assets"})
    tables = closed() | {"balance": balance}
    tables = filled(tables | run_step(assess_solvency, **tables))
    assert from_rows(tables["templates"])["S.23.01", "R0160", "C0050"] == 27e3
    assert failures(TEMPLATES, **tables) == []


@pytest.mark.parametrize(
    ("cell", "gate"),
    [
        (("S.02.01", "R0410", "C0010"), "Each template adds up"),
        (("S.25.01", "R0630", "C0110"), "The templates agree with each other"),
        (("S.13.01", "R0020", "C0091"), "The templates agree with capital and cash_flows"),
        (("S.28.01", "R0350", "C0070"), "The templates agree with capital and cash_flows"),
    ],
)
@pytest.mark.parametrize("lost", [False, True])
def test_a_cell_that_is_lost_or_off_by_two_cents_fails(cell, gate, lost):
    rows = closed()["templates"]
    is_cell = (rows[list(TEMPLATES.key)] == pd.Series(cell, TEMPLATES.key)).all(axis="columns")
    wrong = rows[~is_cell] if lost else rows.assign(value=rows["value"] + 0.02 * is_cell)
    [message] = failures(TEMPLATES, **closed() | {"templates": wrong})
    assert gate in message
    assert cell[0] in message


def test_every_cell_is_bound_by_an_identity():
    values = {
        cell: v for cell, v in from_rows(closed()["templates"]).items() if cell[0] != "S.13.01"
    }

    def passes(cell, change):
        wrong = values | {cell: values[cell] + change}
        found = (*within_templates(wrong), *across_templates(wrong))
        return all(abs(wrong.get(each.cell, 0) - each.expected) < 0.01 for each in found)

    assert passes(next(iter(values)), 0)
    free = {cell[:2] for cell in values if passes(cell, 1e9) and passes(cell, -1e9)}
    assert free == set()
