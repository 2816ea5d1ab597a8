"""Groups problems by column and cause, so that thousands of one kind hide no other."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from prudens.errors import Problem

_VALUES_NAMED = 5


def by_column_and_cause(problems: Iterable[Problem]) -> list[list[Problem]]:
    """Return the problems in groups of one kind, whatever their file, in order of appearance."""
    groups: dict[tuple[str | None, str], list[Problem]] = {}
    for problem in problems:
        # From its first number on, a row's cause tells of that row: "differs from row 7".
        cause = problem.cause if problem.row is None else re.split(r"\d", problem.cause)[0]
        groups.setdefault((problem.column, cause), []).append(problem)
    return list(groups.values())


def examples_of(group: Sequence[Problem], most: int) -> list[Problem]:
    """Return the problems that show most of a group: one of each file, then of each value."""
    first_in_file: dict[str | None, int] = {}
    first_with_value: dict[tuple[str | None, str], int] = {}
    for position, problem in enumerate(group):
        first_in_file.setdefault(problem.file if problem.row else None, position)
        first_with_value.setdefault((problem.value, problem.remedy), position)
    chosen = dict.fromkeys([*first_in_file.values(), *first_with_value.values(), *range(most)])
    return [group[position] for position in chosen if position < len(group)][:most]


def summary_of(group: Sequence[Problem], table: str) -> str:
    """Return the words that say where a group lies, how large it is, and which values repeat."""
    column = f", column {group[0].column}" if group[0].column else ""
    files = len({problem.file for problem in group if problem.row})
    size = f"{len(group):,} in all" + (f", in {files:,} files" if files > 1 else "")
    values = Counter(problem.value for problem in group if problem.value)
    commonest = values.most_common(_VALUES_NAMED)
    if not commonest or commonest[0][1] == 1:
        return f"{table}{column}: {size}."
    counts = ", ".join(f"{value!r} ({count:,})" for value, count in commonest)
    others = f" and {more:,} more" if (more := len(values) - len(commonest)) else ""
    return f"{table}{column}: {size}. Values: {counts}{others}."
