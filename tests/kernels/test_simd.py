"""Each vector operation, compiled, against the NumPy function that defines it."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord.kernels import simd as v
from fastord.kernels import simd_maths


def _tile_operations(table, codes, out):
    tile = v.gather(table, 2, codes, 1, 8)
    v.store(out, 0, v.maximum(tile, v.full(0.5, 32)) - tile * tile)
    v.store(out, 32, v.spread(v.row_sums(tile) / v.row_maxima(tile), 8))
    v.scatter(table, 1, codes, 0, tile + v.load(out, 3, 32))


def test_tile_operations_equal_their_numpy_twins_even_when_codes_repeat():
    codes, results = np.array([3, 0, 3, 255, 3], np.uint8), []
    for function in _tile_operations, numba.njit(_tile_operations):
        table, out = np.random.default_rng(0).random((260, 8)), np.zeros(64)
        function(table, codes, out)
        results.append(np.r_[table.ravel(), out])
    assert_allclose(*results, rtol=1e-14)


def _compiled(operation, values):
    @numba.njit
    def apply(values, out):
        for at in range(0, len(values), 4):
            v.store(out, at, operation(v.load(values, at, 4)))

    apply(values, out := np.empty_like(values))
    return out


def test_the_vector_logarithm_is_right_to_the_last_bits():
    values = np.r_[np.geomspace(1e-307, 1e307, 4000), 1 + np.linspace(-1e-9, 1e-9, 11), 1.0]
    assert_allclose(_compiled(simd_maths.log, values), np.log(values), rtol=1e-15)


@pytest.mark.parametrize(
    ("operation", "values", "expected"),
    [
        (simd_maths.exponent, [0.0, 1.0, 0.75, 2.0**-1000], [-1023, 0, -1, -1000]),
        (simd_maths.exp2, [-5000.0, -1022.0, 0.0, 1023.0], [0, 2.0**-1022, 1, 2.0**1023]),
    ],
)
def test_binary_exponents_are_exact(operation, values, expected):
    assert_array_equal(_compiled(operation, np.array(values)), expected)
    assert_array_equal(operation(np.array(values)), expected)


@pytest.mark.parametrize(
    ("operation", "twin", "values"),
    [
        (simd_maths.log, np.log, np.geomspace(1e-37, 1e37, 4000)),
        (simd_maths.power_of_two, np.exp2, np.linspace(-125, 127, 4000)),
    ],
)
def test_single_precision_functions_are_right_to_a_few_bits(operation, twin, values):
    singles = values.astype(np.float32)
    assert_allclose(_compiled(operation, singles), twin(singles.astype(float)), rtol=5e-7)


def _reductions(singles, out):
    vector = v.load(singles, 0, 32)
    v.store(out, 0, v.widen(vector))
    out[32] = v.greatest(vector)
    out[33] = v.argmax(vector)


def test_a_vectors_greatest_number_is_found_in_every_lane_and_the_first_of_equals_wins():
    out = np.empty(34)
    for function in _reductions, numba.njit(_reductions):
        for lane in range(32):
            singles = np.random.default_rng(lane).random(32, np.float32) - 2
            singles[[lane, 31]] = -0.5
            function(singles, out)
            assert out.tolist() == [*singles.tolist(), -0.5, lane]
