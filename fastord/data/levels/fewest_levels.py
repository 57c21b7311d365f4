"""How many levels a table's longest scale has at least, told without inferring every scale.

That takes a fraction of a millisecond for each item, which is long to wait for a refusal.
"""

import heapq
import math
from collections.abc import Hashable, Iterable
from itertools import pairwise

from fastord.data.levels.item_kinds import answers_of
from fastord.data.levels.label_order import order_by_wording
from fastord.data.levels.matching import is_missing, may_be_missing, number_in
from fastord.data.levels.missing_codes import DIGIT_CODES, USUAL_CODES
from fastord.data.table import Column
from fastord.kernels.polynomial import MAX_LEVELS

_COLUMNS_READ = 10  # those with the most values, some of which may be codes for "no answer"
_POSSIBLE_CODES = frozenset([*DIGIT_CODES, *USUAL_CODES.tolist()])


def _count_numbers(numbers: list[float]) -> int:
    """The different whole numbers, less any that a gap sets apart and that may mean no answer."""
    whole = sorted({round(number) for number in numbers if abs(number) < math.inf})
    if all(high - low == 1 for low, high in pairwise(whole)):
        return len(whole)
    return sum(number >= 0 and number not in _POSSIBLE_CODES for number in whole)


def _count_levels(column: Column, missing: tuple[Hashable, ...], is_nominal: bool) -> int:
    """The answers that will be levels whatever the other items hold."""
    if column.ordered and not is_nominal:
        return sum(not (is_missing(v, missing) or may_be_missing(v)) for v in column.categories)
    answers = [value for value in answers_of(column, missing) if not may_be_missing(value)]
    numbers = [number for number in map(number_in, answers) if number is not None]
    if numbers:
        return _count_numbers(numbers)
    labels = [value for value in answers if isinstance(value, str)]
    if is_nominal or len(labels) > MAX_LEVELS:
        return len(labels)
    order = order_by_wording(labels) if labels else None
    return 1 if order is None else len(order.labels)  # of unknown labels, any may be no answer


def fewest_levels(items: Iterable[tuple[Column, tuple[Hashable, ...], bool]]) -> int:
    """A lower bound on the most levels that any item will be found to have.

    Each is a column, its codes for "no answer", and whether it is nominal.
    """
    richest = heapq.nlargest(
        _COLUMNS_READ, items, key=lambda item: max(len(item[0].values), len(item[0].categories))
    )
    counts = (_count_levels(*item) for item in richest)
    return max([1, *(count for count in counts if count <= MAX_LEVELS)])  # more is another fault
