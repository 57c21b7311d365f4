"""Programs that embed fastord. `python tests/hosts.py NAME` runs one, in a process of its own."""

import hashlib
import logging
import multiprocessing
import os
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np


def table():
    from fastord import datasets

    return datasets.make_ordinal(60_000, 21, 3, random_state=0)[0]


def fit(n_threads=None):
    """A digest of fits that use threads in every way: for the E-step, teams and the M-step."""
    from fastord import OrdinalMixture, datasets

    X = table()
    options = {"init": "kmeans", "n_init": 1, "n_swaps": 2, "random_state": 0}
    model = OrdinalMixture(3, n_threads=n_threads, **options).fit(X)
    searched = OrdinalMixture(3, effort=0.1, random_state=0, n_threads=n_threads).fit(X[:3000])
    wide, _ = datasets.make_ordinal(60, 400, 2, levels=21, random_state=0)
    one_run = {"levels": 21, "n_init": 1, "n_swaps": 0, "random_state": 0}
    by_prange = OrdinalMixture(2, n_threads=n_threads, **one_run).fit(wide)
    results = model.predict_proba(X), searched.probabilities_, by_prange.probabilities_
    return hashlib.sha256(b"".join(result.tobytes() for result in results)).hexdigest()


@numba.njit(parallel=True, nogil=True)
def own_parallel_code(values):
    return np.sin(values).sum()


def in_child(method, work=fit):
    context = multiprocessing.get_context(method)
    results = context.SimpleQueue()
    child = context.Process(target=_report, args=(results, work), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0, f"the child ended with {child.exitcode}"
    return results.get()


def _report(results, work):
    results.put(work())


def serial():
    return [fit(1)]


def threads():
    with ThreadPoolExecutor(4) as pool:  # the first import is theirs too
        return list(pool.map(fit, [None, 2, None, 1, None, None]))


def beside_the_hosts_parallel_code():
    values = np.ones(1_000_000)
    own_parallel_code(values)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fit)
        while not running.done():
            own_parallel_code(values)
    return [running.result()]


def after_the_main_thread_has_ended():
    import sklearn.cluster  # noqa: F401 (joblib cannot be imported any later)

    import fastord.mixture.estimator  # noqa: F401

    def late():
        threading.main_thread().join()
        print(fit())

    threading.Thread(target=late).start()
    return []


def fork_after_a_fit():
    from sklearn.cluster import KMeans

    KMeans(2).fit(table())
    return [fit(), in_child("fork"), fit()]


def fork_before_the_import():
    own_parallel_code(np.ones(1000))
    return [in_child("fork")]


def fork_while_another_thread_compiles():
    from numba.core.compiler_lock import global_compiler_lock

    table()
    began = threading.Event()

    def compile_for_a_while():
        with global_compiler_lock:
            began.set()
            threading.Event().wait(0.5)

    threading.Thread(target=compile_for_a_while).start()
    began.wait()
    return [in_child("fork")]


def spawn():
    return [fit(), in_child("spawn")]


def joblib_and_grid_search():
    from joblib import Parallel, delayed
    from sklearn.model_selection import GridSearchCV

    from fastord import OrdinalMixture

    results = [fit()]
    for backend in "loky", "threading", "multiprocessing":
        results += Parallel(2, backend=backend)(delayed(fit)() for _ in range(2))
    model, grid = OrdinalMixture(n_init=1, n_swaps=0, random_state=0), {"n_components": [2, 3]}
    searches = (GridSearchCV(model, grid, cv=2, n_jobs=n, error_score="raise") for n in (1, 2))
    alone, together = (search.fit(table()).cv_results_["mean_test_score"] for search in searches)
    assert alone.tolist() == together.tolist()
    return results


def _settings():
    from threadpoolctl import threadpool_info

    root = logging.getLogger()
    return {
        "NumPy's random state": repr(np.random.get_state()),  # noqa: NPY002
        "Python's random state": random.getstate(),
        "NumPy's options": (np.geterr(), np.get_printoptions()),
        "warning filters": list(warnings.filters),
        "logging": (root.level, list(root.handlers), logging.root.manager.disable),
        "environment": dict(os.environ),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "BLAS threads": {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"},
    }


def global_state():
    import pandas  # noqa: F401
    import scipy.stats  # noqa: F401
    import sklearn.cluster  # noqa: F401 (these add filters for their own warnings)

    before = _settings()
    import fastord

    results = [fit(), *threads()]
    fastord.select(fastord.datasets.load_aeres(), 2, verbose=True).best.summary()
    fastord.bos.fit([1, 2], 3)
    changed = [name for name, value in _settings().items() if value != before[name]]
    assert not changed, changed
    assert numba.get_num_threads() == numba.config.NUMBA_NUM_THREADS
    numba.set_num_threads(1)
    results.append(fit(2))
    assert numba.get_num_threads() == 1
    return results


if __name__ == "__main__":
    print(*globals()[sys.argv[1]]())
