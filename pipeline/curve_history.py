"""The input `curve_history`, made from the earlier quarters where no file holds it."""

import json

import pandas as pd

from pipeline.stored import StoredVersion
from prudens.errors import PrudensError
from prudens.inputs.files import InputFile, input_files, settings_files
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.tables.audit import SETTINGS
from prudens.tables.curves import CURVE_HISTORY, CURVES
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.records import SourceFile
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


def snapshot_earlier_curves(store: Store, quarter: Quarter) -> tuple[SourceFile, ...]:
    """One file of the basic curves of their current versions, or none if there are none."""
    runs = Journal(store).entries()
    earlier = sorted({run.quarter for run in runs if Quarter.parse(run.quarter) < quarter})
    versions = [current(versions_of(name, runs)) for name in earlier]
    curves = [
        _basic_curves(StoredVersion(store, run))
        for run in versions
        if run and CURVES.name in run.tables and run.tables[CURVES.name].rows
    ]
    if not curves:
        return ()
    text = pd.concat(curves).to_csv(index=False, float_format="%.5f", lineterminator="\n")
    return (SourceFile(path=EARLIER_CURVES, sha256=store.put(text.encode())),)


def _basic_curves(version: StoredVersion) -> pd.DataFrame:
    settings, curves = dict(version.frame(SETTINGS.name).to_numpy()), version.frame(CURVES.name)
    basic = curves[curves["curve"] == "basic"].assign(date=json.loads(settings["valuation.date"]))
    return basic[[column.name for column in CURVE_HISTORY.columns]]
