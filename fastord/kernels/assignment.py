"""From the responsibilities that the E-step leaves in its tiles to each row's cluster."""

import numpy as np

from fastord.kernels.compiler import kernel


@kernel
def find_likeliest(responsibilities: np.ndarray, n_clusters: int, labels: np.ndarray) -> None:
    """Fill `labels[row]` with the first greatest of `responsibilities[row, :n_clusters]`.

    NumPy's `argmax` does the same, but takes ten times as long over short rows. O(rows · K).
    """
    for row in range(labels.shape[0]):
        label = 0
        greatest = responsibilities[row, 0]
        for cluster in range(1, n_clusters):
            responsibility = responsibilities[row, np.uint64(cluster)]
            # Arithmetic, since the processor would often mispredict a branch.
            label += (responsibility > greatest) * (cluster - label)
            greatest = responsibility if responsibility > greatest else greatest
        labels[row] = label
