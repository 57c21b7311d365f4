"""The caller's weights, cut where the table is cut and checked piece by piece."""

import itertools
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fastord.data.partitions.parts import Parts, applied
from fastord.data.weights import check_each_weight, check_weight_count, check_weights


def _join(slices: list[slice], *pieces: ArrayLike) -> np.ndarray:
    taken = [np.asanyarray(piece)[rows] for piece, rows in zip(pieces, slices, strict=True)]
    return taken[0] if len(taken) == 1 else np.ma.concatenate(taken)


def _recut(pieces: Parts, bounds: np.ndarray) -> Parts:
    """The same weights, by position, in pieces that end at `bounds`."""
    own = np.cumsum([0, *pieces.map(len)])
    check_weight_count((int(own[-1]),), int(bounds[-1]))
    recipes = []
    for start, stop in itertools.pairwise(bounds.tolist()):
        met = np.flatnonzero((own[:-1] < stop) & (own[1:] > start))
        slices = [slice(max(start - own[i], 0), stop - own[i]) for i in met]
        recipes.append(applied(partial(_join, slices), *pieces.only(met).recipes))
    return type(pieces)(recipes)


def _checked(weights: ArrayLike, rows: range) -> np.ndarray:
    return check_each_weight(weights, len(rows), first_row=rows.start)


def _filled(weight: float, rows: range) -> np.ndarray:
    return np.full(len(rows), weight)


def is_one_weight(weights: object) -> bool:
    """Whether it is one number for all rows."""
    return np.isscalar(weights) or getattr(weights, "ndim", None) == 0


def cut_weights(weights: ArrayLike | Parts, table: Parts, lengths: np.ndarray) -> Parts:
    """An array of floats for each part of `table`, from a number, an array or `Parts`."""
    bounds = np.cumsum([0, *lengths])
    spans = table.like(itertools.starmap(range, itertools.pairwise(bounds.tolist())))
    if isinstance(weights, Parts):
        return _recut(weights, bounds).map(_checked, spans)
    if is_one_weight(weights):
        return spans.map(partial(_filled, check_each_weight(weights, 1).item()))
    if not isinstance(weights, np.ndarray):
        weights = np.asarray(check_weights(weights, int(bounds[-1])))
    check_weight_count(weights.shape, int(bounds[-1]))
    return table.like(np.split(weights, bounds[1:-1])).map(_checked, spans)
