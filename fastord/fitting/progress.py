"""The progress bars of one fit and of many.

A bar redraws itself, which litters a file. So where standard error is redirected, a stage writes
only one plain line, when it ends.
"""

import io
import math
import sys
import threading
from collections.abc import Callable, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from fastord.kernels.threads import leaving_no_trace, map_on_threads

if TYPE_CHECKING:
    from tqdm import tqdm

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_LOG_LINE = "{desc}: {n_fmt}/{total_fmt}{unit} in {elapsed}{postfix}"


def can_show_bars() -> bool:
    """Whether standard error goes to a terminal or a notebook, and not to a file or a pipe."""
    stream = sys.stderr
    is_notebook = any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__)
    return is_notebook or (hasattr(stream, "isatty") and stream.isatty())


def _new_bar(**options: object) -> "tqdm":
    from tqdm.auto import tqdm  # slow to import in a notebook

    if not can_show_bars():
        from tqdm.std import tqdm  # never a notebook's widget

        options |= {"file": io.StringIO(), "bar_format": _LOG_LINE, "mininterval": math.inf}
    with leaving_no_trace():
        return tqdm(**options)


def _close_bar(bar: "tqdm") -> None:
    if not can_show_bars() and sys.stderr is not None:
        print(bar, file=sys.stderr)
    bar.close()


def in_parallel(
    work: Callable[[_Job], _Result],
    jobs: Sequence[_Job],
    n_jobs: int | None,
    stage: str | None,
    on_threads: bool = False,
) -> list[_Result]:
    """`work(job)` for each job, under a bar if the `stage` has a name.

    joblib runs them. But if it would use one process, and they may run `on_threads`, they do.
    """
    bar = None if stage is None else _new_bar(desc=stage, total=len(jobs), unit=" fits")
    lock = threading.Lock()

    def counted(result: _Result) -> _Result:
        if bar is not None:
            with lock:
                bar.update()
        return result

    try:
        if on_threads and effective_n_jobs(n_jobs) == 1:
            return map_on_threads(lambda job: counted(work(job)), jobs)
        results = Parallel(n_jobs, return_as="generator")(delayed(work)(job) for job in jobs)
        return [counted(result) for result in results]
    finally:
        if bar is not None:
            _close_bar(bar)


class Progress:
    """Shows the passes of each stage of a fit, if `verbose`."""

    def __init__(self, verbose: bool = False) -> None:
        self._lock = threading.Lock()
        self._expected: int | None = None
        self._verbose = verbose
        self._bar: tqdm | None = None

    def begin(self, stage: str, expected_passes: int | None) -> None:
        """Start a stage, which may well end sooner or later."""
        self._close()
        self._expected = expected_passes
        if self._verbose:
            self._bar = _new_bar(desc=stage, total=expected_passes, unit=" passes")

    def count_pass(self, n_runs: int = 1) -> None:
        """Count one pass over the data for each of some runs. Any thread may call this."""
        if self._bar is not None:
            with self._lock:
                while self._expected and self._bar.n + n_runs > self._bar.total:  # overtime
                    self._bar.total += self._expected
                self._bar.update(n_runs)

    def show_best(self, objective: float) -> None:
        """Show the best objective so far."""
        if self._bar is not None:
            self._bar.set_postfix_str(f"best {objective:,.2f}", refresh=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: object, traceback: TracebackType | None) -> None:
        self._close(finished=kind is None)

    def _close(self, finished: bool = True) -> None:
        if self._bar is not None:
            if finished:
                self._bar.total = self._bar.n
            _close_bar(self._bar)
        self._bar = None


class GridProgress(Progress):
    """One bar for the `n_searches` of a grid, whatever their stages."""

    def __init__(self, verbose: bool, n_searches: int) -> None:
        super().__init__()
        self._begun = False
        if verbose:
            self._bar = _new_bar(
                total=n_searches, unit=" searches", miniters=0, mininterval=0.5, smoothing=0
            )

    def next_search(self, subject: str) -> None:
        """Count the last search as done, and name the next."""
        with self._lock:
            if self._bar is not None:
                self._bar.set_description_str(subject, refresh=False)
                self._bar.update(int(self._begun))
            self._begun = True

    def begin(self, stage: str, expected_passes: int | None) -> None:
        pass

    def show_best(self, objective: float) -> None:
        pass

    def count_pass(self, n_runs: int = 1) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.update(0)  # keeps its clock running

    def __exit__(self, kind: type | None, error: object, traceback: TracebackType | None) -> None:
        if kind is None:
            self.next_search("Done")
        self._close(finished=False)
