"""Reads numbers in any usual spelling.

Each is rewritten plainly and then converted once, so that all spellings of a number give the very
same float.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from prudens.inputs.parsing.spelling import (
    RETYPE,
    SAMPLE,
    AmbiguousError,
    Mask,
    as_mask,
    cast_all,
    matches,
    may_hold,
)
from prudens.tables.table import Column

MARKS = {".": "decimal point", ",": "decimal comma"}
_OTHER = {".": ",", ",": "."}
_POWERS = {"%": -2, "‰": -3}
_AMBIGUOUS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_WHOLE = r"[-+]?[1-9]\d*"
# The ways in which a number can hold a point or a comma, and prove nothing.
_UNPROVEN = (
    *(r".*\.\d*[1-9]", r".*\.\d*0", r".*,\d+", r".*[.,].*[eE‰].*"),
    *(r"\d{4}\.", r"(?:.{1,3}|.{5,}|.*\D.*)\.", r".*,"),
)

_REWRITES = (
    (r"[\p{Zs}'`\x{2019}\x{02BC}\x{00B4}]", " "),
    (r"[\x{2212}\x{2010}-\x{2014}]", "-"),
    (r"^\( *([\d.,][^()%]*?) *\) *(%?)$|^\( *([\d.,][^()]*?) *\)$", r"-\1\2\3"),
    (r"^([\d.,][^-]*?) *-$", r"-\1"),
    (r"^([-+]) +| +([%‰])$", r"\1\2"),
)


def _written_with(mark: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{_OTHER[mark]}]\d{{3}})+|(?: \d{{3}})+)"
    return rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?[%‰]?"


class Numbers:
    """One column of numbers as text. `typed` marks the cells known to use a decimal point."""

    def __init__(self, text: pa.ChunkedArray, typed: Mask, column: Column) -> None:
        self._typed, self._column = typed, column
        self._is_amount = column.kind != "rate" and not column.per_100
        self._plain = cast_all(text, pa.float64())
        self._text = text if self._plain is not None else _tidied(text)

    @cached_property
    def marks(self) -> frozenset[str]:
        """Return the decimal marks that some cell proves: 28.4 and 1,200,000 prove the point."""
        if self._plain is None:
            return frozenset(mark for mark in MARKS if self._proofs(mark).any())
        return frozenset("." if self._plain_proofs.any() else "")

    @cached_property
    def _plain_proofs(self) -> Mask:
        """Return which cells prove the point, looking no further than the first if they do."""
        proofs = np.zeros(0, dtype=bool)
        if not self._typed.all() and may_hold(self._text, "."):
            for end in (SAMPLE, len(self._text)):
                proofs = matches(self._text[:end], r".*\.\d.*") & ~self._typed[:end]
                if proofs.any():
                    proofs[proofs] = ~matches(self._text[:end].filter(proofs), _AMBIGUOUS)
                if proofs.any():
                    break
        return proofs

    def evidence_rows(self, of_file: Collection[str]) -> list[int]:
        """Return the position of the first cell of each kind that bears on the decimal mark.

        `of_file` holds the marks that the file's columns prove.
        """
        if self.marks:
            kinds = [self._plain_proofs] if self._plain is not None else [*map(self._proofs, MARKS)]
        elif of_file or self._typed.all():
            kinds = []
        else:
            patterns = _UNPROVEN if may_hold(self._text, ".,") else ()
            kinds = [matches(self._text, pattern) & ~self._typed for pattern in patterns]
            kinds += [] if self._is_amount else [matches(self._text, _WHOLE)]
        return [int(kind.argmax()) for kind in kinds if kind.any()]

    @cached_property
    def _is_ambiguous(self) -> Mask:
        """Return which cells could have decimals or thousands, as 28.412 could."""
        if self._typed.all() or not may_hold(self._text, ".,"):
            return np.zeros(len(self._text), dtype=bool)
        return matches(self._text, _AMBIGUOUS) & ~self._typed

    def mark(self, of_file: Collection[str], point_is_usual: bool) -> str | None:
        """Return the column's decimal mark, or None if no cell needs one.

        `of_file` holds the marks that the file's columns prove. If the mark is still in doubt, it
        raises AmbiguousError.
        """
        if len(of_file) == 1:
            return next(iter(of_file))
        if not self._is_ambiguous.any():
            if len(self.marks) > 1:  # the stray cells will be refused
                return max(MARKS, key=lambda mark: self._proofs(mark).sum())
            return next(iter(self.marks), None)
        if not of_file and point_is_usual and self._looks_plain():
            return "."
        at = int(self._is_ambiguous.argmax())
        cell = self._text[at].as_py().replace(",", ".")
        cause = f"could be {float(cell):g} or {cell.replace('.', '')}"
        if of_file:
            cause += ", as the file has both decimal points and decimal commas"
        raise AmbiguousError(at, cause, 'Set decimal = "." or decimal = ","')

    def values(self, mark: str) -> NDArray[np.float64]:
        """Return the numbers, read with this decimal mark, with NaN where one cannot be read."""
        if self._plain is not None and (mark == "." or not may_hold(self._text, ".")):
            numbers = self._plain
        else:
            plain = self._rewritten(mark)
            if self._typed.any() and mark != ".":
                plain = pc.if_else(self._typed, self._rewritten("."), plain)
            percent_power = None if self._is_amount else 0 if self._column.per_100 else -2
            numbers = pc.cast(_without_percent(plain, percent_power), pa.float64())
        floats = numbers.to_numpy() + 0.0  # -0 is 0
        floats[np.isinf(floats)] = np.nan
        if self._column.kind == "integer":
            floats[(floats != np.floor(floats)) | (np.abs(floats) >= 2**53)] = np.nan
        self._refuse_if_half_converted(floats)
        return np.asarray(floats)

    def _refuse_if_half_converted(self, floats: NDArray[np.float64]) -> None:
        """Refuse a column in which Excel may have taken decimals for thousands.

        Set to the other mark, Excel makes 101125 of 101.125, and leaves 99.5 as text.
        """
        if self._typed.all() or not self._typed.any():
            return
        is_read = ~np.isnan(floats)
        typed, is_left = floats[self._typed & is_read], ~self._typed & is_read
        large = typed[np.abs(typed) >= 1000]
        if not (len(large) and is_left.any()) or (typed % 1).any() or self._is_ambiguous.any():
            return
        has_decimals = matches(self._text, r".*[.,]\d.*")
        if (
            has_decimals[is_left].all()
            and np.abs(large).min() > 100 * np.abs(floats[is_left]).max()
        ):
            cause = "is text among numbers whose decimals Excel may have taken for thousands"
            raise AmbiguousError(int(is_left.argmax()), cause, RETYPE)

    def _looks_plain(self) -> bool:
        """Return whether the ambiguous cells can be taken to have a decimal point.

        Only rates and prices are padded with zeros, as 28.400, and then 500 is padded as well.
        """
        doubtful = self._text.filter(self._is_ambiguous)
        if as_mask(pc.match_substring(doubtful, ",")).any():
            return False
        is_padded = as_mask(pc.ends_with(doubtful, "0")).any()
        return not (is_padded and (self._is_amount or matches(self._text, _WHOLE).any()))

    @cached_property
    def _fits(self) -> dict[str, Mask]:
        return {mark: matches(self._text, _written_with(mark)) for mark in MARKS}

    def _proofs(self, mark: str) -> Mask:
        """Return which cells can be read with this decimal mark only."""
        only = self._fits[mark] & ~self._fits[_OTHER[mark]] & ~self._typed
        if only.any():  # "2018." is an ordinal
            only &= ~as_mask(pc.ends_with(self._text, mark))
        if may_hold(self._text, "%"):  # 5,875% is never thousands of percent
            only |= matches(self._text, rf"[-+]?\d+[{mark}]\d{{3}}%") & ~self._typed
        return only

    def _rewritten(self, mark: str) -> pa.ChunkedArray:
        text, fits = self._text, self._fits[mark]
        if may_hold(text, "%"):
            fits = fits & ~matches(text, rf"[-+]?\d+[{_OTHER[mark]}]\d{{3}}%")
        if mark == "," and may_hold(text, "."):
            fits = fits | matches(text, r"\d{4}\.")
        text = pc.if_else(fits, text, None)
        for old, new in ((" ", ""), (_OTHER[mark], ""), (",", ".")):
            if may_hold(text, old):
                text = pc.replace_substring(text, old, new)
        return text


def _tidied(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the text with one kind of space, and with the sign in front."""
    if matches(text, r"[-+]?[\d.,]+%?").sum() == len(text) - text.null_count:
        return text
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _without_percent(plain: pa.ChunkedArray, percent_power: int | None) -> pa.ChunkedArray:
    """Return the text with each % or ‰ turned into an exponent.

    Unlike dividing, this gives 5.875% the very float of 0.05875. `percent_power` is the power of
    ten that % stands for. If it is None, a cell with such a sign becomes null.
    """
    for sign, power in _POWERS.items():
        has_sign = as_mask(pc.ends_with(plain, sign))
        if not has_sign.any():
            continue
        if percent_power is None:
            plain = pc.if_else(has_sign, None, plain)
            continue
        parts = pc.extract_regex(plain, r"^(?P<digits>[-+\d.]+)(?:[eE]\+?(?P<power>-?\d+))?")
        written = pc.struct_field(parts, "power")
        own = pc.cast(pc.if_else(pc.equal(written, ""), "0", written), pa.int64())
        moved = pc.cast(pc.add(own, power + 2 + percent_power), plain.type)
        digits, e = pc.struct_field(parts, "digits"), pa.scalar("e", plain.type)
        plain = pc.if_else(has_sign, pc.binary_join_element_wise(digits, moved, e), plain)
    return plain
