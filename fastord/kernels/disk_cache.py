"""Keeping compiled kernels on disk, so that no stale or damaged one is ever run."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import resources
from types import CodeType

import numba

from fastord._version import __version__
from fastord.kernels import numba_internals
from fastord.kernels.compile_notice import announce_compilation


def _code_files(package: str) -> list[bytes]:
    """The contents of a package's modules. A frozen application has no such files."""
    try:
        paths = sorted(resources.files(package).iterdir(), key=lambda path: path.name)
        return [path.read_bytes() for path in paths if path.name.endswith((".py", ".pyc"))]
    except (OSError, ValueError):  # which of them depends on the importer
        return []


@cache
def fingerprint(package: str = "fastord.kernels") -> str:
    """A digest of what Numba's cache key leaves out: callees' files and compiler flags.

    It covers `package` and `fastord.kernels`. So a kernel may call those in its own folder and
    the shared ones, and no others. In a frozen application, Numba's key has the whole executable.
    """
    digest = hashlib.sha256(repr((__version__, numba.config.BOUNDSCHECK)).encode())
    for folder in sorted({package, "fastord.kernels"}):
        for code in _code_files(folder):
            digest.update(code)
    return digest.hexdigest()[:10]


def anchored(code: CodeType) -> CodeType:
    """The code, under a file name that is the same in every run.

    Numba names the cache's folder after that file. A frozen application's are relative, so it would
    compile anew in each working directory.
    """
    if not getattr(sys, "frozen", False):
        return code
    return code.replace(co_filename=os.path.join(sys.executable, code.co_filename))


class _Cache(numba_internals.FunctionCache or object):  # type: ignore[misc]
    """Numba's disk cache, except that a full disk or a damaged file costs only a compilation."""

    def load_overload(self, sig: tuple[object, ...], target_context: object) -> object:
        try:
            found = super().load_overload(sig, target_context)
            # Two processes that save different signatures at once can take the same file name.
            if found is not None and found.signature.args == tuple(sig):
                return found
        except Exception:  # unpickling can raise anything
            with suppress(Exception):
                self.flush()
        announce_compilation(is_kept=True)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _NoCache(numba_internals.NullCache or object):  # type: ignore[misc]
    """Stands in where no cache folder can be written."""

    def load_overload(self, sig: object, target_context: object) -> None:
        announce_compilation(is_kept=False)


def _own_cache(function: Callable[..., object]) -> object | None:
    """The cache for `function`, or None if this Numba's classes do not serve."""
    if numba_internals.FunctionCache is None or numba_internals.NullCache is None:
        return None
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # there is no source file, or no writable cache folder
        return _NoCache()
    except TypeError:  # the class takes other arguments now
        return None


def cached_njit(function: Callable[..., object], **options: object) -> Callable[..., object]:
    """`numba.njit`, with the best cache that this Numba and this machine allow."""
    compiled = numba.njit(function, **options)
    own = _own_cache(function)
    if own is not None and numba_internals.replace_cache(compiled, own):
        return compiled
    try:
        return numba.njit(function, cache=True, **options)
    except (RuntimeError, OSError):
        return compiled
