"""Appendix A of Biernacki and Jacques, which they prove for m ≤ 8 and conjecture beyond."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord import bos

pytestmark = [pytest.mark.compiled, pytest.mark.parametrize("m", [2, 3, 4, 5, 6, 7, 8, 20, 101])]
INSIDE = np.r_[0.001, np.linspace(0.05, 0.95, 10), 0.999]


def laws(m, precisions):
    """The array [π, μ, x]."""
    mu, x = np.ogrid[1 : m + 1, 1 : m + 1]
    return bos.pmf(x, m, mu, np.reshape(precisions, (-1, 1, 1)))


def test_it_is_uniform_at_zero_and_a_point_mass_at_one(m):
    assert_allclose(laws(m, 0), 1 / m, rtol=1e-13)
    assert_allclose(laws(m, 1)[0], np.eye(m), rtol=1e-13, atol=0)


def test_the_mode_is_mu_and_pulls_ahead_of_every_level_as_pi_grows(m):
    table = laws(m, INSIDE)
    at_mode = table.diagonal(axis1=1, axis2=2)
    leads = (at_mode[:, :, None] - table)[:, ~np.eye(m, dtype=bool)]
    assert (leads > 0).all()
    assert (np.diff(at_mode, axis=0) > 0).all()
    assert (np.diff(leads, axis=0) > 0).all()


def test_it_falls_away_from_mu(m):
    mu, x = np.ogrid[:m, : m - 1]
    for table in laws(m, INSIDE):
        assert_array_equal(np.sign(np.diff(table)), np.where(x < mu, 1, -1))


def test_the_law_identifies_its_parameters(m):
    for mu, pi in itertools.product({1, 2, m // 2, m}, [0.01, 0.4, 1]):
        levels = np.arange(1, m + 1)
        found = bos.fit(levels, m, weights=bos.pmf(levels, m, mu, pi))
        assert (found.mu, found.pi) == (mu, pytest.approx(pi, abs=1e-7))
