"""The E-step on packed rows: multiply table entries, normalise, add into counts.

There is no exponential and no n × K matrix. Rows go through in tiles of `ROWS`, clusters in
blocks of `WIDTH` vector lanes; see `packing` for the layout.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from fastord.kernels import packing
from fastord.kernels.compiler import Kernel, variant
from fastord.kernels.vectors import (
    ROWS,
    exp2,
    exponent,
    full,
    gather,
    load,
    log,
    maximum,
    row_maxima,
    row_sums,
    scatter,
    spread,
    store,
)

WIDTH = 4
TILE = ROWS * WIDTH
BATCH = 32  # tiles that go through each phase together
COUNTS, SCORES, RESPONSIBILITIES = range(3)
_LOG_2 = math.log(2)


def _sweep(
    first_chunk: int,
    last_chunk: int,
    skip: int,
    span: int,
    codes: np.ndarray,
    row_weights: np.ndarray,
    offsets: np.ndarray,
    tables: np.ndarray,
    priors: np.ndarray,
    cuts: np.ndarray,
    n_segments: int,
    output: int,
    joint: np.ndarray,
    powers: np.ndarray,
    scores: np.ndarray,
    counts: np.ndarray,
    log_likelihoods: np.ndarray,
) -> None:
    """Run the E-step on some chunks of `codes[tile, column, row]`. O(rows · columns · K).

    It takes `span` tiles of each chunk, after the `skip` that earlier calls have done, so that a
    long pass can return to Python now and then.

    Fills `log_likelihoods[chunk, row]` and, by `output`, either `counts[chunk, block, entry, lane]`
    or the rows' log-likelihoods `scores[tile, row]`. `joint` and `powers` are working space,
    `BATCH` tiles for each chunk; for `RESPONSIBILITIES` they span all tiles, and the result stays
    in `joint[tile, block, row, lane]`.

    `row_weights[tile, row]`, at most 1, is aligned with the last tile; earlier tiles reuse its
    first. If a product could underflow, there are several segments, and after each one every
    lane moves its own binary exponent to `powers`: a cluster far behind can still win the row.
    """
    n_tiles, n_columns, _ = codes.shape
    n_blocks, n_entries, _ = tables.shape
    n_chunks, unweighted = log_likelihoods.shape[0], n_tiles - row_weights.shape[0]
    for chunk in range(first_chunk, last_chunk):
        own_entries = chunk * n_blocks * n_entries
        if output == COUNTS and skip == 0:
            for entry in range(own_entries, own_entries + n_blocks * n_entries):
                store(counts, entry * WIDTH, full(0.0, WIDTH))
        log_likelihood = load(log_likelihoods, chunk * ROWS, ROWS) if skip else full(0.0, ROWS)
        begin, end = chunk * n_tiles // n_chunks + skip, (chunk + 1) * n_tiles // n_chunks
        end = begin + span if begin + span < end else end
        for start in range(begin, end, BATCH):
            stop = start + BATCH if start + BATCH < end else end
            slot = 0 if output == RESPONSIBILITIES else chunk * BATCH - start

            for block in range(n_blocks):
                for tile in range(start, stop):
                    at = ((slot + tile) * n_blocks + block) * TILE
                    product = load(priors, block * TILE, TILE)
                    for segment in range(n_segments):
                        for column in range(cuts[segment], cuts[segment + 1]):
                            base = block * n_entries + offsets[np.uint64(column)]
                            place = (tile * n_columns + column) * ROWS
                            product = product * gather(tables, base, codes, place, WIDTH)
                        if n_segments > 1:
                            power = exponent(product)
                            product = product * exp2(full(0.0, TILE) - power)
                            store(powers, at, load(powers, at, TILE) + power if segment else power)
                    store(joint, at, product)

            for tile in range(start, stop):
                here = (slot + tile) * n_blocks * TILE
                blocks = range(here, here + n_blocks * TILE, TILE)
                top = full(0.0, ROWS)
                if n_segments > 1:
                    top = full(-math.inf, ROWS)
                    for at in blocks:
                        top = maximum(top, row_maxima(load(powers, at, TILE)))
                    for at in blocks:
                        lag = load(powers, at, TILE) - spread(top, WIDTH)
                        store(joint, at, load(joint, at, TILE) * exp2(lag))
                total = full(0.0, ROWS)
                for at in blocks:
                    total = total + row_sums(load(joint, at, TILE))
                own = tile - unweighted if tile > unweighted else 0
                weight = load(row_weights, own * ROWS, ROWS)
                score = log(total) + top * full(_LOG_2, ROWS)
                if output != COUNTS:
                    store(scores, tile * ROWS, score)
                log_likelihood = log_likelihood + weight * score
                factor = spread(weight / total, WIDTH)
                for at in blocks:
                    store(joint, at, load(joint, at, TILE) * factor)

            for block in range(n_blocks if output == COUNTS else 0):
                for tile in range(start, stop):
                    shares = load(joint, ((slot + tile) * n_blocks + block) * TILE, TILE)
                    for column in range(n_columns):
                        base = own_entries + block * n_entries + offsets[column]
                        scatter(counts, base, codes, (tile * n_columns + column) * ROWS, shares)
        store(log_likelihoods, chunk * ROWS, log_likelihood)


class EStep(NamedTuple):
    """The three kernels of a pass, compiled for one vector width."""

    build_tables: Kernel
    sweep: Kernel
    unpack_counts: Kernel


@cache
def e_step_kernels(width: int) -> EStep:
    """The kernels for blocks of `width` clusters, a power of two."""
    steps = packing.build_tables, _sweep, packing.unpack_counts
    return EStep(*(variant(step, str(width), WIDTH=width, TILE=ROWS * width) for step in steps))
