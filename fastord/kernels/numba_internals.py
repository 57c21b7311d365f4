"""All that fastord takes from outside Numba's public interface, which any release may change.

| If Numba no longer has | Then |
| --- | --- |
| its cache's classes | kernels use `cache=True`, which is silent, and fails on a damaged file |
| a tuning option, or their list | kernels compile without it, and are slower |
| the compiler's lock | a child that is forked while another thread compiles may hang |
| the threading layer's counter | the public one is read, which takes a lock |
| the means to lower an array | compiling raises an error that names the remedy |
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types

# What Numba passes to a function that emits code. Their classes are private.
Context: TypeAlias = Any
Signature: TypeAlias = Any

_LAST_TESTED = "0.68"  # the release of Numba that an error recommends
_TUNING_OPTIONS = "_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper"


def _find(module: str, name: str | None = None) -> Any:  # noqa: ANN401 (each has its own type)
    """A private module or a name in it, or None if this Numba lacks it."""
    try:
        found = import_module(module)
    except ImportError:
        return None
    return found if name is None else getattr(found, name, None)


FunctionCache = _find("numba.core.caching", "FunctionCache")
NullCache = _find("numba.core.caching", "NullCache")
compiler_lock = _find("numba.core.compiler_lock", "global_compiler_lock")
_known_options = _find("numba.core.cpu", "CPUTargetOptions")
_threading_layer = _find("numba.np.ufunc.parallel")


def accepted(options: Mapping[str, object]) -> dict[str, object]:
    """The `options` of `njit`, less any tuning option that this Numba may not know."""
    unknown = [name for name in _TUNING_OPTIONS if not hasattr(_known_options, name)]
    return {name: value for name, value in options.items() if name not in unknown}


def replace_cache(compiled: object, cache: object) -> bool:
    """Give a compiled function that `cache`. Returns whether it has a place for one."""
    has_place = hasattr(compiled, "_cache")
    if has_place:
        setattr(compiled, "_cache", cache)  # noqa: B010 (mypy knows no such attribute)
    return has_place


def options_of(compiled: object) -> dict[str, object] | None:
    """The options that `njit` was given, or None if there is no telling."""
    options = getattr(compiled, "targetoptions", None)
    if options is None:
        return None
    return {name: value for name, value in options.items() if name != "nopython"}  # `njit` sets it


def chosen_threads() -> int:
    """`numba.get_num_threads`, without starting the threading layer.

    That function also takes a lock, which a fork can leave held.
    """
    if read_counter := getattr(_threading_layer, "_get_num_threads", None):
        return read_counter()
    try:
        numba.threading_layer()
    except ValueError:  # it has not started, so nobody has chosen a number
        return numba.config.NUMBA_NUM_THREADS
    return numba.get_num_threads()


@contextmanager
def _needed() -> Iterator[None]:
    """For private names that no kernel can do without."""
    try:
        yield
    except AttributeError as error:
        raise RuntimeError(
            f"fastord cannot compile with Numba {numba.__version__}, whose internals have changed "
            f"({error}). Upgrade fastord, or install Numba {_LAST_TESTED}."
        ) from error


def data_of(
    context: Context, builder: ir.IRBuilder, kind: types.Array, array: ir.Value
) -> ir.Value:
    """The address of an array's first element."""
    with _needed():
        return context.make_array(kind)(context, builder, array).data


def flat_array(
    context: Context, builder: ir.IRBuilder, kind: types.Array, data: ir.Value, size: int
) -> ir.Value:
    """A 1-D array of the `size` elements at `data`. It has no owner, so nothing frees them."""
    with _needed():
        array = context.make_array(kind)(context, builder)  # all its fields are zero
        integer = array.nitems.type
        item_bytes = kind.dtype.bitwidth // 8
        array.data = data
        array.nitems = integer(size)
        array.itemsize = integer(item_bytes)
        array.shape = array.shape.type([size])
        array.strides = array.strides.type([item_bytes])
        return array._getvalue()  # noqa: SLF001 (as in Numba's guide to extensions)


def no_value(context: Context) -> ir.Value:
    """What stands for None."""
    with _needed():
        return context.get_dummy_value()
