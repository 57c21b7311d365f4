import numpy as np
import pytest

from fastord import datasets
from fastord.data.rows import Rows
from fastord.data.scales import learn_scales
from fastord.families.registry import FAMILIES, ItemFamilies
from fastord.fitting.aecm import Limits, Problem, aecm, complete
from fastord.fitting.sources import MemorySource
from fastord.fitting.starts import STARTS, Starts


def make_problem(X, family, n_clusters, smoothing=0.0, solver="newton"):
    scales, codes = learn_scales(X, None, None)
    families = ItemFamilies([family] * len(scales.names), scales.n_levels, solver)
    return Problem(MemorySource(Rows(codes, None), n_clusters, False), families, smoothing)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("smoothing", [0, 0.5])
@pytest.mark.parametrize("table", ["aeres", "bfi"])
def test_the_objective_never_falls_within_a_run(real_table, table, smoothing, accelerated, family):
    problem = make_problem(real_table(table), family, 4, smoothing)
    starts = Starts(problem, np.random.default_rng(0))
    for start in STARTS.values():
        found = start(starts)
        lengths = [*range(1, 14), 30, 60]
        runs = (complete(problem, aecm(found, Limits(n, 0), accelerated)) for n in lengths)
        objectives = np.array([run.objective for run in runs])
        assert (np.diff(objectives) >= -1e-11 * np.abs(objectives[1:])).all()
        assert objectives[-1] > objectives[0]


def test_acceleration_reaches_the_same_maximum_in_fewer_passes():
    X, _ = datasets.make_ordinal(5000, 6, 2, precisions=0.2, random_state=0)
    problem = make_problem(X, "multinomial", 2)
    start = Starts(problem, np.random.default_rng(0)).from_rows()
    limits = Limits(9999, 1e-11 * len(X))
    plain, quick = (complete(problem, aecm(start, limits, fast)) for fast in (False, True))
    assert quick.objective == pytest.approx(plain.objective, abs=1e-3)
    assert quick.n_iter < plain.n_iter / 2
