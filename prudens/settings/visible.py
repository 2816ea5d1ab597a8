"""Narrows the settings to those that a reader, a step or a suite declares, by dotted keys.

Whatever gets the narrowed settings can read no others. So its stored result can be reused for as
long as the declared ones stay the same.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter

from prudens.settings import Settings

Model = TypeVar("Model", bound=BaseModel)

OF_THE_VERSION = tuple(name for name, field in Settings.model_fields.items() if not field.exclude)
"""The sections in the table `settings`. Whatever declares no keys sees these."""
BASICS = ("valuation.date", "valuation.regime", "undertaking.country", "undertaking.currency")
"""What nearly every reader and suite needs, and seldom changes within a quarter."""

_ANY_VALUE = TypeAdapter[Any](Any)


def only(section: Model, keys: Sequence[str]) -> Model:
    """Return a copy with nothing but these keys. To read any other raises an AttributeError."""
    narrowed = section.model_copy()
    for name in vars(section).keys() - set(keys):
        if inner := [key.partition(".")[2] for key in keys if key.startswith(f"{name}.")]:
            vars(narrowed)[name] = only(getattr(section, name), inner)
        else:
            del vars(narrowed)[name]
    return narrowed


def differ(before: Settings, after: Settings, keys: Sequence[str]) -> bool:
    """Return whether two sets of settings have different fingerprints for these keys."""
    pairs = ((_value(before, key), _value(after, key)) for key in keys)
    return any(old is not new and _as_text(old) != _as_text(new) for old, new in pairs)


def fingerprint(settings: Settings, keys: Sequence[str]) -> str:
    """Return a text that is the same only for settings that are the same under these keys."""
    return _as_text({key: _value(settings, key) for key in keys})


def _value(section: Any, key: str) -> Any:
    for name in key.split("."):
        section = vars(section).get(name)  # Settings that are already narrowed may lack it.
    return section


def _as_text(value: Any) -> str:
    # Equality would overlook the order of products and curves, which is that of the results, and
    # whether a key is given, by which [inputs.NAME.files] override [inputs.NAME].
    return _ANY_VALUE.dump_json(value, exclude_unset=True).decode()
