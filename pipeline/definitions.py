"""The module that Dagster loads. PRUDENS_WORKSPACE names the workspace, by default this folder."""

import os
from pathlib import Path

import dagster as dg

from pipeline.dagster.home import WORKSPACE_VARIABLE
from pipeline.dagster.jobs import build_definitions
from prudens.workspace import Workspace


@dg.definitions
def defs() -> dg.Definitions:
    """Return the assets, jobs, schedule and sensors of the workspace."""
    return build_definitions(Workspace.at(Path(os.environ.get(WORKSPACE_VARIABLE, "."))))
