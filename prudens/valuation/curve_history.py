"""Makes the input `curve_history` from the earlier quarters, where no file holds it."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prudens.errors import PrudensError
from prudens.inputs.files import InputFile, input_files, settings_files
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.tables.audit import SETTINGS
from prudens.tables.curves import CURVE_HISTORY, CURVES
from prudens.tables.table import Input, Table
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.records import RunRecord
from prudens.warehouse.store import Store
from prudens.workspace import Workspace

EARLIER_CURVES = "earlier-quarters/curve_history.csv"
"""Its name in the lineage and in packs. Only its snapshot exists."""


def settings_if_sound(workspace: Workspace, quarter: Quarter) -> Settings | None:
    """Return the quarter's settings, or None if a run would refuse them."""
    try:
        paths = settings_files(workspace, quarter)
        files = [InputFile(workspace.name_of(path), path.read_bytes()) for path in paths]
        return read_settings(files, quarter)
    except (PrudensError, OSError):
        return None


def reads_earlier_curves(workspace: Workspace, quarter: Quarter) -> bool:
    """Return whether the quarter needs a curve history that no file holds."""
    settings = settings_if_sound(workspace, quarter)
    if settings is None or not settings.needs_curve_history:
        return False
    source = settings.inputs.get(CURVE_HISTORY.name)
    try:
        return not input_files(workspace, quarter, CURVE_HISTORY, source)
    except (PrudensError, OSError):  # which the input's own check reports
        return False


def takes_earlier_curves(table: Input, paths: Sequence[Path], settings: Settings) -> bool:
    """Return whether an input that has these files is to be made from the earlier quarters."""
    if paths or table is not CURVE_HISTORY or not settings.needs_curve_history:
        return False
    if table.name in settings.inputs:
        raise PrudensError(
            f"[inputs.{table.name}] describes a file, and there is none. Put it in inputs/, "
            "or remove those settings to use the earlier quarters' curves."
        )
    return True


def earlier_curves(store: Store, quarter: Quarter) -> list[InputFile]:
    """Return one CSV file of the basic curves in earlier quarters' current versions, or none."""
    runs = Journal(store).runs()
    earlier = sorted({run.quarter for run in runs if Quarter.parse(run.quarter) < quarter})
    versions = [current(versions_of(name, runs)) for name in earlier]
    curves = [
        _basic_curves(store, run)
        for run in versions
        if run and CURVES.name in run.tables and run.tables[CURVES.name].rows
    ]
    if not curves:
        return []
    text = pd.concat(curves).to_csv(index=False, float_format="%.5f", lineterminator="\n")
    return [InputFile(EARLIER_CURVES, text.encode())]


def _basic_curves(store: Store, run: RunRecord) -> pd.DataFrame:
    def stored(table: Table, *columns: str) -> pd.DataFrame:
        for digest in run.tables[table.name].digests:
            if not store.is_intact(digest):
                raise PrudensError(
                    f"store/objects/{digest}, the table {table.name} of {run.quarter} version "
                    f"{run.version}, is missing or altered. Restore it from a backup."
                )
        return store.batches(table, run.tables[table.name]).whole(columns)

    settings = dict(stored(SETTINGS, "key", "value").to_numpy())
    curves = stored(CURVES, "currency", "curve", "maturity", "spot_rate")
    basic = curves[curves["curve"] == "basic"].assign(date=json.loads(settings["valuation.date"]))
    return basic[[column.name for column in CURVE_HISTORY.columns]]
