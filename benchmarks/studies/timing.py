"""Timing side by side, measuring memory, and printing the results as Markdown."""

import os
import platform
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

Timer = Callable[[], float]


class TimedFit(NamedTuple):
    """How long a fit took, and what it reached."""

    seconds: float
    log_likelihood: float


def whole(work: Callable[[], Any]) -> Timer:
    """A timer of the seconds that `work` takes."""

    def timer() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return timer


def per_iteration(run: Callable[[int], int], n_iterations: int) -> Timer:
    """A timer of one iteration, as a long run less a short one, so that set-up cancels.

    `run` takes the most iterations to make and returns how many it made.
    """

    def timer() -> float:
        made: list[int] = []
        short = whole(lambda: made.append(run(1)))()
        long = whole(lambda: made.append(run(1 + n_iterations)))()
        return (long - short) / (made[1] - made[0])

    return timer


def race(timers: Mapping[str, Timer], rounds: int, warm_up: bool = True) -> dict[str, float]:
    """Each timer's median. They take turns, so that a noisy machine slows them alike."""
    laps = [{name: timer() for name, timer in timers.items()} for _ in range(rounds + warm_up)]
    return {name: statistics.median(lap[name] for lap in laps[warm_up:]) for name in timers}


def peak_allocation(work: Callable[[], Any]) -> int:
    """The most bytes that `work` holds at once. Kernels allocate nothing, so Python sees all."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_new_process(code: str, **variables: str) -> str:
    """What `code` prints in a Python process of its own."""
    command, root = [sys.executable, "-c", code], Path(__file__).parents[2]
    return subprocess.check_output(command, env=os.environ | variables, cwd=root, text=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n")
    for cells in header, ["---"] + ["---:"] * (len(header) - 1):
        print("|", " | ".join(cells), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_machine(*packages: str) -> None:
    import llvmlite.binding
    import numba

    names = "numba", "numpy", "scikit-learn", *packages
    print(
        f"{llvmlite.binding.get_host_cpu_name()}, {numba.get_num_threads()} threads,",
        f"{platform.system()}, Python {platform.python_version()},",
        ", ".join(f"{name} {version(name)}" for name in names),
    )
