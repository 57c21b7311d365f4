"""Which of Dask's workers holds what, and the groups that its partitions are stored in."""

import math
import sys
from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import dask.array
import dask.base
from dask.system import CPU_COUNT

_GROUPS_PER_THREAD = 2  # so that the others can share out a lost worker's
_GROUP_BYTES = 128 << 20  # Dask's advice for a chunk, since it spills and moves a group whole


def count_threads() -> int:
    """The threads of the cluster, or of this machine if it has more."""
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    threads = client.nthreads() if client is not None and hasattr(client, "nthreads") else {}
    return max(sum(threads.values()), CPU_COUNT)


class _Holding(NamedTuple):
    """The blocks on one worker."""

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
    """Where the blocks are, once they are read. A local scheduler is like one worker."""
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


def groups_by_worker(persisted: dask.array.Array) -> list[list[int]]:
    """The positions of an array's blocks, in a few groups for each worker that holds some."""
    return [group for holding in _holdings(persisted) for group in holding.groups()]
