"""Packing, tables, the sweep and unpacking together, against an E-step in logarithms."""

from dataclasses import astuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastord.data.byte_layout import fullest_layout, pack
from fastord.data.codes import Codes
from fastord.data.rows import Rows
from fastord.families.bos_god import from_modes_and_precisions
from fastord.fitting import e_step
from fastord.fitting.sources import MemorySource
from fastord.kernels.threads import thread_limit
from tests import twins
from tests.conftest import compiled


def as_codes(levels, n_levels):
    return Codes.of_levels(levels.astype(np.uint8), n_levels, (levels < 0).any(axis=0))


def random_case(seed, n_rows, n_levels, n_clusters, missing=0.0):
    rng, n_levels = np.random.default_rng(seed), np.array(n_levels)
    levels = rng.integers(n_levels, size=(n_rows, len(n_levels)))
    levels[rng.random(levels.shape) < missing] = -1
    tables = rng.gamma(0.5, size=(n_clusters, len(n_levels), n_levels.max())) + 1e-4
    tables *= np.arange(n_levels.max()) < n_levels[:, None]
    tables /= tables.sum(axis=2, keepdims=True)
    return levels, n_levels, rng.dirichlet(np.ones(n_clusters)), tables


def check_against_twin(levels, n_levels, weights, tables, row_weights=None):
    source = MemorySource(Rows(as_codes(levels, n_levels), row_weights), len(weights), True)
    expected = twins.e_step(levels, weights, tables, row_weights)
    for ours, theirs in zip(astuple(source.expect(weights, tables)), expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-11)
    scores, shares = twins.posterior(levels, weights, tables)
    assert_allclose(source.score_rows(weights, tables), scores, rtol=1e-12, atol=1e-13)
    assert_allclose(source.posterior(weights, tables).responsibilities, shares, atol=1e-9)


@pytest.mark.compiled
@given(
    seed=st.integers(0, 999),
    n_rows=st.sampled_from([1, 2, 3, 4, 5, 9, 127, 130, 1601, 7001]),
    n_levels=st.lists(st.sampled_from([1, 2, 2, 3, 5, 6, 15, 16, 101]), min_size=1, max_size=20),
    n_clusters=st.sampled_from([1, 2, 3, 4, 5, 8, 9, 20]),
    missing=st.sampled_from([0, 0.1, 0.9]),
    weighted=st.booleans(),
)
def test_the_e_step_equals_its_twin(seed, n_rows, n_levels, n_clusters, missing, weighted):
    row_weights = np.random.default_rng(seed).gamma(1, size=n_rows) if weighted else None
    check_against_twin(*random_case(seed, n_rows, n_levels, n_clusters, missing), row_weights)


@pytest.mark.parametrize("family", ["bos", "god"])
@pytest.mark.parametrize(
    ("n_items", "n_clusters", "m"), [compiled(2000, 300, 5), compiled(2000, 3, 2), (40, 4, 30)]
)
@pytest.mark.slow
def test_nothing_underflows_with_wide_rows_and_sharp_laws(family, n_items, n_clusters, m):
    levels, n_levels, weights, _ = random_case(
        0, 600 if n_clusters < 9 else 30, [m] * n_items, n_clusters, 0.02
    )
    modes = np.random.default_rng(1).integers(1, m + 1, (n_clusters, n_items))
    levels[:3] = modes[:3] - 1
    laws = from_modes_and_precisions(
        [family] * n_items, n_levels, modes, np.full(modes.shape, 1 - 1e-9)
    )
    check_against_twin(levels, n_levels, weights, laws.probabilities)


def test_a_cluster_far_behind_halfway_through_a_row_can_still_win_it():
    tables = np.tile([[[1e-9, 1 - 1e-9]], [[1 - 1e-9, 1e-9]]], (1, 401, 1))
    levels = np.array([[0] * 200 + [1] * 201, [1] * 200 + [0] * 201])
    check_against_twin(levels, np.full(401, 2), np.array([0.5, 0.5]), tables)


def test_a_cluster_of_weight_zero_takes_no_rows():
    levels, n_levels, _, tables = random_case(0, 50, [5] * 7, 3)
    check_against_twin(levels, n_levels, np.array([0.5, 0.0, 0.5]), tables)


@pytest.mark.compiled
@pytest.mark.parametrize(("n_clusters", "weighted"), [(4, False), (9, True)])
def test_any_number_of_threads_and_calls_gives_the_same_bits(n_clusters, weighted, monkeypatch):
    levels, n_levels, weights, tables = random_case(0, 100_003, [5] * 21, n_clusters, 0.05)
    rows = Rows(as_codes(levels, n_levels), np.linspace(0, 3, len(levels)) if weighted else None)
    serial = MemorySource(rows, n_clusters, parallel=False).expect(weights, tables)
    monkeypatch.setattr(e_step, "_MOST_IN_A_CALL", 700_000)
    for n_threads in {2, numba.config.NUMBA_NUM_THREADS}:
        with thread_limit(n_threads):
            found = MemorySource(rows, n_clusters, parallel=True).expect(weights, tables)
        for ours, theirs in zip(astuple(found), astuple(serial), strict=True):
            assert_array_equal(ours, theirs)


def test_tables_of_the_wrong_shape_never_reach_the_kernel():
    levels, n_levels, weights, tables = random_case(0, 9, [5] * 3, 2)
    with pytest.raises(ValueError, match="do not fit"):
        MemorySource(Rows(as_codes(levels, n_levels), None), 2, False).expect(
            weights, tables[:, :2]
        )


def test_a_packed_byte_holds_its_items_as_digits():
    levels = np.array([[4, 0, -1, 2], [1, -1, 3, 0], [-1, 2, 2, -1]])
    codes = as_codes(levels, np.full(4, 5))
    digits = np.where(levels < 0, 5, levels)
    assert_array_equal(
        pack(codes, fullest_layout(codes))[0, :, :3], [digits[:, :3] @ [1, 6, 36], digits[:, 3]]
    )
