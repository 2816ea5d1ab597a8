"""Lets a setting take its values from an assumption table: `lapse = { table = "bank_lapses" }`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from pydantic import Field, GetCoreSchemaHandler, TypeAdapter
from pydantic_core import core_schema

from prudens.values import Section


class FromTable(Section):
    """Stands for a setting's values, which each policy finds in the input `assumptions`."""

    table: str = Field(min_length=1)
    """The table's name."""
    times: float = Field(default=1.0, ge=0)
    """Multiplies its values, as for a sensitivity."""

    def __mul__(self, factor: float) -> Self:
        return self.model_copy(update={"times": self.times * factor})

    def __str__(self) -> str:
        return f"the table {self.table}" + f" times {self.times:g}" * (self.times != 1)


@dataclass(frozen=True, eq=False)
class OrTable:
    """Marks a setting that is either a `FromTable` or of the type `plain`.

    A union would give an error for each of its sides. This gives those of the side that is meant.
    """

    plain: Any
    """Its bounds hold for a table's values too."""
    bounded_as: Any = None
    """The type whose bounds hold for a table's values, if `plain` has none."""

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> Any:
        def validated(value: Any, as_plain: Any) -> Any:
            is_table = isinstance(value, dict | FromTable)
            return FromTable.model_validate(value) if is_table else as_plain(value)

        as_it_is = core_schema.plain_serializer_function_ser_schema(lambda value: value)
        plain = handler.generate_schema(self.plain)
        return core_schema.no_info_wrap_validator_function(validated, plain, serialization=as_it_is)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Return the least and the greatest value that a table may give."""
        schema = TypeAdapter(self.bounded_as or self.plain).json_schema()
        schema = next(each for each in schema.get("anyOf", [schema]))
        schema = schema.get("items", schema)
        above = math.nextafter(schema.get("exclusiveMinimum", -math.inf), math.inf)
        return schema.get("minimum", above), schema.get("maximum", math.inf)


class TableUse(NamedTuple):
    """One setting that refers to a table."""

    key: str
    source: FromTable
    bounds: tuple[float, float]
    event: str | None = None
    """That of its cover, if it is a cover's setting."""


def is_ever_given(setting: float | tuple[float, ...] | str | FromTable | None) -> bool:
    """Return whether a setting may be other than 0 in some policy year."""
    return any(setting) if isinstance(setting, tuple) else bool(setting)


def tables_in(section: Section) -> Iterator[TableUse]:
    """Yield each setting of a product or a cover that refers to a table."""
    for key, field in type(section).model_fields.items():
        if isinstance(source := getattr(section, key), FromTable):
            [marker] = (each for each in field.metadata if isinstance(each, OrTable))
            yield TableUse(key, source, marker.bounds, getattr(section, "on", None))
