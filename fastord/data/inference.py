"""Finding the levels of all items together, since the items of a battery share a scale."""

from collections import defaultdict
from typing import Any

import numpy as np

from fastord.data.declared import as_levels
from fastord.data.items import Coded, Item, Scale, Unordered, Worded
from fastord.data.labels.battery import share_levels
from fastord.data.labels.spelling import key
from fastord.data.spacing import Numbers, Spacing
from fastord.data.strays import Battery, describe, far_strays, warn_of_near_strays


def _lend_labels(items: list[Coded]) -> list[Coded]:
    """Give items the numbered labels of others that agree with all of theirs."""
    sets = {frozenset((n, key(label)) for n, label in item.labels.items()): item for item in items}
    by_size = sorted(sets, key=len, reverse=True)
    lent = []
    for numbers, labels in items:
        own = {(n, key(label)) for n, label in labels.items()}
        if any(not label.lstrip("+-").replace(".", "").isdigit() for label in labels.values()):
            labels = sets[next(other for other in by_size if own <= other)].labels | labels
            values = np.union1d(numbers.values, np.array(list(labels), numbers.values.dtype))
            tallies = np.zeros(len(values), int)
            tallies[np.searchsorted(values, numbers.values)] = numbers.tallies
            numbers = Numbers(numbers.name, values, tallies)
        lent.append(Coded(numbers, labels))
    return lent


def _number_scales(items: list[Coded]) -> list[Scale]:
    items = _lend_labels(items)
    numeric = [item.numbers for item in items]
    battery, spacing, scales = Battery(numeric), Spacing(numeric), []
    for numbers, labels in items:
        if (strays := far_strays(numbers, battery)).any():
            raise ValueError(describe(numbers, strays))
        levels = spacing.levels(numbers)
        if labels:
            levels = as_levels([labels.get(code, f"{code:.10g}") for code in levels.tolist()])
        scales.append(Scale(levels, "numbers"))
    warn_of_near_strays(numeric, battery)
    return scales


def scales_of(items: list[Item]) -> list[Scale]:
    """Each item's levels, lowest first. Raises or warns where the values leave doubt."""
    by_kind: dict[type, dict[int, Any]] = defaultdict(dict)
    for position, item in enumerate(items):
        if isinstance(item, Unordered):
            if len(item.answers) > 1:
                raise item.error()
            item = Scale(as_levels(list(item.answers)), "labels")
        by_kind[type(item)][position] = item
    scales, coded, worded = by_kind[Scale], by_kind[Coded], by_kind[Worded]
    scales.update(zip(coded, _number_scales(list(coded.values())), strict=True))
    for position, labels in zip(worded, share_levels(list(worded.values())), strict=True):
        scales[position] = Scale(as_levels(labels), "labels")
    return [scales[position] for position in range(len(items))]
