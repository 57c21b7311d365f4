"""The single-precision E-step of eight runs, against an E-step in logarithms for each."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastord.data.rows import Rows
from fastord.families.registry import ItemFamilies
from fastord.fitting.aecm import Problem
from fastord.fitting.batch import Batch
from fastord.fitting.expectation import Guess
from fastord.fitting.sources import MemorySource
from tests import twins
from tests.conftest import compiled
from tests.kernels.test_e_step import as_codes, random_case


def check_against_twin(levels, n_levels, guesses, row_weights=None):
    source = MemorySource(Rows(as_codes(levels, n_levels), row_weights), len(guesses[0][0]), True)
    batch = Batch(Problem(source, ItemFamilies(["multinomial"] * len(n_levels), n_levels)))
    # A row's sum of logarithms has an error that grows with the number of items.
    error = 1e-5 * len(n_levels)
    for guess, found in zip(guesses, batch.answer(guesses), strict=True):
        log_likelihood, sizes, counts = twins.e_step(levels, *guess, row_weights)
        least = 1e-6 * source.total_weight
        assert found.log_likelihood == pytest.approx(log_likelihood, rel=1e-6, abs=least)
        assert_allclose(found.sizes, sizes, rtol=error, atol=least)
        assert_allclose(found.counts, counts, rtol=error, atol=least)


@pytest.mark.compiled
@given(
    seed=st.integers(0, 999),
    n_rows=st.sampled_from([1, 3, 4, 5, 130, 1601]),
    n_levels=st.lists(st.sampled_from([1, 2, 2, 3, 5, 6, 16, 101]), min_size=1, max_size=12),
    n_clusters=st.sampled_from([1, 2, 3, 5, 9]),
    n_runs=st.sampled_from([1, 3, 8]),
    missing=st.sampled_from([0, 0.1, 0.9]),
)
def test_each_run_equals_its_twin(seed, n_rows, n_levels, n_clusters, n_runs, missing):
    levels, n_levels, *_ = random_case(seed, n_rows, n_levels, n_clusters, missing)
    guesses = [Guess(*random_case(run, 1, n_levels, n_clusters)[2:]) for run in range(n_runs)]
    check_against_twin(levels, n_levels, guesses, np.random.default_rng(seed).gamma(1, size=n_rows))


@pytest.mark.parametrize(
    ("n_rows", "n_items"), [(9, 5), compiled(30_000, 4), compiled(50, 2000)], ids=str
)
def test_long_and_wide_tables_lose_nothing_to_chunks_or_underflow(n_rows, n_items):
    levels, n_levels, *_ = random_case(0, n_rows, [4] * n_items, 3, missing=0.05)
    guesses = [Guess(*random_case(run, 1, n_levels, 3)[2:]) for run in range(8)]
    check_against_twin(levels, n_levels, guesses)


def test_an_empty_cluster_and_weights_of_any_size_do_no_harm():
    levels, n_levels, _, tables = random_case(0, 12, [3, 4], 3)
    row_weights = np.array([1e200, 1e199, 1e150, 1.0] * 3)
    check_against_twin(levels, n_levels, [Guess(np.array([0.5, 0.5, 1e-300]), tables)], row_weights)
