"""Passes that serve several runs of the search at once, in single precision.

One call of each kernel advances all the runs. That fills the vector registers whatever K is, and
shares out the cost of Python, which on a small table is most of a pass.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from fastord.data.byte_layout import choose_layout, count_chunks, pack
from fastord.data.rows import Rows
from fastord.families.protocol import Distributions
from fastord.fitting.aecm import Problem, Request, Run, Tempered
from fastord.fitting.e_step import aligned
from fastord.fitting.expectation import Expectation, Guess
from fastord.fitting.squarem import CYCLE
from fastord.kernels import batch_e_step
from fastord.kernels.batch_e_step import RUNS
from fastord.kernels.simd import ROWS
from fastord.kernels.threads import run_tasks, stop_if_abandoned

# The latest passes whose answers stay valid. SQUAREM looks back over a cycle, and over one more
# pass if its extrapolation failed.
HISTORY = CYCLE + 2

_TABLE_CLUSTERS = 4  # one cluster's table is in use at a time, and is as large as four in float64
_SPAN_NUMBERS = 1 << 16  # of a chunk's working space, which should stay in the second-level cache
_LEAST_SPAN = 16  # tiles; with fewer, fetching each cluster's table would dominate
_LEAST_WEIGHT = 1e-18  # of a row, over the heaviest; its responsibilities could turn subnormal


class _Answers:
    """The arrays that one pass fills, and each run's view of them."""

    def __init__(self, n_clusters: int, n_items: int, most_levels: int) -> None:
        self.fitted = Distributions.blank(RUNS * n_clusters, n_items, most_levels)
        self.probabilities = self.fitted.probabilities.reshape(RUNS, n_clusters, n_items, -1)
        self.weights = np.empty((RUNS, n_clusters))
        self.log_likelihoods = np.empty(RUNS)
        self.sizes = np.empty((RUNS, n_clusters))
        self.counts = np.zeros(self.probabilities.shape)
        self.of_all_clusters = self.sizes.ravel(), self.counts.reshape(-1, n_items, most_levels)
        self.runs = []
        for lane in range(RUNS):
            own = self.fitted.of_clusters(slice(lane * n_clusters, (lane + 1) * n_clusters))
            found = Expectation(np.nan, self.sizes[lane], self.counts[lane])
            self.runs.append(Run(self.weights[lane], own, found, np.nan))


class _BatchEStep:
    """The working space of the kernels in `fastord.kernels.batch_e_step`, and the calls to them."""

    def __init__(self, rows: Rows, shape: tuple[int, int, int], parallel: bool) -> None:
        n_clusters = shape[0]
        layout = choose_layout(rows.codes, _TABLE_CLUSTERS, n_tables=n_clusters)
        codes = pack(rows.codes, layout)
        scale = np.float64(rows.each_weight().max())  # or with the JIT off, counts stay in float32
        shares = rows.each_weight() / scale
        weights = aligned(len(codes), ROWS, dtype=np.float32, allocate=np.zeros)
        weights.ravel()[: rows.n_rows] = np.where(shares < _LEAST_WEIGHT, 0, shares)

        n_chunks = count_chunks(rows.n_rows, layout.n_entries, n_clusters * RUNS)
        n_chunks = max(n_chunks // 2, 1)  # two teams' batches are at work at once
        span = max(_SPAN_NUMBERS // (n_clusters * ROWS * RUNS), _LEAST_SPAN)
        span = min(span, len(codes))
        by_level = aligned(*shape, RUNS, dtype=np.float32)
        priors = aligned(n_clusters, RUNS, dtype=np.float32)
        tables = aligned(n_clusters, layout.n_entries, RUNS, dtype=np.float32)
        joint = aligned(n_chunks, n_clusters + 1, span, ROWS, RUNS, dtype=np.float32)
        packed_counts = aligned(n_chunks, *tables.shape, dtype=np.float32)
        sums = np.zeros((n_chunks, ROWS, RUNS))

        self._chunks = range(n_chunks)
        self._parallel = parallel
        self._to_build = *layout, by_level, priors, tables
        self._to_sweep = codes, weights, layout.offsets, tables, joint, packed_counts, sums
        self._to_add = sums, scale
        self._to_unpack = packed_counts, scale, 1, n_clusters, *layout

    def expect(self, sizes: np.ndarray, powers: np.ndarray, out: _Answers) -> None:
        """Fill in the rest of `out`, given its probabilities and the clusters' last `sizes`."""
        batch_e_step.build_tables(sizes, out.probabilities, powers, *self._to_build, out.weights)
        run_tasks(batch_e_step.sweep, self._chunks, self._parallel, *self._to_sweep)
        batch_e_step.add_log_likelihoods(*self._to_add, out.log_likelihoods)
        batch_e_step.unpack_counts(*self._to_unpack, *out.of_all_clusters)


class Batch:
    """The passes of `RUNS` runs of one problem in memory. It serves one thread at a time.

    To make new arrays for every answer would double the time of a small table's pass. So an answer
    is overwritten after `HISTORY` passes, and whoever wants it for longer must copy it.
    """

    n_lanes = RUNS

    def __init__(self, problem: Problem) -> None:
        source = problem.source
        self._problem = problem
        self._m_step = problem.families.batch_fitter(RUNS)
        self._e_step = _BatchEStep(source.rows.in_memory(), source.shape, source.parallel)
        self._answers = itertools.cycle([_Answers(*source.shape) for _ in range(HISTORY)])
        # What is asked for. An idle lane keeps what it had, since its answer goes unread.
        self._sizes = np.ones((RUNS, source.n_clusters))
        self._counts = np.ones((RUNS, *source.shape))
        self._all_counts = self._counts.reshape(-1, *source.shape[1:])
        # NumPy would let go of the GIL for each copy, and the other team would take it.
        self._lane_counts = [counts.ravel().data for counts in self._counts]
        self._powers = np.ones(RUNS, np.float32)

    def answer(self, requests: Sequence[Request]) -> list[Run | Expectation]:
        """Make the pass that each of up to `RUNS` runs asks for."""
        stop_if_abandoned()
        guesses = self._take(requests)
        out = next(self._answers)
        smoothing = self._problem.smoothing
        self._m_step(self._all_counts + smoothing if smoothing else self._all_counts, out.fitted)
        for lane, guess in guesses.items():
            out.probabilities[lane] = guess.probabilities
        self._e_step.expect(self._sizes, self._powers, out)
        self._problem.progress.count_pass(len(requests))

        for run, log_likelihood in zip(out.runs, out.log_likelihoods.tolist(), strict=True):
            run.objective = run.expectation.log_likelihood = log_likelihood
            if smoothing:
                run.objective += self._problem.log_prior(run.probabilities)
        answers: list[Run | Expectation] = [*out.runs[: len(requests)]]
        for lane in guesses:
            answers[lane] = out.runs[lane].expectation
        return answers

    def _take(self, requests: Sequence[Request]) -> dict[int, Guess]:
        """Copy the requests into their lanes, and return those that ask for no M-step."""
        guesses = {}
        self._powers.fill(1)
        for lane, request in enumerate(requests):
            if isinstance(request, Tempered):
                request, self._powers[lane] = request
            if isinstance(request, Guess):
                guesses[lane] = request
                self._sizes[lane] = request.weights
            else:
                self._sizes[lane] = request.sizes
                self._lane_counts[lane][:] = request.counts.ravel().data
        return guesses
