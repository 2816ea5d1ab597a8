"""Keeps the rows that fix the decimal mark and date order, so that every part is parsed alike.

Few cells bear on the decimal mark, or on the order of day and month: the first of each kind. Their
rows are a part's sample. The samples of all parts are the evidence, and are parsed again in front
of the last part, which is so read as the whole file would be. If no row of a sample has changed
its value on the way, so are all the other parts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from prudens.inputs.formats.grid import NeedsWholeFileError
from prudens.inputs.parsing.cells import ParsedCells

Typed = Mapping[str, "bool | pd.Series[bool]"]
Parser = partial[ParsedCells]
"""`parse_cells`, given all that it needs but the text and `typed`."""


@dataclass(frozen=True)
class Sample:
    """The rows of one part that show how its numbers and dates are written."""

    text: pd.DataFrame
    typed: Typed
    parser: Parser
    values: pd.DataFrame | None
    """What they were read as, or None if the part left that in doubt."""


class FormatEvidence:
    """The rows of a file's parts so far that show how its numbers and dates are written."""

    def __init__(self) -> None:
        self.is_consistent = True
        """Whether every part so far could be read, and none has been contradicted since."""
        self._text = self._typed = self._values = pd.DataFrame()

    def add(self, sample: Sample) -> None:
        """Take in the sample of a part that was parsed elsewhere, perhaps on less evidence."""
        if len(sample.text):
            values = self.parse(sample.text, sample.typed, sample.parser)[0].values
            self.is_consistent &= sample.values is None or values.equals(sample.values)
        self.is_consistent &= sample.values is not None

    def parse(self, text: pd.DataFrame, typed: Typed, parser: Parser) -> tuple[ParsedCells, Sample]:
        """Return a part's values, parsed together with the evidence, and the sample it adds."""
        known = len(self._text)
        by_cell = pd.DataFrame({n: t for n, t in typed.items() if isinstance(t, pd.Series)})
        joined, by_cell = _after(self._text, text), _after(self._typed, by_cell)
        parsed = parser(joined, typed=_with_cells(typed, by_cell), with_evidence=True)
        if parsed.evidence_rows is None:
            raise NeedsWholeFileError
        if parsed.problems or (known and not parsed.values[:known].equals(self._values)):
            self.is_consistent = False

        rows = np.union1d(np.arange(known), parsed.evidence_rows).astype(int)
        self._text = joined.take(rows).reset_index(drop=True)
        self._typed = by_cell.reindex(rows).reset_index(drop=True)
        self._values = parsed.values.take(rows).reset_index(drop=True)
        sample = Sample(
            self._text[known:],
            _with_cells(typed, self._typed[known:]),
            parser,
            None if parsed.problems else self._values[known:],
        )
        return replace(parsed, values=parsed.values[known:].set_axis(text.index)), sample


def _after(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([first, second] if len(first) else [second], ignore_index=True)


def _with_cells(typed: Typed, by_cell: pd.DataFrame) -> Typed:
    return {**typed, **{str(name): by_cell[name] for name in by_cell}}
