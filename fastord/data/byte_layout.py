"""How a table is packed into bytes and cut into chunks for the E-step.

Several items share a byte, as the digits of a mixed-radix number. The byte then indexes a table
of the products of their probabilities.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fastord.data.codes import Codes, kernel_ready, row_blocks
from fastord.kernels.packing import pack_rows
from fastord.kernels.simd import ROWS

# An item with m levels may give a level as little as 1e-10^(m − 1), which GOD nearly reaches.
# With at most 30 such steps in a byte, no table entry underflows.
_STEP_FLOOR = 1e-10
_MAX_STEPS = 30

_CACHE_BYTES = 1 << 19  # a core's second-level cache, in which the tables and counts should stay

# The memory of an E-step. It takes more only for a model so large that the emptiest bytes need it.
TABLE_BYTES = 1 << 27  # for the tables
_CHUNKS_BYTES = 1 << 28  # for all chunks' counts and working space together
TILES_BYTES = 1 << 24  # for the working space of one chunk
LEAST_BATCH = 128  # tiles; with many clusters a full batch would overflow the second-level cache

_MOST_CHUNKS = 256  # enough for the cores of any one machine
_ROWS_FOR_CHUNKS = 400  # c chunks need c² times this, or clearing their counts would outweigh them


class Layout(NamedTuple):
    """Which items share each byte; `fastord.kernels.packing` defines the fields."""

    n_levels: np.ndarray
    radices: np.ndarray
    members: np.ndarray
    bounds: np.ndarray
    offsets: np.ndarray

    @property
    def n_columns(self) -> int:
        """The bytes of a packed row."""
        return len(self.offsets) - 1

    @property
    def n_entries(self) -> int:
        """The values that all bytes of a row can take, together."""
        return int(self.offsets[-1])


def vector_width(n_clusters: int) -> int:
    """The lanes in a block of clusters."""
    return 4 if n_clusters <= 4 else 8


def padded(n_clusters: int) -> int:
    """The number of clusters, rounded up to whole blocks."""
    return n_clusters + -n_clusters % vector_width(n_clusters)


def entry_bytes(n_clusters: int) -> int:
    """The size of an entry of the tables, or of the counts."""
    return 8 * padded(n_clusters)


def tile_bytes(n_clusters: int) -> int:
    """The working space of a tile: a probability and an exponent for each row and cluster."""
    return 2 * ROWS * entry_bytes(n_clusters)


def probability_floors(n_levels: np.ndarray) -> np.ndarray:
    """For each item, the least probability that the E-step tells from zero."""
    return _STEP_FLOOR ** np.minimum(np.maximum(n_levels - 1, 1), _MAX_STEPS)


def count_chunks(n_rows: int, n_entries: int, n_clusters: int) -> int:
    """How many parts the rows are summed in. It must not depend on the number of threads."""
    chunk_bytes = n_entries * entry_bytes(n_clusters) + LEAST_BATCH * tile_bytes(n_clusters)
    affordable = _CHUNKS_BYTES / chunk_bytes
    wanted = min(math.sqrt(n_rows / _ROWS_FOR_CHUNKS), _MOST_CHUNKS, affordable)
    return 1 << int(math.log2(max(wanted, 1)))  # a power of two shares out evenly


def fullest_layout(codes: Codes, most_codes: int = 256) -> Layout:
    """As many items in each byte as `most_codes` allows."""
    radices = codes.n_levels + codes.has_missing
    members = radices.argsort(kind="stable")
    bounds = []
    sizes: list[int] = []
    steps = 0
    pairs = zip(codes.n_levels[members].tolist(), radices[members].tolist(), strict=True)
    for position, (m, radix) in enumerate(pairs):
        fits = sizes and sizes[-1] * radix <= most_codes and steps + m - 1 <= _MAX_STEPS
        if not fits:
            bounds.append(position)
            sizes.append(1)
            steps = 0
        sizes[-1] *= radix
        steps += m - 1
    bounds.append(len(members))
    offsets = np.array([0, *itertools.accumulate(sizes)])
    return Layout(codes.n_levels, radices, members, np.array(bounds), offsets)


def choose_layout(codes: Codes, n_clusters: int, n_tables: int = 1) -> Layout:
    """The cheapest packing that fits the memory: fuller bytes mean less work, but larger tables.

    A pass uses a table of `n_clusters` at a time, and `n_tables` such are held.
    """

    def cost(layout: Layout) -> float:
        # An entry has a probability and a count.
        in_cache = 2 * layout.n_entries * entry_bytes(n_clusters) <= _CACHE_BYTES
        of_rows = len(codes) * layout.n_columns * (1 if in_cache else 2)
        # In each pass an entry is built, unpacked, and cleared in every chunk.
        per_entry = 2 + count_chunks(len(codes), layout.n_entries, n_clusters)
        return of_rows + layout.n_entries * per_entry

    # A byte with more codes than the table has rows never pays.
    limits = [4, *(1 << bits for bits in range(3, 9) if 1 << bits <= 2 * len(codes))]
    emptiest, *fuller = (fullest_layout(codes, most_codes) for most_codes in limits)
    most_entries = TABLE_BYTES // (n_tables * entry_bytes(n_clusters))
    return min([emptiest, *(each for each in fuller if each.n_entries <= most_entries)], key=cost)


def _digits(codes: Codes, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Each item's column, and what each of its bytes adds to that column's code [item, byte]."""
    members = layout.members.tolist()
    radices = layout.radices.tolist()
    columns = np.empty(len(members), np.uint64)
    place_values = np.empty(len(members), np.uint8)
    for column, (first, last) in enumerate(itertools.pairwise(layout.bounds.tolist())):
        place_value = 1
        for item in members[first:last]:
            columns[item] = column
            place_values[item] = place_value
            place_value *= radices[item]
    # The clip keeps codes inside the tables even if the caller's array changes meanwhile.
    digits = np.minimum(codes.lookup, (layout.radices[:, None] - 1).astype(np.uint8), order="C")
    digits *= place_values[:, None]
    return columns, digits


def pack(codes: Codes, layout: Layout) -> np.ndarray:
    """The array [tile, column, row] of packed rows. The last row repeats to fill the last tile."""
    n_rows, n_items = codes.cells.shape
    columns, digits = _digits(codes, layout)
    words = np.zeros((math.ceil(n_rows / ROWS), layout.n_columns), "<u4")
    for rows in row_blocks(n_rows, n_items):
        block = codes.cells[rows]
        if filler := -len(block) % ROWS:
            block = np.concatenate([block, *[block[-1:]] * filler])
        lies_by_column = block.strides[0] == 1  # as a DataFrame's does; transposing would be slow
        cells = kernel_ready(block.ravel("F" if lies_by_column else "C"))
        steps = (1, len(block)) if lies_by_column else (n_items, 1)
        tiles = words[rows.start // ROWS :][: len(block) // ROWS]
        pack_rows(cells, *steps, columns, digits, tiles)
    return words.view(np.uint8).reshape(*words.shape, ROWS)
