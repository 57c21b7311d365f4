from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import special

from benchmarks.studies.known_truth import draw, true_laws, with_gaps
from fastord import OrdinalMixture


class Survey(NamedTuple):
    X: pd.DataFrame
    covariates: pd.DataFrame
    clusters: np.ndarray

    def fit(self, n_clusters=2, family="multinomial", sample_weight=None, **params: Any):
        model = OrdinalMixture(n_clusters, family=family, n_swaps=6, random_state=0, **params)
        return model.fit(self.X, sample_weight=sample_weight)


@pytest.fixture(scope="session")
def survey():
    """Two overlapping clusters of 400 people, the second likelier with age and in the south."""
    rng = np.random.default_rng(1)
    age, region = rng.normal(40, 10, 400), rng.choice(["east", "north", "south"], 400)
    clusters = rng.binomial(1, special.expit(-1 + 0.08 * (age - 40) + (region == "south")))
    X = with_gaps(draw(true_laws("multinomial", 2, 4, 0.45)[clusters], rng), rng)
    covariates = pd.DataFrame({"age": age, "region": region})
    return Survey(pd.DataFrame(X, columns=list("abcd")), covariates, clusters)


@pytest.fixture(scope="session")
def model(survey):
    return survey.fit(tol=1e-13)
