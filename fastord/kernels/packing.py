"""Bytes that hold several items each: the rows, the tables they index, and the counts.

Byte column c holds the items `members[bounds[c]:bounds[c + 1]]` as the digits of one number, the
first item lowest. Item j has `radices[j]` digits: its levels, then one for "missing" if it needs
it. The column's codes are the entries `offsets[c]:offsets[c + 1]` of a table [block, entry, lane],
where cluster k sits in lane k % WIDTH of block k // WIDTH.
"""

import numpy as np

from fastord.kernels.compiler import kernel
from fastord.kernels.simd import ROWS, full, load, scratch, store, widen

WIDTH = 4  # `e_step_kernels` compiles a variant for each width
ZERO = 0.0  # in the precision of the packed counts, which is single in `batch_e_step`
_SMALLEST_PRODUCT = 1e-301  # some digits above where floats start to lose theirs


@kernel
def tally_bytes(cells: np.ndarray, values: np.ndarray, tallies: np.ndarray) -> None:
    """Cut `cells` into strips, and add to `tallies[i, place]` those with `values[i]` at that place.

    The last strip may be short. The inner loop compiles to vector instructions. O(cells · values).
    """
    width = tallies.shape[1]
    for start in range(0, cells.shape[0], width):
        length = width if start + width < cells.shape[0] else cells.shape[0] - start
        for i in range(values.shape[0]):
            value = values[i]
            for place in range(length):
                tallies[i, place] += cells[np.uint64(start + place)] == value


@kernel
def pack_rows(
    cells: np.ndarray,
    row_step: int,
    item_step: int,
    columns: np.ndarray,
    digits: np.ndarray,
    words: np.ndarray,
) -> None:
    """Add `digits[item, cell]` to the row's byte of `words[tile, columns[item]]`. O(rows · items).

    A row's cell is `cells[row * row_step + item * item_step]`, and the rows fill whole tiles. A
    word has a byte for each row of its tile, the first lowest, so that one store serves them all.
    """
    for tile in range(words.shape[0]):
        for item in range(columns.shape[0]):
            word = np.int64(0)
            for place in range(ROWS):
                cell = cells[np.uint64((tile * ROWS + place) * row_step + item * item_step)]
                word += np.int64(digits[item, cell]) << 8 * place
            words[tile, columns[item]] += word


def build_tables(
    weights: np.ndarray,
    probabilities: np.ndarray,
    floors: np.ndarray,
    n_levels: np.ndarray,
    radices: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    offsets: np.ndarray,
    tables: np.ndarray,
    priors: np.ndarray,
    cuts: np.ndarray,
) -> int:
    """Fill `tables` with the product of `probabilities[cluster, item, level]` for every code.

    A probability counts as at least `floors[item]`. Also fills the tiles `priors[block]`, and
    cuts the columns into the segments `cuts[s]:cuts[s + 1]` within which no row's product can
    underflow. Returns the number of segments. O(entries · K).
    """
    n_clusters = weights.shape[0]
    n_blocks, n_entries, _ = tables.shape
    factors = scratch(WIDTH)
    least = 1.0
    for cluster in range(n_clusters):
        weight = weights[cluster] if weights[cluster] > 1e-300 else 1e-300
        least = weight if weight < least else least
        for row in range(ROWS):
            priors[cluster // WIDTH, row, cluster % WIDTH] = weight
    n_segments = 1
    for column in range(offsets.shape[0] - 1):
        size = 1
        smallest = 1.0
        for member in range(bounds[column], bounds[column + 1]):
            item = members[member]
            rarest = 1.0
            for block in range(n_blocks):
                base = block * n_entries + offsets[column]
                if size == 1:
                    store(tables, base * WIDTH, full(1.0, WIDTH))
                for digit in range(radices[item] - 1, -1, -1):  # 0 last: it overwrites the source
                    for lane in range(WIDTH):
                        cluster = block * WIDTH + lane
                        factor = 1.0
                        if cluster < n_clusters and digit < n_levels[item]:
                            factor = probabilities[cluster, item, digit]
                            factor = factor if factor > floors[item] else floors[item]
                            rarest = factor if factor < rarest else rarest
                        factors[lane] = factor
                    vector = load(factors, 0, WIDTH)
                    for code in range(base, base + size):
                        product = load(tables, code * WIDTH, WIDTH) * vector
                        store(tables, (code + digit * size) * WIDTH, product)
            size *= radices[item]
            smallest *= rarest
        least *= smallest
        if least < _SMALLEST_PRODUCT:
            cuts[n_segments] = column
            n_segments = n_segments + 1
            least = smallest
    cuts[n_segments] = offsets.shape[0] - 1
    return n_segments


def unpack_counts(
    packed: np.ndarray,
    scale: float,
    block_step: int,
    lane_step: int,
    n_levels: np.ndarray,
    radices: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    offsets: np.ndarray,
    sizes: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Sum `packed[chunk, block, entry, lane]` into `counts[cluster, item, level]` and `sizes`.

    A lane's cluster is `block * block_step + lane * lane_step`, if there are so many. Chunks are
    added in order, and the results multiplied by `scale`. `packed` is overwritten, and the padding
    of `counts` is left alone. O(chunks · entries · K).
    """
    n_chunks, n_blocks, n_entries, _ = packed.shape
    length = n_blocks * n_entries * WIDTH
    for chunk in range(1, n_chunks):
        for at in range(0, length, WIDTH):
            store(packed, at, load(packed, at, WIDTH) + load(packed, chunk * length + at, WIDTH))
    totals = scratch(WIDTH)
    for block in range(n_blocks):
        first = block * block_step
        left = (sizes.shape[0] - first + lane_step - 1) // lane_step
        n_lanes = left if left < WIDTH else WIDTH
        for column in range(offsets.shape[0] - 1):
            base = block * n_entries + offsets[column]
            size = offsets[column + 1] - offsets[column]
            for member in range(bounds[column + 1] - 1, bounds[column] - 1, -1):
                item = np.uint64(members[np.uint64(member)])
                size //= radices[item]
                for digit in range(radices[item]):
                    total = full(ZERO, WIDTH)
                    for code in range(base, base + size):
                        part = load(packed, (code + digit * size) * WIDTH, WIDTH)
                        total = total + part
                        if digit > 0:  # sum this item out, for the items below it
                            store(packed, code * WIDTH, load(packed, code * WIDTH, WIDTH) + part)
                    if digit < n_levels[item]:
                        store(totals, 0, widen(total) * full(scale, WIDTH))
                        for lane in range(WIDTH):  # a constant, so that the loop is unrolled
                            if lane < n_lanes:
                                cluster = np.uint64(first + lane * lane_step)
                                counts[cluster, item, digit] = totals[lane]
        for lane in range(n_lanes):
            sizes[first + lane * lane_step] = packed[0, block, 0, lane] * scale
