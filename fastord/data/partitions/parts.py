"""A value for each partition of a table, worked out when it is asked for."""

import mmap
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, reduce
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from fastord.data.table import Table

Stored = Mapping[Hashable, object]
_Value = TypeVar("_Value")
_ARRAY_BYTES = 128  # of an array's own object


def is_mapped(array: object) -> bool:
    """Whether it is an array over a memory-mapped file, or any view of one."""
    while isinstance(array, np.ndarray | memoryview):
        array = array.base if isinstance(array, np.ndarray) else array.obj
    return isinstance(array, mmap.mmap)


def footprint(value: object) -> int:
    """About the bytes of memory that a value holds on to."""
    if isinstance(value, np.ndarray):
        return _ARRAY_BYTES if is_mapped(value) else _ARRAY_BYTES + value.nbytes
    if isinstance(value, Table):  # to go through every column would take as long as reading it
        return footprint(value.cells) + len(value.columns) * footprint(value.columns[0])
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    inside = sum(map(footprint, value)) if isinstance(value, list | tuple) else 0
    return sys.getsizeof(value) + inside


class Recipe(NamedTuple):
    """How to make one value from those that Dask stores. Steps chained on it become one task."""

    make: Callable[[Stored], Any]
    needs: Stored  # Dask's handle for each key that `make` looks up


def _constant(value: object, stored: Stored) -> object:
    return value


def _apply(
    function: Callable[..., object], makers: list[Callable[[Stored], object]], stored: Stored
) -> object:
    return function(*(make(stored) for make in makers))


def constant(value: object) -> Recipe:
    """The recipe of a value that is there already."""
    return Recipe(partial(_constant, value), {})


def applied(function: Callable[..., object], *inputs: Recipe) -> Recipe:
    """The recipe of `function(*inputs)`."""
    needs = {key: handle for recipe in inputs for key, handle in recipe.needs.items()}
    return Recipe(partial(_apply, function, [recipe.make for recipe in inputs]), needs)


@dataclass(frozen=True)
class Parts:
    """Values that are made in this process, one at a time."""

    recipes: list[Recipe]

    def like(self, values: Iterable[object]) -> Self:
        """A given value for each of these parts, to be worked on where that part is."""
        pairs = zip(values, self.recipes, strict=True)
        return type(self)([constant(value)._replace(needs=own.needs) for value, own in pairs])

    def map(self, function: Callable[..., object], *others: "Parts") -> Self:
        """`function(part, *the others' parts)` for each. Nothing is computed yet."""
        inputs = zip(self.recipes, *(parts.recipes for parts in others), strict=True)
        return type(self)([applied(function, *recipes) for recipes in inputs])

    def only(self, positions: Iterable[int]) -> Self:
        """The parts at some positions."""
        return type(self)([self.recipes[position] for position in positions])

    def keep(self, most_bytes: int) -> Self:
        """The same values, remembered as far as they fit. The rest are made anew each time."""
        kept: dict[int, object] = {}
        room = most_bytes

        def recall(position: int, stored: Stored) -> object:
            nonlocal room
            if position in kept:
                return kept[position]
            value = self.recipes[position].make(stored)
            if (size := footprint(value)) <= room:
                kept[position] = value
                room = room - size
            return value

        return type(self)([Recipe(partial(recall, i), {}) for i in range(len(self.recipes))])

    def __iter__(self) -> Iterator[Any]:
        return (recipe.make({}) for recipe in self.recipes)

    def reduce(self, combine: Callable[..., _Value]) -> _Value:
        """One value for all. `combine` takes any number of neighbours, always in their order."""
        return reduce(combine, self)
