"""Explicit SIMD vectors for kernels.

Each operation is a NumPy function, which defines it and runs when the JIT is off, and the LLVM
code that stands for it inside a kernel. The code uses generic vector types, which LLVM lowers to
AVX-512, AVX2, SSE or NEON. Arrays are C-contiguous and addressed as if flat, with no bounds check.

A vector has the precision of the array or the number that it came from: float64 or float32.
A *tile* is a vector of `ROWS` data rows × `width` lanes, row after row.
"""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from fastord.kernels.numba_internals import Context, Signature, flat_array
from fastord.kernels.vector_type import (
    DOUBLE,
    INT32,
    INT64,
    Elements,
    Emitter,
    Vector,
    compiled_as,
    emit_maximum,
    shuffle,
    sized,
    splat,
)

ROWS = 4

_ALIGNMENT = 4  # bytes: that of one float32, since a vector may start at any element
# A thread's whole stack may be some tens of kilobytes, and to overflow it ends the process.
MOST_SCRATCH = 256  # floats


def _emit_load(builder: ir.IRBuilder, data: Elements, at: ir.Value, size: int) -> ir.Value:
    vector = ir.VectorType(data.kind, size)
    return builder.load(data.skip(builder, at).address, align=_ALIGNMENT, typ=vector)


@compiled_as(_emit_load, lambda array, at, size: sized(array.dtype, size))
def load(array: np.ndarray, at: int, size: int) -> np.ndarray:
    """The `size` numbers of `array` that start at `at`."""
    return array.reshape(-1)[np.arange(at, at + size)]


def _emit_store(builder: ir.IRBuilder, data: Elements, at: ir.Value, vector: ir.Value) -> None:
    builder.store(vector, data.skip(builder, at).address, align=_ALIGNMENT)


@compiled_as(_emit_store, lambda array, at, vector: types.none)
def store(array: np.ndarray, at: int, vector: np.ndarray) -> None:
    """Write `vector` to `array` from `at` on."""
    array.reshape(-1)[np.arange(at, at + len(vector))] = vector


def _emit_full(builder: ir.IRBuilder, value: ir.Value, size: int) -> ir.Value:
    single = builder.insert_element(splat(0.0, ir.VectorType(value.type, 1)), value, INT32(0))
    return shuffle(builder, single, single, [0] * size)


@compiled_as(_emit_full, lambda value, size: sized(value, size))
def full(value: float | np.float32, size: int) -> np.ndarray:
    """A vector with the float `value` in every lane."""
    return np.full(size, value)


def _entries(
    builder: ir.IRBuilder,
    table: Elements,
    base: ir.Value,
    codes: Elements,
    at: ir.Value,
    width: int,
) -> list[ir.Value]:
    """The address of each row's entry in `table`."""
    entries = table.skip(builder, builder.mul(base, INT64(width)))
    # One load brings all the rows' codes, which leaves the load ports to the entries.
    word = builder.load(codes.skip(builder, at).address, align=1, typ=INT32)
    addresses = []
    for row in range(ROWS):
        code = builder.and_(builder.lshr(word, INT32(8 * row)), INT32(255))
        offset = builder.mul(builder.zext(code, INT64), INT64(width))
        addresses.append(entries.skip(builder, offset).address)
    return addresses


def _emit_gather(
    builder: ir.IRBuilder,
    table: Elements,
    base: ir.Value,
    codes: Elements,
    at: ir.Value,
    width: int,
) -> ir.Value:
    entry = ir.VectorType(table.kind, width)
    addresses = _entries(builder, table, base, codes, at, width)
    parts = [builder.load(address, align=_ALIGNMENT, typ=entry) for address in addresses]
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [shuffle(builder, parts[i], parts[i + 1], lanes) for i in range(0, len(parts), 2)]
    return parts[0]


@compiled_as(_emit_gather, lambda table, base, codes, at, width: sized(table.dtype, width, ROWS))
def gather(table: np.ndarray, base: int, codes: np.ndarray, at: int, width: int) -> np.ndarray:
    """The tile whose row r is entry `base + codes[at + r]` of `table`, seen as [entry, width]."""
    return table.reshape(-1, width)[base + load(codes, at, ROWS).astype(int)].ravel()


def _emit_scatter(
    builder: ir.IRBuilder,
    table: Elements,
    base: ir.Value,
    codes: Elements,
    at: ir.Value,
    tile: ir.Value,
) -> None:
    width = tile.type.count // ROWS
    for row, address in enumerate(_entries(builder, table, base, codes, at, width)):
        part = shuffle(builder, tile, tile, range(row * width, (row + 1) * width))
        total = builder.fadd(builder.load(address, align=_ALIGNMENT, typ=part.type), part)
        builder.store(total, address, align=_ALIGNMENT)


@compiled_as(_emit_scatter, lambda table, base, codes, at, tile: types.none)
def scatter(table: np.ndarray, base: int, codes: np.ndarray, at: int, tile: np.ndarray) -> None:
    """Add the rows of `tile` to the entries that `gather` would read."""
    rows = tile.reshape(ROWS, -1)
    np.add.at(table.reshape(-1, rows.shape[1]), base + load(codes, at, ROWS).astype(int), rows)


def _emit_spread(builder: ir.IRBuilder, vector: ir.Value, width: int) -> ir.Value:
    return shuffle(builder, vector, vector, [row for row in range(ROWS) for _ in range(width)])


@compiled_as(_emit_spread, lambda vector, width: sized(vector.dtype, width, ROWS))
def spread(vector: np.ndarray, width: int) -> np.ndarray:
    """The tile whose row r holds `vector[r]` in every lane."""
    return np.repeat(vector, width)


@compiled_as(emit_maximum, lambda first, second: first)
def maximum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The greater number in each lane."""
    return np.maximum(first, second)


def _fold_rows(builder: ir.IRBuilder, tile: ir.Value, combine: Emitter) -> ir.Value:
    """Combine the two halves of each row until one lane is left."""
    while (width := tile.type.count // ROWS) > 1:
        low = [row * width + lane for row in range(ROWS) for lane in range(width // 2)]
        high = [lane + width // 2 for lane in low]
        halves = shuffle(builder, tile, tile, low), shuffle(builder, tile, tile, high)
        tile = combine(builder, *halves)
    return tile


def _one_for_each_row(tile: Vector) -> Vector:
    return Vector(ROWS, tile.dtype)


@compiled_as(lambda b, tile: _fold_rows(b, tile, ir.IRBuilder.fadd), _one_for_each_row)
def row_sums(tile: np.ndarray) -> np.ndarray:
    """The sum of each row of a tile."""
    return tile.reshape(ROWS, -1).sum(axis=1)


@compiled_as(lambda b, tile: _fold_rows(b, tile, emit_maximum), _one_for_each_row)
def row_maxima(tile: np.ndarray) -> np.ndarray:
    """The greatest number in each row of a tile."""
    return tile.reshape(ROWS, -1).max(axis=1)


def _emit_widen(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return builder.fpext(vector, ir.VectorType(DOUBLE, vector.type.count))


@compiled_as(_emit_widen, lambda vector: Vector(vector.size, types.float64))
def widen(vector: np.ndarray) -> np.ndarray:
    """The vector in float64."""
    return vector.astype(np.float64)


def _emit_greatest(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    while (size := vector.type.count) > 1:
        low = shuffle(builder, vector, vector, range(size // 2))
        high = shuffle(builder, vector, vector, range(size // 2, size))
        vector = emit_maximum(builder, low, high)
    return builder.extract_element(vector, INT32(0))


@compiled_as(_emit_greatest, lambda vector: vector.dtype)
def greatest(vector: np.ndarray) -> np.float32:
    """The greatest number in a vector whose size is a power of two."""
    return vector.max()


def _emit_argmax(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    size = vector.type.count
    top = _emit_full(builder, _emit_greatest(builder, vector), size)
    is_top = builder.bitcast(builder.fcmp_ordered("==", vector, top), ir.IntType(size))
    with_last = builder.or_(is_top, is_top.type(-(1 << size - 1)))  # so that NaN gives a lane too
    return builder.zext(builder.cttz(with_last, ir.IntType(1)(True)), INT64)


@compiled_as(_emit_argmax, lambda vector: types.int64)
def argmax(vector: np.ndarray) -> int:
    """The first lane that holds the greatest number, in a vector of up to 32."""
    return int(vector.argmax())


def scratch(size: int) -> np.ndarray:
    """`size` uninitialised floats on the stack, which last until the calling kernel returns.

    `size` is a constant of at most `MOST_SCRATCH`. A kernel that needs more is passed an array.
    """
    return np.full(size, np.nan)


@type_callable(scratch)
def _type_scratch(context: object) -> Callable[..., types.Type | None]:
    def typer(size: types.Type) -> types.Type | None:
        is_small = isinstance(size, types.IntegerLiteral) and size.literal_value <= MOST_SCRATCH
        return types.float64[::1] if is_small else None

    return typer


@lower_builtin(scratch, types.IntegerLiteral)
def _lower_scratch(
    context: Context, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    size = signature.args[0].literal_value
    with builder.goto_entry_block():  # so that a loop does not grow the stack
        data = builder.alloca(DOUBLE, size)
    return flat_array(context, builder, signature.return_type, data, size)
