"""The item response mixture: a sweep beside NumPy's, the choice of K, and a real scale.

python -m benchmarks.traits [--quick]
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.metrics import adjusted_rand_score

import fastord
from benchmarks.tables import load_table
from benchmarks.timing import print_machine, print_table, race, whole
from fastord import ItemResponseMixture
from fastord.data.scales import learn_scales
from fastord.fitting.traits.chain import Chain
from fastord.fitting.traits.model import Answers, Prior
from fastord.fitting.traits.starts import TraitStarts


def simulate(n_rows: int, n_items: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Two groups that lean opposite ways on alternate items, and share one strong trait."""
    rng = np.random.default_rng(seed)
    groups = (rng.random(n_rows) < 0.45).astype(int)
    latent = 0.7 * np.outer(1 - 2 * groups, (-1) ** np.arange(n_items))
    latent += rng.uniform(1.1, 1.6, n_items) * rng.normal(size=(n_rows, 1))
    return 1 + np.digitize(latent + rng.normal(size=latent.shape), [-2, -0.7, 0.7, 2]), groups


def _means(labels: np.ndarray, traits: np.ndarray, betas: np.ndarray) -> np.ndarray:
    own = betas[labels]
    return own[..., 0] + np.einsum("ija,ia->ij", own[..., 1:], traits)


def _masses(levels: np.ndarray, cuts: np.ndarray, means: np.ndarray) -> list[np.ndarray]:
    places = levels + np.arange(len(cuts)) * cuts.shape[1]
    return [ndtr(cuts.take(places + side) - means) for side in (0, 1)]


def numpy_compare_cuts(*arrays: np.ndarray) -> None:
    """The kernel's work in whole arrays, with no care for missing answers or for the tails."""
    levels, labels, traits, betas, cuts, proposed, gains = arrays
    means = _means(labels, traits, betas)
    (low, high), (new_low, new_high) = (_masses(levels, c, means) for c in (cuts, proposed))
    gains += np.log((new_high - new_low + 1e-300) / (high - low + 1e-300)).sum(axis=0)


def numpy_draw_rows(*arrays: np.ndarray) -> None:
    """Likewise."""
    levels, labels, traits, betas, cuts, log_weights, precisions = arrays[:7]
    uniforms, waits, normals, moments = arrays[7:]
    means = _means(labels, traits, betas)
    low, high = _masses(levels, cuts, means)
    latent = means + ndtri(np.clip(low + uniforms * (high - low), 1e-300, 1 - 1e-16))
    loadings, residuals = betas[..., 1:], latent - betas[:, None, :, 0]
    inverses = np.linalg.inv(np.linalg.cholesky(precisions))
    whitened = residuals @ (loadings @ inverses.mT)
    squares = [np.einsum("kia,kia->ik", part, part) for part in (residuals, whitened)]
    scores = log_weights + np.log(np.linalg.det(inverses)) - (squares[0] - squares[1]) / 2
    labels[:] = (scores - np.log(waits)).argmax(axis=1)
    for k, sums in enumerate(moments):
        own = np.flatnonzero(labels == k)
        traits[own] = (whitened[k, own] + normals[own]) @ inverses[k]
        x, z = np.column_stack([np.ones(len(own)), traits[own]]), latent[own]
        sums[:, :-1, :-1] += x.T @ x
        sums[:-1, -1, :-1] += z.T @ x
        sums[:-1, -1, -1] += np.einsum("ij,ij->j", z, z)


def make_chain(n_rows: int, n_items: int, n_traits: int = 1, in_numpy: bool = False) -> Chain:
    X, groups = simulate(n_rows, n_items, 0)
    answers = Answers(learn_scales(X, 5, None).codes)
    starts = TraitStarts(answers, Prior.of(answers.n_levels, n_traits, 1), 2)
    chain = starts.chain(groups, np.random.default_rng(0))
    if in_numpy:
        chain.compare_cuts, chain.draw_rows = numpy_compare_cuts, numpy_draw_rows
    return chain


def sweeps(sizes: list[tuple[int, int, int]], rounds: int) -> Iterator[list[Any]]:
    for size in sizes:
        chains = {"ours": make_chain(*size), "numpy": make_chain(*size, in_numpy=True)}
        for chain in chains.values():
            for _ in range(20):
                chain.sweep(tune=True)
        ours, rival = race({n: whole(chain.sweep) for n, chain in chains.items()}, rounds).values()
        shown = f"{1000 * ours:.2f}", f"{1000 * rival:.2f}", f"{rival / ours:.1f}×"
        yield ["{:,} × {}".format(*size), size[2], *shown]


def _fit(X: Any, *sizes: int, **params: Any) -> tuple[ItemResponseMixture, float]:
    start = time.perf_counter()
    return ItemResponseMixture(*sizes, **params).fit(X), time.perf_counter() - start


def choices(n_seeds: int, **params: Any) -> Iterator[list[Any]]:
    for seed in range(n_seeds):
        X, groups = simulate(1200, 10, seed)
        models = [_fit(X, k, random_state=seed, **params)[0] for k in (1, 2, 3)]
        plain = fastord.select(X, range(1, 9), "adjacent", random_state=0).best
        indices = (f"{adjusted_rand_score(groups, m.predict(X)):.2f}" for m in (models[1], plain))
        evidence = (
            f"{model.log_evidence_:,.1f}" + "*" * (not model.converged_) for model in models
        )
        yield [seed, *evidence, *indices, plain.n_components]


def neuroticism(sizes: list[tuple[int, int, int]], **params: Any) -> Iterator[list[Any]]:
    X = load_table("bfi").loc[:, "N1":"N5"]
    for size in sizes:
        length = {"thin": size[2], "n_burn_in": 200 * size[2]} | params
        model, seconds = _fit(X, *size[:2], random_state=0, **length)
        fit = model.summary().statistics.iloc[0]
        evidence = f"{fit.log_evidence:,.1f} ± {fit.error:.2f}"
        shares = ", ".join(f"{weight:.2f}" for weight in model.weights_)
        yield [*size, evidence, shares, f"{fit.r_hat:.2f}", f"{fit.ess:.0f}", f"{seconds:.0f}"]
    for family in "bos", "adjacent":
        print(family, "BIC:", fastord.select(X, range(1, 13), family, random_state=0).best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only shows that it runs")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")
    print_machine("scipy")
    sizes = [(1200, 10, 1), (12_000, 10, 1), (120_000, 10, 1), (12_000, 40, 1), (12_000, 10, 3)]
    header = ["Table", "Traits", "fastord", "NumPy", "Ratio"]
    print_table("A sweep on one thread, ms", header, sweeps(sizes[: 1 if quick else None], 31))
    short = {"n_draws": 20, "n_burn_in": 40} if quick else {}
    header = ["Seed", "K = 1", "K = 2", "K = 3", "Index", "The mixture's index", "Its K"]
    print_table("Evidence (* not mixed)", header, choices(1 if quick else 5, **short))
    header = [
        "K",
        "Traits",
        "thin",
        "Log evidence",
        "Weights",
        "R-hat",
        "Effective size",
        "Seconds",
    ]
    models = [(1, 1, 5), (1, 2, 5), (2, 1, 5), (2, 1, 40), (3, 1, 5)]
    print_table("bfi, N1 to N5", header, neuroticism(models[: 1 if quick else None], **short))


if __name__ == "__main__":
    main()
