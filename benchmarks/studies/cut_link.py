"""Fit on a scheduler and two workers in three network namespaces, and cut a link in mid-fit.

It needs Linux, root and iproute2. The namespaces reach nothing but each other, and are removed at
the end. The client runs beside the scheduler, and Dask's timeouts are its defaults.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from distributed import Client

from benchmarks.studies.dask_overhead import lazy_table
from benchmarks.studies.large import SMALL, write_table
from benchmarks.studies.timing import print_machine, print_table
from fastord import OrdinalMixture
from fastord.fitting.sources import PartitionedSource

_HOSTS = ["10.0.0.1", "10.0.0.2", "10.0.0.3"]  # the scheduler's, then the workers'
_SCHEDULER = f"tcp://{_HOSTS[0]}:8786"
_CUT_BEFORE = 3  # the pass over all rows
_START_SECONDS = 180


def _ip(command: str) -> None:
    subprocess.run(["ip", *command.split()], check=True)


@contextmanager
def network() -> Iterator[list[str]]:
    """A namespace for each host. The first has a bridge, with a link `link1`, … to each other."""
    names = [f"fastord-{os.getpid()}-{number}" for number in range(len(_HOSTS))]
    with ExitStack() as stack:
        for number, (name, host) in enumerate(zip(names, _HOSTS, strict=True)):
            _ip(f"netns add {name}")
            stack.callback(_ip, f"netns delete {name}")
            if number == 0:
                _ip(f"-n {name} link add eth0 type bridge")
            else:
                _ip(f"-n {names[0]} link add link{number} type veth peer name eth0 netns {name}")
                _ip(f"-n {names[0]} link set link{number} master eth0 up")
            _ip(f"-n {name} address add {host}/24 dev eth0")
            _ip(f"-n {name} link set eth0 up")
            _ip(f"-n {name} link set lo up")
        yield names


def _python_in(namespace: str, *arguments: str) -> list[str]:
    return ["ip", "netns", "exec", namespace, sys.executable, "-m", *arguments]


@contextmanager
def cluster(namespaces: list[str], folder: str) -> Iterator[None]:
    """A scheduler in the first namespace, and a worker of one thread in each of the others."""
    worker = ["worker", _SCHEDULER, "--nthreads", "1", "--no-nanny", "--local-directory", folder]
    quiet = os.environ | {"DASK_LOGGING__DISTRIBUTED": "critical"}
    with ExitStack() as stack:
        for namespace, host in zip(namespaces, _HOSTS, strict=True):
            role = ["scheduler"] if host == _HOSTS[0] else worker
            where = ["--host", host, "--no-dashboard", "--dashboard-address", f"{host}:0"]
            process = subprocess.Popen(_python_in(namespace, "dask", *role, *where), env=quiet)
            stack.callback(process.wait)
            stack.callback(process.kill)
        yield


def _held_bytes(dask_scheduler: object) -> dict[str, int]:
    return {worker.host: worker.nbytes for worker in dask_scheduler.workers.values()}


def compare_fits(path: Path, n_partitions: int) -> bool:
    """Fit with both links, then with one cut. Returns whether the results have the same bits."""
    lazy = lazy_table(path, n_partitions)
    expect = PartitionedSource.expect
    passes = []

    def fit(X: object) -> tuple[OrdinalMixture, float]:
        start = time.perf_counter()
        model = OrdinalMixture(SMALL.n_clusters, random_state=0).fit(X)
        return model, time.perf_counter() - start

    def cut_and_expect(*arguments: object) -> object:
        passes.append(None)
        if len(passes) == _CUT_BEFORE:
            held = client.run_on_scheduler(_held_bytes)
            print(f"Cutting off {_HOSTS[2]}. The workers hold these bytes: {held}", flush=True)
            _ip("link set link2 down")
        return expect(*arguments)

    with Client(_SCHEDULER, timeout=_START_SECONDS) as client:
        client.wait_for_workers(2, _START_SECONDS)
        fit(lazy)  # compile
        fits = {"both links": fit(lazy)}
        with patch.object(PartitionedSource, "expect", cut_and_expect):
            fits["one link cut"] = fit(lazy)
        left = list(client.run_on_scheduler(_held_bytes))
    fits["in memory"] = fit(np.load(path))
    whole, cut, _ = (model for model, _ in fits.values())
    print_table(
        f"{len(lazy):,} rows in {n_partitions} partitions, cut before pass {_CUT_BEFORE} of "
        f"{len(passes)}. Workers left: {left}",
        ["Fit", "Seconds", "Log-likelihood", "Largest difference of a probability"],
        (
            [
                name,
                f"{seconds:.1f}",
                repr(model.log_likelihood_),
                f"{abs(model.probabilities_ - whole.probabilities_).max():.1g}",
            ]
            for name, (model, seconds) in fits.items()
        ),
    )
    is_same = np.array_equal(cut.probabilities_, whole.probabilities_)
    return is_same and cut.log_likelihood_ == whole.log_likelihood_ and left == [_HOSTS[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--partitions", type=int, default=100)
    parser.add_argument("--client", type=Path, help=argparse.SUPPRESS)  # its own second process
    args = parser.parse_args()
    if args.client:
        sys.exit(0 if compare_fits(args.client, args.partitions) else "The fits differ.")
    print_machine("dask")
    with tempfile.TemporaryDirectory() as folder:
        write_table(path := Path(folder, "X.npy"), args.rows)
        with network() as namespaces, cluster(namespaces, folder):
            options = f"--client={path}", f"--partitions={args.partitions}"
            client = _python_in(namespaces[0], "benchmarks.studies.cut_link", *options)
            sys.exit(subprocess.run(client).returncode)


if __name__ == "__main__":
    main()
