"""Long jobs side by side, in short turns. Between turns the bar moves and Ctrl-C is heard."""

import time
from collections.abc import Iterator

from fastord.fitting.progress import Progress
from fastord.kernels.threads import map_on_threads

_TURN_SECONDS = 0.1


def take_turns(jobs: list[Iterator[None]], progress: Progress, *, threaded: bool) -> None:
    """Exhaust the iterators, and count each of their steps as a pass."""
    n_steps = [0] * len(jobs)  # in each job's latest turn

    def take_turn(job: int) -> None:
        n_steps[job] = 0
        deadline = time.perf_counter() + _TURN_SECONDS
        for _ in jobs[job]:
            n_steps[job] += 1
            if time.perf_counter() > deadline:
                break

    unfinished = list(range(len(jobs)))
    while unfinished:
        map_on_threads(take_turn, unfinished, threaded)
        for _ in range(sum(n_steps)):
            progress.count_pass()
        unfinished = [job for job in unfinished if n_steps[job]]
