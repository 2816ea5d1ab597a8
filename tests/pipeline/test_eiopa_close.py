"""A quarter on EIOPA's curves, from the download to the warehouse."""

import shutil

import numpy as np
import pytest

from prudens.inputs.files import unread_files
from prudens.quarter import Quarter
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens
from tests.inputs.test_eiopa import real
from tests.shared import shared

SETTINGS = """
undertaking = { name = "Made-up Life", country = "GR", currency = "EUR" }
curves.EUR = { source = "eiopa", va_bp = 55 }
curves.GBP = { source = "eiopa" }
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inputs/eiopa").mkdir(parents=True)
    (tmp_path / "prudens.toml").write_text(SETTINGS)
    return tmp_path


def test_the_warehouse_holds_the_published_rates(folder):
    for name in "December 2015.zip", "EIOPA_RFR_20181231_Term_Structures.xlsx":
        shutil.copy(shared(f"data/eiopa_workbooks/{name}"), folder / "inputs/eiopa")
    result = run_prudens("run", "2015Q4", "-w", folder, "--until", "curves")
    assert result.exit_code == 0, result.output
    ours = query(folder, "FROM curves ORDER BY maturity").groupby(["currency", "curve"])
    theirs = real("2015-12-31").rows.groupby(["area", "curve"])

    def gap(currency, area, curve):
        rates = ours.get_group((currency, curve))["spot_rate"].to_numpy()
        return np.abs(rates - theirs.get_group((area, curve))["spot_rate"].to_numpy()).max()

    assert gap("EUR", "EUR", "basic") == gap("GBP", "GB", "basic") == gap("GBP", "GB", "va") == 0
    # Greece's own VA is put on rounded rates, and the extrapolation magnifies their rounding.
    assert gap("EUR", "GR", "va") < 5e-5


def test_a_download_outside_its_folder_is_pointed_out(folder):
    (folder / "inputs/EIOPA_RFR_20151231.zip").touch()
    (problem,) = unread_files(Workspace.at(folder), Quarter.parse("2015Q4"))
    assert "in inputs/eiopa/" in problem.remedy
