"""Several chains, from their pilot runs through the burn-in to their kept draws."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastord.fitting.progress import Progress
from fastord.fitting.sources import MemorySource
from fastord.item_response.answers import Answers
from fastord.item_response.chain_starts import ChainStarts
from fastord.item_response.gibbs import Chain
from fastord.item_response.parameters import Parameters
from fastord.item_response.quadrature import Quadrature
from fastord.item_response.turns import take_turns

_THREADED_FROM = 4000  # cells; below, a sweep is mostly Python, and threads fight for the GIL
_PILOTS_IN_BURN_IN = 8  # the burn-in is as long as this many pilot runs
_MOST_PILOT_NODES = 2000  # in a cluster; this quadrature only has to rank the pilot runs


class Schedule(NamedTuple):
    """How many chains run, and for how long."""

    n_chains: int
    n_burn_in: int
    n_draws: int
    thin: int

    @property
    def pilot_length(self) -> int:
        """The sweeps of each pilot run. Those of the best count towards the burn-in."""
        return self.n_burn_in // _PILOTS_IN_BURN_IN

    def count_sweeps(self, n_pilots: int) -> int:
        """The sweeps of all chains, if each has that many pilot runs."""
        abandoned = (n_pilots - 1) * self.pilot_length
        return self.n_chains * (abandoned + self.n_burn_in + self.n_draws * self.thin)


def _log_likelihood(parameters: Parameters, answers: Answers) -> float:
    """That of one draw, with the traits integrated out."""
    classes = Quadrature.for_draws(parameters, _MOST_PILOT_NODES).classes(parameters)
    source = MemorySource(answers.merged, len(classes.weights), parallel=False)
    return source.expect(classes.weights, classes.probabilities).log_likelihood


def _sweeps(chain: Chain, count: int, *, tune: bool) -> Iterator[None]:
    for _ in range(count):
        chain.sweep(tune)
        yield


def _run_chain(
    pilots: list[Chain], answers: Answers, schedule: Schedule, draws: Parameters
) -> Iterator[None]:
    """Carry the likeliest of the pilot runs on, and fill `draws`. Yields after each sweep."""
    for pilot in pilots:
        yield from _sweeps(pilot, schedule.pilot_length, tune=True)
    chain = max(pilots, key=lambda pilot: _log_likelihood(pilot.parameters, answers))
    pilots.clear()  # frees the others' labels and traits
    yield from _sweeps(chain, schedule.n_burn_in - schedule.pilot_length, tune=True)
    for index in range(schedule.n_draws):
        yield from _sweeps(chain, schedule.thin, tune=False)
        draws.put(index, chain.parameters)


def sample_posterior(
    starts: ChainStarts,
    first: Parameters | np.ndarray,
    schedule: Schedule,
    rng: np.random.Generator,
    progress: Progress,
) -> Parameters:
    """Draws [chain, draw, ...]. Each chain has its own generator, so threads change nothing."""
    seeds = rng.integers(2**63, size=schedule.n_chains)
    pilots_by_chain = [starts.pilots(first, np.random.default_rng(seed)) for seed in seeds]
    one_draw = pilots_by_chain[0][0].parameters
    draws = one_draw.map(lambda like: np.empty((schedule.n_chains, schedule.n_draws, *like.shape)))
    progress.begin("Sampling", schedule.count_sweeps(len(pilots_by_chain[0])))
    chains = [
        _run_chain(pilots, starts.answers, schedule, draws.at(index))
        for index, pilots in enumerate(pilots_by_chain)
    ]
    take_turns(chains, progress, threaded=starts.answers.levels.size >= _THREADED_FROM)
    return draws
