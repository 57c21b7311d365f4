"""What all the partitions of a table hold together, so that scales are inferred as in memory."""

import itertools
from collections.abc import Hashable, Iterable
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, TypeAlias

import numpy as np

from fastord.data.messages import LEVELS, InputError
from fastord.data.partitions.parts import Parts
from fastord.data.table import Column, Table, check_variety, sample_size, sampled_rows

Tally: TypeAlias = dict[Hashable, int]  # the rows that hold each value; a Counter pickles slowly


class Categories(NamedTuple):
    """The type of one partition's column."""

    values: tuple[Hashable, ...]  # empty unless it is a categorical
    ordered: bool


class Census(NamedTuple):
    """The lengths, values and types of some partitions."""

    lengths: list[int]  # [partition]
    tallies: list[Tally]  # [item]
    categories: list[dict[Categories, None]]  # [item]: the different ones, in order of appearance


def _add_to(tally: Tally, counts: Iterable[tuple[Hashable, int]]) -> None:
    for value, n in counts:
        tally[value] = tally.get(value, 0) + n


def take_census(table: Table | None) -> Census:
    """None is an empty partition, whose types say nothing: Dask often makes them up."""
    if table is None:
        return Census([0], [], [])
    tallies = []
    for column in table.columns:
        tally: Tally = {}
        _add_to(tally, zip(column.values, column.tallies.tolist(), strict=True))
        tallies.append(tally)
    categories = [{Categories(tuple(c.categories), c.ordered): None} for c in table.columns]
    return Census([len(table.cells)], tallies, categories)


def _sample_of(tallies: list[Tally], table: Table) -> np.ndarray:
    sample = table.cells[sampled_rows(len(table.cells), sample_size(len(tallies)))].copy()
    for item, (tally, column) in enumerate(zip(tallies, table.columns, strict=True)):
        places = {value: place for place, value in enumerate(tally)}
        lookup = np.zeros(256, np.uint8)
        lookup[column.cells] = [places[value] for value in column.values]
        sample[:, item] = lookup[sample[:, item]]
    return sample


def take_sample(tables: Parts, census: Census) -> np.ndarray:
    """Rows [row, item] of the first partitions, with each value's position in its tally."""
    size = sample_size(len(census.tallies))
    lengths = np.array(census.lengths)
    first = np.flatnonzero((lengths > 0) & (lengths.cumsum() - lengths < size))
    samples = tables.only(first).map(partial(_sample_of, census.tallies))
    return np.concatenate(list(samples))[:size]


def add_censuses(names: list[Hashable], *parts: Census) -> Census:
    """The census of neighbouring partitions together."""
    tallies: list[Tally] = [{} for _ in names]
    categories = [dict[Categories, None]() for _ in names]
    for part in parts:
        for item, (tally, kinds) in enumerate(zip(part.tallies, part.categories, strict=True)):
            _add_to(tallies[item], tally.items())
            categories[item].update(kinds)
    for name, tally in zip(names, tallies, strict=True):
        check_variety(name, [value for value in tally if value is not None])
    lengths = [length for part in parts for length in part.lengths]
    return Census(lengths, tallies, categories)


def _one_order(orders: list[tuple[Hashable, ...]]) -> list[Hashable] | None:
    """The only order of all their values that agrees with each, if there is one."""
    sorter = TopologicalSorter[Hashable]({value: () for order in orders for value in order})
    pairs = {pair for order in orders for pair in itertools.pairwise(order)}
    for lower, higher in pairs:
        sorter.add(higher, lower)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        return None
    return merged if pairs.issuperset(itertools.pairwise(merged)) else None


def _common_order(name: Hashable, orders: list[tuple[Hashable, ...]]) -> list[Hashable]:
    merged = _one_order(orders)
    if merged is None:
        raise InputError(
            f"Item {name!r} has ordered categories that differ between partitions, such as "
            f"{list(orders[0][:12])} and {list(orders[1][:12])}.",
            ("Give its scale in ", LEVELS, "."),
            item=name,
        )
    return merged


def columns_of(
    census: Census, sample: np.ndarray, names: list[Hashable], undeclared: list[bool]
) -> list[Column]:
    """The columns that the whole table would have. `undeclared` items need a certain order."""
    columns = []
    for item, name in enumerate(names):
        tally = census.tallies[item]
        kinds = census.categories[item]
        orders = [kind.values for kind in kinds if kind.ordered and undeclared[item]]
        if orders:
            categories = _common_order(name, orders)
        else:
            categories = list(dict.fromkeys(value for kind in kinds for value in kind.values))
        columns.append(
            Column(
                name,
                values=list(tally),
                cells=np.arange(len(tally)),
                tallies=np.array(list(tally.values())),
                categories=categories,
                ordered=bool(orders),
                sample=sample[:, item],
            )
        )
    return columns
