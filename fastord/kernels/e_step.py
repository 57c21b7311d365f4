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
from fastord.kernels.simd import (
    ROWS,
    full,
    gather,
    load,
    maximum,
    row_maxima,
    row_sums,
    scatter,
    spread,
    store,
)
from fastord.kernels.simd_maths import exp2, exponent, log

WIDTH = 4  # `e_step_kernels` compiles a variant for each width
TILE = ROWS * WIDTH
STEP = 2  # tiles multiplied at once, which share a loop's overhead; 1 where registers are too few
BATCH = 512  # the most tiles that go through each phase together
# What a sweep puts out.
COUNTS, SCORES, RESPONSIBILITIES = range(3)
_LOG_2 = math.log(2)


def _sweep(
    first_chunk: int,
    last_chunk: int,
    skip: int,
    span: int,
    batch: int,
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
    by_row: np.ndarray,
    scores: np.ndarray,
    counts: np.ndarray,
    log_likelihoods: np.ndarray,
) -> None:
    """Run the E-step on some chunks of `codes[tile, column, row]`. O(rows · columns · K).

    It takes `span` tiles of each chunk, after the `skip` that earlier calls have done, so that a
    long pass can return to Python now and then.

    Fills `log_likelihoods[chunk, row]` and, by `output`, either `counts[chunk, block, entry, lane]`
    or the rows' log-likelihoods `scores[tile, row]`, unless that is empty.
    `joint` and `powers` are working space, `batch` tiles for each chunk. For `RESPONSIBILITIES`
    they span all tiles, and the result stays in `joint[tile, block, row, lane]`.
    `by_row[chunk, 3, batch * ROWS]` is working space too, except that `by_row[:, 2]` stays zero.

    `row_weights[tile, row]`, at most 1, is aligned with the last tile; earlier tiles reuse its
    first. If a product could underflow, there are several segments, and after each one every
    lane moves its own binary exponent to `powers`: a cluster far behind can still win the row.
    """
    n_tiles, n_columns, _ = codes.shape
    n_blocks, n_entries, _ = tables.shape
    n_chunks = log_likelihoods.shape[0]
    n_unweighted = n_tiles - row_weights.shape[0]
    zero = full(0.0, ROWS)
    log_2 = full(_LOG_2, ROWS)
    totals = by_row[first_chunk, 0]
    tops = by_row[first_chunk, 1 if n_segments > 1 else 2]
    for chunk in range(first_chunk, last_chunk):
        own_entries = chunk * n_blocks * n_entries
        if output == COUNTS and skip == 0:
            for entry in range(own_entries, own_entries + n_blocks * n_entries):
                store(counts, entry * WIDTH, full(0.0, WIDTH))
        log_likelihood = load(log_likelihoods, chunk * ROWS, ROWS) if skip else zero
        begin = chunk * n_tiles // n_chunks + skip
        end = (chunk + 1) * n_tiles // n_chunks
        end = begin + span if begin + span < end else end
        for start in range(begin, end, batch):
            size = batch if start + batch < end else end - start
            slot = start if output == RESPONSIBILITIES else first_chunk * batch

            # Multiply. Each phase is a tight loop of its own, so that tiles overlap in the CPU.
            # The usual case, of one block and one segment, has a loop with less to keep track of.
            n_plain = size - size % STEP if n_blocks == 1 and n_segments == 1 else 0
            for tile in range(0, n_plain, STEP):
                product = next_product = load(priors, 0, TILE)
                for column in range(n_columns):
                    base = offsets[column]
                    place = ((start + tile) * n_columns + column) * ROWS
                    product = product * gather(tables, base, codes, place, WIDTH)
                    if STEP == 2:
                        place += n_columns * ROWS
                        next_product = next_product * gather(tables, base, codes, place, WIDTH)
                store(joint, (slot + tile) * TILE, product)
                store(totals, tile * ROWS, row_sums(product))
                if STEP == 2:
                    store(joint, (slot + tile + 1) * TILE, next_product)
                    store(totals, (tile + 1) * ROWS, row_sums(next_product))
            for block in range(n_blocks):
                for tile in range(n_plain, size):
                    at = ((slot + tile) * n_blocks + block) * TILE
                    product = load(priors, block * TILE, TILE)
                    for segment in range(n_segments):
                        for column in range(cuts[segment], cuts[segment + 1]):
                            base = block * n_entries + offsets[np.uint64(column)]
                            place = ((start + tile) * n_columns + column) * ROWS
                            product = product * gather(tables, base, codes, place, WIDTH)
                        if n_segments > 1:
                            power = exponent(product)
                            product = product * exp2(full(0.0, TILE) - power)
                            store(powers, at, load(powers, at, TILE) + power if segment else power)
                    store(joint, at, product)
                    total = load(totals, tile * ROWS, ROWS) if block else zero
                    store(totals, tile * ROWS, total + row_sums(product))

            # Bring the lanes of a row to one binary exponent, its top.
            for tile in range(size if n_segments > 1 else 0):
                here = (slot + tile) * n_blocks * TILE
                top = full(-math.inf, ROWS)
                total = zero
                for at in range(here, here + n_blocks * TILE, TILE):
                    top = maximum(top, row_maxima(load(powers, at, TILE)))
                for at in range(here, here + n_blocks * TILE, TILE):
                    lag = load(powers, at, TILE) - spread(top, WIDTH)
                    product = load(joint, at, TILE) * exp2(lag)
                    store(joint, at, product)
                    total = total + row_sums(product)
                store(totals, tile * ROWS, total)
                store(tops, tile * ROWS, top)

            # Score, and turn each total into the factor that normalises and weighs its row.
            if not scores.size and start + size <= n_unweighted:  # one logarithm will do
                weight = load(row_weights, 0, ROWS)
                mantissas = full(1.0, ROWS)
                top = zero
                for tile in range(size):
                    total = load(totals, tile * ROWS, ROWS)
                    own = exponent(total)
                    mantissas = mantissas * (total * exp2(zero - own))
                    top = top + (own + load(tops, tile * ROWS, ROWS))
                    store(totals, tile * ROWS, weight / total)
                log_likelihood = log_likelihood + weight * (log(mantissas) + top * log_2)
            else:
                for tile in range(size):
                    total = load(totals, tile * ROWS, ROWS)
                    listed = start + tile - n_unweighted
                    weight = load(row_weights, listed * ROWS if listed > 0 else 0, ROWS)
                    score = log(total) + load(tops, tile * ROWS, ROWS) * log_2
                    if scores.size:
                        store(scores, (start + tile) * ROWS, score)
                    log_likelihood = log_likelihood + weight * score
                    store(totals, tile * ROWS, weight / total)

            # Count.
            for block in range(n_blocks if output != SCORES else 0):
                for tile in range(size):
                    at = ((slot + tile) * n_blocks + block) * TILE
                    responsibilities = load(joint, at, TILE) * spread(
                        load(totals, tile * ROWS, ROWS), WIDTH
                    )
                    if output == RESPONSIBILITIES:
                        store(joint, at, responsibilities)
                        continue
                    for column in range(n_columns):
                        base = own_entries + block * n_entries + offsets[column]
                        place = ((start + tile) * n_columns + column) * ROWS
                        scatter(counts, base, codes, place, responsibilities)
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
    constants = {"WIDTH": width, "TILE": ROWS * width, "STEP": 2 if width <= 4 else 1}
    return EStep(*(variant(step, str(width), **constants) for step in steps))
