"""What a caller asks of the search, and what it gets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from fastord.fitting.aecm import Problem, Run
from fastord.fitting.annealing import Annealing
from fastord.fitting.moves import Move, Moves
from fastord.fitting.starts import Start, Starts
from fastord.fitting.terrain import Terrain


class Neighbours(Protocol):
    """The moves from one run."""

    def kinds(self) -> list[Move]:
        """The moves to take in turn."""


@dataclass(frozen=True)
class Plan:
    """What the caller asked of the search. None leaves a number to the search."""

    start: Start
    n_starts: int | None
    n_swaps: int | None
    max_iter: int
    tol: float
    effort: float = 1.0  # the share of the usual budget
    has_overtime: bool = True  # whether a fit that few climbs have reached earns more budgets
    plain_em: bool = True  # whether one start and no swaps mean AECM as published, with no SQUAREM
    moves: Callable[[Starts, Annealing, Run], Neighbours] = Moves
    terrain: Callable[[Problem], Terrain] = Terrain.of

    @property
    def repeats(self) -> bool:
        """Whether new climbs are started until enough of them agree."""
        return self.n_starts is None and self.n_swaps is None

    @property
    def is_one_run(self) -> bool:
        """Whether there is no search at all."""
        return self.n_starts == 1 and self.n_swaps == 0


@dataclass(frozen=True)
class SearchResult:
    """The best run, and how many of the climbs ended at its maximum."""

    run: Run
    n_climbs: int = 1
    n_best: int = 1
