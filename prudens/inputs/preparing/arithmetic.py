"""Adds another column to one, or scales it by a number, a column, or a number for each word."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from prudens.errors import Problem
from prudens.inputs.formats.grid import TextGrid
from prudens.inputs.mapping import MappedColumns, Tally, fold, folded
from prudens.inputs.parsing.cells import is_blank
from prudens.settings.sources import ARITHMETIC, POWER_OF_TEN, SourceSettings
from prudens.tables.table import Column

_OPERAND = Column("operand", "number", "What a column is scaled by.", optional=True)


def with_operands(
    mapped: MappedColumns, grid: TextGrid, file: str, source: SourceSettings, tally: Tally
) -> MappedColumns:
    """Return the columns with one more for each operand, so that it is parsed as any number is."""
    rows = mapped.text.index
    text, typed, headers = {}, dict(mapped.typed), dict(mapped.headers)
    notes, warnings = list(mapped.notes), list(mapped.warnings)
    for setting, column, name in _operations(source):
        operand = getattr(source, setting)[column]
        if isinstance(operand, str):
            at = grid.position(operand)
            text[name], typed[name] = grid.cells[at].loc[rows], grid.is_typed(at).loc[rows]
            headers[name] = grid.header[at]
        elif isinstance(operand, dict):
            ((header, by_word),) = operand.items()
            words = folded(grid.cells[grid.position(header)].loc[rows])
            numbers = words.map({fold(word): repr(number) for word, number in by_word.items()})
            text[name], typed[name] = numbers.astype("str").fillna("1"), True
            for word in by_word:
                tally[name, word] += int((words == fold(word)).sum())
                if not tally[name, word]:
                    remedy = f"Check {name}: a word that it does not list has the factor 1."
                    warnings.append(Problem(f"no row has {word}", remedy, file, column=header))
            operand = f"a number for each {header}"
        else:
            text[name], typed[name] = pd.Series(repr(operand), rows, dtype="str"), True
        notes.append(f"{column} {ARITHMETIC[setting]} {operand}")
    if not text:
        return mapped
    return replace(
        mapped,
        columns=(*mapped.columns, *(replace(_OPERAND, name=name) for name in text)),
        text=mapped.text.assign(**text),
        typed=typed,
        headers=headers,
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def calculated(
    values: pd.DataFrame, text: pd.DataFrame, source: SourceSettings, file: str
) -> tuple[pd.DataFrame, list[Problem]]:
    """Return the values with their operands applied, and an error for each that cannot be.

    In a sum, an empty cell beside a filled one is 0, as in a ledger's debits and credits.
    """
    problems = []
    for setting, column, name in _operations(source):
        operand, values = values[name], values.drop(columns=name)
        if column not in values:
            continue
        number = values[column]
        if setting in ("add", "subtract"):
            is_unusable = operand.isna() & ~_is_nothing(text[name])
            operand = operand * 10.0 ** POWER_OF_TEN[source.units.get(column, "ones")]
            number = number.mask(number.isna() & _is_nothing(text[column]) & operand.notna(), 0)
            result = number + operand.fillna(0) * (1 if setting == "add" else -1)
        else:
            is_zero_divisor = (operand == 0) & (setting == "divide_by")
            is_unusable = (operand.isna() | is_zero_divisor) & number.notna()
            result = number / operand if setting == "divide_by" else number * operand
        values[column] = result.mask(is_unusable, number)
        cause = f"is no number that {name} can use"
        problems += [
            Problem(cause, "Correct it.", file, int(str(row)), name, cell or None)
            for row, cell in text[name][is_unusable].items()
        ]
    return values, problems


def _is_nothing(text: "pd.Series[str]") -> "pd.Series[bool]":
    """Return which cells are blank, other than by a lookup that failed."""
    return is_blank(text, _OPERAND) & ~text.str.startswith("#")


def _operations(source: SourceSettings) -> Iterator[tuple[str, str, str]]:
    """Yield each operation's setting, the column that it changes, and a name for its operand."""
    for setting in ARITHMETIC:
        for column in getattr(source, setting):
            yield setting, column, f"{setting}.{column}"
