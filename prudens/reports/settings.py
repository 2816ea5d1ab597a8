"""Lists a version's settings beside their defaults, section by section of prudens.toml."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from prudens.inputs.settings import flattened
from prudens.settings import Settings

NOT_GIVEN = "–"
_REQUIRED = "required"


class SettingsGroup(NamedTuple):
    """One section's settings. A section such as [products] has a set of values for each name."""

    section: str
    """Its name, or "" for the keys that stand before any section."""
    defaults: dict[str, str]
    """Every key within the section, in the order of its declaration, with its default as text."""
    values: dict[str, dict[str, Any]]
    """The values by key, under each name, or under "" if the section has no names."""


def setting_text(value: Any) -> str:
    """Return a setting's value as text, with all its digits."""
    if value is None:
        return NOT_GIVEN
    if isinstance(value, float) and value.is_integer():
        return f"{value:,.0f}"
    if isinstance(value, list):
        return f"[{', '.join(map(setting_text, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k} = {setting_text(v)}" for k, v in value.items()) + "}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def grouped(stored: Mapping[str, Any]) -> dict[str, SettingsGroup]:
    """Return the settings, stored by dotted key, by section. Keys that are not given are added."""
    groups, loose = {}, {}
    for section, field in Settings.model_fields.items():
        if field.exclude:
            continue
        has_names = get_origin(field.annotation) is dict
        model = get_args(field.annotation)[1] if has_names else field.annotation
        if not (isinstance(model, type) and issubclass(model, BaseModel)):
            loose[section] = field
            continue
        defaults = dict(_defaults(model.model_fields))
        own = _under(section, stored)
        values = (
            {name: _under(name, own) for name in _names(own, defaults)} if has_names else {"": own}
        )
        groups[section] = SettingsGroup(section, _with_inner_keys(defaults, values), values)
    if loose:
        values = {"": {key: v for key, v in stored.items() if key.partition(".")[0] in loose}}
        groups[""] = SettingsGroup("", _with_inner_keys(dict(_defaults(loose)), values), values)
    groups["valuation"].defaults["date"] = "the quarter's last day"
    return groups


def _defaults(fields: Mapping[str, FieldInfo], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in fields.items():
        default = field.get_default(call_default_factory=True)
        if field.is_required():
            yield prefix + name, _REQUIRED
        elif isinstance(default, BaseModel):
            yield from _defaults(type(default).model_fields, f"{prefix}{name}.")
        else:
            leaves = flattened(
                {name: to_jsonable_python(None if default == {} else default)}, prefix
            )
            yield from ((key, setting_text(value)) for key, value in leaves)


def _under(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"{name}."
    return {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}


def _names(values: Mapping[str, Any], defaults: Mapping[str, str]) -> list[str]:
    """Return the names in a section such as [products], by a key that each of them must have.

    A name may hold dots itself, so the keys cannot simply be split.
    """
    always = "." + next(key for key, default in defaults.items() if default != NOT_GIVEN)
    return [key.removesuffix(always) for key in values if key.endswith(always)]


def _with_inner_keys(
    defaults: Mapping[str, str], values: Mapping[str, Mapping[str, Any]]
) -> dict[str, str]:
    """Return the defaults, with a table such as `series` replaced by the keys that it was given."""
    given = list(dict.fromkeys(key for each in values.values() for key in each))
    declared = [
        key
        for name in defaults
        for key in [each for each in given if each.startswith(f"{name}.")] or [name]
    ]
    return {key: defaults.get(key, NOT_GIVEN) for key in [*declared, *given]}
