"""Reads a large file part by part, on the run's workers, and gives what reading it whole would.

The parts are read apart from each other, and each reports what it has counted and what it shows
about the spelling of numbers and dates. Only the last is read here, after all those reports, so
that its notes are those of the whole file.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace

from prudens.inputs.account import Account
from prudens.inputs.formats.grid import GridPart, NeedsWholeFileError
from prudens.inputs.mapping import Tally
from prudens.inputs.parsing.format_evidence import FormatEvidence, Sample
from prudens.inputs.rows import Reading, RowReader
from prudens.inputs.spool import Piece, Spool
from prudens.inputs.statuses import Statuses
from prudens.mapping import map_batches, one_by_one


@dataclass
class _Counts:
    """What has been counted in some parts of a file."""

    statuses: Statuses
    tally: Tally = field(default_factory=Counter)
    repeated_headers: tuple[int, ...] = ()
    accounts: list[Account] = field(default_factory=list)

    def add(self, later: "_Counts") -> None:
        self.statuses.add(later.statuses)
        self.tally.update(later.tally)
        self.repeated_headers = (*self.repeated_headers, *later.repeated_headers)[:2]
        self.accounts += later.accounts


@dataclass(frozen=True)
class _PartRead:
    """What came of one part."""

    counts: _Counts
    sample: Sample
    rows: Piece | None = None
    """None if the part leaves a spelling in doubt."""
    reading: Reading | None = None
    """Its notes and warnings, without the rows."""


def read_in_parts(
    reader: RowReader, parts: Callable[[], Iterable[GridPart]], spool: Spool
) -> Reading:
    """Add the rows of a file to the spool, and return a reading with only the notes.

    A second pass is needed only if one part shows how another is written. If the file has faults,
    or is irregular, it raises NeedsWholeFileError.
    """
    evidence, before = FormatEvidence(), spool.rows
    for _ in range(2):
        read = _one_pass(reader, parts(), evidence, spool)
        if read.reading is None or (evidence.is_consistent and spool.rows == before):
            break
        if evidence.is_consistent:
            account = Account.total([*read.counts.accounts, read.counts.statuses.account()])
            return replace(read.reading, account=account)
        # Some part was misread or left in doubt. The evidence is complete now, so read again.
        evidence.is_consistent = True
        spool.cut(before)
    raise NeedsWholeFileError


def _one_pass(
    reader: RowReader, parts: Iterable[GridPart], evidence: FormatEvidence, spool: Spool
) -> _PartRead:
    """Return the last part with the counts of all, after filling the evidence and the spool."""
    counts, last = _no_counts(reader), list[GridPart]()

    def all_but_last() -> Iterator[GridPart]:
        for part in parts:
            yield from last
            last[:] = [part]

    # A joined file keeps a record of the rows that are asked for, so it stays in this thread.
    each = one_by_one if reader.joins else map_batches
    for read in each(_read_apart, all_but_last(), (reader, deepcopy(evidence))):
        counts.add(read.counts)
        evidence.add(read.sample)
        if read.rows and evidence.is_consistent:
            spool.add(read.rows)
    read = _read(reader, last[0], evidence, counts)
    if read.rows:
        spool.add(read.rows)
    return read


def _no_counts(reader: RowReader) -> _Counts:
    return _Counts(Statuses(reader.table, reader.file, reader.source))


def _read_apart(part: GridPart, shared: tuple[RowReader, FormatEvidence]) -> _PartRead:
    reader, evidence = shared
    return _read(reader, part, deepcopy(evidence), _no_counts(reader))


def _read(
    reader: RowReader, part: GridPart, evidence: FormatEvidence, counts: _Counts
) -> _PartRead:
    """Return what comes of one part, and add what it shows to the evidence and the counts."""
    grid = part(counts.repeated_headers)
    mapped = reader.text_to_parse(grid, counts.statuses, counts.tally)
    counts.accounts.append(mapped.account)
    counts.repeated_headers = grid.repeated_headers
    parsed, sample = evidence.parse(mapped.text, mapped.typed, reader.parser(grid, mapped))
    if parsed.problems:
        return _PartRead(counts, sample)
    if (values := reader.checked(grid, mapped, parsed)).errors:
        raise NeedsWholeFileError
    rows = Piece.of(reader.rows(values).rows)
    return _PartRead(counts, sample, rows, replace(values, rows=reader.table.empty()))
