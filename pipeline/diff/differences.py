"""Lists the files, rows and settings that differ between two stored versions."""

from collections import defaultdict
from contextlib import suppress

import pandas as pd

from pipeline.diff.analysis import common_stage
from pipeline.releases import is_by_this_code
from pipeline.stored import StoredVersion
from prudens.analysis.change.matching import BOOK_NAMES, MatchedBooks
from prudens.analysis.change.rows import Differences, policy_differences, row_differences
from prudens.analysis.change.steps import STEPS
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import inputs
from prudens.tables.policies import POLICIES
from prudens.tables.table import Input
from prudens.valuation.step import behind
from prudens.valuation.views import loaded_if_small
from prudens.valuation.work import tabulate_settings

SHOWN_MATURITIES = (1, 10, 30)
NO_STEP = "other"


def differences(opening: StoredVersion, closing: StoredVersion) -> dict[str, list[str]]:
    """Return sentences on what differs, by the name of the step that values it, or NO_STEP."""
    parts = {"settings": _settings(opening, closing), "parameters": _parameters(opening, closing)}
    for table in inputs():
        if all(version.has(table.name) for version in (opening, closing)):
            parts[table.name] = _input(table, opening, closing)
    found: list[tuple[str, str]] = []
    for name, part in parts.items():
        try:
            found += part
        except PrudensError as error:
            if is_by_this_code(opening.run) and is_by_this_code(closing.run):
                raise
            found.append((NO_STEP, f"{name}: not compared in full. {error}"))
    by_step = defaultdict(list)
    for step, text in found:
        by_step[step].append(text)
    return dict(by_step)


def _settings(opening: StoredVersion, closing: StoredVersion) -> Differences:
    """Yield each setting that differs, and a change of the regime or approach in force."""
    before, after = (_settings_in_force(version) for version in (opening, closing))
    owners = {"lapse": "assumptions"} | {key: s.name for s in STEPS for key in s.settings}
    for key in sorted({*before, *after}):
        if before.get(key) != after.get(key):
            steps = [step for own, step in owners.items() if f"{key}.".startswith(f"{own}.")]
            old, new = (each.get(key, "not set").strip('"') for each in (before, after))
            yield steps[-1] if steps else NO_STEP, f"{key}: {old} → {new}"
    for chosen in ("regime", "approach"):
        old, new = (getattr(version.settings, chosen) for version in (opening, closing))
        if old != new:
            yield "rules", f"{chosen} in force: {old} → {new}"


def _settings_in_force(version: StoredVersion) -> dict[str, str]:
    """Return its settings, with the defaults of those that its release did not have."""
    frames = [version.frame(SETTINGS.name)]
    if not is_by_this_code(version.run):
        with suppress(PrudensError):
            today = tabulate_settings(version.settings, ()).frames.values()
            frames[:0] = (Batches.of(rows).whole() for rows in today)
    return dict(pd.concat(frames)[["key", "value"]].to_numpy())


def _parameters(opening: StoredVersion, closing: StoredVersion) -> Differences:
    """Yield the rates and parameters that differ in the results of the curve and lapse stages."""
    rank = common_stage(opening, closing).rank
    for step, stage, read in ("curve", Stage.CURVES, _curves), ("assumptions", Stage.LAPSE, _lapse):
        if rank >= stage.rank:
            before, after = read(opening), read(closing)
            labels = before | after
            if opening.run.code_version != closing.run.code_version:  # which may rename a figure
                labels = {label: text for label, text in before.items() if label in after}
            for label in labels:
                if (old := before.get(label, "none")) != (new := after.get(label, "none")):
                    yield step, f"{label}: {old} → {new}"


def _curves(version: StoredVersion) -> dict[str, str]:
    figures = version.step_of("curves").figures
    rows = version.frame("curves").query("curve == 'basic'")
    rows = rows.loc[rows["maturity"].isin(SHOWN_MATURITIES), ["currency", "maturity", "spot_rate"]]
    return {f"{c} {m}-year rate": f"{rate:.3%}" for c, m, rate in rows.to_numpy()} | figures


def _lapse(version: StoredVersion) -> dict[str, str]:
    forecast = version.frame("lapse_forecast")
    if forecast.empty:
        return {}
    row = forecast.iloc[0]
    figures = {"Lapse forecast": f"{row['expected']:.3%}"}
    if pd.notna(row["fade_years"]):
        figures["Long-run lapse rate"] = f"{row['long_run_mean']:.3%}"
        figures["Start of the lapse forecast's fade"] = f"{row['fade_start']:%Y-%m-%d}"
    return figures


def _input(table: Input, opening: StoredVersion, closing: StoredVersion) -> Differences:
    """Yield the rows of an input that differ, or else its files that differ."""
    first, second = (version.run.tables.get(table.name) for version in (opening, closing))
    if first and second and opening.store.same_values(first, second):
        before, after = (set(v.step_of(table.name).files) for v in (opening, closing))
        if opening.run.quarter == closing.run.quarter:
            for path in sorted({file.path for file in before ^ after}):
                yield NO_STEP, f"{path}: the file differs, but no row that is used"
        return
    old, new = (loaded_if_small(version.batches(table.name)) for version in (opening, closing))
    if table is POLICIES:
        earlier, later = (version.values(BOOK_NAMES) for version in (opening, closing))
        books = MatchedBooks(earlier | {table.name: old}, later | {table.name: new})
        yield from policy_differences(books)
    else:
        step = next((each.name for each in STEPS if table.name in behind(each.tables)), NO_STEP)
        yield from row_differences(step, table, old, new)
