"""Bonuses, options and guarantees on the page. test_report checks each figure's source."""

import pytest

from tests.conftest import query
from tests.reports.pages import number, report_of, shows

ANCHOR = "bonuses-options-and-guarantees"


def grid(section, first_cell):
    tables = ({row[0]: row for row in table.rows} for table in section.find("table"))
    return next(rows for rows in tables if first_cell in rows)


def test_the_parts_are_the_policies_and_add_up(closed_history):
    rows = grid(report_of(closed_history, "2025Q1").section(ANCHOR), "Other products")
    valued = query(closed_history, "FROM policy_results WHERE quarter = '2025Q1'")
    parts = ["guaranteed_benefits", "discretionary_benefits", "time_value", "best_estimate"]
    for product in ("endowment", "unit_linked"):
        own = valued.loc[valued["product"] == product, parts].sum()
        assert all(map(shows, rows[product][2:6], own))
        assert 0 < number(rows[product][6])[0] < own[parts[1:3]].sum()
    assert all(map(shows, rows.pop("Total")[2:6], valued[parts].sum()))
    for column, part in enumerate(parts, 2):
        shown = sum(number(row[column])[0] for row in rows.values() if row[column].strip())
        assert shown == pytest.approx(valued[part].sum(), abs=2)


def test_the_waterfall_passes_through_the_adjustment(closed_history):
    body = report_of(closed_history, "2025Q1")
    rows = grid(body.section("capital-requirements"), "Basic SCR")
    steps = ["Basic SCR", "Operational risk", "Loss absorbed by provisions"]
    amounts = [number(rows[name][1])[0] for name in (*steps, "Loss absorbed by deferred taxes")]
    assert sum(amounts) == pytest.approx(number(rows["SCR"][1])[0], abs=3)
    assert steps[-1] in next(body.section("capital-requirements").find(kind="chart")).text
    assert grid(body.section(ANCHOR), "Basic SCR")["Basic SCR"][3] == rows[steps[-1]][1]


def test_the_cash_flows_hold_the_bonuses_and_lead_to_the_best_estimate(closed_history):
    total = grid(report_of(closed_history, "2025Q1").section("cash-flows"), "Total")["Total"]
    of_quarter = "WHERE quarter = '2025Q1'"
    flows = query(closed_history, f"FROM cash_flows {of_quarter}")
    assert shows(total[-2], flows[["discretionary_benefits", "time_value"]].sum().sum())
    provisions = query(closed_history, f"FROM provisions {of_quarter}")
    assert shows(total[-1], provisions["best_estimate"].sum())


def test_a_book_without_them_says_nothing_of_them(closed_example):
    assert "Bonuses" not in report_of(closed_example, "2018Q4").text
