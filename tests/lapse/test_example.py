"""The lapse model inside the example workspace, from its files."""

from functools import cache

import pytest

from pipeline.close import Close
from prudens.examples import write_example
from prudens.inputs.files import InputFile, input_files, settings_files
from prudens.inputs.reader import read_input
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.valuation.graph import writer_of
from prudens.valuation.step import NotApplicable
from prudens.workspace import Workspace
from tests.conftest import edit
from tests.gates import run_step

QUARTER = Quarter(2018, 4)


@pytest.fixture
def folder(tmp_path):
    write_example("belgrade", tmp_path, 40)
    return tmp_path


def computed(folder, name):
    """A table of the example, through the steps as functions."""
    workspace = Workspace(folder)

    def opened(paths):
        return [InputFile(workspace.name_of(path), path.read_bytes()) for path in paths]

    settings = read_settings(opened(settings_files(workspace, QUARTER)), QUARTER)

    @cache
    def written(node):
        if node.step:
            parents = [name for name in node.step.arguments if name != "settings"]
            frames = {name: written(writer_of(name))[name] for name in parents}
            try:
                return run_step(node.step, settings, **frames)
            except NotApplicable:
                return {table.name: table.empty() for table in node.tables}
        (table,) = node.tables
        files = opened(input_files(workspace, QUARTER, table))
        return {table.name: read_input(table, files, settings.valuation_date).rows}

    return written(writer_of(name))[name]


def test_a_macro_figure_moves_the_best_estimate_of_the_products_that_use_the_model(folder):
    before = computed(folder, "product_results").set_index("product")["best_estimate"]
    edit(folder / "inputs/macro.csv", "0.059,0.035", "0.059,0.045")
    forecast = computed(folder, "lapse_forecast")["expected"].item()
    assert forecast == pytest.approx(0.1375434 + 0.47182 * 0.01, abs=1e-7)
    after = computed(folder, "product_results").set_index("product")["best_estimate"]
    assert set(before.index[(after - before).abs() > 1]) == {"endowment", "euro_endowment"}


@pytest.mark.parametrize(("day", "year"), [("2018-12-30", 2018), ("2018-12-31", 2019)])
def test_a_year_counts_only_once_it_has_ended(folder, day, year):
    edit(folder / "inputs/2018Q4/prudens.toml", "2018-11-22", day)
    edit(folder / "inputs/lapse_history.csv", "2017,", "2018,0.2\n2019,0.9\n2017,")
    edit(folder / "inputs/macro.csv", "2017,", f"2018{',0.05' * 9}\n2019{',0.5' * 9}\n2017,")
    forecast = computed(folder, "lapse_forecast")
    assert forecast["year"].item() == year
    assert (forecast["expected"].item() == pytest.approx(0.1375434, abs=5e-8)) == (year == 2018)


def test_a_stop_names_the_cell_and_its_way_round_works(folder):
    edit(folder / "inputs/macro.csv", "2010,0.007", "2010,")
    record = Close(Workspace(folder), QUARTER).resolve(writer_of("macro"))
    (message,) = (m for check in record.checks if check.blocks for m in check.messages())
    assert "macro.csv, row 6, column gdp_growth" in message
    assert "remove lapse_history and macro" in message

    for _ in range(2):
        edit(folder / "prudens.toml", 'lapse = "model"', "lapse = [0.12, 0.08]")
    for name in "lapse_history", "macro":
        (folder / "inputs" / f"{name}.csv").unlink()
    assert Close(Workspace(folder), QUARTER).resolve(writer_of("lapse_forecast")).not_applicable
    assert len(computed(folder, "policy_results")) == 40
