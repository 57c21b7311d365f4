"""A table of answers once its values have become codes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastord.kernels.simd import ROWS

_BLOCK_CELLS = 1 << 20  # a megabyte of codes


def row_blocks(n_rows: int, row_size: int) -> Iterator[slice]:
    """Slices of whole tiles, small enough for the processor's cache and for a prompt Ctrl-C."""
    step = max(1, _BLOCK_CELLS // max(row_size, 1) // ROWS) * ROWS
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


def kernel_ready(cells: np.ndarray) -> np.ndarray:
    """`cells` as C-ordered and read-only, since each other kind of array would compile anew."""
    view = np.ascontiguousarray(cells).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True)
class Codes:
    """Row i gave item j the level `lookup[j, cells[i, j]]`, from 0; `n_levels[j]` is "missing".

    Going through `lookup` lets `cells` be the caller's own array of bytes, never copied.
    """

    cells: np.ndarray  # [row, item], uint8
    lookup: np.ndarray  # [item, 256], uint8
    n_levels: np.ndarray  # [item]
    has_missing: np.ndarray  # [item]

    @classmethod
    def of_levels(cls, levels: np.ndarray, n_levels: np.ndarray, has_missing: np.ndarray) -> Self:
        """The table whose `levels()` are these."""
        lookup = np.minimum(np.arange(256, dtype=np.uint8), n_levels[:, None].astype(np.uint8))
        return cls(levels, lookup, n_levels, has_missing)

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: np.ndarray | slice) -> "Codes":
        """The table of some rows."""
        if (
            isinstance(rows, np.ndarray)
            and rows.dtype.kind == "i"
            and self.cells.flags.c_contiguous
        ):
            return replace(self, cells=self.cells.take(rows, axis=0))  # faster than indexing
        return replace(self, cells=self.cells[rows])

    def of_items(self, items: list[int]) -> "Codes":
        """The table of some items."""
        return Codes(
            self.cells[:, items], self.lookup[items], self.n_levels[items], self.has_missing[items]
        )

    def gaps(self) -> np.ndarray:
        """Whether each answer [row, item] is missing."""
        return self.levels() == self.n_levels

    def blank(self) -> np.ndarray:
        """Whether each row has no answers."""
        blocks = row_blocks(len(self), len(self.n_levels))
        return np.concatenate([self.take(block).gaps().all(axis=1) for block in blocks])

    def levels(self) -> np.ndarray:
        """The array [row, item] of levels."""
        return self.lookup[np.arange(len(self.lookup)), self.cells]
