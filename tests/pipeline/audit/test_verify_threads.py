"""Results have the same bits whatever the number of threads."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import prudens
from pipeline.stored import StoredVersion
from prudens.batches import Batches
from prudens.stage import Stage
from prudens.tables.table import Column, Table
from prudens.valuation import work
from prudens.valuation.graph import nodes
from prudens.valuation.step import Outputs, Step
from prudens.valuation.valuation import Valuation
from prudens.workspace import Workspace


@pytest.fixture
def no_gates(monkeypatch):
    monkeypatch.setattr(work, "suite_of", lambda table: SimpleNamespace(needs=()))
    monkeypatch.setattr(work, "apply_gate", lambda *arguments: ())


def test_a_fit_that_is_large_enough_for_blas_to_divide(no_gates):
    table = Table("spots", "", (Column("rate", "rate", ""),))

    def fit():
        tenors = np.arange(1, 121) / 2
        curve = prudens.smith_wilson(tenors, 0.02 + tenors / 1e4, ufr=0.036)
        return Outputs({table: pd.DataFrame({"rate": curve.spot(np.arange(1, 151))})})

    results = set()
    for threads in 1, 2, 4:
        with threadpool_limits(threads):
            done = work.compute(Step(fit, Stage.CURVES, (table,)), Valuation({}))
        results.add(done.frames[table]["rate"].to_numpy().tobytes())
    assert len(results) == 1


def test_every_step_of_the_example(closed_example, no_gates, monkeypatch):
    version = StoredVersion.of(Workspace.at(closed_example), "2018Q4")
    monkeypatch.setattr("prudens.projection.project.POLICIES_PER_TASK", 16)

    def results(step, threads):
        monkeypatch.setattr("os.cpu_count", lambda: threads)
        with threadpool_limits(threads):
            frames = work.compute(step, Valuation(version.arguments(step))).frames
        return {table: Batches.of(rows).whole() for table, rows in frames.items()}

    for step in (node.step for node in nodes() if node.step):
        one, many = results(step, 1), results(step, 5)
        for table in step.tables:
            pd.testing.assert_frame_equal(one[table], many[table], check_exact=True, obj=table.name)
