"""The E-step of several runs at once, in single precision, with one run in each vector lane.

The search compares runs, for which seven digits are enough, and a register holds twice as many
float32 as float64. As the lanes are runs and not clusters, none is wasted whatever K is. A product
of probabilities would soon underflow in float32, so the tables hold logarithms, to base 2.

Rows are packed as in `packing`. The arrays of a pass are

    probabilities, counts   [run, cluster, item, level]     float64, as the families have them
    by_level                [cluster, item, level, run]     float32, working space
    tables                  [cluster, entry, run]           float32
    packed_counts           [chunk, cluster, entry, run]    float32
"""

import math

import numpy as np

from fastord.kernels import packing
from fastord.kernels.compiler import brief_kernel, brief_variant, kernel
from fastord.kernels.simd import ROWS, full, gather, load, maximum, scatter, spread, store, widen
from fastord.kernels.simd_maths import log, power_of_two

RUNS = 8  # float32 lanes in a register of AVX2
TILE = ROWS * RUNS

_ZERO = np.float32(0)
_LOG_2 = np.float32(math.log(2))
_PER_LOG_2 = np.float32(1 / math.log(2))
_LEAST_PROBABILITY = np.float32(1e-37)  # near the least float32 that has all its digits
_LEAST_POWER = np.float32(-60)  # of a responsibility; less could turn subnormal, which is slow


@brief_kernel
def build_tables(
    sizes: np.ndarray,
    probabilities: np.ndarray,
    powers: np.ndarray,
    n_levels: np.ndarray,
    radices: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    offsets: np.ndarray,
    by_level: np.ndarray,
    priors: np.ndarray,
    tables: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Fill `tables` with the log-probability of every code. O(entries · K).

    The first column's entries include the log of `weights[run, cluster]`, which are filled in as
    the shares of `sizes[run, cluster]`. All are multiplied by `powers[run]`, a float32 that is 1
    unless the run's E-step is tempered.
    """
    _, n_clusters, n_items, most_levels = probabilities.shape
    n_entries = tables.shape[1]
    for run in range(RUNS):
        total_size = 0.0
        for cluster in range(n_clusters):
            total_size += sizes[run, cluster]
        for cluster in range(n_clusters):
            priors[cluster, run] = weights[run, cluster] = sizes[run, cluster] / total_size
    for cluster in range(n_clusters):
        for item in range(n_items):
            for level in range(n_levels[item]):
                for run in range(RUNS):
                    by_level[cluster, item, level, run] = probabilities[run, cluster, item, level]

    least = full(_LEAST_PROBABILITY, RUNS)
    per_log_2 = full(_PER_LOG_2, RUNS) * load(powers, 0, RUNS)
    zero = full(_ZERO, RUNS)
    for cluster in range(n_clusters):
        prior = log(maximum(load(priors, cluster * RUNS, RUNS), least)) * per_log_2
        for column in range(offsets.shape[0] - 1):
            base = cluster * n_entries + offsets[column]
            store(tables, base * RUNS, zero if column else prior)
            size = 1
            for member in range(bounds[column], bounds[column + 1]):
                item = members[member]
                for digit in range(radices[item] - 1, -1, -1):  # 0 last: it overwrites the source
                    term = zero  # of a missing answer
                    if digit < n_levels[item]:
                        at = ((cluster * n_items + item) * most_levels + digit) * RUNS
                        term = log(maximum(load(by_level, at, RUNS), least)) * per_log_2
                    for code in range(base, base + size):
                        total = load(tables, code * RUNS, RUNS) + term
                        store(tables, (code + digit * size) * RUNS, total)
                size *= radices[item]


@kernel
def sweep(
    first_chunk: int,
    last_chunk: int,
    codes: np.ndarray,
    row_weights: np.ndarray,
    offsets: np.ndarray,
    tables: np.ndarray,
    joint: np.ndarray,
    packed_counts: np.ndarray,
    log_likelihoods: np.ndarray,
) -> None:
    """Run the E-step on some chunks of `codes[tile, column, row]`. O(rows · columns · K).

    Fills `packed_counts` and `log_likelihoods[chunk, row, run]`. `row_weights[tile, row]` are at
    most 1. `joint[chunk, cluster, tile, row, run]` is working space for a span of tiles. It has one
    more cluster, whose place takes the factors that normalise and weigh the rows.
    """
    n_tiles, n_columns, _ = codes.shape
    n_chunks, n_clusters, n_entries, _ = packed_counts.shape
    span = joint.shape[2]
    stride = span * TILE  # from one cluster to the next in `joint`
    zero = full(_ZERO, TILE)
    for chunk in range(first_chunk, last_chunk):
        own_entries = chunk * n_clusters * n_entries
        for entry in range(own_entries, own_entries + n_clusters * n_entries):
            store(packed_counts, entry * RUNS, full(_ZERO, RUNS))
        own_joint = chunk * (n_clusters + 1) * stride
        factors = own_joint + n_clusters * stride
        log_likelihood = full(0.0, TILE)
        end = (chunk + 1) * n_tiles // n_chunks
        for start in range(chunk * n_tiles // n_chunks, end, span):
            size = span if start + span < end else end - start

            # Add up the logarithms, a cluster at a time, so that its table stays in the cache.
            for cluster in range(n_clusters):
                for tile in range(size):
                    total = zero
                    for column in range(n_columns):
                        base = cluster * n_entries + offsets[column]
                        place = ((start + tile) * n_columns + column) * ROWS
                        total = total + gather(tables, base, codes, place, RUNS)
                    store(joint, own_joint + cluster * stride + tile * TILE, total)

            # Take each row's softmax.
            for tile in range(size):
                here = own_joint + tile * TILE
                top = load(joint, here, TILE)
                for cluster in range(1, n_clusters):
                    top = maximum(top, load(joint, here + cluster * stride, TILE))
                total = zero
                for cluster in range(n_clusters):
                    lag = load(joint, here + cluster * stride, TILE) - top
                    relative = power_of_two(maximum(lag, full(_LEAST_POWER, TILE)))
                    store(joint, here + cluster * stride, relative)
                    total = total + relative
                weight = spread(load(row_weights, (start + tile) * ROWS, ROWS), RUNS)
                score = top * full(_LOG_2, TILE) + log(total)
                log_likelihood = log_likelihood + widen(weight * score)
                store(joint, factors + tile * TILE, weight / total)

            # Count.
            for cluster in range(n_clusters):
                for tile in range(size):
                    relative = load(joint, own_joint + cluster * stride + tile * TILE, TILE)
                    responsibilities = relative * load(joint, factors + tile * TILE, TILE)
                    for column in range(n_columns):
                        base = own_entries + cluster * n_entries + offsets[column]
                        place = ((start + tile) * n_columns + column) * ROWS
                        scatter(packed_counts, base, codes, place, responsibilities)
        store(log_likelihoods, chunk * TILE, log_likelihood)


@brief_kernel
def add_log_likelihoods(log_likelihoods: np.ndarray, scale: float, totals: np.ndarray) -> None:
    """Sum `log_likelihoods[chunk, row, run]` into `totals[run]`, times `scale`."""
    for run in range(RUNS):
        total = 0.0
        for chunk in range(log_likelihoods.shape[0]):
            for row in range(ROWS):
                total += log_likelihoods[chunk, row, run]
        totals[run] = total * scale


# Its blocks are the clusters, and its clusters those of all the runs, one run after another.
unpack_counts = brief_variant(packing.unpack_counts, "batch", WIDTH=RUNS, ZERO=_ZERO)
