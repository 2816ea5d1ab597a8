"""Converts zero rates to annual compounding, and warns of a download that may need it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from prudens.errors import Problem
from prudens.inputs.presets import presets
from prudens.inputs.rows import Reading
from prudens.settings.sources import SourceSettings

_TO_ANNUAL: dict[str, Callable[[Any], Any]] = {
    "semiannual": lambda rate: (1 + rate / 2) ** 2 - 1,
    "continuous": np.expm1,
}


def annually_compounded(reading: Reading, source: SourceSettings, file: str) -> Reading:
    """Return a reading of `rates` whose zero rates are converted as `compounding` says.

    Without that setting they stay, and a preset that knows of another convention gives its warning.
    """
    preset = presets().get(source.preset or "")
    if source.compounding is None and preset and preset.convention:
        return replace(reading, warnings=(*reading.warnings, Problem(*preset.convention, file)))
    is_zero = reading.rows["instrument"] == "zero"
    if source.compounding not in _TO_ANNUAL or not is_zero.any():
        return reading
    rate = reading.rows["rate"]
    rows = reading.rows.assign(rate=rate.mask(is_zero, _TO_ANNUAL[source.compounding](rate)))
    note = f"zero rates converted from {source.compounding} compounding"
    return replace(reading, rows=rows).noting(note)
