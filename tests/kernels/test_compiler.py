import numba
import pytest

from fastord.kernels.compiler import thread_limit

FIT = """
from fastord import OrdinalMixture, datasets
X, _ = datasets.make_ordinal({rows}, 21, 3, random_state=0)
model = OrdinalMixture(3, n_init=1, n_swaps=0, n_threads={threads}).fit(X)
model.predict(X), model.bic(X)
"""


def test_one_thread_never_starts_a_threading_layer(new_process):
    ask = "import numba\ntry: print(numba.threading_layer())\nexcept ValueError: print('none')"
    assert new_process(FIT.format(rows=60_000, threads=1) + ask) == "none"
    assert new_process(FIT.format(rows=60_000, threads=None) + ask) != "none"


def test_a_second_process_compiles_nothing(new_process):
    code = (
        "from numba.core import event\n"
        "event.register('numba:compile', listener := event.RecordingListener())\n"
        + FIT.format(rows=60_000, threads=None)
        + "print(len(listener.buffer))"
    )
    new_process(code)
    assert new_process(code) == "0"


def test_kernels_work_where_no_cache_can_be_written(new_process):
    code = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
import fastord
print(fastord.god.pmf(1, 3, 1, 0.5))
"""
    assert new_process(code) == "0.375"


def test_kernels_stay_in_bounds_on_awkward_shapes(new_process):
    # With the JIT off, NumPy checks every index, those of the vector operations included.
    code = """
import numpy as np, warnings, fastord
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
for n, levels, k, family, solver in [
    (1, [1], 1, "bos", "newton"), (5, [2, 1, 9], 2, "god", "ternary"),
    (9, [1, 2, 4], 3, "adjacent", "newton"),
    (133, [5, 3, 2, 2], 5, "bos", "em"), (14, [2] * 80, 9, "multinomial", "newton"),
]:
    X = 1.0 + rng.integers(levels, size=(n, len(levels)))
    X[1::3, 0] = np.nan
    model = fastord.OrdinalMixture(
        k, family=family, solver=solver, levels=dict(enumerate(levels)), n_init=1, n_swaps=0,
        max_iter=4, random_state=0,
    ).fit(X)
    assert np.isclose(model.score_samples(X).sum(), model.log_likelihood_)
    assert np.allclose(model.predict_proba(X).sum(axis=1), 1)
for law in fastord.bos, fastord.god:
    for m in 1, 2, 6:
        assert np.allclose(law.coefficients(m), law.coefficients(m, "paper"))
print("done")
"""
    assert new_process(code, NUMBA_DISABLE_JIT="1") == "done"


def test_the_thread_count_is_restored_after_an_error():
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with pytest.raises(ZeroDivisionError), thread_limit(1000):
            raise ZeroDivisionError
        assert numba.get_num_threads() == 1
    finally:
        numba.set_num_threads(before)


def test_importing_the_package_loads_no_dependency(new_process):
    code = "import sys, fastord; print({'numba', 'pandas', 'sklearn'} & set(sys.modules))"
    assert new_process(code) == "set()"
