"""How often each byte stands in each column of a table.

An item has few different values. So comparing all cells with each value in turn, many cells at a
time, is several times faster than adding one to a tally for each cell.
"""

import numpy as np

from fastord.data.codes import kernel_ready, row_blocks
from fastord.kernels.packing import tally_bytes

_PROBE_CELLS = 4096  # the first ones, which nearly always show every value
_STRIP_CELLS = 4096  # or up to twice that; a strip's tallies then stay in the first-level cache
_MOST_STRIPS = 255  # in one call, since a tally is a byte there
_MOST_COMPARED = 24  # values of a column; for more, `np.bincount` is faster


def _distinct(cells: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.bincount(cells)).astype(np.uint8)


def _count_in_strips(cells: np.ndarray, values: np.ndarray, strip_rows: int) -> np.ndarray:
    """How often each of the `values` stands in each item [value, item]."""
    n_items = cells.shape[1]
    by_place = np.zeros((len(values), strip_rows * n_items), np.uint8)
    tally_bytes(cells.ravel(), values, by_place)
    return by_place.reshape(len(values), strip_rows, n_items).sum(axis=1, dtype=np.int32)


def tally_rows(cells: np.ndarray) -> np.ndarray:
    """How often each item has each byte [byte, item], for cells that lie row by row."""
    n_rows, n_items = cells.shape
    tallies = np.zeros((256, n_items), np.int64)
    # A power of two, so that a strip is whole vectors.
    strip_rows = min(1 << (_STRIP_CELLS // n_items).bit_length(), n_rows)
    values = _distinct(cells[:strip_rows].ravel())
    step = _MOST_STRIPS * strip_rows
    for start in range(0, n_rows, step):
        block = kernel_ready(cells[start : start + step])
        counts = _count_in_strips(block, values, strip_rows)
        if counts.sum() != block.size:  # it holds a new value
            values = np.union1d(values, _distinct(block.ravel()))
            counts = _count_in_strips(block, values, strip_rows)
        tallies[values] += counts
    return tallies


def _tally_column(cells: np.ndarray) -> np.ndarray:
    if len(cells) > 4 * _PROBE_CELLS:
        values = _distinct(cells[:_PROBE_CELLS])
        if len(values) <= _MOST_COMPARED:
            tallies = np.zeros(256, np.int64)
            tallies[values] = [np.count_nonzero(cells == value) for value in values]
            if tallies.sum() == len(cells):
                return tallies
    return np.bincount(cells, minlength=256)


def tally_columns(cells: np.ndarray) -> np.ndarray:
    """The same for cells that lie column by column. Reading a file thus loads no kernel."""
    tallies = np.zeros((256, cells.shape[1]), np.int64)
    for item, column in enumerate(cells.T):
        for rows in row_blocks(len(column), 2):
            tallies[:, item] += _tally_column(column[rows])
    return tallies
