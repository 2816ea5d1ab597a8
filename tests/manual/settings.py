"""Gives docs/reference/settings.md from the models of prudens.toml."""

import ast
import inspect
import json
import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import get_args, get_origin

from pydantic_core import to_jsonable_python

from prudens.products.from_table import FromTable, OrTable
from prudens.settings import Settings
from prudens.values import Section

PAGE = Path(__file__).parents[2] / "docs/reference/settings.md"
OPENING = """# Settings

This page lists every key of `prudens.toml`. `python -m tests.manual` writes it from the code.

- A key in a quarter's own `inputs/QUARTER/prudens.toml` replaces that key of the general file.
- An unknown key is an error.
- Rates and shares are decimals, so 3% is `0.03`. A key that ends in `_bp` is in basis points.
- A word in capitals in a heading stands for a name of your choice, as in `[curves.EUR]`.
- A required key is needed only if its section is there, but `[undertaking]` is always needed.
- A dash means that the key is unset or empty by default.
- A table here means named values between braces, such as `{ EUR = 28 }`."""
_TABLE_HEAD = "| Key | Takes | Default | Meaning |\n|---|---|---|---|"
_WORDS = {"string": "text", "integer": "whole number", "number": "number"}
_PATTERNS = {"^[A-Z]{3}$": "currency code", "^[A-Z]{2}$": "country code"}
_BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "and below",
}
_PLACEHOLDERS = {
    "curves": "CODE",
    "funds": "CODE",
    "files": '"PATTERN"',
    "join": '"FILE"',
    "riders": "COVER",
}
# The reader fills it in before the model is built.
_FILLED_IN = {("valuation", "date")}


def _parts(annotation):
    """Yield a type, and all the types and marks within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _section_in(field):
    """Return the model of the section that a field holds, or None if it holds a value."""
    models = (part for part in _parts(field.annotation) if isinstance(part, type))
    return next((m for m in models if issubclass(m, Section) and m is not FromTable), None)


@cache
def docstrings(model):
    """Return the docstring below each of a model's fields, by name, also of those it inherits.

    Pydantic could read them, but then every run would parse the models' source.
    """
    found = {}
    for owner in (each for each in reversed(model.__mro__) if issubclass(each, Section)):
        [definition] = ast.parse(inspect.getsource(owner)).body
        for field, below in pairwise(definition.body):
            match field, below:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = text
    return found


def sections(model=Settings, above=""):
    """Yield each section's dotted name, its heading, its model and its description."""
    for name, field in model.model_fields.items():
        if inner := _section_in(field):
            containers = {get_origin(part) for part in _parts(field.annotation)}
            path = above + name + f".{_PLACEHOLDERS.get(name, 'NAME')}" * (dict in containers)
            heading = f"[[{path}]]" if containers & {list, tuple} else f"[{path}]"
            yield path, heading, inner, docstrings(model).get(name)
            yield from sections(inner, f"{path}.")


def keys(model):
    return {name: field for name, field in model.model_fields.items() if not _section_in(field)}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _kind(schema, definitions, plural=""):
    """Return in words what a JSON schema allows. `plural` is "s" within a list or a table."""
    if "$ref" in schema:
        return _kind(definitions[schema["$ref"].rpartition("/")[2]], definitions, plural)
    if "anyOf" in schema:
        options = (each for each in schema["anyOf"] if each.get("type") != "null")
        return ", or ".join(_kind(each, definitions, plural) for each in options)
    if choices := [schema["const"]] if "const" in schema else schema.get("enum"):
        return " or ".join(f"`{_toml(choice)}`" for choice in choices)
    match schema["type"]:
        case "boolean":
            return "`true` or `false`"
        case "array":
            return f"list{plural} of {_kind(schema['items'], definitions, 's')}"
        case "object":
            (values,) = schema.get("patternProperties", {}).values() or [
                schema["additionalProperties"]
            ]
            names = schema.get("propertyNames", {}).get("enum", [])
            by = f", by {' or '.join(f'`{name}`' for name in names)}" if names else ""
            return f"table{plural} of {_kind(values, definitions, 's')}{by}"
        case "string" if schema.get("format") == "date":
            return f"date{plural}"
    word = _PATTERNS.get(schema.get("pattern"), _WORDS[schema["type"]])
    bounds = [
        f"{words} {str(schema[key]).removesuffix('.0')}"
        for key, words in _BOUNDS.items()
        if key in schema
    ]
    return " ".join([word + plural, *bounds])


def _default(path, name, field):
    if field.is_required():
        return "–" if (path, name) in _FILLED_IN else "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "–" if value in (None, {}, []) else f"`{_toml(value)}`"


def _text(description):
    """Return a docstring on one line, with the characters that Markdown would act on escaped."""
    parts = " ".join((description or "").split()).split("`")
    parts[::2] = (re.sub(r"[*<|$]", r"\\\g<0>", part) for part in parts[::2])
    return "`".join(parts)


def _row(path, name, field, schema, description):
    kind = _kind(schema["properties"][name], schema.get("$defs"))
    if any(isinstance(mark, OrTable) for mark in [*field.metadata, *_parts(field.annotation)]):
        kind += ", or an [assumption table](assumptions.md)"
    return f"| `{name}` | {kind} | {_default(path, name, field)} | {_text(description)} |"


def page():
    parts, rows_by_path = [OPENING], {}
    for path, heading, model, description in sections():
        schema, meanings = model.model_json_schema(), docstrings(model)
        rows = {
            name: _row(path, name, field, schema, meanings.get(name))
            for name, field in keys(model).items()
        }
        outer = next((each for each in rows_by_path if path.startswith(f"{each}.")), None)
        rows_by_path[path] = rows
        parts += [f"{'###' if outer else '##'} `{heading}`", _text(description)]
        same = [name for name in rows if outer and rows[name] == rows_by_path[outer].get(name)]
        if own := [row for name, row in rows.items() if name not in same]:
            parts.append("\n".join([_TABLE_HEAD, *own]))
        if same:
            names = ", ".join(f"`{name}`" for name in same)
            parts.append(f"It takes these keys as `[{outer}]` does: {names}.")
    return "\n\n".join(parts) + "\n"
