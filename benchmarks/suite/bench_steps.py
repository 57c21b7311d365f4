"""asv: the two halves of an iteration."""

import numpy as np

from fastord.data.rows import Rows
from fastord.data.scales import learn_scales
from fastord.families.registry import FAMILIES, ItemFamilies
from fastord.fitting.aecm import Problem
from fastord.fitting.batch import Batch
from fastord.fitting.sources import MemorySource
from fastord.kernels.threads import thread_limit

from .gibbs_sweeps import make_chain
from .workloads import Workload


class EStep:
    params = [[4, 8, 20], [1, 2]]
    param_names = ["n_clusters", "n_threads"]

    def setup(self, n_clusters: int, n_threads: int) -> None:
        work = Workload(n_clusters=n_clusters)
        self.truth = work.truth
        rows = Rows(learn_scales(work.X, None, None)[1], None)
        self.source = MemorySource(rows, n_clusters, parallel=n_threads > 1)
        self.time_e_step(n_clusters, n_threads)

    def time_e_step(self, n_clusters: int, n_threads: int) -> None:
        with thread_limit(n_threads):
            self.source.expect(self.truth.weights_, self.truth.probabilities_)


class BatchPass:
    """One iteration of the search's eight runs."""

    params = [[200, 20_000], ["bos", "adjacent", "multinomial"]]
    param_names = ["n", "family"]

    def setup(self, n: int, family: str) -> None:
        work = Workload(n)
        rows = Rows(learn_scales(work.X, None, None)[1], None)
        source = MemorySource(rows, work.n_clusters, parallel=False)
        self.batch = Batch(Problem(source, ItemFamilies([family] * work.n_items, rows.n_levels)))
        found = source.expect(work.truth.weights_, work.truth.probabilities_)
        self.requests = [found] * self.batch.n_lanes
        self.time_pass(n, family)

    def time_pass(self, n: int, family: str) -> None:
        self.batch.answer(self.requests)


class PlainLoop:
    def setup(self) -> None:
        self.plain_pass = Workload().plain_pass()
        self.plain_pass()

    def time_e_step(self) -> None:
        self.plain_pass()


class Coclustering:
    """Twenty iterations of 4 × 4 blocks with the reading of the table, beside one plain pass."""

    timeout = 300

    def setup(self) -> None:
        self.work = Workload(100_000, 200)
        self.plain_pass = self.work.plain_pass()
        self.plain_pass()
        self.work.iterate_blocks(2)

    def time_twenty_iterations(self) -> None:
        self.work.iterate_blocks(20)

    def time_plain_pass(self) -> None:
        self.plain_pass()


class TraitSweep:
    """One Gibbs sweep of the item response mixture, on ten items with two clusters."""

    params = [[1200, 12_000, 120_000], [False, True]]
    param_names = ["n", "in_numpy"]

    def setup(self, n: int, in_numpy: bool) -> None:
        self.chain = make_chain(n, 10, in_numpy=in_numpy)
        self.chain.sweep()

    def time_sweep(self, n: int, in_numpy: bool) -> None:
        self.chain.sweep()


class MStep:
    params = [list(FAMILIES), [5, 11]]
    param_names = ["family", "m"]

    def setup(self, family: str, m: int) -> None:
        truth = Workload(1, 100, 20, m).truth
        self.counts = np.random.default_rng(0).poisson(300 * truth.probabilities_).astype(float)
        self.families = ItemFamilies([family] * 100, np.full(100, m), parallel=True)
        self.time_m_step(family, m)

    def time_m_step(self, family: str, m: int) -> None:
        self.families.fit(self.counts)
