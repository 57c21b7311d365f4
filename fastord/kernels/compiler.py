"""The one place that decides how kernels are compiled."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba import prange
from numba.extending import typeof_impl

from fastord.kernels import numba_internals
from fastord.kernels.disk_cache import anchored, cached_njit, fingerprint

Kernel = Callable[..., Any]

# No fast-math: serial and parallel builds must round alike. No reference counting (`_nrt`):
# kernels never allocate, and threads would fight over the counts of shared arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def _compile(
    function: Kernel, label: str, constants: dict[str, object], **options: object
) -> Kernel:
    """A lazily compiled copy of `function`, in which some globals are `constants`."""
    scope = {**function.__globals__, **constants} if constants else function.__globals__
    copy = FunctionType(anchored(function.__code__), scope, function.__name__)
    # Numba names its cache files after this, so no two variants or releases share one.
    copy.__qualname__ = f"{function.__name__}_{label}_{fingerprint(scope['__package__'])}"
    return cached_njit(copy, **numba_internals.accepted(_OPTIONS | options))


def kernel(function: Kernel) -> Kernel:
    """`@njit`: serial, free of the GIL, compiled on first use and cached on disk."""
    return _compile(function, "", {})


class _Callee:
    """Python calls a kernel through its wrapper, and compiled code calls a copy that has none."""

    def __init__(self, compiled: Kernel, bare: Kernel) -> None:
        self._compiled = compiled
        # Never to be called from Python, which would crash. Its type holds it only weakly.
        self.bare = bare

    def __call__(self, *arguments: object) -> object:
        return self._compiled(*arguments)


@typeof_impl.register(_Callee)
def _type_of_callee(value: _Callee, context: object) -> numba.types.Type:
    return numba.typeof(value.bare)


def callee(compiled: Kernel) -> Kernel:
    """The same kernel, but quicker to compile if only other kernels call it.

    It spares them the wrapper that unpacks Python's arguments. A call from Python still works, at
    the price of a compilation of its own, so this is not for tasks.
    """
    options = numba_internals.options_of(compiled)
    if options is None:  # as when the JIT is off
        return compiled
    options["no_cpython_wrapper"] = True
    function = compiled.py_func  # type: ignore[attr-defined]
    return _Callee(compiled, _compile(function, compiled.__qualname__, {}, **options))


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


def brief_variant(function: Kernel, label: str, **constants: object) -> Kernel:
    """A `variant` that keeps the GIL, as a `brief_kernel` does."""
    return _compile(function, label, constants, nogil=False)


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
