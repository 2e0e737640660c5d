"""The operations of `simd`. Indices are flat offsets into a C-contiguous array, and are not checked."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from holter.jit.simd import LANES, TILE

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


_tile = types.UniTuple(_lanes, TILE)


def _operation(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _call(builder: Any, name: str, args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v16f32"), args)


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, _VECTOR.as_pointer()), align=4)


def _spread(builder: Any, address: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), builder.load(address), ir.IntType(32)(0))
    return _pick(builder, first, [0] * LANES)


def _leaky(builder: Any, value: Any, slope: Any) -> Any:
    """The greater of the two, which is one instruction, as no slope exceeds 1."""
    scaled = builder.fmul(value, slope)
    return builder.select(builder.fcmp_ordered(">", scaled, value), scaled, value)


def _total(builder: Any, vector: Any) -> Any:
    width = LANES
    while width > 1:
        low, high = list(range(width // 2)), list(range(width // 2, width))
        vector = builder.fadd(_pick(builder, vector, low), _pick(builder, vector, high))
        width //= 2
    return builder.extract_element(vector, ir.IntType(32)(0))


def _each_row(action: Callable[..., Any]) -> Callable[..., Any]:
    """For arguments (array, index, step, tile, ...): row k is at `index + k * step`. Gives a new tile."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, rows = _address(context, builder, signature, args), []
        for k, row in enumerate(cgutils.unpack_tuple(builder, args[3])):
            address = builder.gep(first, [builder.mul(args[2], args[2].type(k))])
            rows.append(action(builder, address, row, *args[4:]))
        return None if signature.return_type == types.void else cgutils.pack_array(builder, rows)

    return emit


@_operation
def zeros(_: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR([0.0] * LANES)


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    return _lanes(array, types.intp), lambda *call: _load(call[1], _address(*call))


@_operation
def spread(_: Any, array: Any, index: Any) -> Any:
    """One element, in every lane."""
    return _lanes(array, types.intp), lambda *call: _spread(call[1], _address(*call))


@_operation
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    return types.void(array, types.intp, _lanes), lambda *call: _store(call[1], _address(*call), call[3][2])


@_operation
def add(_: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda _c, builder, _s, args: builder.fadd(*args)


@_operation
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _lanes(_lanes, _lanes, _lanes), lambda _c, builder, _s, args: _call(builder, "fmuladd", args)


@_operation
def leaky(_: Any, value: Any, slope: Any) -> Any:
    """Negative lanes are multiplied by `slope`: 0 rectifies, -1 takes the magnitude, 1 does nothing."""
    return _lanes(_lanes, _lanes), lambda _c, builder, _s, args: _leaky(builder, *args)


@_operation
def total(_: Any, value: Any) -> Any:
    return types.float32(_lanes), lambda _c, builder, _s, args: _total(builder, args[0])


@_operation
def tile_of(_: Any, value: Any) -> Any:
    return _tile(_lanes), lambda _c, builder, _s, args: cgutils.pack_array(builder, [args[0]] * TILE)


@_operation
def add_rows(_: Any, array: Any, index: Any, step: Any, tile: Any) -> Any:
    emit = _each_row(lambda builder, at, row: builder.fadd(row, _load(builder, at)))
    return _tile(array, types.intp, types.intp, _tile), emit


@_operation
def add_weighted_rows(_: Any, array: Any, index: Any, step: Any, tile: Any, weights: Any) -> Any:
    emit = _each_row(lambda builder, at, row, by: _call(builder, "fmuladd", (_load(builder, at), by, row)))
    return _tile(array, types.intp, types.intp, _tile, _lanes), emit


@_operation
def add_weighted_elements(_: Any, array: Any, index: Any, step: Any, tile: Any, weights: Any) -> Any:
    emit = _each_row(lambda builder, at, row, by: _call(builder, "fmuladd", (_spread(builder, at), by, row)))
    return _tile(array, types.intp, types.intp, _tile, _lanes), emit


@_operation
def store_rows(_: Any, array: Any, index: Any, step: Any, tile: Any) -> Any:
    return types.void(array, types.intp, types.intp, _tile), _each_row(_store)


@_operation
def store_leaky_rows(_: Any, array: Any, index: Any, step: Any, tile: Any, slope: Any) -> Any:
    emit = _each_row(lambda builder, at, row, by: _store(builder, at, _leaky(builder, row, by)))
    return types.void(array, types.intp, types.intp, _tile, _lanes), emit


@_operation
def store_totals(_: Any, array: Any, index: Any, step: Any, tile: Any) -> Any:
    emit = _each_row(lambda builder, at, row: builder.store(_total(builder, row), at))
    return types.void(array, types.intp, types.intp, _tile), emit
