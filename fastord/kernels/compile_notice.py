"""The line that tells someone at a terminal why the first fit is slow."""

import multiprocessing
import os
import sys
from contextlib import AbstractContextManager, nullcontext, suppress

_KEPT = "fastord is compiling, which takes some seconds. Each part is compiled only once."
_NOT_KEPT = (
    "fastord is compiling, which takes some seconds, in every run until "
    "NUMBA_CACHE_DIR names a writable folder."
)

_process_to_tell: int | None = os.getpid()  # so a forked child is silent


def announce_compilation(is_kept: bool) -> None:
    """Say on a terminal, once in a process, that a kernel is about to be compiled.

    `is_kept` tells whether a cache will spare later runs the wait. Callers hold Numba's compiler
    lock, so two threads cannot both speak.
    """
    global _process_to_tell
    is_worker = multiprocessing.current_process().name != "MainProcess"
    if is_worker or os.getpid() != _process_to_tell:
        return
    with suppress(Exception):  # stderr may be None, closed, or any object of the host's
        if sys.stderr.isatty():
            _process_to_tell = None
            with _above_progress_bars():
                print(_KEPT if is_kept else _NOT_KEPT, file=sys.stderr, flush=True)


def _above_progress_bars() -> AbstractContextManager[object]:
    """Clears tqdm's bars, and draws them again afterwards."""
    if "tqdm" not in sys.modules:
        return nullcontext()
    # Making tqdm's lock would fix the start method of `multiprocessing`.
    return sys.modules["tqdm"].tqdm.external_write_mode(sys.stderr, nolock=True)
