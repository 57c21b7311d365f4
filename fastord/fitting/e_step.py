"""The E-step on packed rows: the working space of its kernels, and the calls to them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastord.data.byte_layout import (
    LEAST_BATCH,
    TILES_BYTES,
    Layout,
    choose_layout,
    count_chunks,
    pack,
    padded,
    probability_floors,
    tile_bytes,
    vector_width,
)
from fastord.data.rows import Rows
from fastord.fitting.expectation import Expectation, Posterior
from fastord.kernels.assignment import likeliest_kernel
from fastord.kernels.e_step import BATCH, COUNTS, RESPONSIBILITIES, SCORES, e_step_kernels
from fastord.kernels.simd import ROWS
from fastord.kernels.threads import run_tasks

_PARALLEL_FROM = 2_000_000  # bytes × clusters; below, starting threads costs more than it saves
_MOST_IN_A_CALL = 500_000_000  # bytes × clusters; Ctrl-C waits for the running kernel
_CACHE_LINE = 64  # bytes
_UNWEIGHTED = np.ones((1, ROWS))
_NO_SCORES = np.empty((0, ROWS))


def aligned(
    *shape: int, dtype: type = np.float64, allocate: Callable[..., np.ndarray] = np.empty
) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    number_bytes = np.dtype(dtype).itemsize
    buffer = allocate(size + _CACHE_LINE // number_bytes, dtype)
    skip = -buffer.ctypes.data % _CACHE_LINE // number_bytes
    return buffer[skip : skip + size].reshape(shape)


def _writeable(array: np.ndarray) -> np.ndarray:
    """What came over a network can be read-only, for which the kernels would compile anew."""
    return array if array.flags.writeable else array.copy()


def _tile_weights(rows: Rows, scale: float) -> np.ndarray:
    """Weights [tile, row] for the E-step, with zeros for the rows that fill the last tile."""
    filler = -rows.n_rows % ROWS
    weights = rows.weights
    if weights is None:  # two tiles will do, since the kernel reuses the first
        weights = np.ones(min(rows.n_rows, 2 * ROWS - filler))
    tiled = np.zeros(len(weights) + filler)
    np.divide(weights, scale, out=tiled[: len(weights)])
    return tiled.reshape(-1, ROWS)


class PackedRows(NamedTuple):
    """Rows as the E-step takes them. Nothing here changes, so it can be stored and shared."""

    n_rows: int
    layout: Layout
    codes: np.ndarray  # [tile, column, row]
    weights: np.ndarray  # [tile, row], over `scale`, so that none is above 1
    scale: float


def pack_for(n_clusters: int, rows: Rows, layout: Layout | None = None) -> PackedRows:
    """The rows in that `layout`, or in the one that is cheapest for that many clusters."""
    layout = layout or choose_layout(rows.codes, n_clusters)
    scale = 1.0 if rows.weights is None else float(rows.weights.max()) or 1.0
    weights = _tile_weights(rows, scale)
    return PackedRows(rows.n_rows, layout, pack(rows.codes, layout), weights, scale)


class _TileSpace(NamedTuple):
    """Each row's joint probabilities [tile, block, row, lane], and their binary exponents."""

    joint: np.ndarray
    powers: np.ndarray


class PackedEStep:
    """Passes over packed rows, given `weights[cluster]` and `probabilities[cluster, item, level]`.

    It owns their working space, so it serves one thread at a time. `fastord.kernels.e_step`
    describes the arrays.
    """

    def __init__(self, rows: PackedRows, n_clusters: int, parallel: bool) -> None:
        layout = Layout(*map(_writeable, rows.layout))
        self.n_clusters = n_clusters
        self.parallel = parallel
        self.shape = n_clusters, len(layout.n_levels), int(layout.n_levels.max())
        self._n_rows = rows.n_rows
        self._scale = rows.scale
        self._codes = _writeable(rows.codes)
        self._weights = _writeable(rows.weights)
        self._threaded = parallel and self._codes.size * padded(n_clusters) >= _PARALLEL_FROM

        width = vector_width(n_clusters)
        n_blocks = padded(n_clusters) // width
        n_chunks = count_chunks(rows.n_rows, layout.n_entries, n_clusters)
        self._kernels = e_step_kernels(width)
        self._tile_shape = n_blocks, ROWS, width
        chunk_tiles = math.ceil(len(self._codes) / n_chunks)
        affordable = max(TILES_BYTES // tile_bytes(n_clusters), 1)  # a quadrature has many classes
        self._batch = min(max(BATCH // n_blocks, LEAST_BATCH), affordable, chunk_tiles)
        self._space = self._space_for(n_chunks * self._batch)
        self._counts = aligned(n_chunks, n_blocks, layout.n_entries, width)
        self._by_row = aligned(n_chunks, 3, self._batch * ROWS, allocate=np.zeros)
        self._sums = np.zeros((n_chunks, ROWS))

        # One call takes this many tiles of each chunk.
        batch_cost = n_chunks * self._batch * self._codes[0].size * padded(n_clusters)
        span = self._batch * max(1, _MOST_IN_A_CALL // batch_cost)
        self._skips = range(0, chunk_tiles, span)

        # On a small table a pass takes microseconds, and so would gathering its arguments anew.
        tables = aligned(n_blocks, layout.n_entries, width)
        priors = aligned(*self._tile_shape, allocate=np.zeros)  # spare lanes keep a weight of 0
        cuts = np.zeros(len(layout.offsets) + 1, np.int64)
        self._to_build = probability_floors(layout.n_levels), *layout, tables, priors, cuts
        self._to_sweep = layout.offsets, tables, priors, cuts
        self._to_unpack = self._counts, self._scale, width, 1, *layout

    def expect(self, weights: np.ndarray, probabilities: np.ndarray) -> Expectation:
        """The E-step."""
        self._sweep(weights, probabilities, COUNTS, self._space, _NO_SCORES)
        sizes = np.empty(self.n_clusters)
        counts = np.zeros(self.shape)
        self._kernels.unpack_counts(*self._to_unpack, sizes, counts)
        return Expectation(math.fsum(self._sums.ravel().tolist()) * self._scale, sizes, counts)

    def score_rows(self, weights: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        """Each row's log-likelihood."""
        scores = np.empty((len(self._codes), ROWS))
        self._sweep(weights, probabilities, SCORES, self._space, scores)
        return scores.ravel()[: self._n_rows]

    def posterior(self, weights: np.ndarray, probabilities: np.ndarray) -> Posterior:
        """Each row's log-likelihood and responsibilities. This takes rows × clusters of memory."""
        scores = np.empty((len(self._codes), ROWS))
        by_row = self._responsibilities(weights, probabilities, scores)
        return Posterior(scores.ravel()[: self._n_rows], by_row[:, : self.n_clusters])

    def responsibilities(self, weights: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        """Those responsibilities [row, cluster] alone, which spares a logarithm for each row."""
        return self._responsibilities(weights, probabilities, _NO_SCORES)[:, : self.n_clusters]

    def labels(self, weights: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        """The cluster of each row's greatest responsibility: the first, if several are equal."""
        by_row = self._responsibilities(weights, probabilities, _NO_SCORES)
        n_lanes = by_row.shape[1]
        if n_lanes > vector_width(self.n_clusters):  # long rows, on which NumPy does well
            return by_row.argmax(axis=1)
        labels = np.empty(self._n_rows, np.intp)
        likeliest_kernel(n_lanes)(by_row.ravel(), labels)
        return labels

    def _responsibilities(
        self, weights: np.ndarray, probabilities: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        """The array [row, lane], with zeros in the spare lanes after the clusters."""
        space = self._space_for(len(self._codes))
        self._sweep(weights, probabilities, RESPONSIBILITIES, space, scores)
        by_row = space.joint.transpose(0, 2, 1, 3).reshape(len(self._codes) * ROWS, -1)
        return by_row[: self._n_rows]

    def _space_for(self, n_tiles: int) -> _TileSpace:
        return _TileSpace(*aligned(2, n_tiles, *self._tile_shape))

    def _sweep(
        self,
        weights: np.ndarray,
        probabilities: np.ndarray,
        output: int,
        space: _TileSpace,
        scores: np.ndarray,
    ) -> None:
        if probabilities.shape != self.shape or weights.shape != (self.n_clusters,):
            raise ValueError(
                f"Weights of shape {weights.shape} and probabilities of shape "
                f"{probabilities.shape} do not fit {self.shape} clusters, items and levels."
            )
        n_segments = self._kernels.build_tables(weights, probabilities, *self._to_build)
        row_weights = self._weights if output == COUNTS else _UNWEIGHTED
        results = output, *space, self._by_row, scores, self._counts, self._sums
        arguments = self._batch, self._codes, row_weights, *self._to_sweep, n_segments, *results
        chunks = range(len(self._counts))
        span = self._skips.step
        for skip in self._skips:
            run_tasks(self._kernels.sweep, chunks, self._threaded, skip, span, *arguments)
