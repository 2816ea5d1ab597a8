"""What the page says, against the warehouse."""

import re
import shutil
from hashlib import sha256

import duckdb
import pytest

from prudens.reports.charts import PERCENT
from prudens.reports.numbers import MONEY, RATE, RATIO, WHOLE_RATIO
from prudens.reports.page import page
from prudens.reports.results import QuarterResults
from tests.conftest import query
from tests.reports.pages import number, parsed, report_of, shows, wrong_figures

pytestmark = pytest.mark.slow


@pytest.fixture
def page_after(closed_history, tmp_path):
    """2025Q1's page, from a copy of the warehouse that some statements have changed."""

    def render(*statements):
        copy = shutil.copy(closed_history / "warehouse.duckdb", tmp_path)
        with duckdb.connect(copy) as warehouse:
            for statement in statements:
                warehouse.execute(statement)
            return parsed(page(QuarterResults(warehouse, "2025Q1")))

    return render


def capital(folder, quarter):
    rows = query(folder, f"FROM capital WHERE quarter = '{quarter}'")
    return dict(zip(rows["item"], rows["amount"], strict=True))


def chart_rows(section, title):
    [chart] = (each for each in section.find(kind="chart") if next(each.find("b")).text == title)
    size = 1e6 if "million" in chart.text else 1e3 if "thousand" in chart.text else 1
    names, values = chart.find(kind="chart-name"), chart.find(kind="chart-value")
    return {n.text: v.text for n, v in zip(names, values, strict=True)}, size


@pytest.mark.parametrize(
    ("closed", "quarter"), [("closed_with_sensitivities", "2018Q4"), ("closed_history", "2025Q1")]
)
def test_every_figure_is_the_warehouses(request, closed, quarter):
    folder = request.getfixturevalue(closed)
    body = report_of(folder, quarter)
    assert len(list(body.find("data"))) > 500
    assert wrong_figures(body, folder) == []
    for cell in body.find("td", "n"):
        assert list(cell.find("data")) or not re.search(r"\d", cell.text), cell.text


def test_a_wrong_figure_would_be_found(closed_history):
    body = report_of(closed_history, "2025Q1")
    ratio = next(body.find("data"))
    ratio.children = [f"{100 * number(ratio.text)[0] + 0.1:.1f}%"]
    assert len(wrong_figures(body, closed_history)) == 1


def test_the_first_screen_sets_each_figure_against_last_quarters(closed_history):
    now, before = capital(closed_history, "2025Q1"), capital(closed_history, "2024Q4")
    [cards] = report_of(closed_history, "2025Q1").find("dl")
    shown = {next(card.find("dt")).text: card for card in cards.find("div")}
    items = {"Solvency ratio": "solvency_ratio", "Own funds": "own_funds", "SCR": "scr"}
    items |= {"MCR": "mcr", "Technical provisions": "technical_provisions"}
    for label, item in items.items():
        figure, change, earlier = (each.text for each in shown[label].find("data"))
        assert shows(figure, now[item])
        assert shows(change, now[item] - before[item])
        assert shows(earlier, before[item])
        assert "in 2024Q4" in shown[label].text


def test_a_page_shows_no_later_quarter(closed_history):
    with duckdb.connect(closed_history / "warehouse.duckdb", read_only=True) as warehouse:
        html = page(QuarterResults(warehouse, "2024Q4"))
    assert "2025Q1" not in html
    assert "No earlier quarter" in html


def test_the_waterfall_leads_from_the_modules_to_the_scr(closed_with_sensitivities):
    amounts = capital(closed_with_sensitivities, "2018Q4")
    section = report_of(closed_with_sensitivities, "2018Q4").section("capital-requirements")
    steps, size = chart_rows(section, "From the modules to the SCR")
    expected = {
        "Market risk": amounts["market"],
        "Counterparty default": amounts["default"],
        "Life underwriting": amounts["life"],
        "Diversification": amounts["bscr"] - sum(amounts[m] for m in ("market", "default", "life")),
        "Basic SCR": amounts["bscr"],
        "Operational risk": amounts["operational"],
        "Loss absorbed by deferred taxes": amounts["adjustment.deferred_taxes"],
        "SCR": amounts["scr"],
    }
    assert list(steps) == list(expected)
    assert all(shows(steps[name], amount / size) for name, amount in expected.items())
    for title, module in ("Market risk", "market"), ("Life underwriting", "life"):
        steps, size = chart_rows(section, title)
        assert shows(steps.pop(title), amounts[module] / size)
        parts = [number(text) for text in steps.values()]
        total, rounding = map(sum, zip(*parts, strict=True))
        assert total == pytest.approx(amounts[module] / size, abs=rounding)
        for name in steps.keys() - {"Diversification"}:
            assert shows(steps[name], amounts[f"{module}.{name.split()[0].lower()}"] / size)


def test_no_row_is_missing_from_a_total(closed_with_sensitivities):
    body = report_of(closed_with_sensitivities, "2018Q4")
    anchors = "technical-provisions", "cash-flows", "statutory-reserve"
    tables = [table for anchor in anchors for table in body.section(anchor).find("table")]
    tables += list(body.section("balance-sheet-and-own-funds").find("table"))[:2]
    assert len(tables) == 6
    for table in tables:
        for *parts, total in list(zip(*table.rows, strict=True))[1:]:
            added = sum(number(part)[0] for part in parts)
            assert added == pytest.approx(number(total)[0], abs=len(parts))


def test_the_cash_flows_are_worth_the_best_estimate(closed_with_sensitivities):
    total = report_of(closed_with_sensitivities, "2018Q4").section("cash-flows").rows[-1]
    assert shows(
        total[-1], query(closed_with_sensitivities, "FROM provisions")["best_estimate"].sum()
    )
    outgo = query(closed_with_sensitivities, "FROM cash_flows").loc[
        :, "commission":"claim_expenses"
    ]
    assert sum(number(cell)[0] for cell in total[2:-1]) == pytest.approx(outgo.sum().sum(), abs=3)


def test_the_audit_trail_has_the_files_hashes_and_the_overrides(closed_with_sensitivities):
    rows = report_of(closed_with_sensitivities, "2018Q4").section("inputs-and-audit-trail").rows
    shown = {row[0]: row[-1] for row in rows}
    for name in "prudens.toml", "inputs/trades.csv", "inputs/2018Q4/policies.csv":
        assert shown[name] == sha256((closed_with_sensitivities / name).read_bytes()).hexdigest()
    assert shown["curves.USD.cra_bp"] == "16"
    assert shown["curves.RSD.liquidity.reason"].startswith("One trading day")
    assert "curves.RSD.ufr" not in shown


def test_each_warning_is_on_the_first_screen(closed_history, closed_with_sensitivities):
    summary = report_of(closed_history, "2025Q1").section("summary").text
    failed = query(closed_history, "FROM quality_results WHERE quarter = '2025Q1' AND NOT success")
    assert len(failed)
    assert all(sample.splitlines()[0] in summary for sample in failed["sample"])

    body = report_of(closed_with_sensitivities, "2018Q4")
    alerts = [alert.text for alert in body.find("p", "alert")]
    assert alerts
    assert all(alert in body.section("summary").text for alert in alerts)


def test_a_shortfall_and_a_change_of_rules_are_flagged(page_after):
    body = page_after(
        "UPDATE history.capital SET amount = 0.8 WHERE item = 'solvency_ratio'",
        "UPDATE history.capital SET amount = 1 WHERE item = 'mcr_ratio'",
        """INSERT INTO history.settings VALUES ('2025Q1', 1, 'valuation.regime', '"2027"')""",
    )
    [alarms] = body.find(kind="alarms")
    assert alarms.text.strip() == "Eligible own funds do not cover the SCR: the ratio is 80.0%."
    assert "2024Q4 was closed under the 2016 rules" in body.section("summary").text
    assert "From 2025Q1, the 2027 rules apply" in body.section("history").text


def test_amounts_in_another_currency_are_not_compared(page_after):
    body = page_after(
        """UPDATE history.settings SET value = '"NOK"'
        WHERE key = 'undertaking.currency' AND quarter = '2024Q4'"""
    )
    assert "2024Q4" not in body.section("summary").text
    assert "History" not in next(body.find("nav")).text


def test_a_reserve_with_gaps_has_no_total(page_after):
    body = page_after(
        """UPDATE history.statutory_comparison SET statutory_reserve = NULL, difference = NULL,
        rows_not_calculated = 3 WHERE product = 'term'"""
    )
    section = body.section("statutory-reserve")
    assert "no technical rate" not in body.section("summary").text
    assert "no technical rate: 3" in section.text
    assert "Total" not in [row[0] for row in section.rows]


def test_users_text_is_never_markup(page_after):
    text = "</style><em>R&D</em> {{ 1 }}"
    products = "product_results", "statutory_comparison"
    body = page_after(
        f"""UPDATE history.settings SET value = '"{text}"' WHERE key = 'undertaking.name'""",
        *(f"UPDATE history.{t} SET product = '{text}\"' WHERE product = 'term'" for t in products),
        f"UPDATE history.quality_results SET sample = '{text}'",
        f"UPDATE history.lineage SET input_file = '{text}'",
        "INSERT INTO history.sign_offs "
        f"VALUES ('2025Q1', 1, 9, 'signed', '{text}', NULL, 'a', now(), NULL)",
    )
    assert not list(body.find("em"))
    assert next(body.find("h1")).text == text
    assert f"Signed by {text}" in body.text
    assert body.section("statutory-reserve").text.count(text) == 2


def test_no_table_with_a_row_per_policy_is_read(closed_history):
    asked = []

    class Watched(QuarterResults):
        def query(self, sql, *parameters, within=None):
            asked.append(sql)
            return super().query(sql, *parameters, within=within)

    with duckdb.connect(closed_history / "warehouse.duckdb", read_only=True) as warehouse:
        page(Watched(warehouse, "2025Q1"))
    assert len(asked) > 30
    assert not [sql for sql in asked if re.search("policy_results|statutory_reserves", sql)]


@pytest.mark.parametrize(
    ("format", "value", "text"),
    [
        (MONEY, -1234567.5, "−1,234,568"),
        (MONEY, 2.5, "3"),
        (MONEY, -0.4, "0"),
        (MONEY, None, "–"),
        (RATE, 0.01005, "1.01%"),
        (RATIO.change, 0.019, "+1.9\xa0pp"),
        (RATIO.change, 0.0001, "0.0\xa0pp"),
    ],
)
def test_numbers_are_rounded_as_in_a_spreadsheet(format, value, text):
    assert format(value) == text


def test_a_ratio_below_100_percent_never_reads_as_100():
    for format, text in (RATIO, "99.9%"), (RATE, "99.99%"), (WHOLE_RATIO, "99%"):
        assert format(0.99997) == format(1 - 1e-8) == text
    assert PERCENT.text(0.99997) == "99.9%"
    assert RATIO(1.0) == RATIO(1.0004) == RATIO(sum([0.1] * 10) - 1e-15) == "100.0%"
    assert (MONEY(99.7), RATIO(0.89997)) == ("100", "90.0%")
