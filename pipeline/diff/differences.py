"""Which files, rows and settings differ between two versions, under the step that values them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pipeline.diff.analysis import common_stage
from pipeline.diff.ends import INDEXED, Ends
from pipeline.diff.moves import MOVES
from pipeline.releases import is_by_this_code
from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import inputs
from prudens.tables.policies import POLICIES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input
from prudens.valuation.revaluation import whole
from prudens.valuation.step import behind
from prudens.valuation.work import tabulate_settings

EXAMPLES = 3
SHOWN_MATURITIES = (1, 10, 30)
NO_STEP = "other"

Differences = Iterator[tuple[str, str]]
"""A step's name, and what differs."""


def differences(opening: StoredVersion, closing: StoredVersion) -> dict[str, list[str]]:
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
    before, after = (_settings_in_force(version) for version in (opening, closing))
    owners = {"lapse": "assumptions"} | {key: m.name for m in MOVES for key in m.settings}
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
            frames[:0] = map(whole, tabulate_settings(version.settings, ()).frames.values())
    return dict(pd.concat(frames)[["key", "value"]].to_numpy())


def _parameters(opening: StoredVersion, closing: StoredVersion) -> Differences:
    """What the earlier stages arrived at, which is all there is to compare where they are last."""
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
    return {} if forecast.empty else {"Lapse forecast": f"{forecast['expected'].item():.3%}"}


def _input(table: Input, opening: StoredVersion, closing: StoredVersion) -> Differences:
    first, second = (version.run.tables.get(table.name) for version in (opening, closing))
    if first and second and opening.store.same_values(first, second):
        before, after = (set(v.step_of(table.name).files) for v in (opening, closing))
        if opening.run.quarter == closing.run.quarter:
            for path in sorted({file.path for file in before ^ after}):
                yield NO_STEP, f"{path}: the file differs, but no row that is used"
        return
    old, new = (_keyed(table, version.frame(table.name)) for version in (opening, closing))
    gone, added = old[~old.index.isin(new.index)], new[~new.index.isin(old.index)]
    kept = new[new.index.isin(old.index)]
    columns = [c for c in new if c in old and c not in (SOURCE_FILE, SOURCE_ROW)]
    was = old.reindex(kept.index)
    same = (was[columns] == kept[columns]).fillna(False) | was[columns].isna() & kept[
        columns
    ].isna()
    differs = ~same.astype(bool)
    if table is not POLICIES:
        step = next((m.name for m in MOVES if table.name in behind(m.tables)), NO_STEP)
        yield from _rows(step, table, "removed", gone)
        yield from _rows(step, table, "added", added)
        yield from _cells(step, table, was, kept, differs)
        return
    names = ["settings", POLICIES.name, "exchange_rates"]
    ends = Ends(opening.whole_values(names), closing.whole_values(names))
    is_sold = added["policy_id"].isin(ends.new_business["policy_id"])
    fewer = kept["count"] < was["count"]
    yield from _rows("exits", table, "removed", gone)
    yield from _cells("exits", table, was, kept, fewer.to_frame())
    yield from _rows("new_business", table, "added", added[is_sold])
    yield from _rows("data", table, "added with an earlier issue date", added[~is_sold])
    others = differs.assign(count=differs["count"] & ~fewer, fund_value=False)
    amounts, unindexed = list(INDEXED), _keyed(table, ends.before_indexation).loc[kept.index]
    others[amounts] = unindexed[amounts] != was[amounts]
    yield from _cells("data", table, was, kept, others)
    yield from _cells("exchange_rates", table, was, kept, differs[amounts] & ~others[amounts])
    yield from _cells("fund_values", table, was, kept, differs[["fund_value"]])


def _keyed(table: Input, rows: pd.DataFrame) -> pd.DataFrame:
    """A table without a key is matched on whole rows, and rows alike by their number."""
    key = rows[list(table.key) or [column.name for column in table.columns]]
    hashes = pd.util.hash_pandas_object(key, index=False)
    return rows.set_axis(pd.MultiIndex.from_arrays([hashes, hashes.groupby(hashes).cumcount()]))


def _rows(step: str, table: Input, verb: str, rows: pd.DataFrame) -> Differences:
    if len(rows):
        names = [_name(table, row) for _, row in rows.head(EXAMPLES).iterrows()]
        yield step, _summary(table, rows, verb, names)


def _cells(
    step: str, table: Input, old: pd.DataFrame, new: pd.DataFrame, differs: pd.DataFrame
) -> Differences:
    positions = np.flatnonzero(differs.any(axis="columns"))
    rows, examples = new.iloc[positions], []
    for position in positions[:EXAMPLES].tolist():
        was, row = old.iloc[position], new.iloc[position]
        columns = [column for column in differs.columns if differs[column].iloc[position]]
        cells = [f"{c} {_shown(was[c])} → {_shown(row[c])}" for c in columns]
        examples.append(f"{_name(table, row)}: {', '.join(cells)}")
    if examples:
        yield step, _summary(table, rows, "changed", examples)


def _summary(table: Input, rows: pd.DataFrame, verb: str, examples: Sequence[str]) -> str:
    files = sorted(rows[SOURCE_FILE].dropna().unique()) if SOURCE_FILE in rows else []
    where = ", ".join(files) if 0 < len(files) <= EXAMPLES else table.name
    shown = "; ".join([*examples, *["…"] * (len(rows) > len(examples))])
    return f"{where}: {len(rows):,} row{'s' * (len(rows) > 1)} {verb} ({shown})"


def _name(table: Input, row: "pd.Series[Any]") -> str:
    if table.key:
        return " ".join(_shown(row[column]) for column in table.key if pd.notna(row[column]))
    return f"row {_shown(row.get(SOURCE_ROW))}"


def _shown(value: Any) -> str:
    if pd.isna(value):
        return "empty"
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return f"{value:.12g}" if isinstance(value, float) else str(value)
