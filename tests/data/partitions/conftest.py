import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord import datasets


@pytest.fixture(scope="session")
def answers():
    """More distinct rows than are ever gathered into memory, as floats with gaps."""
    return datasets.make_ordinal(70_000, 12, 3, missing_share=0.03, random_state=0)


@pytest.fixture(scope="session")
def assert_same_fit():
    def check(model, expected):
        assert repr(model.levels_) == repr(expected.levels_)
        assert model.log_likelihood_ == pytest.approx(expected.log_likelihood_, rel=1e-12)
        assert_allclose(model.weights_, expected.weights_, rtol=0, atol=1e-9)
        assert_allclose(model.probabilities_, expected.probabilities_, rtol=0, atol=1e-9)
        assert_array_equal(model.modes_, expected.modes_)
        assert_allclose(model.summary().statistics, expected.summary().statistics, rtol=1e-9)

    return check
