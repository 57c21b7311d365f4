"""How much a search may spend, and in what way.

The budget is counted in passes. It follows from the table's size and never from a clock, so a seed
gives one result.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fastord.data.byte_layout import padded
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.aecm import Problem
from fastord.kernels.batch_e_step import RUNS

# Rough seconds on one core, for a run's share of a pass in a batch.
_PYTHON_SECONDS = 12e-6
_ROW_SECONDS = 7e-10  # for each row and cluster
_ANSWER_SECONDS = 6e-11  # for each answer and cluster
_LEVEL_SECONDS = 12e-9  # of the M-step, for each cluster and level
_SQUARED_LEVEL_SECONDS = 3e-9

# The same for a run on its own, in float64 and with an exact M-step.
_LONE_PYTHON_SECONDS = 40e-6
_LONE_ANSWER_SECONDS = 2e-10
_LONE_SQUARED_LEVEL_SECONDS = 1.5e-8

# A search's time grows with the root of the time of a pass, and with that of K up to this many.
_MOST_COUNTED_CLUSTERS = 20
_BATCH_PASSES = 22  # with passes of 0.1 ms and five clusters, two threads take a quarter second
_LONE_PASSES = 35
_LEAST_LONE_PASSES = 300

# The budgets that a search may take in all, while its best fit is still in doubt.
_BATCH_OVERTIME = 9
_SERIAL_BATCH_OVERTIME = 5  # where the teams gain nothing from threads
_LONE_OVERTIME = 3

_LEAST_BATCH_PASSES = 960  # with fewer, the runs of two batches would end before they converge
_MOST_BATCH_PROBABILITIES = 40_000  # of a run; a batch keeps about ninety times as many numbers
_THREADED_FROM = 25e-6  # seconds for a run's pass; below, threads would only queue for the GIL
_THREADED_UP_TO = 2e-3


def batch_pass_seconds(n_rows: int, n_levels: np.ndarray, n_clusters: int) -> float:
    """A run's share of a pass in a batch."""
    e_step = n_rows * (_ROW_SECONDS + _ANSWER_SECONDS * len(n_levels))
    m_step = (_LEVEL_SECONDS * n_levels + _SQUARED_LEVEL_SECONDS * n_levels**2).sum()
    return _PYTHON_SECONDS + n_clusters * (e_step + float(m_step))


def suits_a_thread(rows: AnyRows, n_clusters: int) -> bool:
    """Whether a whole fit gains from a thread beside other fits.

    A small table's passes are mostly Python. A large table's take all threads themselves, and
    each further fit would need memory for its own packed rows.
    """
    seconds = batch_pass_seconds(rows.n_rows, rows.n_levels, n_clusters)
    return isinstance(rows, Rows) and _THREADED_FROM <= seconds <= _THREADED_UP_TO


def _passes(scale: float, n_clusters: int, pass_seconds: float) -> float:
    return scale * math.sqrt(min(n_clusters, _MOST_COUNTED_CLUSTERS) / pass_seconds)


def lone_passes(problem: Problem) -> int:
    """The usual passes of a search that makes one run at a time."""
    source = problem.source
    n_levels = source.rows.n_levels
    n_classes = source.n_clusters * problem.classes_per_cluster
    e_step = _LONE_ANSWER_SECONDS * source.rows.n_rows * len(n_levels) * padded(n_classes)
    m_step = _LONE_SQUARED_LEVEL_SECONDS * n_classes * float((n_levels**2).sum())
    passes = _passes(_LONE_PASSES, source.n_clusters, _LONE_PYTHON_SECONDS + e_step + m_step)
    return int(max(passes, _LEAST_LONE_PASSES))


@dataclass(frozen=True)
class Budget:
    """The passes of all a search's runs together, and how they are made."""

    usual: float
    most: float  # with overtime
    in_batches: bool
    on_threads: bool  # whether each batch gets a thread

    @classmethod
    def of(cls, problem: Problem, effort: float, n_runs: float = math.inf) -> Self:
        """That of a search with `effort`, which will make at most `n_runs`."""
        source = problem.source
        seconds = batch_pass_seconds(source.rows.n_rows, source.rows.n_levels, source.n_clusters)
        usual = _passes(_BATCH_PASSES, source.n_clusters, seconds)
        is_small_enough = math.prod(source.shape) <= _MOST_BATCH_PROBABILITIES
        fills_a_batch = n_runs >= RUNS and usual >= _LEAST_BATCH_PASSES
        if problem.has_batches and is_small_enough and fills_a_batch:
            threads_pay = seconds >= _THREADED_FROM
            most = usual * (_BATCH_OVERTIME if threads_pay else _SERIAL_BATCH_OVERTIME)
            on_threads = source.parallel and threads_pay
            return cls(effort * usual, effort * most, in_batches=True, on_threads=on_threads)
        usual = effort * lone_passes(problem)
        return cls(usual, usual * _LONE_OVERTIME, in_batches=False, on_threads=False)
