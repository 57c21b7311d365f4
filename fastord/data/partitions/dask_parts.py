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
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, Self, TypeVar

import dask
import dask.array
from dask.delayed import Delayed
from dask.optimization import cull
from dask.system import CPU_COUNT

from fastord.data.partitions.parts import Parts, Recipe, Stored, applied, footprint
from fastord.kernels.threads import thread_limit

_Value = TypeVar("_Value")
_FAN_IN = 32  # values that are combined at a time
_GROUPS_PER_THREAD = 2  # so that the others can share out a lost worker's
_GROUP_BYTES = 128 << 20  # Dask's advice for a chunk, since it spills and moves a group whole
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


def _as_group(*members: _Sealed) -> _Sealed:
    return _Sealed([member.value for member in members], sum(map(sys.getsizeof, members)))


class _Holding(NamedTuple):
    """The partitions on one worker."""

    positions: list[int]
    n_threads: int
    n_bytes: int

    def groups(self) -> list[list[int]]:
        wanted = max(_GROUPS_PER_THREAD * self.n_threads, math.ceil(self.n_bytes / _GROUP_BYTES))
        return [self.positions[first::wanted] for first in range(min(wanted, len(self.positions)))]


def _thread_given_up() -> AbstractContextManager[object]:
    """If the caller is itself a task, its thread may be the one that it would wait for."""
    distributed = sys.modules["distributed"]
    try:
        distributed.get_worker()
    except ValueError:
        return nullcontext()
    return distributed.worker_client()


def _holdings(persisted: dask.array.Array) -> list[_Holding]:
    """Where the partitions are, once they are read. A local scheduler is like one worker."""
    distributed = sys.modules.get("distributed")
    futures = distributed.futures_of(persisted) if distributed else []
    if not (distributed and futures):
        return [_Holding(list(range(persisted.npartitions)), CPU_COUNT, 0)]
    client = futures[0].client
    with _thread_given_up():
        distributed.wait(futures)
    holders = client.who_has(futures)
    threads = client.nthreads()
    sizes = client.nbytes(summary=False)
    keys = persisted.__dask_keys__()
    by_worker = defaultdict(list)
    for position, key in enumerate(keys):
        # No worker holds one that failed, or that was lost just now.
        by_worker[min(holders.get(key, ()), default=None)].append(position)
    return [
        _Holding(own, threads.get(worker, 1), sum(sizes.get(keys[i], 0) for i in own))
        for worker, own in by_worker.items()
    ]


def _batches(values: Sequence[_Value]) -> list[Sequence[_Value]]:
    return [values[first : first + _FAN_IN] for first in range(0, len(values), _FAN_IN)]


class DaskParts(Parts):
    """Values that the current scheduler makes. It makes them again if their worker is lost."""

    @classmethod
    def read(cls, graph: Mapping[Hashable, object], recipes: list[Recipe], fuse: bool) -> Self:
        """The values of recipes that need keys of `graph`, persisted and grouped by worker.

        `fuse` lets Dask join each recipe and the loading of its partition into one task.
        """
        name = _unique("read")
        tasks = {(name, i): (_run, _job(each), *each.needs) for i, each in enumerate(recipes)}
        needed, _ = cull({**graph, **tasks}, list(tasks))
        blocks = dask.array.Array(needed, name, ((1,) * len(tasks),), dtype=object)
        persisted = blocks.persist(optimize_graph=fuse)
        handles = persisted.to_delayed(optimize_graph=False)
        groups = [group for holding in _holdings(persisted) for group in holding.groups()]
        name = _unique("group")
        join = dask.delayed(_as_group)
        joined = [join(*handles[group], dask_key_name=(name, i)) for i, group in enumerate(groups)]
        return cls._persisted(groups, joined)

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

    def _lists(
        self, stage: str, groups: list[list[int]], most_bytes: float = math.inf
    ) -> list[Delayed]:
        """A task for each group, which lists its values."""
        recipes = []
        for group in groups:
            makers = [self.recipes[position].make for position in group]
            needs = self.recipes[group[0]].needs
            recipes.append(Recipe(partial(_make_all, makers, most_bytes), needs))
        return _tasks(stage, recipes)

    def _gather(self, most_bytes: float = math.inf) -> list[Any] | None:
        """All values in order, or None if one was found to be larger than `most_bytes`."""
        groups = self._groups()
        lists = [made.value for made in dask.compute(*self._lists("part", groups, most_bytes))]
        if any(values is None for values in lists):
            return None
        found: dict[int, object] = {}
        for group, values in zip(groups, lists, strict=True):
            found.update(zip(group, values, strict=True))
        return [found[position] for position in range(len(found))]

    def keep(self, most_bytes: int) -> Self:
        """The same values, persisted. The workers' own limits decide what spills to disk."""
        groups = self._groups()
        return self._persisted(groups, self._lists("keep", groups))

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
        return [made.value for made in dask.compute(*_tasks("part", recipes))]
