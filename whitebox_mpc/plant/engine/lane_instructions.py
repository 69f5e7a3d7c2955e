"""The functions of `lanes` as vector instructions, written with numba's private builders."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from whitebox_mpc.units import LANES

#: What numba takes each function of `lanes` for, by its name.
TYPES: dict[str, Any] = {}

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ALIGNMENT = 8


class _LanesType(types.Type):  # type: ignore[misc]
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _FLOAT, _INT = _LanesType("Lanes"), types.float64, types.int64
_ARRAY = types.Array(_FLOAT, 1, "C")
_Emit = Callable[..., Any]


def _in_kernels(function: Any, result: Any, *arguments: Any) -> Callable[[_Emit], _Emit]:
    """Let the decorated function emit the instructions of a call with these types."""
    called = f"lanes.{function}" if isinstance(function, str) else function

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = called

        def generic(self, given: Any, keywords: Any) -> Any:
            if len(given) != len(arguments):
                return None
            if not all(map(self.context.can_convert, given, arguments)):
                return None
            pairs = zip(given, arguments, strict=True)  # a record's array keeps its own type
            return signature(result, *(own if kind == _ARRAY else kind for own, kind in pairs))

    def register(emit: _Emit) -> _Emit:
        def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
            values = [
                context.make_array(own)(context, builder, value) if kind == _ARRAY else value
                for own, kind, value in zip(call.args, arguments, values, strict=True)
            ]
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result == types.none else emitted

        if isinstance(function, str):
            TYPES[function] = types.Function(Typing)
        else:  # an operator
            infer_global(function)(Typing)
        kinds = (types.Array if kind == _ARRAY else kind for kind in arguments)
        lower_builtin(called, *kinds)(lower)
        return emit

    return register


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _shuffle(builder: Any, left: Any, right: Any, order: Iterable[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INT32, LANES)(list(order)))


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, _INT32(0)), empty, [0] * LANES)


def _address(builder: Any, array: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [first]), _VECTOR.as_pointer())


def _inside(builder: Any, array: Any, first: Any) -> Any:
    """Without their sign, the places before the start lie beyond the end."""
    first, count = (_spread(builder, builder.trunc(each, _INT32)) for each in (first, array.nitems))
    places = builder.add(first, ir.VectorType(_INT32, LANES)(list(range(LANES))))
    return builder.icmp_unsigned("<", places, count)


def _all_inside(builder: Any, array: Any, first: Any) -> Any:
    """Then no mask is needed, which only AVX-512 applies cheaply."""
    starts = builder.sub(array.nitems, _INT64(LANES - 1))
    starts = builder.select(builder.icmp_signed(">", starts, _INT64(0)), starts, _INT64(0))
    return builder.icmp_unsigned("<", first, starts)


def _arithmetic(operation: Any, instruction: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        left, right = _spread(builder, left), _spread(builder, right)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    for pair in ((_LANES, _LANES), (_FLOAT, _LANES), (_LANES, _FLOAT)):
        _in_kernels(operation, _LANES, *pair)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


@_in_kernels("at", types.uint64, _INT)
def _emit_at(builder: Any, index: Any) -> Any:
    return index


@_in_kernels("after", _INT, _INT)
def _emit_after(builder: Any, first: Any) -> Any:
    following = builder.add(first, _INT64(LANES))
    hidden = builder.asm(ir.FunctionType(_INT64, [_INT64]), "", "=r,0", [following], False)
    hidden.attributes.add("readnone")
    return hidden


@_in_kernels("part", _ARRAY, _ARRAY, _INT, _INT)
def _emit_part(builder: Any, array: Any, first: Any, count: Any) -> Any:
    array.data = builder.gep(array.data, [first])
    array.nitems, array.shape = count, cgutils.pack_array(builder, [count])
    return array._getvalue()


class _RecordTyping(AbstractTemplate):  # type: ignore[misc]
    key = "lanes.record"

    def generic(self, given: Any, keywords: Any) -> Any:
        return signature(given[1].dtype, *given)


@lower_builtin(_RecordTyping.key, types.Array, types.DType)  # type: ignore[untyped-decorator]
def _emit_record(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array = context.make_array(call.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, context.get_value_type(call.return_type))


TYPES["record"] = types.Function(_RecordTyping)


@_in_kernels("foreseen", types.boolean, types.boolean)
def _emit_foreseen(builder: Any, condition: Any) -> Any:
    """The compiler must keep a branch in which something is done, and it cannot see into this."""
    holds = cgutils.alloca_once_value(builder, cgutils.false_bit)
    with builder.if_then(condition):
        _call(builder, "llvm.sideeffect", ir.VoidType())
        builder.store(cgutils.true_bit, holds)
    return builder.load(holds)


_in_kernels("same", _LANES, _FLOAT)(_spread)


@_in_kernels("load", _LANES, _ARRAY, _INT, _FLOAT)
def _emit_load(builder: Any, array: Any, first: Any, outside: Any) -> Any:
    address, values = _address(builder, array, first), cgutils.alloca_once(builder, _VECTOR)
    with builder.if_else(_all_inside(builder, array, first)) as (whole, masked):
        with whole:
            builder.store(builder.load(address, align=_ALIGNMENT), values)
        with masked:
            place = address, _INT32(_ALIGNMENT), _inside(builder, array, first)
            name = "llvm.masked.load.v8f64.p0"
            builder.store(_call(builder, name, _VECTOR, *place, _spread(builder, outside)), values)
    return builder.load(values)


@_in_kernels("store", types.none, _ARRAY, _INT, _LANES)
def _emit_store(builder: Any, array: Any, first: Any, values: Any) -> None:
    address = _address(builder, array, first)
    with builder.if_else(_all_inside(builder, array, first)) as (whole, masked):
        with whole:
            builder.store(values, address, align=_ALIGNMENT)
        with masked:
            place = address, _INT32(_ALIGNMENT), _inside(builder, array, first)
            _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), values, *place)


@_in_kernels("neighbours", types.UniTuple(_LANES, 2), _LANES, _LANES, _LANES)
def _emit_neighbours(builder: Any, before: Any, these: Any, beyond: Any) -> Any:
    earlier = _shuffle(builder, before, these, range(LANES - 1, 2 * LANES - 1))
    return cgutils.pack_array(
        builder, [earlier, _shuffle(builder, these, beyond, range(1, LANES + 1))]
    )


@_in_kernels("where", _LANES, _INT, _LANES, _LANES)
def _emit_where(builder: Any, bits: Any, then: Any, otherwise: Any) -> Any:
    mask = builder.bitcast(
        builder.trunc(bits, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES)
    )
    return builder.select(mask, then, otherwise)


@_in_kernels("total", _FLOAT, _LANES)
def _emit_total(builder: Any, values: Any) -> Any:
    for half in (4, 2, 1):
        others = _shuffle(builder, values, values, (lane ^ half for lane in range(LANES)))
        values = builder.fadd(values, others, flags=["contract"])
    return builder.extract_element(values, _INT32(0))


@_in_kernels("count_below", _INT, _LANES, _FLOAT)
def _emit_count_below(builder: Any, values: Any, limit: Any) -> Any:
    below = builder.fcmp_ordered("<", values, _spread(builder, limit))
    return builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(LANES)), _INT64))
