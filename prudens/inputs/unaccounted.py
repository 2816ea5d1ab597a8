"""Words what an input's account shows, leaving out what the settings have already explained."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from prudens.errors import Problem, quoted
from prudens.inputs.account import Account, Unread
from prudens.inputs.files import InputFile, is_within
from prudens.inputs.formats.grid import header_key
from prudens.inputs.reader import read_input
from prudens.settings import Settings
from prudens.settings.sources import SourceSettings, is_listed
from prudens.tables.catalogue import inputs
from prudens.tables.table import Input

_VALUES_SHOWN = 8


def unaccounted(
    table: Input, files: Sequence[InputFile], account: Account, settings: Settings
) -> list[Problem]:
    """Return a problem for the columns and sheets that nothing reads, and for undecided rows.

    Files that have the same ones share a problem, so that a folder of downloads draws only one.
    """
    unread = [each for each in account.unread if not _is_explained(each, table, settings)]
    if any(each.kind == "sheet" for each in unread):
        elsewhere = set(_sheets_of_other_tables(table, files, settings))
        unread = [u for u in unread if u.kind != "sheet" or (u.file, u.name) not in elsewhere]
    by_file: dict[str, list[Unread]] = defaultdict(list)
    for each in unread:
        by_file[each.file].append(each)
    files_with: dict[Problem, list[str]] = defaultdict(list)
    for file, own in by_file.items():
        for problem in _problems(own[0].section or f"inputs.{table.name}", own):
            files_with[problem].append(file)
    found = [replace(problem, file=_named(names)) for problem, names in files_with.items()]
    return [*found, *account.undecided]


def unmatched_filters(table: Input, account: Account) -> Iterator[Problem]:
    """Yield a problem for each header with a value in a filter that no row of any file has."""
    seen = account.filter_values
    for header, setting in dict.fromkeys((each.header, each.setting) for each in seen):
        own = [each for each in seen if (each.header, each.setting) == (header, setting)]
        files = list(dict.fromkeys(each.file for each in own))
        wanted = dict.fromkeys(word for each in own for word in each.listed)
        kept = {each.value for each in own if each.is_listed}
        if unmatched := [word for word in wanted if word not in kept]:
            others = list(dict.fromkeys(each.value for each in own if not each.is_listed))
            held = quoted(others[:_VALUES_SHOWN]) + " and more" * (len(others) > _VALUES_SHOWN)
            fate = "left out" if setting == "where" else "read"
            effect = f"Rows with {held} are {fate}." if others else "No row is left out for it."
            cause = f"no row has {quoted(unmatched)}, which inputs.{table.name}.{setting} asks for"
            yield Problem(cause, f"{effect} Check the spelling.", _named(files), column=header)


def tables_sharing(table: Input, file: str, settings: Settings) -> dict[Input, SourceSettings]:
    """Return the other tables that are read from a file, each with its settings."""
    sources = {other: settings.inputs.get(other.name, SourceSettings()) for other in inputs()}
    return {
        other: source
        for other, source in sources.items()
        if other.name != table.name and is_within(file, source.file or other.name)
    }


def _is_explained(unread: Unread, table: Input, settings: Settings) -> bool:
    """Return whether it is listed under an `ignore`, or is a column that another table reads."""
    own = settings.inputs.get(table.name, SourceSettings()).of(unread.file)
    if is_listed(unread.name, (*own.ignore, *settings.quality.ignore)):
        return True
    for other, source in tables_sharing(table, unread.file, settings).items():
        theirs = source.of(unread.file)
        if unread.kind == "sheet":
            if is_listed(unread.name, (*theirs.ignore, theirs.sheet or "")):
                return True
        elif theirs.sheet == own.sheet:
            read = [theirs.columns.get(column.name, column.name) for column in other.columns]
            named = [*read, *theirs.headers]
            if header_key(unread.name) in map(header_key, named):
                return True
            if is_listed(unread.name, theirs.ignore):
                return True
    return False


def _sheets_of_other_tables(
    table: Input, files: Sequence[InputFile], settings: Settings
) -> Iterator[tuple[str, str]]:
    """Yield the sheets in which other tables find themselves, where no setting names one."""
    for file in files:
        for other, source in tables_sharing(table, file.name, settings).items():
            if source.of(file.name).sheet is None:
                reading = read_input(other, [file], settings.valuation_date, source=source)
                yield from reading.account.sheets_read


def _problems(key: str, unread: Sequence[Unread]) -> Iterator[Problem]:
    """Yield one file's problems: one for each column with a hint, and one for all the others."""
    hints = {each.name: each.hint for each in unread if each.hint}
    for name, hint in hints.items():
        remedy = f"{hint} Map it in {key}.columns, or list it in {key}.ignore."
        yield Problem("is not read", remedy, column=name)
    remedies = {
        "column": f"Map any that bears on a figure in {key}.columns, and list the others in "
        f"{key}.ignore.",
        "sheet": f"Give any that holds more rows a file of its own, and list the others in "
        f"{key}.ignore.",
    }
    for kind, remedy in remedies.items():
        if names := [u.name for u in unread if u.kind == kind and u.name not in hints]:
            subject = f"1 {kind} is" if len(names) == 1 else f"{len(names):,} {kind}s are"
            yield Problem(f"{subject} not read: {quoted(names)}", remedy)


def _named(files: Sequence[str]) -> str:
    more = len(files) - 1
    return files[0] + (f" and {more:,} more file{'s' * (more > 1)}" if more else "")
