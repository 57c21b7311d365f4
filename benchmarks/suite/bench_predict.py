"""asv: prediction of one row, and of long tables that have to become bytes first."""

import numpy as np
import pandas as pd
from sklearn.mixture import GaussianMixture

from fastord import OrdinalMixture

from .workloads import Workload

LABELS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def _frame(columns: str) -> pd.DataFrame:
    numbers = pd.DataFrame(Workload(n_rows=2000).X.astype(int)).add_prefix("q")
    if columns == "integers":
        return numbers
    if columns == "floats with gaps":
        return numbers.mask(np.random.default_rng(0).random(numbers.shape) < 0.1)
    labels = numbers.map(lambda level: LABELS[level - 1])
    return labels if columns == "labels" else labels.astype(pd.CategoricalDtype(LABELS, True))


class OneRow:
    params = [["integers", "floats with gaps", "labels", "categoricals"]]
    param_names = ["columns"]

    def setup(self, columns: str) -> None:
        X = _frame(columns)
        self.model = OrdinalMixture(4, n_init=1, n_swaps=0, random_state=0).fit(X)
        self.row = X.iloc[:1]
        self.time_predict(columns)

    def time_predict(self, columns: str) -> None:
        self.model.predict(self.row)


class OneRowByGaussianMixture:
    """The yardstick for `OneRow`."""

    def setup(self) -> None:
        X = _frame("integers")
        self.model = GaussianMixture(4, random_state=0).fit(X)
        self.row = X.iloc[:1]

    def time_predict(self) -> None:
        self.model.predict(self.row)


class LongTable:
    """`bench_fits.Predict` times the same rows as bytes."""

    params = [["array", "DataFrame"], ["int64", "float64"]]
    param_names = ["container", "dtype"]

    def setup(self, container: str, dtype: str) -> None:
        work = Workload()
        X = work.X.astype(dtype)
        self.model = work.truth
        self.X = X if container == "array" else pd.DataFrame(X)
        self.time_predict(container, dtype)

    def time_predict(self, container: str, dtype: str) -> None:
        self.model.predict(self.X)
