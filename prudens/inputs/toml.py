"""Parses a settings file as an editor saved it, and explains the usual mistakes by line."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from prudens.errors import InputError, Problem
from prudens.inputs.files import InputFile
from prudens.inputs.formats.code_pages import encoding_of

Toml = dict[str, Any]

_TEXT_OR_COMMENT = re.compile(
    r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(\\.|[^"\\\n])*"|'[^'\n]*'|#.*'''
)
_MISTAKES = (
    (r"[“”„‘’«»]", 'has curly quotes. Use straight ones: "text".'),
    (r"[\u00a0\u202f\u200b]", "has a non-breaking or invisible space. Type the line again."),
    (r"=\s*[-+]?\d[\d. ]*,\d", "has a comma in a number. Write 1234.5, with a decimal point."),
    (r"[\[,;]\s*-?\d+,0\d|\d;", "has decimal commas or semicolons. Write a list as [0.05, 0.1]."),
    (r"\d\s*%", "has a percent sign. Write 3.3% as 0.033."),
    (r"=\s*\d{1,2}[./]\d{1,2}[./]\d", "has a date in another form. Write it as 2018-12-31."),
    (r"[−–]\d", "has a dash for a minus. Type a hyphen: -0.01."),
    (
        r"^[^=]*[^\x00-\x7f][^=]*(=|$)",
        "has a key with letters other than A to Z. Put it in quotes.",
    ),
    (r"=\s*(True|False|TRUE|FALSE)\b", "has a capital letter. Write true or false."),
    (r"=\s*(?!true\b|false\b)[^\W\d]", 'has text without quotes. Write key = "text".'),
)
# Valid TOML, but [0,9, 0,95] would be four numbers and [0,1] two.
_LIST_WITH_DECIMAL_COMMAS = re.compile(
    r"=\s*\[\s*(0,\d+|(\d+,\s+)*\d+,\d+(,\s+\d+(,\d+)?)+|(\d+,\s+)+\d+,\d+),?\s*\]"
)


def parse_toml(file: InputFile) -> Toml:
    """Return a TOML file's values, or refuse it with the line of each mistake."""
    text = _decoded(file).replace("\r\n", "\n").replace("\r", "\n")
    bare = _TEXT_OR_COMMENT.sub(lambda found: '""' + "\n" * found[0].count("\n"), text)
    problems = [
        _at_line(
            file,
            text,
            bare.count("\n", 0, found.start()) + 1,
            "could hold decimal commas. Use decimal points, and a space after each comma.",
        )
        for found in _LIST_WITH_DECIMAL_COMMAS.finditer(bare)
    ]
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(_syntax_problems(file, text, bare, str(error), problems)) from None
    if problems:
        raise InputError(problems)
    return values


def _syntax_problems(
    file: InputFile, text: str, bare: str, error: str, found: list[Problem]
) -> Iterator[Problem]:
    """Yield the known mistakes of every line, because the parser reports only its first error."""
    yield from found
    explained = set()
    for number, line in enumerate(bare.split("\n"), start=1):
        if mistake := next(
            (mistake for pattern, mistake in _MISTAKES if re.search(pattern, line)), None
        ):
            explained.add(number)
            yield _at_line(file, text, number, mistake)
    place = re.search(r"line (\d+)", error)
    if not place or int(place[1]) not in explained:
        remedy = 'Give each key once, as key = 1.5 or key = "text", and write / in a path.'
        yield Problem(f"is not valid TOML: {error}", remedy, file.name)


def _at_line(file: InputFile, text: str, number: int, mistake: str) -> Problem:
    """Return the problem of a line. It shows only the key, because the value may be a secret."""
    key, equals, _ = text.split("\n")[number - 1].partition("=")
    cause, _, remedy = mistake.partition(". ")
    name = f" ({key.strip()})" if equals and re.fullmatch(r"[\w\s.\"“”-]+", key) else ""
    return Problem(f"line {number}{name} {cause}", remedy, file.name)


def _decoded(file: InputFile) -> str:
    """Return the file's text. A doubtful code page is refused if it changes more than comments."""
    content = file.content[:]
    country = re.search(rb"""(?m)^\s*country\s*=\s*["']([A-Za-z]{2})["']""", content)
    encoding = encoding_of(file, None, (), country[1].decode().upper() if country else None)
    try:
        texts = [content.decode(name) for name in (encoding.name, *encoding.alternatives)]
    except UnicodeDecodeError:
        cause = f"is not valid {encoding.name}"
        raise InputError([Problem(cause, "Save it as UTF-8.", file.name)]) from None
    meanings = {_TEXT_OR_COMMENT.sub(lambda m: m[0] * (m[0][0] != "#"), text) for text in texts}
    if len(meanings) > 1:
        cause = f"could be in {' or '.join([encoding.name, *encoding.alternatives])}"
        raise InputError([Problem(cause, "Save it as UTF-8.", file.name)])
    return texts[0].removeprefix("\ufeff")
