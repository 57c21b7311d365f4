"""The one place that decides how work gets threads.

Most work goes to a pool of Python threads, since kernels release the GIL. These sleep when idle and
take what work is left, so they lose little on a busy machine, where a barrier would stall.

A long M-step runs under `prange`, if Numba's threading layer is safe. It is not in a forked
process, which GNU OpenMP ends or hangs, nor as `workqueue` beside other Python threads, where two
parallel kernels at once abort the process. There the pool does that work too.
"""

import itertools
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

from fastord.kernels.compiler import Kernel, under_prange
from fastord.kernels.cores import usable_cores
from fastord.kernels.numba_internals import chosen_threads, compiler_lock
from fastord.kernels.pool import Pool, on_all_cores

# Operations, which take a millisecond or two. Less would not repay the compilation of a `prange`
# kernel, nor its wait at the barrier on a busy machine.
_PARALLEL_FROM = 2_000_000
_SHARES_PER_THREAD = 4  # so that a thread which starts late or runs slowly takes fewer
_MOST_IN_A_CALL = 100_000_000  # operations; Ctrl-C waits for the running kernel
_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC

_Subject = TypeVar("_Subject")
_Result = TypeVar("_Result")
# What has gone wrong in each call of `map_on_threads` that this work belongs to.
_failures: ContextVar[tuple[list[BaseException], ...]] = ContextVar("failures", default=())
# The threads that the outermost such call may still start.
_spare: ContextVar[threading.Semaphore | None] = ContextVar("spare", default=None)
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
def _pool() -> Pool:
    return Pool()


def _after_fork() -> None:
    global _forked
    _forked = True
    _pool.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
    # No child inherits a lock that another thread holds.
    for _lock in filter(None, (compiler_lock, _alone)):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )


@contextmanager
def leaving_no_trace() -> Iterator[None]:
    """For another library's code that changes the process's settings.

    One thread at a time enters, so what that code saves and restores comes back whole. Numba and
    tqdm also fix the start method of `multiprocessing` when they make a lock; that is undone.
    """
    with _alone, on_all_cores():
        unset = multiprocessing.get_start_method(allow_none=True) is None
        try:
            yield
        finally:
            if unset:
                multiprocessing.set_start_method(None, force=True)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For small matrix products just before a search.

    Once OpenBLAS has woken its threads, they spin for a tenth of a second, on the cores that the
    search needs.
    """
    with _alone, _libraries().limit(limits=1, user_api="blas"):
        yield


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
    n_threads = min(_limit.get() or chosen_threads(), numba.config.NUMBA_NUM_THREADS)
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


def stop_if_abandoned() -> None:
    """End work that `map_on_threads` began, if Ctrl-C or an error has ended the rest of it."""
    for failures in _failures.get():
        if failures:
            raise CancelledError


def map_on_threads(
    work: Callable[[_Subject], _Result], subjects: Sequence[_Subject], parallel: bool = True
) -> list[_Result]:
    """`work(subject)` for each, on the caller's thread and as many others as its limit spares.

    Each thread takes the next subject when it is free, so nothing waits for one that a busy machine
    has not let start. Calls within `work` draw on the same limit.
    """
    n_threads = count_threads() if parallel and len(subjects) > 1 else 1
    if n_threads <= 1:
        return [work(subject) for subject in subjects]
    spare = _spare.get() or threading.Semaphore(n_threads - 1)
    waiting = deque(enumerate(subjects))
    results: dict[int, _Result] = {}
    failures: list[BaseException] = []

    def take_turns() -> None:
        _limit.set(n_threads)
        _spare.set(spare)
        _failures.set((*_failures.get(), failures))
        while not failures:
            try:
                position, subject = waiting.popleft()
            except IndexError:
                return
            try:
                results[position] = work(subject)
            except BaseException as failure:
                failures.append(failure)

    try:
        with _pool().apart() if _spare.get() is None else nullcontext():
            others = _start_others(take_turns, min(n_threads, len(subjects)) - 1, spare)
            copy_context().run(take_turns)
            _wait_for(others, spare)
    except BaseException as failure:  # Ctrl-C
        failures.append(failure)
    if failures:
        raise failures[0]
    return [results[position] for position in range(len(subjects))]


def _start_others(work: Callable[[], None], most: int, spare: threading.Semaphore) -> list[Future]:
    """Start `work` on up to `most` of the `spare` threads."""
    others: list[Future] = []
    while len(others) < most and spare.acquire(blocking=False):
        try:
            other = _pool().submit(partial(copy_context().run, work))
        except RuntimeError:  # the main thread has ended, and the pool with it
            break
        other.add_done_callback(lambda _: spare.release())
        others.append(other)
    return others


def _wait_for(others: list[Future], spare: threading.Semaphore) -> None:
    """Wait for those that have begun, and meanwhile let them use this thread's place."""
    running = [other for other in others if not other.cancel() and not other.done()]
    if running:
        spare.release()
        wait(running)
        spare.acquire()


def run_tasks(task: Kernel, tasks: range, parallel: bool, *arguments: object) -> None:
    """Run `task(first, last, *arguments)` over `tasks`, on one Python thread or several.

    Tasks write to places of their own, so every way gives the same bits.
    """
    n_threads = count_threads() if parallel and len(tasks) > 1 else 1
    if n_threads <= 1:
        task(tasks.start, tasks.stop, *arguments)
        return
    n_shares = min(len(tasks), _SHARES_PER_THREAD * n_threads)
    cuts = [tasks.start + i * len(tasks) // n_shares for i in range(n_shares + 1)]
    map_on_threads(lambda share: task(*share, *arguments), list(itertools.pairwise(cuts)))


def run_by_cost(task: Kernel, n_tasks: int, cost: int, parallel: bool, *arguments: object) -> None:
    """`run_tasks` for tasks of about `cost` operations each, under `prange` where that is safe.

    Threads start only if they pay, and each call is short. One thread never starts Numba's layer.
    """
    if n_tasks * cost < _PARALLEL_FROM:
        task(0, n_tasks, *arguments)
        return
    n_threads = count_threads() if parallel else 1
    step = _MOST_IN_A_CALL // cost + 2  # at least two, so that threads can share them
    for first in range(0, n_tasks, step):
        tasks = range(first, min(first + step, n_tasks))
        if n_threads > 1 and _spare.get() is None and _layer_is_safe():
            _on_numba_threads(task, tasks, n_threads, arguments)
        else:
            run_tasks(task, tasks, parallel, *arguments)


@contextmanager
def thread_limit(n_threads: int | None) -> Iterator[None]:
    """Let the calling thread's tasks have that many threads; None changes nothing."""
    token = _limit.set(n_threads or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)
