"""The Numba type of a SIMD vector, its arithmetic, and the means to give it further operations."""

import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from fastord.kernels.numba_internals import Context, Signature, data_of, no_value

_Function = TypeVar("_Function", bound=Callable[..., object])
Emitter: TypeAlias = Callable[..., ir.Value | None]

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)


def _element_type(dtype: types.Number) -> ir.Type:
    if isinstance(dtype, types.Integer):
        return ir.IntType(dtype.bitwidth)
    return {types.float64: DOUBLE, types.float32: ir.FloatType()}[dtype]


class Elements(NamedTuple):
    """Numbers in memory. LLVM's pointers are opaque, so their type goes beside their address."""

    address: ir.Value
    kind: ir.Type

    def skip(self, builder: ir.IRBuilder, count: ir.Value) -> "Elements":
        """Those from position `count` on, at an address where any type can be loaded or stored."""
        address = builder.gep(self.address, [count], source_etype=self.kind)
        # Numba may hand over a typed pointer, which llvmlite will not cast to an opaque one.
        address.type = ir.PointerType()
        return Elements(address, self.kind)


class Vector(types.Type):
    """The Numba type of `size` lanes held in registers."""

    def __init__(self, size: int, dtype: types.Float) -> None:
        self.size = size
        self.dtype = dtype
        super().__init__(name=f"Vector{size}x{dtype}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_element_type(vector.dtype), vector.size))


def compiled_as(
    emit: Emitter, returns: Callable[..., types.Type]
) -> Callable[[_Function], _Function]:
    """Make kernels call `emit(builder, *values)` in place of the decorated function.

    `returns` maps argument types to the result's. `emit` gets arrays as their `Elements`,
    and an argument named `size` or `width`, which must be a constant, as a Python integer.
    """

    def decorate(function: _Function) -> _Function:
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        type_callable(function)(lambda context: returns)

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(
            context: Context,
            builder: ir.IRBuilder,
            signature: Signature,
            values: Sequence[ir.Value],
        ) -> ir.Value:
            arguments = []
            for name, kind, value in zip(names, signature.args, values, strict=True):
                if name in ("size", "width"):
                    value = kind.literal_value
                elif isinstance(kind, types.Array):
                    address = data_of(context, builder, kind, value)
                    value = Elements(address, _element_type(kind.dtype))
                arguments.append(value)
            result = emit(builder, *arguments)
            return no_value(context) if result is None else result

        return function

    return decorate


def sized(dtype: types.Float, size: types.Type, times: int = 1) -> Vector | None:
    """The type of a vector of `times` · `size` lanes, if that size is a constant."""
    is_constant = isinstance(size, types.IntegerLiteral)
    return Vector(size.literal_value * times, dtype) if is_constant else None


def splat(value: float, kind: ir.VectorType) -> ir.Value:
    """A constant with `value` in every lane."""
    return ir.Constant(kind, [value] * kind.count)


def shuffle(
    builder: ir.IRBuilder, first: ir.Value, second: ir.Value, lanes: Sequence[int]
) -> ir.Value:
    """Some `lanes` of two vectors, which are counted as one."""
    mask = ir.Constant(ir.VectorType(INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def emit_maximum(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    """The greater number in each lane."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _define_operator(function: Callable[..., object], instruction: str) -> None:
    """Let an arithmetic operator take two vectors of one size."""

    @type_callable(function)
    def typer(context: object) -> Callable[..., types.Type | None]:
        return lambda first, second: (
            first if isinstance(first, Vector) and first == second else None
        )

    @lower_builtin(function, Vector, Vector)
    def lower(
        context: Context,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return getattr(builder, instruction)(*values)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
