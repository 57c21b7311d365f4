"""From each row's responsibilities to its likeliest cluster."""

from functools import cache

import numpy as np

from fastord.kernels.compiler import Kernel, variant

LANES = 4  # `likeliest_kernel` compiles a variant for each number


def _find_likeliest(responsibilities: np.ndarray, labels: np.ndarray) -> None:
    """Fill `labels[row]` with the first greatest lane of `responsibilities[row * LANES + lane]`.

    The rows' length is a constant, so that the loop compiles to vector instructions. O(rows · K).
    """
    for row in range(labels.shape[0]):
        label = 0
        greatest = -1.0
        for lane in range(LANES):
            responsibility = responsibilities[np.uint64(row * LANES + lane)]
            label = lane if responsibility > greatest else label
            greatest = responsibility if responsibility > greatest else greatest
        labels[row] = label


@cache
def likeliest_kernel(n_lanes: int) -> Kernel:
    """NumPy's `argmax` of rows of that length. NumPy's own is slow on short rows."""
    return variant(_find_likeliest, str(n_lanes), LANES=n_lanes)
