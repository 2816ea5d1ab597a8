"""A reinsured quarter through the commands, and random treaties through every gate."""

import io

import numpy as np
import pandas as pd
import pytest

import prudens
from pipeline.audit.explain.policy import explain_policy, statement_of
from pipeline.stored import StoredVersion
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens, succeed
from tests.reinsurance import cedant
from tests.reinsurance.cedant import QUARTER, quota, surplus
from tests.reports.pages import report_of, wrong_figures
from tests.valuation.test_random_insurers import write_insurer

pytestmark = pytest.mark.slow


def test_a_reinsured_quarter_is_closed_explained_compared_and_verified(tmp_path):
    risk = {"premium": "risk", "rates": "select", "rate_factor": 0.7, "reinsurer": "<b>[Re]*"}
    treaties = {
        "quota": quota(0.5, ["term", "units"], commission=0.25, order=1),
        "top": surplus(30_000, ["term", "savings"], order=2, **risk),
    }
    folder = cedant.write(
        tmp_path, treaties, sensitivities={"rules_2027": True, "risk_margin": True}
    )
    succeed("run", QUARTER, "-w", folder)
    assert query(folder, "FROM bridge_2027")["is_valued"].all()
    full = query(folder, "FROM risk_margin_alternatives").set_index("alternative").loc["full"]
    assert full["risk_margin"] == pytest.approx(
        query(folder, "FROM provisions")["risk_margin"].sum()
    )
    assert wrong_figures(report_of(folder, QUARTER), folder) == []
    page = (folder / "reports" / QUARTER / "report.html").read_text("utf-8")
    assert "Risk premiums at 70% of select" in page
    assert "<b>[Re]" not in page

    explained = run_prudens("explain", QUARTER, "default.type1", "-w", folder).output
    for words in "risk_mitigating_effect.<b>[Re]*", "top.default_adjustment", "[reinsurance.top]":
        assert words in explained
    by_policy = (
        run_prudens("explain", QUARTER, "--policy", f"P{n}", "-w", folder) for n in range(7)
    )
    months = pd.concat(pd.read_csv(io.StringIO(each.stdout)) for each in by_policy)
    due = query(folder, "FROM reinsurance_results")["recoverable_before_default"].sum()
    assert months["ceded_present_value"].sum() == pytest.approx(due)
    version = StoredVersion.of(Workspace.at(folder), QUARTER)
    shown = " ".join(line.text for line in explain_policy(version, statement_of(version, "P0"), 80))
    assert "takes 35.00% of its sum at risk" in shown

    edit(folder / "prudens.toml", "quota.share = 0.5", "quota.share = 0.6")
    succeed("run", QUARTER, "-w", folder)
    change = run_prudens("diff", f"{QUARTER}@1", f"{QUARTER}@2", "-w", folder).stdout
    moved = pd.read_csv(io.StringIO(change), index_col=0)["own_funds"].abs() > 1e-6
    assert list(moved.index[moved]) == ["opening", "reinsurance", "closing"]
    succeed("verify", QUARTER, "-w", folder)


def random_treaty(rng, products):
    names = [name for name in products if rng.random() < 0.7] or list(products)
    keys = {"commission": rng.choice([0, 0.3])}
    keys |= [{}, {"reinsurer": "Other Re", "credit_quality_step": 5}][rng.integers(2)]
    if rng.random() < 0.5 and (
        on_death := [n for n in names if products[n].benefits.has_sum_on_death]
    ):
        names, keys = on_death, keys | {"premium": "risk", "rate_factor": rng.uniform(0.5, 3)}
    if rng.random() < 0.5:
        return surplus(rng.uniform(0, 9_000), names, **keys)
    return quota(rng.choice([1, rng.random()]), names, **keys)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_insurer_closes_with_random_treaties(tmp_path, seed):
    write_insurer(tmp_path, seed)
    rng, gross = np.random.default_rng(seed), prudens.Workspace(tmp_path).valuation(QUARTER)
    products = gross._valuation.settings.products
    treaties = {f"t{n}": random_treaty(rng, products) | {"order": n} for n in (1, 2, 3)}
    ceded = gross.with_settings({"reinsurance": treaties})
    assert np.isfinite(ceded.table("capital")["amount"]).all()
    assert (ceded.table("reinsurance_results")["default_adjustment"] <= 1e-9).all()
