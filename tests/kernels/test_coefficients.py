from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

from fastord.kernels import bos, god
from tests import twins
from tests.conftest import compiled

KERNELS = [
    ("bos", bos.by_recursion),
    ("bos", bos.by_running_sums),
    ("god", god.by_enumeration),
    ("god", god.by_walks),
]


@pytest.mark.parametrize(("family", "kernel"), KERNELS)
@pytest.mark.parametrize("m", [1, 2, 3, 4, 7])
def test_coefficients_give_the_law_as_defined(family, kernel, m):
    b, a = kernel(m), np.arange(m)
    for step in range(1, m + 1):  # m values settle a polynomial of degree m − 1
        pi = Fraction(step, m + 1)
        expected = np.array([twins.LAWS[family](m, mu, pi) for mu in range(m)], float)
        assert_allclose(b @ (float(pi) ** a * float(1 - pi) ** a[::-1]), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("paper", "fast", "m"),
    [compiled(bos.by_recursion, bos.by_running_sums, m) for m in (12, 41)]
    + [compiled(god.by_enumeration, god.by_walks, m) for m in (12, 19, 20)],
)
def test_fast_coefficients_equal_the_papers(paper, fast, m):
    assert_allclose(fast(m), paper(m), rtol=1e-13, atol=0)


def test_bos_has_the_polynomial_that_biernacki_and_jacques_print():
    p, q = Polynomial([0, 1]), Polynomial([1, -1])
    law = sum(b * p**a * q ** (4 - a) for a, b in enumerate(bos.by_running_sums(5)[1, 3]))
    assert_allclose(law.coef, [1 / 5, -33 / 200, -457 / 7200, 2 / 75, 13 / 7200], atol=1e-14)


def test_the_twin_for_long_god_scales_equals_the_enumeration():
    pi = Fraction(7, 10)
    for mu in range(8):
        assert [twins.god_probability(8, mu, pi, x) for x in range(8)] == twins.god_law(8, mu, pi)
