import pickle

import joblib
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from fastord import (
    ConsensusClustering,
    ItemResponseMixture,
    KSubspaces,
    OrdinalClassifier,
    OrdinalCoclustering,
    OrdinalMixture,
    OrdinalScores,
    datasets,
)
from tests.conftest import unchecked

EXCEPTIONS = {
    "check_sample_weight_equivalence_on_dense_data": (
        "It ignores the categorical tag and feeds uniform floats, which lie on no scale. "
        "test_a_weight_of_two_is_the_row_twice_in_any_order proves the same on ordinal data."
    ),
    "check_classifiers_one_label_sample_weights": (
        "It too feeds uniform floats. The classifier's own tests have a class with no weight."
    ),
}


# The checks' random tables hold values that look like stray codes, and some cap max_iter.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Item .* apart from its other answers")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:Item.* show only the levels")
@parametrize_with_checks(
    [
        OrdinalMixture(2, n_swaps=2),
        OrdinalCoclustering(n_init=1, n_swaps=2),
        OrdinalClassifier(),
        OrdinalScores(),
        KSubspaces(2, 0, n_init=2),
        KSubspaces(2, 1, n_init=2),
        KSubspaces(2, 1, affine=False, n_init=2),
        ConsensusClustering(2, n_members=3, n_projections=1),
        ItemResponseMixture(2, n_chains=1, n_draws=8, n_burn_in=8, thin=1, evidence=False),
        ItemResponseMixture(2, method="em", effort=0.01, tol=1e-4, max_iter=20),
    ],
    expected_failed_checks=lambda _: EXCEPTIONS,
)
@unchecked
def test_it_passes_the_estimator_checks(estimator, check):
    check(estimator)


def test_a_grid_search_over_a_pipeline_finds_the_number_of_clusters():
    X, _ = datasets.make_ordinal(600, 8, 3, levels=dict.fromkeys("abcdefgh", 5), random_state=0)
    items = make_column_transformer(("passthrough", list(X))).set_output(transform="pandas")
    pipeline = make_pipeline(items, OrdinalMixture(n_swaps=6, random_state=0))
    search = GridSearchCV(pipeline, {"ordinalmixture__n_components": [1, 2, 3]}, cv=2)
    assert search.fit(X.assign(note="text")).best_params_ == {"ordinalmixture__n_components": 3}


def test_clones_pickles_and_memory_mapped_copies_predict_alike(tmp_path):
    X = datasets.load_aeres()
    model = OrdinalMixture(3, random_state=0).fit(X)
    joblib.dump(model, tmp_path / "model")
    copies = clone(model).fit(X), pickle.loads(pickle.dumps(model))
    for copy in *copies, joblib.load(tmp_path / "model", mmap_mode="r"):
        assert_array_equal(copy.predict_proba(X), model.predict_proba(X))
