"""The pool of Python threads, and the cores that they run on.

In a virtual machine, Linux takes an idle core for one that the host has taken away. So it wakes a
thread on the core of the thread that woke it, and the two then take turns there while the other
core stays idle. Python's threads wake one another whenever they hand over the GIL, so two of them
would be no faster than one. Hence the calling thread and the pool's are kept apart while they work.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

import numba

_THIS_THREAD = 0  # to the system's calls for affinity

# The cores that the caller had, while it is kept apart from the pool.
_all_cores: ContextVar[set[int] | None] = ContextVar("all_cores", default=None)


@cache
def _core_finder() -> Callable[[], int] | None:
    """The C library's `sched_getcpu`, where there is one and threads can be placed."""
    if not hasattr(os, "sched_setaffinity"):
        return None
    try:
        return ctypes.PyDLL(None).sched_getcpu  # PyDLL keeps the GIL
    except (OSError, AttributeError):
        return None


def _place(thread_id: int, cores: set[int]) -> None:
    with suppress(OSError):  # a sandbox may forbid it, and it is only for speed
        os.sched_setaffinity(thread_id, cores)


class Pool:
    """As many threads as Numba may have. Each starts when it is first needed."""

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, "fastord", self._enrol)
        self._thread_ids: list[int] = []
        self._cores: set[int] = set()

    def submit(self, work: Callable[[], None]) -> Future:
        """Start `work`. Once the main thread has ended, this raises a RuntimeError."""
        return self._executor.submit(work)

    @contextmanager
    def apart(self) -> Iterator[None]:
        """A block in which this thread stays on its core, and the pool's take its other cores."""
        find_core = _core_finder()
        allowed = set() if find_core is None else os.sched_getaffinity(0)
        own = set() if find_core is None else {find_core()} & allowed
        if not own or own == allowed:
            yield
            return
        if allowed - own != self._cores:
            self._cores = allowed - own
            for thread_id in self._thread_ids:
                _place(thread_id, self._cores)
        token = _all_cores.set(allowed)
        try:
            _place(_THIS_THREAD, own)
            yield
        finally:
            _place(_THIS_THREAD, allowed)
            _all_cores.reset(token)

    def _enrol(self) -> None:
        self._thread_ids.append(threading.get_native_id())
        if self._cores:
            _place(_THIS_THREAD, self._cores)


@contextmanager
def on_all_cores() -> Iterator[None]:
    """A block in which this thread has its cores back, for code that may count or inherit them."""
    if (allowed := _all_cores.get()) is None:
        yield
        return
    own = os.sched_getaffinity(0)
    try:
        _place(_THIS_THREAD, allowed)
        yield
    finally:
        _place(_THIS_THREAD, own)
