"""The M-step's kernels against their slow, obvious twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from fastord.item_response.kernels.m_step import fill_probabilities, improve_items

N_LEVELS = np.array([4, 2])
THRESHOLDS = np.array([[-np.inf, -1, 0, 1, np.inf], [-np.inf, 0, np.inf, np.inf, np.inf]])
N_NODES = 9
FREE = np.array([[0, 2, 3], [1, 4, 5]])
SHARED = np.array([[0, 2, 3], [1, 2, 3]])


def slow_probabilities(betas, thresholds, design):
    means = np.einsum("kja,kqa->kqj", betas, design)
    return np.diff(special.ndtr(thresholds - means[..., None]))


def problem(seed):
    rng = np.random.default_rng(seed)
    design = np.dstack([np.ones((2, N_NODES)), rng.normal(size=(2, N_NODES, 2))])
    betas = rng.normal(0, 0.7, (2, 2, 3))
    counts = (
        30 * slow_probabilities(betas, THRESHOLDS, design) * rng.uniform(0.5, 1.5, (2, 9, 2, 4))
    )
    return design, betas, counts


def test_the_probabilities_are_differences_of_the_normal_distribution():
    design, betas, _ = problem(0)
    out = np.zeros((2, N_NODES, 2, 4))
    fill_probabilities(betas, THRESHOLDS, N_LEVELS, design, np.empty((6, N_NODES)), out)
    assert_allclose(out, slow_probabilities(betas, THRESHOLDS, design), atol=1e-11)


@pytest.mark.parametrize("bound", [5.0, 0.3])
@pytest.mark.parametrize("places", [FREE, SHARED], ids=["free", "shared"])
def test_newtons_steps_rise_to_a_general_optimisers_maximum_within_the_bound(places, bound):
    design, _, counts = problem(1)
    n_betas = places.max() + 1

    def loss(vector):  # of the first item
        cuts = np.r_[-np.inf, 0, np.exp(vector[n_betas:]).cumsum(), np.inf]
        tables = slow_probabilities(vector[places][:, None], cuts[None], design)
        return -special.xlogy(counts[:, :, :1], np.maximum(tables, 1e-300)).sum() / 100

    def slack(vector):
        return bound**2 - (vector[np.unique(places[:, 1:], axis=0)] ** 2).sum(axis=1)

    within = {"type": "ineq", "fun": slack}
    best = optimize.minimize(loss, np.zeros(n_betas + 2), constraints=within, tol=1e-12)

    betas = np.zeros((2, 2, 3))
    thresholds = THRESHOLDS.copy()
    size = n_betas + 3
    space = np.empty((6, N_NODES)), np.empty(size), np.empty((size, size))
    model = counts.reshape(2, N_NODES, -1), np.arange(2), N_LEVELS, design, places, bound
    losses = []
    for _ in range(12):
        improve_items(*model, *space, betas.copy(), thresholds.copy(), betas, thresholds)
        tables = slow_probabilities(betas, thresholds, design)
        losses.append(-special.xlogy(counts, tables)[:, :, 0].sum() / 100)
    assert (np.diff(losses) < 1e-9).all()
    assert_allclose(losses[-1], best.fun, atol=1e-7)
    assert np.linalg.norm(betas[..., 1:], axis=2).max() <= bound + 1e-12
