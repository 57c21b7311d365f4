"""The same mistake gets the same error from every public name."""

import inspect

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import fastord
from fastord import inference, metrics, plot
from tests.conftest import unchecked

pytestmark = [
    unchecked,
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]
X, Y = fastord.datasets.make_ordinal(60, 4, 2, levels=3, precisions=0.5, random_state=0)
ESTIMATORS = [
    fastord.OrdinalMixture(2, n_swaps=0),
    fastord.OrdinalCoclustering(n_swaps=0),
    fastord.OrdinalClassifier(),
    fastord.ItemResponseMixture(2, n_draws=8, n_burn_in=0, evidence=False),
    fastord.OrdinalScores(),
    fastord.KSubspaces(),
    fastord.ConsensusClustering(2, n_members=2, n_projections=2),
]
MIXTURE = ESTIMATORS[0]
MODEL_OF = {plot.blocks: 1, plot.response_curves: 3, plot.coassociation: 6}
BAD_TABLES = [
    *((table, ValueError, "The table is empty") for table in ([], X[:0], pd.DataFrame())),
    (X[0], ValueError, "Expected a 2D table"),
    ("survey.csv", TypeError, "not a str.*read_survey"),
    (None, TypeError, "must be a table of rows × items, not None"),
    ({"a": [1, 2]}, TypeError, "not a dict.*DataFrame"),
    (MIXTURE, TypeError, "not an OrdinalMixture"),
]
MODELS = ("model", "result", "smaller", "larger", "true_model")
FUNCTIONS = [
    getattr(module, name)
    for module in (fastord, inference, metrics, plot)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
]


def taking(*names):
    found = [f for f in FUNCTIONS if set(names) & set(inspect.signature(f).parameters)]
    return pytest.mark.parametrize("function", found, ids=lambda f: f.__name__)


def methods(estimator):
    own = inspect.getmembers(type(estimator), inspect.isfunction)
    public = [name for name, f in own if name[0] != "_" and f.__module__.startswith("fastord")]
    return [getattr(estimator, name) for name in public if hasattr(estimator, name)]


def call(function, **given):
    usual = {"X": X, "y": Y, "covariates": Y, "outcome": Y, "path": "unused", "i": 0, "data": X}
    parameters = inspect.signature(function).parameters
    needed = {name: usual.get(name) for name, p in parameters.items() if p.default is p.empty}
    needed.pop("params", None)
    return function(**needed | {name: given[name] for name in parameters if name in given})


@pytest.fixture(scope="module")
def fitted():
    yield [clone(estimator).fit(X, Y) for estimator in ESTIMATORS]
    pyplot.close("all")


@pytest.mark.parametrize("place", range(len(ESTIMATORS)))
def test_every_method_refuses_what_is_no_table(fitted, place):
    for method in methods(fitted[place]):
        for table, error, message in BAD_TABLES:
            is_allowed = table is None and method.__name__ == "summary"
            # A Dask partition may have no rows.
            is_allowed |= method.__name__ == "impute" and np.shape(table) == (0, 4)
            if "X" in inspect.signature(method).parameters and not is_allowed:
                with pytest.raises(error, match=message):
                    call(method, X=table)


@taking("X")
def test_every_function_refuses_what_is_no_table(fitted, function):
    models = dict.fromkeys(MODELS, fitted[MODEL_OF.get(function, 0)])
    models["smaller"] = fastord.OrdinalMixture(1).fit(X)
    if function is inference.likelihood_ratio_tests:
        models["choice"] = fastord.select(X, [1, 2, 3], n_swaps=0, random_state=0)
    for table, error, message in BAD_TABLES:
        if table is not None or function not in (plot.likert, plot.means):
            with pytest.raises(error, match=message):
                call(function, X=table, **models)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_every_method_says_that_a_model_is_not_fitted(estimator):
    for method in methods(clone(estimator)):
        if not method.__name__.startswith("fit"):
            with pytest.raises(NotFittedError, match=type(estimator).__name__):
                call(method)


@taking(*MODELS)
def test_every_function_refuses_an_unfitted_model_and_what_is_no_model(function):
    with pytest.raises(NotFittedError):
        call(function, **dict.fromkeys(MODELS, ESTIMATORS[MODEL_OF.get(function, 0)]))
    with pytest.raises(TypeError, match=r"Expected a fitted .*, not a ndarray"):
        call(function, **dict.fromkeys(MODELS, X))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_every_argument_of_a_wrong_type_is_named(estimator):
    # Any object has a truth value, and any object may be a table's mark of a missing answer.
    for name in sorted(set(estimator.get_params()) - {"verbose", "warm_start", "missing_values"}):
        with pytest.raises((ValueError, TypeError), match=name):
            clone(estimator).set_params(**{name: object()}).fit(X, Y)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (fastord.load, "path must be"),
        (fastord.read_survey, "path must be"),
        (fastord.consensus, "labelings must be"),
        (plot.selection, "Expected the result of fastord.select"),
        (plot.law, "Expected a frozen distribution"),
        (fastord.datasets.make_ordinal, "n_samples must be"),
        (lambda value: plot.law(fastord.bos(3, 1, 0.5), ax=value), "ax must be"),
    ],
)
def test_the_other_functions_name_an_argument_of_a_wrong_type(function, message):
    for value in 2.5, MIXTURE, np.float64(3):
        with pytest.raises((ValueError, TypeError), match=message):
            function(value)


@pytest.mark.filterwarnings("ignore:.*edge of the grid")
@pytest.mark.parametrize("select", [fastord.select, fastord.select_blocks])
def test_every_selection_warns_the_caller_of_blank_rows(select):
    sizes = {"n_column_clusters": 2} if select is fastord.select_blocks else {}
    with pytest.warns(UserWarning, match="25% of the rows have no answers") as caught:
        select(pd.DataFrame(X).reindex(range(80)), 2, levels=3, n_swaps=0, **sizes)
    assert caught[0].filename == __file__
