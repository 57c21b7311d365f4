"""Parts that live on Dask's workers, in groups, so that a pass takes few tasks.

Dask spends about two milliseconds on a task, which is more than a small partition takes. So the
partitions that a worker has read are stored as a few lists, and one task serves a whole list.
Each partition still gives its own value, and values are combined in the table's order. So no
result depends on the groups.
"""

import math
import sys
import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Self, TypeVar

import dask
import dask.array
from dask.delayed import Delayed
from dask.task_spec import Task, TaskRef

from fastord.data.partitions.dask_inlining import inline, needs_of
from fastord.data.partitions.dask_workers import count_threads, groups_by_worker
from fastord.data.partitions.parts import Parts, Recipe, Stored, applied, footprint
from fastord.kernels.threads import thread_limit

_Value = TypeVar("_Value")
_FAN_IN = 32  # values that are combined at a time
_READS_PER_THREAD = 8  # tasks at least, so that the threads finish reading at about the same time
_MOST_READ_TOGETHER = 8  # partitions in one task; their sizes are not yet known
_GATHERED_BYTES = 64 << 20  # of values that the caller combines itself; tasks combine any more


class _Sealed:
    """Keeps Dask from searching a value for keys and tasks, and tells it the size."""

    def __init__(self, value: object, size: int | None = None) -> None:
        self.value: Any = value
        self._size = size

    def __sizeof__(self) -> int:
        if self._size is None:
            self._size = footprint(self.value)
        return self._size


def _opened(value: object) -> object:
    return value.value if isinstance(value, _Sealed) else value


def _run(job: _Sealed, *values: object) -> _Sealed:
    make, keys = job.value
    with thread_limit(1):  # Dask already runs a task on each core
        return _Sealed(make(dict(zip(keys, map(_opened, values), strict=True))))


def _job(recipe: Recipe) -> _Sealed:
    return _Sealed((recipe.make, list(recipe.needs)), size=0)


def _unique(stage: str) -> str:
    return f"fastord-{stage}-{uuid.uuid4().hex}"


def _tasks(stage: str, recipes: Sequence[Recipe]) -> list[Delayed]:
    name = _unique(stage)
    run = dask.delayed(_run)
    return [
        run(_job(recipe), *recipe.needs.values(), dask_key_name=(name, position))
        for position, recipe in enumerate(recipes)
    ]


def _compute(recipes: Sequence[Recipe]) -> list[Any]:
    return [made.value for made in dask.compute(*_tasks("part", recipes))]


def _persist_as_blocks(graph: Mapping[Hashable, object], recipes: list[Recipe]) -> dask.array.Array:
    """One collection for all, since Dask would go through `graph` again for each `Delayed`."""
    name = _unique("read")
    tasks: dict[Hashable, object] = {
        (name, position): Task((name, position), _run, _job(recipe), *map(TaskRef, recipe.needs))
        for position, recipe in enumerate(recipes)
    }
    keys = needs_of(graph, [key for recipe in recipes for key in recipe.needs])
    needed = {key: graph[key] for key in keys if key in graph} | tasks
    blocks = dask.array.Array(needed, name, ((1,) * len(tasks),), dtype=object)
    return blocks.persist(optimize_graph=False)


def stored(key: Hashable, handle: Delayed | None = None) -> Recipe:
    """The recipe of a value that Dask holds or makes."""
    return Recipe(itemgetter(key), {key: handle})


def _member(key: Hashable, place: int, values: Stored) -> object:
    group: Any = values[key]
    return group[place]


def _make_all(
    makers: list[Callable[[Stored], object]], most_bytes: float, values: Stored
) -> list[object] | None:
    """The values of a group, or None if the first is larger than `most_bytes`."""
    first = makers[0](values)
    if footprint(first) > most_bytes:
        return None
    return [first, *(make(values) for make in makers[1:])]


def _joined(*lists: _Sealed) -> _Sealed:
    values = [value for each in lists for value in each.value]
    return _Sealed(values, sum(map(sys.getsizeof, lists)))


def _batches(values: Sequence[_Value], size: int = _FAN_IN) -> list[Sequence[_Value]]:
    return [values[first : first + size] for first in range(0, len(values), size)]


class DaskParts(Parts):
    """Values that the current scheduler makes. It makes them again if their worker is lost."""

    @classmethod
    def read(cls, graph: Mapping[Hashable, object], recipes: list[Recipe]) -> Self:
        """The values of recipes that need keys of `graph`, persisted and grouped by worker."""
        parts = cls(inline(graph, recipes))
        size = max(len(recipes) // (_READS_PER_THREAD * count_threads()), 1)
        size = min(size, _MOST_READ_TOGETHER)
        reads = [batch for group in parts._groups() for batch in _batches(group, size)]
        persisted = _persist_as_blocks(graph, [parts._list(read) for read in reads])
        handles = persisted.to_delayed(optimize_graph=False)
        name = _unique("group")
        join = dask.delayed(_joined)
        held = groups_by_worker(persisted)
        return cls._persisted(
            [[position for block in blocks for position in reads[block]] for blocks in held],
            [join(*handles[blocks], dask_key_name=(name, i)) for i, blocks in enumerate(held)],
        )

    @classmethod
    def _persisted(cls, groups: list[list[int]], lists: list[Delayed]) -> Self:
        """The parts whose positions are in `groups`, and whose values are in `lists`."""
        recipes = {}
        for group, handle in zip(groups, dask.persist(*lists), strict=True):
            needs = {handle.key: handle}
            for place, position in enumerate(group):
                recipes[position] = Recipe(partial(_member, handle.key, place), needs)
        return cls([recipes[position] for position in range(len(recipes))])

    def _groups(self) -> list[list[int]]:
        """The positions of the parts that are made from the same stored values."""
        groups = defaultdict(list)
        for position, recipe in enumerate(self.recipes):
            groups[frozenset(recipe.needs)].append(position)
        return list(groups.values())

    def _list(self, group: Sequence[int], most_bytes: float = math.inf) -> Recipe:
        """The recipe of the list of a group's values."""
        makers = [self.recipes[position].make for position in group]
        return Recipe(partial(_make_all, makers, most_bytes), self.recipes[group[0]].needs)

    def _gather(self, most_bytes: float = math.inf) -> list[Any] | None:
        """All values in order, or None if one was found to be larger than `most_bytes`."""
        groups = self._groups()
        lists = _compute([self._list(group, most_bytes) for group in groups])
        if any(values is None for values in lists):
            return None
        found: dict[int, object] = {}
        for group, values in zip(groups, lists, strict=True):
            found.update(zip(group, values, strict=True))
        return [found[position] for position in range(len(found))]

    def keep(self, most_bytes: int) -> Self:
        """The same values, persisted. The workers' own limits decide what spills to disk."""
        groups = self._groups()
        return self._persisted(groups, _tasks("keep", list(map(self._list, groups))))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._gather() or [])

    def reduce(self, combine: Callable[..., _Value]) -> _Value:
        """One value for all, by a tree whose shape does not depend on the workers."""
        n_parts = len(self.recipes)
        values = self._gather(_GATHERED_BYTES / n_parts if n_parts > _FAN_IN else math.inf)
        if values is None:
            values = self._combined_by_tasks(combine)
        while len(values) > _FAN_IN:
            values = [combine(*batch) for batch in _batches(values)]
        return combine(*values)

    def _combined_by_tasks(self, combine: Callable[..., _Value]) -> list[_Value]:
        """The top of the same tree. Values this large are worth a task each."""
        recipes = self.recipes
        while len(recipes) > _FAN_IN:
            made = [stored(task.key, task) for task in _tasks("sum", recipes)]
            recipes = [applied(combine, *batch) for batch in _batches(made)]
        return _compute(recipes)
