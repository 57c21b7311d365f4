"""A thread may have a small stack, and to overflow it ends the process without an exception."""

import numba
import pytest

from fastord.kernels.simd import MOST_SCRATCH, scratch

pytestmark = pytest.mark.compiled

TOO_MANY = MOST_SCRATCH + 1


def test_no_kernel_can_put_a_large_array_on_the_stack():
    with pytest.raises(numba.TypingError, match="scratch"):
        numba.njit(lambda: scratch(TOO_MANY)[0])()


@pytest.mark.slow
def test_every_family_fits_on_a_stack_of_64_kilobytes(new_process):
    code = """
import threading, warnings, fastord
from fastord.families.registry import FAMILIES
warnings.simplefilter("ignore")
X, _ = fastord.datasets.make_ordinal(100, 6, 2, random_state=0)

def fit_all():
    for family in FAMILIES:
        model = fastord.OrdinalMixture(2, family=family, n_init=8, n_swaps=1, random_state=0)
        model.fit(X).predict(X)
    print("fitted")

fit_all()  # importing and compiling need more
try:
    threading.stack_size(64 << 10)
except ValueError:  # this system's least is greater
    threading.stack_size(128 << 10)
threading.Thread(target=fit_all).start()
"""
    assert new_process(code).split() == ["fitted", "fitted"]
