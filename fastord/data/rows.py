"""Fewer rows that stand for a table: its distinct rows, or a sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastord.data.codes import Codes
from fastord.data.layout import fullest_layout, pack

_ALWAYS_MERGED = 50_000  # rows
_PROBE, _BLOCK = 30_000, 1 << 17
_WORD = 8


class Rows(NamedTuple):
    """Encoded rows and their weights; None stands for ones."""

    codes: Codes
    weights: np.ndarray | None

    def take(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(self.codes.take(rows), None if self.weights is None else self.weights[rows])

    @property
    def total_weight(self) -> float:
        return float(len(self.codes) if self.weights is None else self.weights.sum())


def _keys(codes: Codes) -> np.ndarray:
    """One value for each row, equal where the rows are: a word if they fit one, else bytes."""
    packed = pack(codes, fullest_layout(codes)).transpose(0, 2, 1)
    n_bytes = packed.shape[2]
    keys = np.zeros((*packed.shape[:2], max(n_bytes, _WORD)), np.uint8)
    keys[:, :, :n_bytes] = packed
    return keys.view("<u8" if n_bytes <= _WORD else f"V{n_bytes}").ravel()[: len(codes)]


def _merge(rows: Rows) -> Rows:
    """The distinct rows of positive weight, in an order that depends on their values alone."""
    keys = _keys(rows.codes)
    if keys.dtype.kind == "u":  # hashing beats sorting
        groups, distinct = pd.factorize(keys, sort=True)
    else:
        distinct, groups = np.unique(keys, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[groups] = np.arange(len(groups))
    weights = np.bincount(groups, rows.weights).astype(float)
    return Rows(rows.codes.take(examples[weights > 0]), weights[weights > 0])


def concatenate(parts: list[Rows]) -> Rows:
    """The rows of several weighted parts of one table."""
    cells = np.concatenate([part.codes.cells for part in parts])
    weights = np.concatenate([part.weights for part in parts if part.weights is not None])
    return Rows(replace(parts[0].codes, cells=cells), weights)


def _mostly_repeats(codes: Codes) -> bool:
    # The share of rows seen only once estimates how often a further row is new (Good, 1953).
    probe = codes.take(np.random.default_rng(0).choice(len(codes), _PROBE, replace=False))
    occurrences = np.unique(_keys(probe), return_counts=True)[1]
    return bool(np.sum(occurrences == 1) < 0.2 * _PROBE)


def merge_identical(rows: Rows) -> Rows:
    """The same data with identical rows merged into weights, if that pays.

    Up to 50,000 rows it is always done, so that there a fit depends neither on the order of the
    rows nor on whether they are repeated or weighted.
    """
    n_rows = len(rows.codes)
    if rows.weights is not None and (kept := np.count_nonzero(rows.weights)) <= _ALWAYS_MERGED:
        return _merge(rows if kept == n_rows else rows.take(np.flatnonzero(rows.weights)))
    if n_rows <= _ALWAYS_MERGED:
        return _merge(rows)
    if not _mostly_repeats(rows.codes):
        return rows
    blocks = (rows.take(slice(start, start + _BLOCK)) for start in range(0, n_rows, _BLOCK))
    return _merge(concatenate([_merge(block) for block in blocks]))


def count_distinct(rows: Rows, enough: int) -> int:
    """The distinct rows that have weight and an answer, counted no further than `enough`."""
    seen: set[bytes] = set()
    for start in range(0, len(rows.codes), _PROBE):
        codes = _merge(rows.take(slice(start, start + _PROBE))).codes.take(slice(enough + 1))
        seen.update(row.tobytes() for row in codes.levels() if (row < codes.n_levels).any())
        if len(seen) >= enough:
            return enough
    return len(seen)


def draw(rows: Rows, size: int, rng: np.random.Generator) -> np.ndarray:
    """Positions of `size` rows, drawn by weight from equal slices of the whole table."""
    points = (np.arange(size) + rng.random(size)) / size
    if rows.weights is None:
        positions = (points * len(rows.codes)).astype(np.intp)
    else:
        running = rows.weights.cumsum()
        positions = np.searchsorted(running, points * running[-1], side="right")
    return np.minimum(positions, len(rows.codes) - 1)


def sample(rows: Rows, size: int, rng: np.random.Generator) -> Rows:
    """At most `size` rows that stand for the table, with the same total weight."""
    weights = np.full(size, rows.total_weight / size)
    return _merge(Rows(rows.codes.take(draw(rows, size, rng)), weights))
