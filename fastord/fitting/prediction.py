"""What a fitted mixture says of rows, worked out a block at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastord.data.byte_layout import TABLE_BYTES, Layout, choose_layout, entry_bytes
from fastord.data.codes import Codes, row_blocks
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.e_step import PackedEStep, pack_for
from fastord.fitting.expectation import Expectation, Posterior, add_expectations
from fastord.fitting.sources import MemorySource
from fastord.kernels.threads import count_threads, map_on_threads, thread_limit

_ALL_TABLES_BYTES = 2 * TABLE_BYTES  # of the blocks that threads work on at once

_Question = Callable[[PackedEStep, np.ndarray, np.ndarray], np.ndarray]


class Assignments(NamedTuple):
    """Each row's likeliest cluster, and the probability that it belongs there."""

    labels: np.ndarray
    probabilities: np.ndarray


@dataclass(frozen=True)
class Mixture:
    """A latent class model with given parameters."""

    weights: np.ndarray  # [cluster]
    probabilities: np.ndarray  # [cluster, item, level]
    parallel: bool

    def with_weights(self, weights: np.ndarray) -> "Mixture":
        """The same clusters in other proportions."""
        return Mixture(weights, self.probabilities, self.parallel)

    def score_rows(self, codes: Codes) -> np.ndarray:
        """Each row's log-likelihood."""
        return self._fill(np.empty(len(codes)), PackedEStep.score_rows, codes)

    def responsibilities(self, codes: Codes) -> np.ndarray:
        """The probability [row, cluster] that the row comes from the cluster."""
        result = np.empty((len(codes), len(self.weights)))
        return self._fill(result, PackedEStep.responsibilities, codes)

    def labels(self, codes: Codes) -> np.ndarray:
        """Each row's likeliest cluster."""
        return self._fill(np.empty(len(codes), np.intp), PackedEStep.labels, codes)

    def assignments(self, codes: Codes) -> Assignments:
        """Each row's likeliest cluster, and its probability."""
        found = Assignments(np.empty(len(codes), np.intp), np.empty(len(codes)))
        for rows, posterior in self.posteriors(codes):
            found.labels[rows] = posterior.responsibilities.argmax(axis=1)
            found.probabilities[rows] = posterior.responsibilities.max(axis=1)
        return found

    def mean_score(self, rows: AnyRows) -> float:
        """The mean log-likelihood of a row."""
        return self.expect(rows).log_likelihood / rows.total_weight

    def counts(self, rows: AnyRows) -> np.ndarray:
        """The answers [cluster, item, level], each row shared out by its responsibilities."""
        return self.expect(rows).counts

    def posteriors(self, codes: Codes) -> Iterator[tuple[slice, Posterior]]:
        """Blocks of rows, each with its log-likelihoods and responsibilities."""
        blocks, layout = self._cut(codes)
        for rows in blocks:
            block = codes.take(rows)  # its tables are freed before the next block's are made
            yield rows, self._e_step(block, layout).posterior(self.weights, self.probabilities)

    def expect(self, rows: AnyRows) -> Expectation:
        """The E-step."""
        return rows.reduce(self._expect_in_memory, add_expectations)

    def _expect_in_memory(self, rows: Rows) -> Expectation:
        source = MemorySource(rows, len(self.weights), self.parallel)
        return source.expect(self.weights, self.probabilities)

    def _cut(self, codes: Codes) -> tuple[list[slice], Layout]:
        """The blocks of rows, and one layout for all, so that equal rows get equal bits."""
        n_clusters = len(self.weights)
        # A block's responsibilities then take some megabytes, however many clusters there are.
        blocks = list(row_blocks(len(codes), max(8, n_clusters // 2)))
        return blocks, choose_layout(codes.take(blocks[0]) if blocks else codes, n_clusters)

    def _e_step(self, codes: Codes, layout: Layout) -> PackedEStep:
        n_clusters = len(self.weights)
        packed = pack_for(n_clusters, Rows(codes, None), layout)
        return PackedEStep(packed, n_clusters, self.parallel)

    def _fill(self, result: np.ndarray, ask: _Question, codes: Codes) -> np.ndarray:
        """`result`, with each block's answer in its rows.

        Threads take a block each, and so share the packing too. Those that find no block share
        another's pass. A row gets the same bits either way.
        """
        blocks, layout = self._cut(codes)

        def answer(rows: slice) -> None:
            e_step = self._e_step(codes.take(rows), layout)
            result[rows] = ask(e_step, self.weights, self.probabilities)

        n_affordable = _ALL_TABLES_BYTES // (layout.n_entries * entry_bytes(len(self.weights)))
        n_threads = min(count_threads(), max(n_affordable, 1)) if len(blocks) > 1 else None
        with thread_limit(n_threads):
            map_on_threads(answer, blocks, self.parallel)
        return result


def count_answers(rows: AnyRows) -> np.ndarray:
    """The weight of the answers [item, level]."""
    n_levels = rows.n_levels[:, None]
    uniform = (np.arange(n_levels.max()) < n_levels) / n_levels
    return Mixture(np.ones(1), uniform[None], parallel=False).counts(rows)[0]
