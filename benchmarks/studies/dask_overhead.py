"""Measure what Dask adds to a pass and to a whole fit, by the number of partitions."""

import argparse
import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait

from benchmarks.studies.large import SMALL, write_table
from benchmarks.studies.timing import print_machine, print_table, race, whole
from fastord import OrdinalMixture
from fastord.data.intake import learn_rows
from fastord.fitting.sources import make_source


def _passes(X: Any) -> Callable[[], float]:
    """A timer of one E-step on rows that are already encoded and in place."""
    source = make_source(learn_rows(X, None, None, None)[1], SMALL.n_clusters, parallel=True)
    return whole(partial(source.expect, SMALL.truth.weights_, SMALL.truth.probabilities_))


def _read_block(path: Path, block_info: Any) -> np.ndarray:
    (start, stop), _ = block_info[None]["array-location"]
    return np.array(np.load(path, mmap_mode="r")[start:stop])


def _held_bytes(dask_scheduler: Any) -> int:
    return sum(worker.nbytes for worker in dask_scheduler.workers.values())


def _wait_until_empty(client: Any) -> None:
    while client.run_on_scheduler(_held_bytes):
        time.sleep(0.1)


def lazy_table(path: Path, n_partitions: int) -> da.Array:
    """The file as a Dask array, each of whose partitions a worker reads."""
    X = np.load(path, mmap_mode="r")
    chunks = da.core.normalize_chunks((-(-len(X) // n_partitions), -1), X.shape)
    return da.map_blocks(partial(_read_block, path), chunks=chunks, meta=np.array(X[:0]))


def dask_rows(client: Any, path: Path, counts: list[int], rounds: int) -> Iterator[list[str]]:
    X = np.load(path)
    fit = OrdinalMixture(SMALL.n_clusters, random_state=0).fit
    in_memory = _passes(X)
    fit(X)  # compile, here and on the workers
    fit(lazy_table(path, 20))

    def from_scratch(work: Callable[[], object]) -> float:
        _wait_until_empty(client)
        return whole(work)()

    for n_partitions in counts:
        lazy = lazy_table(path, n_partitions)
        _wait_until_empty(client)
        timers = {"memory": in_memory, "dask": _passes(lazy)}
        own, spread = race(timers, 7).values()
        held = client.run_on_scheduler(_held_bytes)
        del timers
        works = {
            "memory": partial(fit, X),
            "dask": partial(fit, lazy),
            "read": lambda lazy=lazy: wait(lazy.persist()),
        }
        timers = {name: partial(from_scratch, work) for name, work in works.items()}
        fits = race(timers, rounds, warm_up=False)
        yield [
            f"{n_partitions:,}",
            f"{spread * 1e3:,.0f} ({spread / own:.1f}×)",
            f"{fits['dask']:.1f} ({fits['dask'] / fits['memory']:.1f}×)",
            f"{fits['read']:.1f}",
            f"{held / len(X):.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--partitions", type=int, nargs="+", default=[2, 20, 200, 1000])
    parser.add_argument("--rounds", type=int, default=3, help="of whole fits")
    args = parser.parse_args()
    print_machine("dask")
    options = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": logging.ERROR}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}  # None takes port 8787
    with tempfile.TemporaryDirectory() as folder:
        write_table(path := Path(folder, "X.npy"), args.rows)
        with LocalCluster(**options, **local) as cluster, Client(cluster) as client:
            print_table(
                f"{args.rows:,} × {SMALL.n_items} on two workers, and as a multiple of memory's",
                ["Partitions", "Pass, ms", "Default fit, s", "`persist` alone, s", "Bytes a row"],
                dask_rows(client, path, args.partitions, args.rounds),
            )


if __name__ == "__main__":
    main()
