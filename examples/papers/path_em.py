"""Biernacki and Jacques's estimator of a BOS law: EM over a list of all the search's paths."""

from collections.abc import Iterator

import numpy as np

Path = tuple[int, float, int, int]  # the answer, the chance apart from π, accurate and blind steps


def paths(levels: range, mu: int) -> Iterator[Path]:
    """Every way that a search for `mu` can go. Their number is exponential in that of levels."""
    if len(levels) == 1:
        yield levels[0], 1.0, 0, 0
        return
    target = min(max(mu, levels[0]), levels[-1])
    for y in range(len(levels)):
        for part in filter(None, [levels[:y], levels[y : y + 1], levels[y + 1 :]]):
            for x, chance, accurate, blind in paths(part, mu):
                yield x, chance * len(part) / len(levels) ** 2, accurate, blind + 1
                if target in part:
                    yield x, chance / len(levels), accurate + 1, blind


def fit(counts: np.ndarray) -> tuple[int, float, float]:
    """The mode from 1, the precision and the log-likelihood for the count of each level."""
    m, fits = len(counts), []
    for mu in range(m):
        answers, chances, accurate, blind = map(np.array, zip(*paths(range(m), mu), strict=True))
        pi, before = 0.5, -np.inf
        while True:
            joint = chances * pi**accurate * (1 - pi) ** blind
            law = np.bincount(answers, joint).clip(1e-300)
            if (log_likelihood := counts @ np.log(law)) < before + 1e-9:
                break
            expected, before = joint * (counts / law)[answers], log_likelihood
            pi = expected @ accurate / (expected @ (accurate + blind))
        fits.append((mu + 1, pi, log_likelihood))
    return max(fits, key=lambda found: found[2])
