"""asv: whole fits, prediction, memory and the quality of the fit."""

import os
import warnings

import pandas as pd

import fastord

from .tables import BEST_FITS, HARD_FITS, load_table
from .whole_work import ALL_WORK, default_fit
from .workloads import Workload

_SHAPES = {
    "n=1000": Workload(1000),
    "n=100000": Workload(100_000),
    "n=1000000": Workload(),
    "d=101": Workload(100_000, n_items=101),
    "K=12": Workload(100_000, n_clusters=12),
    "m=11": Workload(100_000, m=11),
    "gaps": Workload(100_000, gaps=True),
}
# The hardest number of clusters for each table and family.
_HARDEST = {str(best): best for best in {best[:2]: best for best in BEST_FITS}.values()}
_HARDEST |= {str(best): best for best in HARD_FITS}


def _table(name: str) -> pd.DataFrame:
    """A real table. Those that need a file are skipped unless FASTORD_TABLES names its folder."""
    if (X := load_table(name, os.environ.get("FASTORD_TABLES"))) is None:
        raise NotImplementedError
    return X


class Fit:
    params = [list(_SHAPES)]
    param_names = ["shape"]
    timeout = 300

    def setup(self, shape: str) -> None:
        _SHAPES[shape].fit(n_init=2, n_swaps=1)

    def time_fit(self, shape: str) -> None:
        _SHAPES[shape].fit()


class Traits:
    """Two clusters and one trait by EM, beside the plain mixture on the same table."""

    params = [[1200, 1_000_000], ["traits", "plain"]]
    param_names = ["n_rows", "model"]
    timeout = 300

    def setup(self, n_rows: int, model: str) -> None:
        if "method" not in fastord.ItemResponseMixture().get_params():  # an earlier release
            raise NotImplementedError
        from .gibbs_sweeps import simulate

        self.X, _ = simulate(n_rows, 10, seed=0)
        self.model = fastord.OrdinalMixture(2, random_state=0)
        if model == "traits":
            self.model = fastord.ItemResponseMixture(2, method="em", random_state=0)
        self.model.fit(self.X[:1200])

    def time_fit(self, n_rows: int, model: str) -> None:
        self.model.fit(self.X)


class WholeWork:
    """The default fits of real tables, a selection and a bootstrap test."""

    params = [list(ALL_WORK)]
    param_names = ["work"]
    repeat, number, timeout = 1, 1, 900

    def setup(self, name: str) -> None:
        self.work = ALL_WORK[name](os.environ.get("FASTORD_TABLES"))
        if self.work is None:
            raise NotImplementedError
        self.work(0)

    def time_work(self, name: str) -> None:
        self.work(1)


class Threads:
    params = [[1, 2]]
    param_names = ["n_threads"]

    def setup(self, n_threads: int) -> None:
        self.fit = default_fit("bfi", "bos", 5, None, n_threads)
        self.fit(0)

    def time_fit_of_bfi(self, n_threads: int) -> None:
        self.fit(0)


class Memory:
    """The table is simulated in another process, so that only it and the fit count."""

    timeout = 300

    def setup_cache(self) -> Workload:
        work = Workload(5_000_000)
        work.iterate(1)
        return work

    def peakmem_fit(self, work: Workload) -> None:
        work.fit()


class Predict:
    params = [["predict", "predict_proba", "score_samples"]]
    param_names = ["method"]

    def setup(self, method: str) -> None:
        self.work = Workload()
        self.time_predict(method)

    def time_predict(self, method: str) -> None:
        getattr(self.work.truth, method)(self.work.X)


class Select:
    params = [["arthritis", "big5"]]
    param_names = ["table"]
    repeat, number, timeout = 1, 1, 600

    def setup(self, table: str) -> None:
        self.X = _table(table)
        warnings.simplefilter("ignore", UserWarning)  # a winner at the edge
        fastord.select(self.X, [4, 5], n_init=1, n_swaps=0)

    def time_one_to_eight_clusters(self, table: str) -> None:
        fastord.select(self.X, range(1, 9), random_state=0)


class BestKnownFit:
    params = [list(_HARDEST)]
    param_names = ["fit"]
    unit = "log-likelihood"
    timeout = 300

    def setup(self, name: str) -> None:
        self.X = _table(_HARDEST[name].table)

    def track_gap(self, name: str) -> float:
        """The mean shortfall of three seeds, no finer than the best values are listed."""
        gaps = [_HARDEST[name].gap(self.X, random_state=seed) for seed in range(3)]
        return max(sum(gaps) / 3, 0.01)
