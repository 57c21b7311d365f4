"""The one place that decides how tasks get threads.

Tasks run under `prange` where Numba's threading layer is safe. It is not in a forked process,
which GNU OpenMP ends or hangs, nor as `workqueue` beside other Python threads, where two parallel
kernels at once abort the process. There the serial kernels run on Python threads instead.
"""

import itertools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.np.ufunc import parallel as numba_layer

from fastord.kernels.compiler import Kernel, under_prange
from fastord.kernels.cores import usable_cores

_PARALLEL_FROM = 100_000  # operations; below, starting threads costs more than it saves
_MOST_IN_A_CALL = 100_000_000  # operations; Ctrl-C waits for the running kernel
_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC

_Subject = TypeVar("_Subject")
_limit: ContextVar[int | None] = ContextVar("n_threads", default=None)
_alone = threading.RLock()


def _born_by_fork() -> bool:
    """Whether Linux says so: the fork may have come before this module was imported."""
    try:
        _, _, after_name = Path("/proc/self/stat").read_bytes().rpartition(b")")
        flags = int(after_name.split()[6])
    except (OSError, IndexError, ValueError):
        return False
    return bool(flags & _FORKED_WITHOUT_EXEC)


_forked = _born_by_fork()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastord")


def _after_fork() -> None:
    global _forked
    _forked = True
    _pool.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
    for _lock in global_compiler_lock, _alone:  # no child inherits one that another thread holds
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )


@contextmanager
def leaving_no_trace() -> Iterator[None]:
    """For another library's code that changes the process's settings.

    One thread at a time enters, so what that code saves and restores comes back whole. Numba and
    tqdm also fix the start method of `multiprocessing` when they make a lock; that is undone.
    """
    with _alone:
        unset = multiprocessing.get_start_method(allow_none=True) is None
        try:
            yield
        finally:
            if unset:
                multiprocessing.set_start_method(None, force=True)


@cache
def _start_layer() -> str:
    with leaving_no_trace():
        numba.get_num_threads()
    return numba.threading_layer()


def _layer_is_safe() -> bool:
    """Whether this thread may run a `prange` kernel. The module's docstring has the cases."""
    if _forked:
        return False
    is_main = threading.current_thread() is threading.main_thread()
    return _start_layer() != "workqueue" or (is_main and threading.active_count() == 1)


def count_threads() -> int:
    """How many threads the calling thread's tasks may have: as asked, else the usable cores."""
    most = numba.config.NUMBA_NUM_THREADS
    # `numba.get_num_threads` would start the layer, and take a lock that a fork can leave held.
    setting = getattr(numba_layer, "_get_num_threads", lambda: most)
    n_threads = min(_limit.get() or setting(), most)
    is_asked = _limit.get() or "NUMBA_NUM_THREADS" in os.environ
    if is_asked or n_threads != numba.config.NUMBA_DEFAULT_NUM_THREADS:
        return n_threads
    return min(n_threads, usable_cores())


def _on_numba_threads(
    task: Kernel, tasks: range, n_threads: int, arguments: tuple[object, ...]
) -> None:
    before = numba.get_num_threads()
    if n_threads == before:
        under_prange(task)(tasks.start, len(tasks), arguments)
        return
    try:
        numba.set_num_threads(n_threads)
        under_prange(task)(tasks.start, len(tasks), arguments)
    finally:
        numba.set_num_threads(before)


def _on_python_threads(
    task: Kernel, tasks: range, n_threads: int, arguments: tuple[object, ...]
) -> None:
    cuts = sorted({tasks.start + i * len(tasks) // n_threads for i in range(n_threads + 1)})
    own, *others = itertools.pairwise(cuts)
    running = []
    for share in others:
        try:
            running.append(_pool().submit(task, *share, *arguments))
        except RuntimeError:  # the main thread has ended, and the pool with it
            task(*share, *arguments)
    task(*own, *arguments)
    for future in running:
        future.result()


def run_tasks(task: Kernel, tasks: range, parallel: bool, *arguments: object) -> None:
    """Run `task(first, last, *arguments)` over `tasks`, on one thread or several.

    Tasks write to places of their own, so every way gives the same bits. One thread never starts
    a threading layer.
    """
    n_threads = count_threads() if parallel and len(tasks) > 1 else 1
    if n_threads <= 1:
        task(tasks.start, tasks.stop, *arguments)
    elif _layer_is_safe():
        _on_numba_threads(task, tasks, n_threads, arguments)
    else:
        _on_python_threads(task, tasks, n_threads, arguments)


def run_by_cost(task: Kernel, n_tasks: int, cost: int, parallel: bool, *arguments: object) -> None:
    """`run_tasks` for tasks of about `cost` operations each: threads if they pay, short calls."""
    if n_tasks * cost < _PARALLEL_FROM:
        task(0, n_tasks, *arguments)
        return
    step = _MOST_IN_A_CALL // cost + 2  # at least two, so that threads can share them
    for first in range(0, n_tasks, step):
        run_tasks(task, range(first, min(first + step, n_tasks)), parallel, *arguments)


def run_each(work: Callable[[_Subject], None], subjects: Sequence[_Subject]) -> None:
    """`work(subject)` for each, on Python threads: for drivers whose kernels are all serial."""

    def task(first: int, last: int) -> None:
        for subject in subjects[first:last]:
            work(subject)

    _on_python_threads(task, range(len(subjects)), count_threads(), ())


@contextmanager
def thread_limit(n_threads: int | None) -> Iterator[None]:
    """Let the calling thread's tasks have that many threads; None changes nothing."""
    token = _limit.set(n_threads or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)
