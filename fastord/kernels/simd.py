"""Explicit SIMD vectors for kernels.

Each operation is a NumPy function, which defines it and runs when the JIT is off, and the LLVM
code that stands for it inside a kernel. The code uses generic vector types, which LLVM lowers to
AVX-512, AVX2, SSE or NEON. Arrays are C-contiguous and addressed as if flat, with no bounds check.

A *tile* is a vector of `ROWS` data rows × `width` clusters, row after row.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

ROWS = 4

_Function = TypeVar("_Function", bound=Callable[..., object])
_Emitter: TypeAlias = Callable[..., ir.Value | None]

_DOUBLE = ir.DoubleType()
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_BIAS = 1023  # of the exponent of an IEEE 754 double
_MANTISSA_BITS = 52


class Vector(types.Type):
    """The Numba type of `size` float64 lanes held in registers."""

    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Vector{size}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.size))


def _compiled_as(
    emit: _Emitter, returns: Callable[..., types.Type]
) -> Callable[[_Function], _Function]:
    """Make kernels call `emit(builder, *values)` in place of the decorated function.

    `returns` maps argument types to the result's. `emit` gets arrays as pointers to their data,
    and an argument named `size` or `width`, which must be a constant, as a Python integer.
    """

    def decorate(function: _Function) -> _Function:
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        type_callable(function)(lambda context: returns)

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(
            context: BaseContext,
            builder: ir.IRBuilder,
            signature: Signature,
            values: Sequence[ir.Value],
        ) -> ir.Value:
            arguments = []
            for name, kind, value in zip(names, signature.args, values, strict=True):
                if name in ("size", "width"):
                    value = kind.literal_value
                elif isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                arguments.append(value)
            result = emit(builder, *arguments)
            return context.get_dummy_value() if result is None else result

        return function

    return decorate


def _sized(size: types.Type, times: int = 1) -> Vector | None:
    return Vector(size.literal_value * times) if isinstance(size, types.IntegerLiteral) else None


def _constant(value: float, size: int, kind: ir.Type = _DOUBLE) -> ir.Value:
    return ir.Constant(ir.VectorType(kind, size), [value] * size)


def _shuffle(
    builder: ir.IRBuilder, first: ir.Value, second: ir.Value, lanes: Sequence[int]
) -> ir.Value:
    mask = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _address(builder: ir.IRBuilder, data: ir.Value, at: ir.Value, size: int) -> ir.Value:
    return builder.bitcast(builder.gep(data, [at]), ir.VectorType(_DOUBLE, size).as_pointer())


def _emit_load(builder: ir.IRBuilder, data: ir.Value, at: ir.Value, size: int) -> ir.Value:
    return builder.load(_address(builder, data, at, size), align=8)


@_compiled_as(_emit_load, lambda array, at, size: _sized(size))
def load(array: np.ndarray, at: int, size: int) -> np.ndarray:
    """The `size` numbers of `array` that start at `at`."""
    return array.reshape(-1)[np.arange(at, at + size)]


def _emit_store(builder: ir.IRBuilder, data: ir.Value, at: ir.Value, vector: ir.Value) -> None:
    builder.store(vector, _address(builder, data, at, vector.type.count), align=8)


@_compiled_as(_emit_store, lambda array, at, vector: types.none)
def store(array: np.ndarray, at: int, vector: np.ndarray) -> None:
    """Write `vector` to `array` from `at` on."""
    array.reshape(-1)[np.arange(at, at + len(vector))] = vector


def _emit_full(builder: ir.IRBuilder, value: ir.Value, size: int) -> ir.Value:
    single = builder.insert_element(_constant(0.0, 1), value, _INT32(0))
    return _shuffle(builder, single, single, [0] * size)


@_compiled_as(_emit_full, lambda value, size: _sized(size))
def full(value: float, size: int) -> np.ndarray:
    """A vector with the float `value` in every lane."""
    return np.full(size, value)


def _entries(
    builder: ir.IRBuilder,
    table: ir.Value,
    base: ir.Value,
    codes: ir.Value,
    at: ir.Value,
    width: int,
) -> list[ir.Value]:
    """The address of each row's entry in `table`."""
    start = builder.gep(table, [builder.mul(base, _INT64(width))])
    # One load brings all the rows' codes, which leaves the load ports to the entries.
    word = builder.load(builder.bitcast(builder.gep(codes, [at]), _INT32.as_pointer()), align=1)
    addresses = []
    for row in range(ROWS):
        code = builder.and_(builder.lshr(word, _INT32(8 * row)), _INT32(255))
        offset = builder.mul(builder.zext(code, _INT64), _INT64(width))
        addresses.append(_address(builder, start, offset, width))
    return addresses


def _emit_gather(
    builder: ir.IRBuilder,
    table: ir.Value,
    base: ir.Value,
    codes: ir.Value,
    at: ir.Value,
    width: int,
) -> ir.Value:
    parts = [builder.load(a, align=8) for a in _entries(builder, table, base, codes, at, width)]
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [_shuffle(builder, parts[i], parts[i + 1], lanes) for i in range(0, len(parts), 2)]
    return parts[0]


@_compiled_as(_emit_gather, lambda table, base, codes, at, width: _sized(width, ROWS))
def gather(table: np.ndarray, base: int, codes: np.ndarray, at: int, width: int) -> np.ndarray:
    """The tile whose row r is entry `base + codes[at + r]` of `table`, seen as [entry, width]."""
    return table.reshape(-1, width)[base + load(codes, at, ROWS).astype(int)].ravel()


def _emit_scatter(
    builder: ir.IRBuilder,
    table: ir.Value,
    base: ir.Value,
    codes: ir.Value,
    at: ir.Value,
    tile: ir.Value,
) -> None:
    width = tile.type.count // ROWS
    for row, address in enumerate(_entries(builder, table, base, codes, at, width)):
        part = _shuffle(builder, tile, tile, range(row * width, (row + 1) * width))
        builder.store(builder.fadd(builder.load(address, align=8), part), address, align=8)


@_compiled_as(_emit_scatter, lambda table, base, codes, at, tile: types.none)
def scatter(table: np.ndarray, base: int, codes: np.ndarray, at: int, tile: np.ndarray) -> None:
    """Add the rows of `tile` to the entries that `gather` would read."""
    rows = tile.reshape(ROWS, -1)
    np.add.at(table.reshape(-1, rows.shape[1]), base + load(codes, at, ROWS).astype(int), rows)


def _emit_spread(builder: ir.IRBuilder, vector: ir.Value, width: int) -> ir.Value:
    return _shuffle(builder, vector, vector, [row for row in range(ROWS) for _ in range(width)])


@_compiled_as(_emit_spread, lambda vector, width: _sized(width, ROWS))
def spread(vector: np.ndarray, width: int) -> np.ndarray:
    """The tile whose row r holds `vector[r]` in every lane."""
    return np.repeat(vector, width)


def _emit_maximum(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_compiled_as(_emit_maximum, lambda first, second: first)
def maximum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The greater number in each lane."""
    return np.maximum(first, second)


def _fold_rows(builder: ir.IRBuilder, tile: ir.Value, combine: _Emitter) -> ir.Value:
    """Combine the two halves of each row until one lane is left."""
    while (width := tile.type.count // ROWS) > 1:
        low = [row * width + lane for row in range(ROWS) for lane in range(width // 2)]
        high = [lane + width // 2 for lane in low]
        halves = _shuffle(builder, tile, tile, low), _shuffle(builder, tile, tile, high)
        tile = combine(builder, *halves)
    return tile


@_compiled_as(lambda b, tile: _fold_rows(b, tile, ir.IRBuilder.fadd), lambda tile: Vector(ROWS))
def row_sums(tile: np.ndarray) -> np.ndarray:
    """The sum of each row of a tile."""
    return tile.reshape(ROWS, -1).sum(axis=1)


@_compiled_as(lambda b, tile: _fold_rows(b, tile, _emit_maximum), lambda tile: Vector(ROWS))
def row_maxima(tile: np.ndarray) -> np.ndarray:
    """The greatest number in each row of a tile."""
    return tile.reshape(ROWS, -1).max(axis=1)


def _emit_exponent(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    size = vector.type.count
    bits = builder.bitcast(vector, ir.VectorType(_INT64, size))
    biased = builder.lshr(bits, _constant(_MANTISSA_BITS, size, _INT64))
    # An integer in the low bits of 2^52 converts to a float by one subtraction.
    anchor = builder.bitcast(_constant(2.0**_MANTISSA_BITS, size), bits.type)
    anchored = builder.bitcast(builder.or_(biased, anchor), vector.type)
    return builder.fsub(anchored, _constant(2.0**_MANTISSA_BITS + _BIAS, size))


@_compiled_as(_emit_exponent, lambda vector: vector)
def exponent(vector: np.ndarray) -> np.ndarray:
    """⌊log₂ x⌋ of normal positive numbers, and −1023 for zero."""
    return np.where(vector > 0, np.frexp(vector)[1] - 1.0, -_BIAS)


def _emit_exp2(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    size = vector.type.count
    floored = _emit_maximum(builder, vector, _constant(-_BIAS, size))
    anchored = builder.fadd(floored, _constant(2.0**_MANTISSA_BITS + _BIAS, size))
    bits = builder.bitcast(anchored, ir.VectorType(_INT64, size))
    return builder.bitcast(builder.shl(bits, _constant(_MANTISSA_BITS, size, _INT64)), vector.type)


@_compiled_as(_emit_exp2, lambda vector: vector)
def exp2(vector: np.ndarray) -> np.ndarray:
    """2^x for whole x up to 1023, and zero from −1023 down."""
    return np.where(vector > -_BIAS, np.exp2(vector), 0.0)


def _emit_log(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    # x = 2^e·f with f within √2 of 1, and log f = 2·atanh(s) for s = (f − 1)/(f + 1).
    # As s² < 0.03, ten terms of the series reach the last bit.
    def constant(value: float) -> ir.Value:
        return _constant(value, vector.type.count)

    power = _emit_exponent(builder, builder.fmul(vector, constant(math.sqrt(2))))
    f = builder.fmul(vector, _emit_exp2(builder, builder.fneg(power)))
    s = builder.fdiv(builder.fsub(f, constant(1.0)), builder.fadd(f, constant(1.0)))
    terms = [constant(2 / (2 * i + 1)) for i in range(10)]
    square = builder.fmul(s, s)
    while len(terms) > 1:  # Estrin's scheme: a shorter chain than Horner's
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[len(terms) // 2 * 2 :]
        terms = [builder.fadd(a, builder.fmul(b, square)) for a, b in pairs] + unpaired
        square = builder.fmul(square, square)
    return builder.fadd(builder.fmul(power, constant(math.log(2))), builder.fmul(s, terms[0]))


@_compiled_as(_emit_log, lambda vector: vector)
def log(vector: np.ndarray) -> np.ndarray:
    """The natural logarithm of numbers between 1e-307 and 1e307."""
    return np.log(vector)


def _define_operator(function: Callable[..., object], instruction: str) -> None:
    """Let an arithmetic operator take two vectors of one size."""

    @type_callable(function)
    def typer(context: object) -> Callable[..., types.Type | None]:
        return lambda first, second: (
            first if isinstance(first, Vector) and first == second else None
        )

    @lower_builtin(function, Vector, Vector)
    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return getattr(builder, instruction)(*values)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def scratch(size: int) -> np.ndarray:
    """`size` uninitialised floats on the stack, which last until the calling kernel returns."""
    return np.full(size, np.nan)


@type_callable(scratch)
def _type_scratch(context: object) -> Callable[..., types.Type | None]:
    return lambda size: types.float64[::1] if isinstance(size, types.IntegerLiteral) else None


@lower_builtin(scratch, types.IntegerLiteral)
def _lower_scratch(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    size = signature.args[0].literal_value
    array = context.make_array(signature.return_type)(context, builder)
    data = cgutils.alloca_once(builder, _DOUBLE, size=size)
    populate_array(array, data, [_INT64(size)], [_INT64(8)], _INT64(8), meminfo=None)
    return array._getvalue()  # noqa: SLF001 (as in Numba's guide to extensions)
