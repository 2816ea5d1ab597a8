"""Renders the recorded results of a run's gates as Data Docs, which open with no network.

Great Expectations renders the results of its suites. Its own frame around them loads scripts and
styles from the web, so the frame here is ours.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from prudens.checks.expectations import SUM_BETWEEN, Expectation
from prudens.checks.form import declared_suite
from prudens.checks.user_suites import UserSuite
from prudens.tables.catalogue import tables
from prudens.tables.table import Input
from prudens.warehouse.records import CheckResult, StepRecord
from quality.judge import as_great_expectation, offline

INDEX = "index.html"


@dataclass(frozen=True)
class GatedRun:
    """The run that the pages are about."""

    title: str
    description: str
    """Says which run it is, and how it ended."""
    steps: Sequence[StepRecord]
    user_suites: Mapping[str, UserSuite]
    has_todays_suites: bool
    """This code ran it, so today's declarations give the suites that it was judged by."""


@dataclass(frozen=True)
class _TablePage:
    name: str
    rows: int | None
    """None for a table that was refused."""
    checks: Sequence[CheckResult]
    declared: Sequence[tuple[Expectation, CheckResult]]
    users: Sequence[tuple[Expectation, CheckResult]]
    named: Sequence[CheckResult]
    """The checks that Prudens works out itself."""

    @property
    def failed(self) -> list[CheckResult]:
        return sorted((c for c in self.checks if not c.success), key=lambda c: not c.blocks)

    @property
    def status(self) -> str:
        return self.failed[0].severity if self.failed else "passed"

    @property
    def is_input(self) -> bool:
        return self.name == "settings" or isinstance(tables().get(self.name), Input)


def data_docs(run: GatedRun) -> dict[str, bytes]:
    """Return the site's files by path: an index, and each table's page and declared suite."""
    offline()
    design = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("design")),
        autoescape=True,
        undefined=StrictUndefined,
    )
    pages = sorted(_pages(run), key=lambda page: page.name)
    files = {INDEX: design.get_template("index.html").render(run=run, pages=pages)}
    for page in pages:
        files[f"tables/{page.name}.html"] = design.get_template("table.html").render(
            run=run, page=page, table=tables().get(page.name), rendered=_rendered
        )
        if page.declared:
            files[f"suites/{page.name}.json"] = _suite_as_json(page.name)
    return {path: content.encode(errors="replace") for path, content in files.items()}


def _pages(run: GatedRun) -> Iterator[_TablePage]:
    for step in run.steps:
        for name in dict.fromkeys(check.table for check in step.checks):
            checks = [check for check in step.checks if check.table == name]
            rest = list(checks)
            is_declared = run.has_todays_suites and name in tables()
            declared = _taken(declared_suite(tables()[name]) if is_declared else (), rest)
            own = run.user_suites.get(name)
            users = _taken(own.expectations if own else (), rest)
            rows = step.tables[name].rows if name in step.tables else None
            yield _TablePage(name, rows, checks, declared, users, rest)


def _taken(
    suite: Sequence[Expectation], checks: list[CheckResult]
) -> list[tuple[Expectation, CheckResult]]:
    """Return each expectation that was judged with its result, which is taken out of `checks`."""
    pairs = []
    for expectation in suite:
        if check := next((each for each in checks if each.expectation == expectation.name), None):
            with suppress(Exception):  # A malformed one can only be listed by name.
                as_great_expectation(expectation)
                pairs.append((expectation, check))
                checks.remove(check)
    return pairs


def _rendered(suite: str, judged: Sequence[tuple[Expectation, CheckResult]]) -> Markup:
    """Return the HTML that Great Expectations gives for a suite's results, column by column."""
    from great_expectations.core import ExpectationSuiteValidationResult
    from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer
    from great_expectations.render.view.view import DefaultJinjaSectionView

    validation = ExpectationSuiteValidationResult(
        success=all(check.success for _, check in judged),
        results=[_validation_result(*pair) for pair in judged],
        suite_name=suite,
    )
    # The first section is an overview, with links into a site that is laid out otherwise.
    _, *sections = ValidationResultsPageRenderer().render(validation).to_json_dict()["sections"]
    view: Any = DefaultJinjaSectionView()
    return Markup("".join(view.render({"section": each, "section_loop": {}}) for each in sections))


def _validation_result(expectation: Expectation, check: CheckResult) -> Any:
    """Return a recorded result in the library's form, with the text escaped that it leaves raw."""
    from great_expectations.core import ExpectationValidationResult

    found: dict[str, object] = {}
    if check.observed:
        found["observed_value"] = _as_text(check.observed)
    if check.rows_judged and expectation.type != SUM_BETWEEN:
        found["element_count"] = check.rows_judged
        found["unexpected_count"] = check.unexpected_count
        found["unexpected_percent"] = 100 * check.unexpected_count / check.rows_judged
    name = expectation.name + " Only warns." * (expectation.severity == "warning")
    shown = as_great_expectation(replace(expectation, name=_as_text(name), remedy=""))
    return ExpectationValidationResult(
        success=check.success, expectation_config=shown.configuration, result=found
    )


def _as_text(text: str) -> str:
    return escape(text).replace("$", "&#36;")  # which would start a template's parameter


def _suite_as_json(name: str) -> str:
    from great_expectations import ExpectationSuite

    expectations = list(map(as_great_expectation, declared_suite(tables()[name])))
    suite = ExpectationSuite(name, expectations, notes=tables()[name].comment)
    return json.dumps(suite.to_json_dict(), indent=2, ensure_ascii=False)
