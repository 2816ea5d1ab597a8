"""Reads prudens.toml, with a quarter's own laid over it key by key."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from prudens.errors import InputError, Problem, did_you_mean
from prudens.inputs.files import InputFile
from prudens.operation import OperationSettings
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.workspace import SETTINGS_FILE, Workspace

Toml = dict[str, Any]


def read_settings(files: Sequence[InputFile], quarter: Quarter) -> Settings:
    layers = {file.name: _parse(file) for file in files}
    merged: Toml = {"valuation": {"date": quarter.last_day}}
    for name, layer in layers.items():
        if "operation" in layer and name != SETTINGS_FILE:
            remedy = f"Move it to the workspace's own {SETTINGS_FILE}."
            raise InputError([Problem("[operation] holds for all quarters", remedy, name)])
        merged = _overlay(merged, layer)
    try:
        settings = Settings.model_validate(merged)
    except ValidationError as invalid:
        raise InputError(_problem(error, layers) for error in invalid.errors()) from None
    if Quarter.of(settings.valuation_date) != quarter:
        cause = f"valuation.date is {settings.valuation_date}, which is not in {quarter}"
        remedy = "Set a quarter's date in its own inputs/QUARTER/prudens.toml."
        raise InputError([Problem(cause, remedy, _locate(("valuation", "date"), layers)[0])])
    return settings


def read_operation(workspace: Workspace) -> OperationSettings:
    """[operation] alone, so that a failure in the other settings can still be reported."""
    layer = _parse(InputFile(SETTINGS_FILE, (workspace.root / SETTINGS_FILE).read_bytes()))
    try:
        return OperationSettings.model_validate(layer.get("operation", {}))
    except ValidationError as invalid:
        errors = invalid.errors()
        for error in errors:
            error["loc"] = ("operation", *error["loc"])
        raise InputError(_problem(error, {SETTINGS_FILE: layer}) for error in errors) from None


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings as dotted keys."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _parse(file: InputFile) -> Toml:
    try:
        return tomllib.loads(file.content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError([Problem("is not UTF-8", "Save it as UTF-8.", file.name)]) from None
    except tomllib.TOMLDecodeError as error:
        remedy = "Put text in quotes, and write numbers with a decimal point."
        raise InputError([Problem(f"is not valid TOML: {error}", remedy, file.name)]) from None


def _overlay(below: Toml, above: Toml) -> Toml:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(below.get(key), dict)
        merged[key] = _overlay(below[key], value) if both_tables else value
    return merged


def _problem(error: ErrorDetails, layers: Mapping[str, Toml]) -> Problem:
    file, keys = _locate(error["loc"], layers)
    key = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return Problem(f"{key} is not a setting", did_you_mean(keys[-1], _known(keys[:-1])), file)
    if error["type"] == "missing":
        return Problem(f"{'.'.join(map(str, error['loc']))} is missing", "Add it.", file)
    may_be_secret = keys[:1] == ["operation"]
    given = "" if may_be_secret or isinstance(error["input"], dict) else f" = {error['input']!r}"
    return Problem(f"{key}{given}: {error['msg'].removeprefix('Value error, ')}", file=file)


def _locate(path: Sequence[str | int], layers: Mapping[str, Toml]) -> tuple[str, list[str]]:
    """The file that sets most of a path, the later one on a tie, and the keys that it sets."""
    best: tuple[str, list[str]] = SETTINGS_FILE, []
    for name, layer in layers.items():
        node: Any = layer
        keys = []
        for key in map(str, path):
            if isinstance(node, dict) and key in node:
                node = node[key]
                keys.append(key)
        if keys and len(keys) >= len(best[1]):
            best = name, keys
    return best


def _known(keys: Sequence[str]) -> list[str]:
    """The settings allowed in the table that these keys lead to."""
    schema = Settings.model_json_schema()

    def table_of(node: Toml) -> Toml:
        for option in node.get("anyOf", [node]):
            if "$ref" in option:
                return dict(schema["$defs"][option["$ref"].rpartition("/")[2]])
        return node

    node = schema
    for key in keys:
        any_key = [*node.get("patternProperties", {}).values(), node.get("additionalProperties")]
        node = table_of(node.get("properties", {}).get(key) or any_key[0] or {})
    return list(node.get("properties", {}))
