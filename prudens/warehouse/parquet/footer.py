"""Reads and writes a Parquet footer, which pyarrow gives no way to change.

A footer is a Thrift struct. Each field says its own number and type, so those that a later
version of Parquet adds are kept as they are.
"""

from typing import Any, Self

from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.Thrift import TType
from thrift.transport.TTransport import TMemoryBuffer

_SCALARS = {
    TType.BOOL: "Bool",
    TType.BYTE: "Byte",
    TType.I16: "I16",
    TType.I32: "I32",
    TType.I64: "I64",
    TType.DOUBLE: "Double",
    TType.STRING: "Binary",
}
"""How the protocol's methods call each type."""


class Struct(dict[int, Any]):
    """The values of a struct's fields, by number."""

    def __init__(self) -> None:
        self.types: dict[int, int] = {}

    @classmethod
    def read(cls, content: bytes) -> Self:
        """Return the struct that these bytes hold."""
        struct: Self = _read(TCompactProtocol(TMemoryBuffer(content)), TType.STRUCT)
        return struct

    def written(self) -> bytes:
        """Return the struct as bytes."""
        buffer = TMemoryBuffer()
        _write(TCompactProtocol(buffer), TType.STRUCT, self)
        return bytes(buffer.getvalue())


class _List(list[Any]):
    item_type: int


def _read(protocol: Any, kind: int) -> Any:
    if kind == TType.STRUCT:
        struct = Struct()
        protocol.readStructBegin()
        while (field := protocol.readFieldBegin())[1] != TType.STOP:
            _, field_type, number = field
            struct.types[number], struct[number] = field_type, _read(protocol, field_type)
            protocol.readFieldEnd()
        protocol.readStructEnd()
        return struct
    if kind == TType.LIST:
        items = _List()
        items.item_type, count = protocol.readListBegin()
        items += [_read(protocol, items.item_type) for _ in range(count)]
        protocol.readListEnd()
        return items
    return getattr(protocol, f"read{_SCALARS[kind]}")()


def _write(protocol: Any, kind: int, value: Any) -> None:
    if kind == TType.STRUCT:
        protocol.writeStructBegin("")
        for number, field_type in value.types.items():
            protocol.writeFieldBegin("", field_type, number)
            _write(protocol, field_type, value[number])
            protocol.writeFieldEnd()
        protocol.writeFieldStop()
        protocol.writeStructEnd()
    elif kind == TType.LIST:
        protocol.writeListBegin(value.item_type, len(value))
        for item in value:
            _write(protocol, value.item_type, item)
        protocol.writeListEnd()
    else:
        getattr(protocol, f"write{_SCALARS[kind]}")(value)
