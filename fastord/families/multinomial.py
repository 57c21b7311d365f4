"""The classical latent class model: any probabilities, with no regard to order."""

import numpy as np

from fastord.families.base import MAX_PRECISION, Laws

_FLOOR = 1 - MAX_PRECISION


class MultinomialFamily:
    def fit(self, counts: np.ndarray) -> Laws:
        m = counts.shape[2]
        shares = counts + 1e-300  # a cell with no answers comes out uniform
        shares *= ((1 - m * _FLOOR) / np.einsum("kjx->kj", shares))[..., None]
        shares += _FLOOR
        return Laws(shares, shares.argmax(axis=2) + 1, np.full(counts.shape[:2], np.nan))

    def n_parameters(self, n_clusters: int, m: int) -> int:
        return n_clusters * (m - 1)
