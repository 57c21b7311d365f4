"""The typed view of a fitted model, through which plots, inference and the command line read it."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fastord.base import arguments
from fastord.data.argument_types import RowResults, Seed, TableLike
from fastord.data.codes import Codes
from fastord.data.intake import answer_rows, read_rows
from fastord.data.rows import AnyRows
from fastord.data.scales import Scales
from fastord.fitting.certainty import Certainty, measure_certainty, with_design_effects
from fastord.fitting.expectation import Expectation
from fastord.fitting.prediction import Assignments, Mixture
from fastord.kernels.threads import thread_limit


@dataclass(frozen=True)
class FittedModel:
    """A fitted estimator as its scales and a latent class model. Get one from `view_of`.

    The methods that compute keep to the estimator's `n_threads`.
    """

    name: str  # the estimator's class, for messages
    scales: Scales
    mixture: Mixture
    n_clusters: int  # as the user counts them; `mixture` may have several classes for each
    n_threads: int | None
    random_state: Seed
    weight_type: str
    cluster_names: list[str] | None = None  # None unless the model was given names

    def encode(self, X: TableLike) -> Codes:
        """A table in memory, on the fitted scales."""
        return self.scales.encode(X, self.name)

    def read_rows(self, X: TableLike, sample_weight: ArrayLike | None) -> AnyRows:
        """A table and its weights, wherever they are, on the fitted scales."""
        return read_rows(X, sample_weight, self.scales, self.name, self.weight_type)

    def threads(self) -> AbstractContextManager[None]:
        """A block in which kernels keep to the estimator's `n_threads`."""
        return thread_limit(self.n_threads)

    def generator(self, random_state: Seed) -> np.random.Generator:
        """The generator of a call's `random_state`, which defaults to the estimator's."""
        return arguments.as_generator(self.random_state if random_state is None else random_state)

    def by_row(
        self,
        question: Callable[[Mixture, Codes], np.ndarray],
        X: TableLike,
        names: Sequence[Hashable] | None = None,
    ) -> RowResults:
        """The answer to `question` for each row: an array, or a lazy collection for Dask's.

        A Dask DataFrame's columns get the `names`, which by default are those of probabilities.
        """
        with self.threads():
            return answer_rows(X, partial(question, self.mixture), self.scales, self.name, names)

    def responsibilities(self, codes: Codes) -> np.ndarray:
        """The probability [row, class] that the row comes from the class."""
        with self.threads():
            return self.mixture.responsibilities(codes)

    def assignments(self, codes: Codes) -> Assignments:
        """Each row's likeliest class, and its probability."""
        with self.threads():
            return self.mixture.assignments(codes)

    def counts(self, rows: AnyRows) -> np.ndarray:
        """The answers [class, item, level], each row shared out by its responsibilities."""
        with self.threads():
            return self.mixture.counts(rows)

    def expectation(self, rows: AnyRows) -> Expectation:
        """Those counts, with the classes' sizes."""
        with self.threads():
            return self.mixture.expect(rows)

    def mean_score(self, rows: AnyRows) -> float:
        """The mean log-likelihood of a row."""
        with self.threads():
            return self.mixture.mean_score(rows)

    def certainty(self, rows: AnyRows) -> Certainty:
        """How well the model fits the rows, and how surely it assigns them."""
        with self.threads():
            certainty = measure_certainty(self.mixture, rows)
            return with_design_effects(certainty, self.mixture, rows, self.weight_type)
