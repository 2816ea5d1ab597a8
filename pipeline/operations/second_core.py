"""Gives a second core the work that a run can do on the side. It imports no heavy library."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from pipeline.operations.workers import cores
from prudens.checks.side_judge import SideJudge

if TYPE_CHECKING:
    from pipeline.close import Close
    from prudens.checks.expectations import Judge
    from prudens.valuation.graph import Node


@contextmanager
def judge_for_a_run() -> Iterator["Judge"]:
    """Yield Great Expectations as a judge, in a process of its own if there is a core for it.

    Enter this first. That process takes as long to load as pandas and Dagster do here.
    """
    if cores() == 1 or "great_expectations" in sys.modules:
        from quality.judge import great_expectations_judge

        yield great_expectations_judge
        return
    with closing(SideJudge()) as judge:
        judge.start()
        yield judge


@contextmanager
def creating_warehouse(close: "Close") -> Iterator[None]:
    """Create a new workspace's empty warehouse on another thread, while the close computes.

    It starts with the first step, when the inputs have passed and the judge has loaded. An error
    is ignored, because publishing meets it again and reports it.
    """
    from prudens.warehouse.writer import create_if_new

    on_start = close.on_start
    with ThreadPoolExecutor(1) as thread:
        create_once = cache(lambda: thread.submit(create_if_new, close.workspace))

        def start(node: "Node") -> None:
            on_start(node)
            if node.step:
                create_once()

        close.on_start = start
        yield
