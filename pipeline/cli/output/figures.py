"""Prints the few figures of a close that matter, beside those of the quarter before."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from pipeline import terminal
from pipeline.close import Close
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.reports.headlines import PROVISIONS, Headlines, main_figures
from prudens.reports.results import ResultRow
from prudens.rules.parameter import regime_on
from prudens.tables.lapse import INTERNAL_MODEL
from prudens.valuation.headline import CAUTIONS
from prudens.warehouse.journal import Journal
from prudens.warehouse.store import Store
from prudens.workspace import Workspace

_LINES = {
    "solvency_ratio": "Solvency ratio",
    "own_funds": "  Own funds",
    "scr": "  SCR",
    "mcr_ratio": "MCR ratio",
    "mcr": "  MCR",
    "technical_provisions": "Technical provisions",
    "best_estimate": "  Best estimate",
    "risk_margin": "  Risk margin",
}


def headlines_of(version: StoredVersion) -> Headlines:
    """Return a version's main figures from the store, which no other program can hold."""
    totals, items, is_internal_model = [], [], False
    if "provisions" in version.run.tables and len(rows := version.frame("provisions")):
        totals = [ResultRow("provisions", {}, {name: rows[name].sum() for name in PROVISIONS})]
        is_internal_model = bool((rows["approach"] == INTERNAL_MODEL).any())
    if "capital" in version.run.tables:
        amounts = version.frame("capital")[["item", "amount"]].to_numpy()
        items = [ResultRow("capital", {"item": i}, {"item": i, "amount": a}) for i, a in amounts]
    # Not `version.settings`: this release may refuse the settings files of an earlier one.
    stored = version.frame("settings")[["key", "value"]].to_numpy()
    settings = {key: json.loads(value) for key, value in stored}
    day = date.fromisoformat(settings["valuation.date"])
    return Headlines(
        version.run.quarter,
        settings["undertaking.currency"],
        settings.get("valuation.regime") or regime_on(day),
        is_internal_model,
        main_figures(totals, items),
    )


def quarter_before(workspace: Workspace, now: Headlines) -> Headlines | None:
    """Return the earlier quarter that these figures are compared with, if there is one."""
    return now.compared_with(_earlier_quarters(workspace, now.quarter))


def _earlier_quarters(workspace: Workspace, quarter: str) -> Iterator[Headlines]:
    """Yield the closed quarters before this one, the latest first."""
    published = {run.quarter for run in Journal(Store(workspace.store)).runs() if run.version}
    for earlier in sorted((each for each in published if each < quarter), reverse=True):
        # A damaged earlier quarter is for `verify` to report. It costs this run a comparison.
        with suppress(PrudensError):
            yield headlines_of(StoredVersion.of(workspace, earlier))


def show(close: Close, *, verbose: bool) -> None:
    """Print a finished close's figures, and which version holds them."""
    assert close.settings is not None
    assert close.publication is not None
    settings = close.settings
    version = StoredVersion.of(close.workspace, f"{close.quarter}@{close.publication.version}")
    terminal.say(
        f"\n{settings.undertaking.name}, {close.quarter}, at {settings.valuation_date}", "bold"
    )
    if settings.undertaking.made_up:
        terminal.say("The insurer is made up, and so are its figures.")
    now, details = headlines_of(version), version.run.figures
    if verbose or not now.figures:
        terminal.show_table((), details.items(), right={1})
    if now.figures:
        _show_beside(now, quarter_before(close.workspace, now))
        if settings.approach == INTERNAL_MODEL:
            terminal.say("Lapse risk is that of the internal model.")
        for label in () if verbose else CAUTIONS:
            if label in details:
                terminal.say(f"{label}: {details[label]}.")
    for line in _publication(close):
        terminal.say(line)


def _show_beside(now: Headlines, before: Headlines | None) -> None:
    header = [f"In {now.currency}", now.quarter, *([before.quarter, "Move"] if before else [])]
    rows = []
    for name, label in _LINES.items():
        if figure := now.figures.get(name):
            rows.append([label, str(figure)])
            if before and (earlier := before.figures.get(name)):
                rows[-1] += [str(earlier), str(figure.change_from(earlier))]
    terminal.show_table(header, rows, right={1, 2, 3})
    for caution in now.cautions(before) if before else ():
        terminal.say(caution)


def _publication(close: Close) -> Iterator[str]:
    published = close.publication
    assert published is not None
    if published.signed:
        yield (
            f"Version {published.version} is signed, and it stands: this run gives its figures "
            "again, so no version is added."
        )
    elif published.is_new:
        is_behind = close.reports.is_warehouse_behind
        place = close.workspace.store if is_behind else close.workspace.warehouse
        yield f"Published as version {published.version} in {place}"
    else:
        yield f"Nothing has changed since version {published.version}, so no version is added."
    if (current := published.current_version) != published.version:
        yield f"Version {current} reached a later stage and stays the current one."
