"""The one place that decides how kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import resources
from types import FunctionType
from typing import Any

import numba
from numba import prange
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from fastord.kernels.compile_notice import announce_compilation

Kernel = Callable[..., Any]

# No fast-math: serial and parallel builds must round alike. No reference counting (`_nrt`):
# kernels never allocate, and threads would fight over the counts of shared arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


@cache
def fingerprint(package: str = "fastord.kernels") -> str:
    """A digest of what Numba's cache key leaves out: callees' files and compiler flags.

    It covers `package` and `fastord.kernels`. So a kernel may call those in its own folder and
    the shared ones, and no others.
    """
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for folder in sorted({package, "fastord.kernels"}):
        for path in sorted(resources.files(folder).iterdir(), key=lambda path: path.name):
            if path.name.endswith(".py"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


class _Cache(FunctionCache):
    """Numba's disk cache, except that a full disk or a damaged file costs only a compilation."""

    def load_overload(
        self, sig: tuple[object, ...], target_context: object
    ) -> CompileResult | None:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            found = None
        # Two processes that save different signatures at once can take the same file name.
        if found is not None and found.signature.args == tuple(sig):
            return found
        announce_compilation(is_kept=True)
        return None

    def save_overload(self, sig: object, data: CompileResult) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _NoCache(NullCache):
    """Stands in where no cache folder can be written."""

    def load_overload(self, sig: object, target_context: object) -> None:
        announce_compilation(is_kept=False)


def _compile(
    function: Kernel, label: str, constants: dict[str, object], **options: object
) -> Kernel:
    """A lazily compiled copy of `function`, in which some globals are `constants`."""
    scope = {**function.__globals__, **constants} if constants else function.__globals__
    copy = FunctionType(function.__code__, scope, function.__name__)
    # Numba names its cache files after this, so no two variants or releases share one.
    copy.__qualname__ = f"{function.__name__}_{label}_{fingerprint(scope['__package__'])}"
    compiled = numba.njit(copy, **(_OPTIONS | options))
    try:
        store = _Cache(copy)
    except RuntimeError:  # no writable cache folder
        store = _NoCache()
    compiled._cache = store  # noqa: SLF001 (Numba has no public way)
    return compiled


def kernel(function: Kernel) -> Kernel:
    """`@njit`: serial, free of the GIL, compiled on first use and cached on disk."""
    return _compile(function, "", {})


class _Callee:
    """Python calls a kernel through its wrapper, and compiled code calls a copy that has none."""

    def __init__(self, compiled: Dispatcher) -> None:
        self._compiled = compiled
        options = compiled.targetoptions | {"no_cpython_wrapper": True}
        del options["nopython"]  # `njit` sets it
        # Never to be called from Python, which would crash. Its type holds it only weakly.
        self._bare = _compile(compiled.py_func, compiled.__qualname__, {}, **options)
        self._numba_type_ = numba.typeof(self._bare)

    def __call__(self, *arguments: object) -> object:
        return self._compiled(*arguments)


def callee(compiled: Kernel) -> Kernel:
    """The same kernel, but quicker to compile if only other kernels call it.

    It spares them the wrapper that unpacks Python's arguments. A call from Python still works, at
    the price of a compilation of its own, so this is not for tasks.
    """
    return _Callee(compiled) if isinstance(compiled, Dispatcher) else compiled  # the JIT may be off


def inlined_kernel(function: Kernel) -> Kernel:
    """A `kernel` whose code goes into its callers', for the innermost loops.

    It may fuse a multiplication with an addition, so it is not for tasks that also run in `prange`.
    """
    return callee(_compile(function, "", {}, forceinline=True, fastmath={"contract"}))


def brief_kernel(function: Kernel) -> Kernel:
    """A `kernel` that keeps the GIL, since to win it back would take longer than it runs."""
    return _compile(function, "", {}, nogil=False)


def allocating_kernel(function: Kernel) -> Kernel:
    """A `kernel` that may make and return arrays."""
    return _compile(function, "", {}, _nrt=True)


def variant(function: Kernel, label: str, **constants: object) -> Kernel:
    """A `kernel` in which the named globals of `function` are bound to other values."""
    return _compile(function, label, constants)


def inlined_variant(function: Kernel, label: str, **constants: object) -> Kernel:
    """A `variant` whose code goes into its callers'. It rounds as any other kernel does."""
    return callee(_compile(function, label, constants, forceinline=True))


TASK: Any = None  # `under_prange` compiles a variant for each task


def _each_task(first: int, n_tasks: int, arguments: tuple[object, ...]) -> None:
    for offset in prange(n_tasks):
        task = first + numba.int64(offset)
        TASK(task, task + 1, *arguments)


@cache
def under_prange(task: Kernel) -> Kernel:
    """The kernel `(first, n_tasks, arguments)` that runs `task(i, i + 1, *arguments)` at once."""
    return _compile(_each_task, task.__qualname__, {"TASK": task}, parallel=True)
