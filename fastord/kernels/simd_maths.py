"""Powers and logarithms of SIMD vectors, for which Numba has no vectorised form.

As in `simd`, each is a NumPy function, and the LLVM code that stands for it inside a kernel.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from fastord.kernels.vector_type import (
    DOUBLE,
    INT32,
    INT64,
    compiled_as,
    emit_maximum,
    splat,
)


class _Format(NamedTuple):
    """A floating-point format of IEEE 754."""

    integer: ir.IntType  # of the same size
    bias: int  # of the exponent
    mantissa_bits: int
    log_terms: int  # of the series in `log` that reach the last bit


_FORMATS = {DOUBLE: _Format(INT64, 1023, 52, 10), ir.FloatType(): _Format(INT32, 127, 23, 4)}


def _emit_exponent(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    integer, bias, mantissa_bits, _ = _FORMATS[vector.type.element]
    bits = builder.bitcast(vector, ir.VectorType(integer, vector.type.count))
    biased = builder.lshr(bits, splat(mantissa_bits, bits.type))
    # An integer in the low bits of 2^52, or 2^23, converts to a float by one subtraction.
    anchor = builder.bitcast(splat(2.0**mantissa_bits, vector.type), bits.type)
    anchored = builder.bitcast(builder.or_(biased, anchor), vector.type)
    return builder.fsub(anchored, splat(2.0**mantissa_bits + bias, vector.type))


@compiled_as(_emit_exponent, lambda vector: vector)
def exponent(vector: np.ndarray) -> np.ndarray:
    """⌊log₂ x⌋ of normal positive numbers, and −1023 for zero, or −127 in float32."""
    bias = np.finfo(vector.dtype).maxexp - 1
    return np.where(vector > 0, np.frexp(vector)[1] - 1, -bias).astype(vector.dtype)


def _emit_exp2(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    integer, bias, mantissa_bits, _ = _FORMATS[vector.type.element]
    floored = emit_maximum(builder, vector, splat(-bias, vector.type))
    anchored = builder.fadd(floored, splat(2.0**mantissa_bits + bias, vector.type))
    bits = builder.bitcast(anchored, ir.VectorType(integer, vector.type.count))
    return builder.bitcast(builder.shl(bits, splat(mantissa_bits, bits.type)), vector.type)


@compiled_as(_emit_exp2, lambda vector: vector)
def exp2(vector: np.ndarray) -> np.ndarray:
    """2^x for whole x up to 1023, and zero from −1023 down. In float32 the limit is 127."""
    bias = np.finfo(vector.dtype).maxexp - 1
    return np.where(vector > -bias, np.exp2(vector), 0).astype(vector.dtype)


def _emit_series(builder: ir.IRBuilder, coefficients: Sequence[float], x: ir.Value) -> ir.Value:
    """Σ coefficients[i] · x^i by Estrin's scheme, which has a shorter chain than Horner's."""
    terms = [splat(coefficient, x.type) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[len(terms) // 2 * 2 :]
        terms = [builder.fadd(a, builder.fmul(b, x)) for a, b in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


def _emit_power_of_two(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    # x = n + f with n whole and f within ½ of 0. Adding 1.5·2^23 rounds the fraction away.
    rounder = splat(1.5 * 2.0 ** _FORMATS[vector.type.element].mantissa_bits, vector.type)
    whole = builder.fsub(builder.fadd(vector, rounder), rounder)
    taylor = [math.log(2) ** i / math.factorial(i) for i in range(7)]
    fraction = _emit_series(builder, taylor, builder.fsub(vector, whole))
    return builder.fmul(fraction, _emit_exp2(builder, whole))


@compiled_as(_emit_power_of_two, lambda vector: vector)
def power_of_two(vector: np.ndarray) -> np.ndarray:
    """2^x for any x from −126 to 127, to the precision of a float32."""
    return np.exp2(vector)


def _emit_log(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    # x = 2^e·f with f within √2 of 1, and log f = 2·atanh(s) for s = (f − 1)/(f + 1).
    # As s² < 0.03, the series is short.
    def constant(value: float) -> ir.Value:
        return splat(value, vector.type)

    power = _emit_exponent(builder, builder.fmul(vector, constant(math.sqrt(2))))
    f = builder.fmul(vector, _emit_exp2(builder, builder.fneg(power)))
    s = builder.fdiv(builder.fsub(f, constant(1.0)), builder.fadd(f, constant(1.0)))
    coefficients = [2 / (2 * i + 1) for i in range(_FORMATS[vector.type.element].log_terms)]
    series = _emit_series(builder, coefficients, builder.fmul(s, s))
    return builder.fadd(builder.fmul(power, constant(math.log(2))), builder.fmul(s, series))


@compiled_as(_emit_log, lambda vector: vector)
def log(vector: np.ndarray) -> np.ndarray:
    """The natural logarithm of numbers between 1e-307 and 1e307, or 1e-37 and 1e37 in float32."""
    return np.log(vector)
