"""One graph for a Dask table and the columns that go with it, in which their rows agree.

A shuffle, which a merge also makes, leaves rows in the order in which they happened to arrive. And
Dask plans each collection for its own columns, so X and its weights each get a shuffle of their
own. Here they get the same one, or shuffles whose order is fixed, or else an error.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import dask.array
import dask.base
import pandas as pd
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task
from dask.utils import ensure_dict

from fastord.data.messages import warn_caller
from fastord.data.partitions.dask_inlining import needs_of

# A Dask array, DataFrame or Series. Their classes share no interface, and the DataFrame's needs
# pyarrow to be imported.
Collection: TypeAlias = Any
Graph: TypeAlias = dict[Hashable, Any]

# Dask has no public way to ask what a graph does, so these are the names of its functions. The
# tests run every kind of shuffle, and fail if one is renamed.
_DISK_SPLIT = "DiskShuffle._shuffle_group"
_DISK_COLLECT = "collect"
_UNORDERED = {_DISK_COLLECT, "shuffle_unpack", "merge_unpack"}
_DEPENDS_ON_PARTITIONS = re.compile(r"merge_chunk|^(Simple|Task)Shuffle|^sample$")
_SORTS = re.compile(r"^Sort\w+Blockwise|^_SetIndexPost")
_PERSISTED = "FromGraph"

_SOURCE = "fastord's source partition"  # a column that lives only within a shuffle
REMEDY = (
    "Pass columns of one Dask DataFrame, not converted to arrays, as in X=frame[items] and "
    "{role}=frame['column']. To persist them, call frame = frame.persist() before taking them."
)


class Plan(NamedTuple):
    """How Dask makes some collections."""

    graph: Graph
    keys: list[list[Hashable]]  # [collection, partition]; the planner may have joined partitions
    is_unordered: bool = False  # whether a partition's rows can change places if it is made again
    is_apart: bool = False  # whether the rows agree only if the partitions have the same lengths


class _Steps(NamedTuple):
    """The steps that decide the order of one collection's rows, by the names of their keys."""

    unordered: Counter[Hashable]  # the shuffles, and the number of partitions of each
    on_disk: bool  # whether all of those are the local schedulers' kind
    by_partition: set[Hashable]  # those whose order depends on where partitions end
    sorts: bool

    def agree_with(self, other: "_Steps") -> bool:
        return self.unordered == other.unordered and self.by_partition == other.by_partition


_IN_MEMORY = _Steps(Counter(), on_disk=True, by_partition=set(), sorts=False)


def _name(key: Hashable) -> Hashable:
    return key[0] if isinstance(key, tuple) else key


def _functions(task: object) -> Iterator[str]:
    """The names of Dask's own functions in a task, which may hold others that were fused."""
    if isinstance(task, dict | tuple | list):
        for inner in task.values() if isinstance(task, dict) else task:
            yield from _functions(inner)
    elif isinstance(task, Task):
        yield from _functions([task.func, *task.args])
    elif callable(task) and str(getattr(task, "__module__", "")).startswith(("dask.", "distrib")):
        yield getattr(task, "__qualname__", "")


def _steps(graph: Graph, keys: list[Hashable]) -> _Steps:
    needed = {key: graph.get(key) for key in needs_of(graph, keys)}
    sizes = Counter(map(_name, needed))
    examples = {_name(key): task for key, task in needed.items()}
    calls = {name: set(_functions(task)) for name, task in examples.items()}
    everything = set[str]().union(*calls.values())
    return _Steps(
        unordered=Counter({name: sizes[name] for name in calls if calls[name] & _UNORDERED}),
        on_disk=everything & _UNORDERED <= {_DISK_COLLECT},
        by_partition={n for n in calls if any(map(_DEPENDS_ON_PARTITIONS.search, calls[n]))},
        sorts=any(map(_SORTS.search, everything)),
    )


def _keys(declared: list[object], graph: Graph) -> list[Hashable]:
    """A frame that was persisted after the planner joined its files still declares one for each."""
    keys = list(flatten(declared))
    present = [key for key in keys if key in graph]
    return present if present and present == keys[: len(present)] else keys


def _as_written(collections: Sequence[Collection]) -> Plan:
    """The plan with no optimisation, in which a shared step has the same keys for all."""
    graph: Graph = {}
    for collection in collections:
        graph |= ensure_dict(collection.__dask_graph__())
    return Plan(graph, [_keys(each.__dask_keys__(), graph) for each in collections])


def _of_frames(frames: Sequence[Collection]) -> Plan:
    """One optimised plan for DataFrames and Series, which reads only the columns of all."""
    if len(frames) == 1:
        return _as_written([frames[0].optimize()])
    if not hasattr(dask.base, "collections_to_expr"):  # which came in Dask 2025.4
        return _as_written(frames)
    planned = dask.base.collections_to_expr(list(frames)).optimize()
    graph = ensure_dict(planned.__dask_graph__())
    keys = [_keys(own, graph) for own in planned.__dask_keys__()]
    return Plan(graph, keys)


def _of_arrays(arrays: Sequence[Collection]) -> Plan:
    keys = [list(flatten(array.__dask_keys__())) for array in arrays]
    graph = HighLevelGraph.merge(*(array.__dask_graph__() for array in arrays))
    return Plan(ensure_dict(arrays[0].__dask_optimize__(graph, keys)), keys)


def _optimised(collections: Sequence[Collection], with_arrays: bool = True) -> Plan:
    """The plans of the arrays and of the others, side by side."""
    graph: Graph = {}
    keys: dict[int, list[Hashable]] = {}
    for is_array, plan_of in (
        (True, _of_arrays if with_arrays else _as_written),
        (False, _of_frames),
    ):
        kind = [i for i, c in enumerate(collections) if isinstance(c, dask.array.Array) == is_array]
        if kind:
            plan = plan_of([collections[i] for i in kind])
            graph |= plan.graph
            keys.update(zip(kind, plan.keys, strict=True))
    return Plan(graph, [keys[i] for i in range(len(collections))])


def _with_source(position: int, part: pd.DataFrame) -> pd.DataFrame:
    return part.assign(**{_SOURCE: position})


def _by_source(part: pd.DataFrame) -> pd.DataFrame:
    if _SOURCE not in part.columns:  # no row came to it
        return part
    return part.sort_values(_SOURCE, kind="stable").drop(columns=_SOURCE)


def _in_fixed_order(graph: Graph) -> Graph | None:
    """The graph with disk shuffles that keep their rows' order, or None if they look unfamiliar."""
    fixed: Graph = {}
    found = set()
    for key, task in graph.items():
        function = next(_functions(task[0]), None) if type(task) is tuple and task else None
        if function == _DISK_SPLIT and isinstance(key, tuple):
            split, part, *arguments = task
            fixed[key] = (split, (_with_source, key[1], part), *arguments)
        elif function == _DISK_COLLECT:
            fixed[key] = (_by_source, task)
        found.add(function)
    return graph | fixed if {_DISK_SPLIT, _DISK_COLLECT} <= found else None


def _report_doubt(role: str, table: _Steps, column: _Steps) -> None:
    """Refuse rows that do not share their shuffles. Sorting mends them, unless it meets ties."""
    if table.unordered == column.unordered:
        return
    remedy = REMEDY.format(role=role)
    if all(steps.sorts for steps in (table, column) if steps.unordered):
        warn_caller(
            f"X and {role} are matched by position, but Dask sorts one apart from the other. Rows "
            f"that tie in the sort may meet the wrong values. {remedy}"
        )
        return
    raise ValueError(
        f"X and {role} are matched by position, but one comes from a Dask merge or shuffle that "
        f"the other does not share, and that orders its rows anew each time. {remedy}"
    )


def _are_alike(table: _Steps, column: _Steps) -> bool:
    """Whether both go through disk shuffles of the same sizes."""
    same_sizes = sorted(table.unordered.values()) == sorted(column.unordered.values())
    return same_sizes and table.on_disk and column.on_disk


def _with_steps(plan: Plan) -> tuple[Plan, list[_Steps]]:
    steps = [_steps(plan.graph, keys) for keys in plan.keys]
    return plan._replace(is_unordered=any(each.unordered for each in steps)), steps


def _shared_or_fixed(collections: list[Collection], roles: list[str]) -> tuple[Plan, _Steps]:
    """The plan of X and the others, and the steps of X."""
    for planner in _optimised, _as_written:
        plan, (table, *columns) = _with_steps(planner(collections))
        if all(map(table.agree_with, columns)):
            return plan, table
    # An array that was made from a DataFrame has its plan already, and cannot share it.
    plan, (table, *columns) = _with_steps(_optimised(collections, with_arrays=False))
    fixed = _in_fixed_order(plan.graph) if all(_are_alike(table, c) for c in columns) else None
    if fixed is None:
        for role, column in zip(roles, columns, strict=True):
            _report_doubt(role, table, column)
    # A merge on one side alone was written by the caller, who answers for its order.
    on_both = table.by_partition and any(column.by_partition for column in columns)
    return plan._replace(graph=fixed or plan.graph, is_apart=bool(fixed or on_both)), table


def _persisted_sources(collection: Collection) -> set[str]:
    """The names of the persisted frames that a DataFrame or Series is made from."""
    if isinstance(collection, dask.array.Array):
        return set()
    steps = collection.expr.walk()
    return {str(step.operand("keys")[:1]) for step in steps if type(step).__name__ == _PERSISTED}


def _warn_if_persisted_apart(X: Collection, column: Collection, role: str) -> None:
    """What was persisted no longer shows its shuffles. A merge leaves the divisions unknown."""
    of_table, of_column = _persisted_sources(X), _persisted_sources(column)
    if of_table and of_column and of_table.isdisjoint(of_column) and not X.known_divisions:
        warn_caller(
            f"X and {role} are matched by position, but were persisted apart. If they come from a "
            f"Dask merge or shuffle, their rows are now in different orders. "
            f"{REMEDY.format(role=role)}"
        )


def plan_together(X: Collection, lazy: Mapping[str, Collection], in_memory: Sequence[str]) -> Plan:
    """The plan of `X` and of the `lazy` columns, by role. `in_memory` names any other columns."""
    if not lazy and not in_memory:
        return _optimised([X])
    plan, table = _shared_or_fixed([X, *lazy.values()], list(lazy))
    for role, column in lazy.items():
        _warn_if_persisted_apart(X, column, role)
    for role in in_memory:
        _report_doubt(role, table, _IN_MEMORY)
    return plan


def check_order(column: Collection, role: str) -> None:
    """Refuse a column whose rows have no fixed order, for a table that is not Dask's."""
    _, (steps,) = _with_steps(_optimised([column]))
    _report_doubt(role, _IN_MEMORY, steps)
