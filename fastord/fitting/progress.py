"""The progress bar of a fit."""

from types import TracebackType
from typing import Any


class Progress:
    """Counts the passes of each stage of a fit, and shows them if `verbose`."""

    def __init__(self, verbose: bool = False, leave: bool = True) -> None:
        self.passes = 0
        self.subject = ""  # which of several fits this is
        self._verbose, self._leave = verbose, leave
        self._bar: Any = None

    def begin(self, stage: str, most_passes: int | None) -> None:
        """Start a stage, which may well end before `most_passes`."""
        self._close()
        if self._verbose:
            from tqdm.auto import tqdm  # slow to import in a notebook

            title = f"{self.subject}: {stage}" if self.subject else stage
            self._bar = tqdm(desc=title, total=most_passes, unit=" passes", leave=self._leave)

    def count_pass(self) -> None:
        self.passes += 1
        if self._bar is not None:
            self._bar.update()

    def show_best(self, objective: float) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(f"best {objective:,.2f}", refresh=False)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: object, traceback: TracebackType | None) -> None:
        self._close(finished=kind is None)

    def _close(self, finished: bool = True) -> None:
        if self._bar is not None:
            if finished:
                self._bar.total = self._bar.n
            self._bar.close()
        self._bar = None
