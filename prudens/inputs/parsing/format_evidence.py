"""Keeps the rows that fix the decimal mark and date order, so that every part is parsed alike.

Few cells bear on the decimal mark, or on the order of day and month: the first of each kind. Their
rows are the evidence, and are parsed again in front of each later part. So the last part is read as
the whole file would be. If no row of evidence has changed its value on the way, so are all the
other parts.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prudens.inputs.formats.grid import NeedsWholeFileError
from prudens.inputs.parsing.cells import ParsedCells

Typed = Mapping[str, "bool | pd.Series[bool]"]


class FormatEvidence:
    """The rows of a file's earlier parts that show how its numbers and dates are written."""

    def __init__(self) -> None:
        self.is_consistent = True
        """Whether every part so far could be read, and none has been contradicted since."""
        self._text = self._typed = self._values = pd.DataFrame()

    def parse(
        self, text: pd.DataFrame, typed: Typed, parse: Callable[[pd.DataFrame, Typed], ParsedCells]
    ) -> ParsedCells:
        """Return a part's values, parsed together with the evidence, and keep its own evidence."""
        known = len(self._text)
        by_cell = pd.DataFrame({n: t for n, t in typed.items() if isinstance(t, pd.Series)})
        joined, by_cell = _after(self._text, text), _after(self._typed, by_cell)
        parsed = parse(joined, {**typed, **{str(name): by_cell[name] for name in by_cell}})
        if parsed.evidence_rows is None:
            raise NeedsWholeFileError
        if parsed.problems or (known and not parsed.values[:known].equals(self._values)):
            self.is_consistent = False

        rows = np.union1d(np.arange(known), parsed.evidence_rows).astype(int)
        if len(rows) > known:
            self._text = joined.take(rows).reset_index(drop=True)
            self._typed = by_cell.reindex(rows).reset_index(drop=True)
        if len(rows) > known or not self.is_consistent:
            self._values = parsed.values.take(rows).reset_index(drop=True)
        return replace(parsed, values=parsed.values[known:].set_axis(text.index))


def _after(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([first, second] if len(first) else [second], ignore_index=True)
