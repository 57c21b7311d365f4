"""The one place that decides how kernels are compiled, cached and threaded."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import prange

Kernel = Callable[..., Any]

# No fast-math: serial and parallel builds must round alike. No reference counting (`_nrt`):
# kernels never allocate, and threads would fight over the counts of shared arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_PARALLEL_FROM = 100_000  # operations; below, starting threads costs more than it saves
_MOST_IN_A_CALL = 100_000_000  # operations; Ctrl-C waits for the running kernel


@cache
def _fingerprint() -> str:
    """A digest of what Numba's cache key leaves out: callees' files and compiler flags."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    package = Path(__file__).parents[1]
    for path in sorted([*package.glob("kernels/*.py"), *package.glob("families/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def _compile(function: Any, label: str, constants: dict[str, Any], **options: bool) -> Kernel:
    scope = {**function.__globals__, **constants} if constants else function.__globals__
    copy = FunctionType(function.__code__, scope, function.__name__)
    # Numba names its cache files after this, so no two variants or releases share one.
    copy.__qualname__ = f"{function.__name__}_{label}_{_fingerprint()}"
    try:
        return numba.njit(copy, cache=True, **_OPTIONS, **options)
    except RuntimeError:  # no writable cache folder
        return numba.njit(copy, **_OPTIONS, **options)


def kernel(function: Kernel) -> Kernel:
    """`@njit`: serial, free of the GIL, compiled on first use and cached on disk."""
    return _compile(function, "", {})


def variant(function: Kernel, label: str, **constants: Any) -> Kernel:
    """A `kernel` in which the named globals of `function` are bound to other values."""
    return _compile(function, label, constants)


TASK: Any = None


def _each_task(first: int, n_tasks: int, arguments: tuple[Any, ...]) -> None:
    for offset in prange(n_tasks):
        task = first + numba.int64(offset)
        TASK(task, task + 1, *arguments)


@cache
def _parallel(task: Kernel) -> Kernel:
    return _compile(_each_task, task.__qualname__, {"TASK": task}, parallel=True)


def run_tasks(task: Kernel, tasks: range, parallel: bool, *arguments: Any) -> None:
    """Run `task(first, last, *arguments)` over `tasks`, serially or under `prange`.

    Tasks write to places of their own, so both ways give the same bits. The serial way never
    starts a threading layer.
    """
    if parallel and len(tasks) > 1:
        _parallel(task)(tasks.start, len(tasks), arguments)
    else:
        task(tasks.start, tasks.stop, *arguments)


def run_by_cost(task: Kernel, n_tasks: int, cost: int, parallel: bool, *arguments: Any) -> None:
    """`run_tasks` for tasks of about `cost` operations each: threads if they pay, short calls."""
    if n_tasks * cost < _PARALLEL_FROM:
        task(0, n_tasks, *arguments)
        return
    step = _MOST_IN_A_CALL // cost + 2
    for first in range(0, n_tasks, step):
        run_tasks(task, range(first, min(first + step, n_tasks)), parallel, *arguments)


@contextmanager
def thread_limit(n_threads: int | None) -> Iterator[None]:
    """Set Numba's thread count for the calling thread, and restore it afterwards."""
    if n_threads is None or n_threads == 1:
        yield
        return
    before = numba.get_num_threads()
    numba.set_num_threads(min(n_threads, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)
