"""A family of your own: the CUB law, a shifted binomial mixed with a uniform.

    P(x) = π · Binomial(x − 1; m − 1, 1 − ξ) + (1 − π) / m

π is the share of answers that come from a feeling, and 1 − ξ is how high that feeling is.
"""

import numpy as np
from scipy.special import comb

import fastord


class CUB:
    name = "cub"

    def n_parameters(self, n_clusters: int, m: int) -> int:
        return n_clusters * min(2, m - 1)

    def fit(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The most likely laws for `counts[cluster, item, level]`, their modes, and π."""
        pi, xi = self.estimate(counts)
        laws = self.probabilities(pi, xi, counts.shape[-1])
        return laws, laws.argmax(axis=-1) + 1, pi

    def probabilities(self, pi: np.ndarray, xi: np.ndarray, m: int) -> np.ndarray:
        pi, xi, below = pi[..., None], xi[..., None], np.arange(m)
        return pi * comb(m - 1, below) * (1 - xi) ** below * xi ** (m - 1 - below) + (1 - pi) / m

    def estimate(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """π and ξ for all cells at once, on ever finer grids around the best point so far."""
        best, width = np.full((2, 1, *counts.shape[:2]), 0.5), 0.5
        grid = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), (2, -1, 1, 1))
        while width > 1e-5:
            trials = np.clip(best + width * grid, 1e-6, 1 - 1e-6)
            values = (counts * np.log(self.probabilities(*trials, counts.shape[2]))).sum(axis=-1)
            best = np.take_along_axis(trials, values.argmax(axis=0)[None, None], axis=1)
            width /= 2
        return best[0, 0], best[1, 0]


def main() -> None:
    rng, cub = np.random.default_rng(0), CUB()
    pi, xi = rng.uniform(0.6, 0.9, (2, 6)), rng.uniform(0.1, 0.9, (2, 6))
    clusters = rng.choice(2, 5000, p=[0.65, 0.35])
    answers = rng.multinomial(1, cub.probabilities(pi, xi, 7)[clusters]).argmax(axis=-1) + 1

    choice = fastord.select(answers, 2, family=["bos", "god", cub], n_swaps=6, random_state=0)
    print(choice)
    fitted_pi, fitted_xi = cub.estimate(choice.best.probabilities_)
    print(f"Largest errors: π {abs(fitted_pi - pi).max():.3f}, ξ {abs(fitted_xi - xi).max():.3f}")


if __name__ == "__main__":
    main()
