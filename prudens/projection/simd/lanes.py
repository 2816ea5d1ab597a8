"""`Lanes` are eight floats that compiled code treats as one, in the processor's vector registers.

Arithmetic, `max` and `min` go lane by lane and round as they do on floats, whatever the processor.
A plain number stands for itself in every lane, and a comparison gives 1 or 0.

The functions marked `_intrinsic` exist in compiled code only, and check no index. Their docstrings
say what a call does there. Their bodies take types, and tell Numba which instructions to emit.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from prudens.values import Floats

LANES = 8
Lanes = Any
Named = TypeVar("Named")

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_READ_INTO_DATA_CACHE = 0, 2, 1  # the last three arguments of llvm.prefetch
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def lane_buffer(rows: int, fields: Any) -> Floats:
    """Return room for `put` to keep so many rows of Lanes, each Lanes in one cache line.

    `fields` is the named tuple that a row holds, or the names of its fields.
    """
    return aligned(rows, len(getattr(fields, "_fields", fields)), LANES)


def aligned(*shape: int, allocate: Callable[[int], Floats] = np.empty) -> Floats:
    """Return an array that starts at a cache line, because Lanes that span two are slow."""
    size = math.prod(shape)
    room = allocate(size + LANES)
    start = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[start : start + size].reshape(shape)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
extending.register_model(_LanesType)(
    lambda models, kind: extending.models.PrimitiveModel(models, kind, _VECTOR)
)


def _vector(builder: Any, numbers: Sequence[Any]) -> Any:
    vector = _VECTOR(None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INT(lane))
    return vector


def _lane_by_lane(emit: Callable[..., Any], *operands: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if kind == _LANES:
                return value
            return _vector(builder, [context.cast(builder, value, kind, types.float64)] * LANES)

        return emit(builder, *map(spread, values, signature.args))

    return _LANES(*operands), lower


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return _LANES if _LANES in (a, b) else None

    extending.type_callable(operation)(lambda context: typer)
    for operands in (
        (_LanesType, types.Any),
        (types.Number, _LanesType),
        (types.Boolean, _LanesType),
    ):
        extending.lower_builtin(operation, *operands)(_lane_by_lane(emit)[1])


def _comparison(sign: str) -> Callable[..., Any]:
    one, zero = _VECTOR([1.0] * LANES), _VECTOR(None)
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), one, zero)


def _second_if(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), b, a)


_define(max, _second_if("<"))
_define(min, _second_if(">"))
_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.lt, _comparison("<"))
_define(operator.le, _comparison("<="))
_define(operator.gt, _comparison(">"))
_define(operator.ge, _comparison(">="))


@_intrinsic
def everywhere(_: Any, number: Any) -> Any:
    """Return the same number in every lane."""
    return _lane_by_lane(lambda builder, lanes: lanes, number)


@_intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where the condition is not 0, and `otherwise` in the rest."""

    def emit(builder: Any, holds: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", holds, _VECTOR(None)), a, b)

    return _lane_by_lane(emit, condition, then, otherwise)


@_intrinsic
def power(_: Any, base: Any, exponent: Any) -> Any:
    """Return `base` to the power of `exponent` in each lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.pow.v{LANES}f64")
        return builder.call(function, [a, b])

    return _lane_by_lane(emit, base, exponent)


def _replaced(_: Any, named: Any, field: Any, value: Any) -> Any:
    if not isinstance(field, types.StringLiteral):
        return None
    position = named.fields.index(field.literal_value)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_value(args[0], args[2], position)

    return named(named, field, named.types[position]), lower


replaced: Callable[[Named, str, Any], Named] = extending.intrinsic(prefer_literal=True)(_replaced)
"""Returns a named tuple with one field replaced, as `_replace` does in Python."""


@_intrinsic
def in_lane(_: Any, lanes: Any, lane: Any) -> Any:
    """Return the float in one lane."""
    return types.float64(lanes, lane), lambda _, builder, __, args: builder.extract_element(*args)


# To and from arrays, all of which must be C-contiguous


def _named(kind: Any) -> Any:
    return types.NamedUniTuple(_LANES, len(kind.instance_class._fields), kind.instance_class)


def _row(context: Any, builder: Any, signature: Any, args: Any, width: int) -> list[Any]:
    """Pointers to the vectors in row `args[1]` of the array `args[0]`."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vectors = builder.bitcast(data, _VECTOR.as_pointer())
    first = builder.mul(args[1], args[1].type(width))
    return [builder.gep(vectors, [builder.add(first, first.type(i))]) for i in range(width)]


@_intrinsic
def put(_: Any, buffer: Any, row: Any, values: Any) -> Any:
    """Store a tuple of Lanes in one row of a buffer."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for item, pointer in enumerate(_row(context, builder, signature, args, len(values))):
            builder.store(builder.extract_value(args[2], item), pointer, align=8)

    return types.none(buffer, types.intp, values), lower


@_intrinsic
def get(_: Any, buffer: Any, row: Any, kind: Any) -> Any:
    """Return one row of a buffer as the named tuple `kind`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _row(context, builder, signature, args, len(_named(kind)))
        return context.make_tuple(
            builder, _named(kind), [builder.load(p, align=8) for p in pointers]
        )

    return _named(kind)(buffer, types.intp, kind), lower


@_intrinsic
def gather(_: Any, records: Any, index: Any, kind: Any) -> Any:
    """Return, for each lane, the fields of `records[index]` that the named tuple `kind` has."""
    if records.layout != "C" or records.ndim != len(index):
        return None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(records)(context, builder, args[0])
        position = _VECTOR(None)
        for axis, size in enumerate(cgutils.unpack_tuple(builder, array.shape)):
            sizes = _vector(builder, [builder.sitofp(size, ir.DoubleType())] * LANES)
            along = builder.extract_value(args[1], axis)
            position = builder.fadd(builder.fmul(position, sizes), along) if axis else along
        whole = builder.fptosi(position, ir.VectorType(_INT, LANES))
        positions = [builder.extract_element(whole, _INT(lane)) for lane in range(LANES)]
        found = [builder.gep(array.data, [builder.zext(at, ir.IntType(64))]) for at in positions]

        def field(record: Any, name: str) -> Any:
            offset, held = records.dtype.offset(name), records.dtype.typeof(name)
            at = cgutils.get_record_member(builder, record, offset, context.get_data_type(held))
            return context.cast(builder, builder.load(at, align=1), held, types.float64)

        names = kind.instance_class._fields
        fields = [_vector(builder, [field(record, name) for record in found]) for name in names]
        return context.make_tuple(builder, _named(kind), fields)

    return _named(kind)(records, index, kind), lower


@_intrinsic
def prefetch(_: Any, array: Any, rows: Any) -> Any:
    """Ask the processor for each lane's row of an array, so that it is at hand when needed."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        parts = context.make_array(array)(context, builder, args[0])
        data = builder.bitcast(parts.data, cgutils.voidptr_t)
        size, one = builder.extract_value(parts.strides, 0), cgutils.intp_t(1)
        kind = ir.FunctionType(ir.VoidType(), [data.type, _INT, _INT, _INT])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for lane in range(LANES):
            row = builder.fptosi(builder.extract_element(args[1], _INT(lane)), size.type)
            for byte in size.type(0), builder.sub(size, one):  # the row's two ends
                at = builder.gep(data, [builder.add(builder.mul(row, size), byte)])
                builder.call(fetch, [at, *map(_INT, _READ_INTO_DATA_CACHE)])

    return types.none(array, rows), lower


@_intrinsic
def unpack(_: Any, record: Any, kind: Any) -> Any:
    """Return one record's fields as the named tuple `kind`. They stay plain numbers."""
    names = kind.instance_class._fields
    result = types.BaseTuple.from_types(list(map(record.typeof, names)), kind.instance_class)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = (
            context.get_getattr(record, n)(context, builder, record, args[0], n) for n in names
        )
        return context.make_tuple(builder, result, list(fields))

    return result(record, kind), lower


@_intrinsic
def add_totals(_: Any, totals: Any, row: Any, values: Any) -> Any:
    """Add the sum over the lanes of each of `values` to one row of `totals`.

    A row has a column for each value, and more up to a multiple of eight. Adding neighbours three
    times over gives eight sums at once, in a fixed order.
    """
    if not (isinstance(values, types.UniTuple) and values.dtype == _LANES):
        return None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def every_other(a: Any, b: Any, start: int) -> Any:
            picks = ir.VectorType(_INT, LANES)(list(range(start, 2 * LANES, 2)))
            return builder.shuffle_vector(a, b, picks)

        sums = [*cgutils.unpack_tuple(builder, args[2]), *[_VECTOR(None)] * (-len(values) % LANES)]
        for _ in range(LANES.bit_length() - 1):
            pairs = zip(sums[::2], sums[1::2], strict=True)
            sums = [builder.fadd(every_other(*pair, 0), every_other(*pair, 1)) for pair in pairs]
        pointers = _row(context, builder, signature, args, len(sums))
        for pointer, eight in zip(pointers, sums, strict=True):
            builder.store(builder.fadd(builder.load(pointer, align=8), eight), pointer, align=8)

    return types.none(totals, types.intp, values), lower
