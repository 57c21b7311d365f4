"""What all the partitions of a table hold together, so that scales are inferred as in memory."""

import itertools
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from fastord.data.table import Column, Table, check_variety

Categories = tuple[tuple[Any, ...], bool]  # and whether they are ordered


class Census(NamedTuple):
    lengths: list[int]  # [partition]
    tallies: list[Counter[Any]]  # [item]
    categories: list[dict[Categories, None]]  # [item]: the different ones, in order of appearance


def take_census(table: Table | None) -> Census:
    """None is an empty partition, whose types say nothing: Dask often makes them up."""
    if table is None:
        return Census([0], [], [])
    tallies = [Counter[Any]() for _ in table.columns]
    for tally, column in zip(tallies, table.columns, strict=True):
        for value, n in zip(column.values, column.tallies.tolist(), strict=True):
            tally[value] += n
    categories = [{(tuple(c.categories), c.ordered): None} for c in table.columns]
    return Census([len(table.cells)], tallies, categories)


def add_censuses(names: list[Any], *parts: Census) -> Census:
    tallies, categories = [Counter[Any]() for _ in names], [dict[Categories, None]() for _ in names]
    for part in parts:
        for item, (tally, kinds) in enumerate(zip(part.tallies, part.categories, strict=True)):
            tallies[item].update(tally)
            categories[item].update(kinds)
    for name, tally in zip(names, tallies, strict=True):
        check_variety(name, [value for value in tally if value is not None])
    return Census([length for part in parts for length in part.lengths], tallies, categories)


def _one_order(orders: list[tuple[Any, ...]]) -> list[Any] | None:
    """The only order of all their values that agrees with each, if there is one."""
    sorter = TopologicalSorter[Any]({value: () for order in orders for value in order})
    pairs = {pair for order in orders for pair in itertools.pairwise(order)}
    for lower, higher in pairs:
        sorter.add(higher, lower)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        return None
    return merged if pairs.issuperset(itertools.pairwise(merged)) else None


def columns_of(census: Census, names: list[Any], undeclared: list[bool]) -> list[Column]:
    """The columns that the whole table would have. `undeclared` items need a certain order."""
    columns = []
    for name, tally, kinds, needs_order in zip(names, *census[1:], undeclared, strict=True):
        orders = [categories for categories, ordered in kinds if ordered and needs_order]
        categories = (
            _one_order(orders) if orders else list(dict.fromkeys(v for c, _ in kinds for v in c))
        )
        if categories is None:
            raise ValueError(
                f"Item {name!r} has ordered categories that differ between partitions, such as "
                f"{list(orders[0][:12])} and {list(orders[1][:12])}. Give its scale in levels=."
            )
        cells, tallies = np.arange(len(tally)), np.array(list(tally.values()))
        columns.append(Column(name, list(tally), cells, tallies, categories, bool(orders)))
    return columns
