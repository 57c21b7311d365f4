from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastord.families.protocol import Distributions
from fastord.kernels import threads
from fastord.kernels.laws import LAWS, log_probabilities, probabilities, tabulate
from fastord.kernels.m_step import m_step
from fastord.kernels.solvers import SOLVERS
from fastord.kernels.ternary import search_interval
from tests import twins
from tests.conftest import compiled

families = pytest.mark.parametrize("family", ["bos", "god"])
solvers = pytest.mark.parametrize("solver", SOLVERS)
tallies = st.lists(st.sampled_from([0, 0, 1, 2, 7, 30, 500, 1e5]), min_size=2, max_size=7)


def fit_cells(family, counts, solver, parallel=False):
    _, n_items, m = counts.shape
    fitted = Distributions.blank(*counts.shape)
    fit = m_step(np.arange(n_items), tabulate(LAWS[family], m), solver, parallel)
    fit(counts, fitted.probabilities, fitted.modes, fitted.precisions)
    return fitted


@families
@given(tallies.filter(any))
def test_the_ceilings_bound_each_modes_best_value(family, tally):
    counts, law = np.array(tally, float) / sum(tally), tabulate(LAWS[family], len(tally))
    for mu, ceilings in enumerate(law.ceilings):
        assert (counts @ ceilings).max() >= twins.best_precision(family, counts, mu)[1]


@families
@given(tallies.filter(any))
def test_the_rough_m_step_of_the_search_falls_little_short(family, tally):
    counts = np.array(tally, float) / sum(tally)
    fitted = Distributions.blank(1, 1, len(tally))
    fit = m_step(np.arange(1), tabulate(LAWS[family], len(tally)), "newton", False, is_rough=True)
    fit(counts[None, None], fitted.probabilities, fitted.modes, fitted.precisions)
    mu, pi = fitted.modes.item() - 1, fitted.precisions.item()
    best = twins.best_law(family, counts)[2]
    assert twins.objective(family, counts, mu, pi) == pytest.approx(best, abs=2e-5)


@families
@given(tallies.filter(any))
def test_the_ternary_search_finds_each_modes_best_precision(family, tally):
    counts, law = np.array(tally, float) / sum(tally), tabulate(LAWS[family], len(tally))
    precisions, values = np.empty((2, 8))
    search_interval(counts, law.by_mode, law.shifts, law.grid[0], law.grid[-1], precisions, values)
    for mu in range(len(tally)):
        assert values[mu] == pytest.approx(twins.best_precision(family, counts, mu)[1], abs=1e-8)
        assert values[mu] == pytest.approx(twins.objective(family, counts, mu, precisions[mu]))


@pytest.mark.slow
@families
@solvers
@given(tallies.filter(any))
def test_every_solver_reaches_the_maximum_over_modes_and_precisions(family, solver, tally):
    counts = np.array(tally, float) / sum(tally)
    tables, modes, precisions = (
        a[0, 0] for a in astuple(fit_cells(family, counts[None, None], solver))
    )
    reached = twins.objective(family, counts, modes - 1, precisions)
    assert reached >= twins.best_law(family, counts)[2] - 1e-9
    assert_allclose(tables, twins.LAWS[family](len(tally), modes - 1, precisions), rtol=1e-12)


@families
@solvers
@pytest.mark.parametrize("m", [2, 11, compiled(40)])
def test_the_law_itself_as_counts_gives_back_its_parameters(family, solver, m):
    modes, precisions = np.array([1, m // 2 + 1, m, 1]), np.array([0.62, 0.8, 0.99, 0.999999])
    fitted = fit_cells(family, probabilities(LAWS[family], m, modes, precisions)[None], solver)
    assert_array_equal(fitted.modes[0], modes)
    assert_allclose(fitted.precisions[0], precisions, atol=1e-6)


@pytest.mark.slow
@pytest.mark.compiled
@families
def test_the_longest_scale_is_fitted_no_worse_than_by_a_fine_grid(family):
    counts = np.random.default_rng(0).gamma(0.1, size=(1, 5, 101))
    fitted = fit_cells(family, counts, "newton")
    logs = log_probabilities(LAWS[family], 101, fitted.modes[0], fitted.precisions[0])
    modes, precisions = np.meshgrid(range(1, 102), np.linspace(0.5, 0.999, 100))
    grid = log_probabilities(LAWS[family], 101, modes.ravel(), precisions.ravel())
    assert ((logs * counts[0]).sum(axis=1) >= (grid @ counts[0].T).max(axis=0) - 1e-9).all()


@families
@solvers
def test_unanimous_answers_stop_just_short_of_certainty(family, solver):
    fitted = fit_cells(family, np.array([[[0.0, 9, 0, 0]]]), solver)
    assert (fitted.modes.item(), fitted.precisions.item()) == (2, 1 - 1e-9)
    assert fitted.probabilities.min() > 0


def test_a_cell_with_no_answers_gets_the_uniform_bos_law():
    assert_allclose(fit_cells("bos", np.zeros((1, 1, 5)), "newton").probabilities, 0.2)


def test_threads_and_slices_leave_the_m_step_unchanged(monkeypatch):
    counts = np.random.default_rng(0).gamma(0.5, size=(30, 41, 6))
    serial = fit_cells("bos", counts, "newton")
    monkeypatch.setattr(threads, "_MOST_IN_A_CALL", 100_000)
    threaded = fit_cells("bos", counts, "newton", True)
    for ours, theirs in zip(astuple(threaded), astuple(serial), strict=True):
        assert_array_equal(ours, theirs)
