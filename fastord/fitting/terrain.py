"""What a problem's size and families say of its local maxima, and so of how to search it."""

from dataclasses import dataclass
from typing import Self

from fastord.fitting.aecm import Problem
from fastord.kernels.batch_e_step import RUNS

# A row's own answers raise its log-likelihood in its cluster by about the model's parameters over
# the table's rows. From this much on, that holds many rows where they happen to be.
_STICKY = 0.45

_NOISIEST_ROWS = 3000  # a larger table is shaken as hard as one of this size, or it would not move
_FEW_ROWS = 60  # for each cluster

_PATIENCE = 24
_PATIENCE_PER_CLUSTER = 8  # since most moves concern one cluster

# The noise on a start is that of some hundred rows to a cluster, so many more would be wasted.
_LEAST_HOT_ROWS = 3000
_HOT_ROWS_PER_CLUSTER = 500


@dataclass(frozen=True)
class Terrain:
    """The traits of a problem that decide which starts and moves pay."""

    cluster_rows: float  # of an average cluster, as far as the strength of a move goes
    row_weight: float  # what one of those weighs, so that rescaling the weights changes nothing
    stickiness: float  # the model's parameters for each row
    has_discrete_modes: bool
    patience: int  # the moves that fail before a maximum is taken to have no better neighbour
    hot_rows: int | None  # of the sample on which starts are annealed; None for all rows
    anneals_starts: bool = True  # which takes counts that are [cluster, item, level]
    most_in_wave: int = RUNS  # new climbs of a team, before it tries any move

    @classmethod
    def of(cls, problem: Problem) -> Self:
        source = problem.source
        n_rows = min(source.rows.n_rows, _NOISIEST_ROWS)
        n_parameters = sum(problem.families.count_parameters(source.n_clusters))
        hot_rows = max(_LEAST_HOT_ROWS, _HOT_ROWS_PER_CLUSTER * source.n_clusters)
        stickiness = n_parameters / source.rows.n_rows
        # Rows that stick in the whole table would do so far more in a sample.
        sample_pays = source.rows.n_rows > 2 * hot_rows and stickiness <= _STICKY
        return cls(
            cluster_rows=n_rows / source.n_clusters,
            row_weight=source.total_weight / n_rows,
            stickiness=stickiness,
            has_discrete_modes=problem.families.has_discrete_modes,
            patience=_PATIENCE + _PATIENCE_PER_CLUSTER * source.n_clusters,
            hot_rows=hot_rows if sample_pays else None,
        )

    @property
    def is_sticky(self) -> bool:
        """Whether rows hold themselves in their clusters."""
        return self.stickiness > _STICKY

    @property
    def has_few_rows(self) -> bool:
        """Whether the best maximum turns on single rows, which annealed starts all place alike."""
        return self.cluster_rows < _FEW_ROWS
