"""Runs that advance together, a pass at a time, in the lanes of a batch."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from fastord.fitting.aecm import Passes, Problem, Request, Run
from fastord.fitting.expectation import Expectation


class Lanes(Protocol):
    """Whatever makes a pass for several runs at once."""

    n_lanes: int

    def answer(self, requests: Sequence[Request]) -> list[Run | Expectation]:
        """Make the pass that each run asks for."""


class OneLane:
    """For a problem that has no batches: one run at a time."""

    n_lanes = 1

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def answer(self, requests: Sequence[Request]) -> list[Run | Expectation]:
        return [self._problem.answer(request) for request in requests]


class SideBySide:
    """Keeps the lanes busy with jobs. `next_job` gives one, or None if there is none for now."""

    def __init__(self, lanes: Lanes, next_job: Callable[[], Passes[None] | None]) -> None:
        self._lanes = lanes
        self._next_job = next_job
        self._jobs: list[Passes[None]] = []
        self._requests: list[Request] = []
        self._last: list[tuple[Request, Any]] = []  # each with its answer

    def advance(self, n_steps: float = math.inf) -> None:
        """Make that many passes in each lane, or fewer if the jobs run out."""
        while n_steps > 0:
            while len(self._jobs) < self._lanes.n_lanes and (job := self._next_job()) is not None:
                self._jobs.append(job)
                self._requests.append(next(job))
            if not self._jobs:
                return
            self._step()
            n_steps -= 1

    def highest_objective(self) -> float:
        """The most that a job has reached in the last pass. Only a plain iteration tells."""
        reached = (run.objective for request, run in self._last if isinstance(request, Expectation))
        return max(reached, default=-math.inf)

    def _step(self) -> None:
        answers = self._lanes.answer(self._requests)
        self._last = list(zip(self._requests, answers, strict=True))
        unfinished = []
        self._requests = []
        for job, answer in zip(self._jobs, answers, strict=True):
            try:
                self._requests.append(job.send(answer))
            except StopIteration:
                continue
            unfinished.append(job)
        self._jobs = unfinished
