"""The working space of passes, searches and predictions stays within its budgets."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastord import OrdinalMixture, datasets
from fastord.data import byte_layout
from fastord.data.byte_layout import choose_layout, count_chunks
from fastord.data.codes import Codes
from fastord.data.rows import Rows
from fastord.families import adjacent_category
from fastord.families.registry import ItemFamilies
from fastord.fitting import moves, prediction, team
from fastord.fitting.batch import _BatchEStep
from fastord.fitting.prediction import Mixture
from fastord.fitting.sources import MemorySource
from fastord.kernels import threads
from tests.conftest import unchecked

MIB = 1 << 20


def zeros(n_rows, n_items, m):
    """A table of that shape, which takes no memory."""
    cells = np.broadcast_to(np.uint8(0), (n_rows, n_items))
    return Codes.of_levels(cells, np.full(n_items, m), np.zeros(n_items, bool))


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("n_rows", [3000, 10**9])
@pytest.mark.parametrize(
    ("n_clusters", "n_items", "m"), [(2000, 4000, 2), (2000, 500, 5), (2000, 3, 3), (400, 900, 2)]
)
def test_tables_keep_to_their_budget_or_to_the_models_own_size(n_rows, n_clusters, n_items, m):
    n_entries = choose_layout(zeros(n_rows, n_items, m), n_clusters).n_entries
    table = 8 * n_clusters * n_entries
    assert table <= max(128 * MIB, 8 * n_clusters * n_items * m)
    n_chunks = count_chunks(n_rows, n_entries, n_clusters)
    working_space = 128 * 4 * 2 * 8 * n_clusters  # tiles, rows, two arrays, bytes
    assert n_chunks == 1 or n_chunks * (table + working_space) <= 256 * MIB


def test_a_batch_counts_the_tables_of_all_its_runs_and_clusters(monkeypatch):
    monkeypatch.setattr(byte_layout, "TABLE_BYTES", MIB)
    batch = _BatchEStep(Rows(zeros(2000, 80, 2), None), (40, 80, 2), parallel=False)
    assert batch._to_build[-1].nbytes <= MIB


@pytest.mark.compiled
def test_the_many_classes_of_a_quadrature_shorten_the_batch_of_rows():
    n_classes = 40_000
    rows = Rows(zeros(600, 2, 2), None)
    model = np.full(n_classes, 1 / n_classes), np.full((n_classes, 2, 2), 0.5)

    def expect():
        found = MemorySource(rows, n_classes, parallel=False).expect(*model)
        assert_allclose(found.log_likelihood, 600 * np.log(0.25))

    expect()  # compiles
    assert peak_of(expect) < 32 * MIB  # 128 tiles would take ten times that


def test_fewer_threads_predict_if_each_needs_large_tables(monkeypatch):
    limits = []
    monkeypatch.setattr(prediction, "count_threads", lambda: 64)
    monkeypatch.setattr(
        prediction, "map_on_threads", lambda *_: limits.append(threads._limit.get())
    )
    for n_items in 4, 1500:
        tables = np.broadcast_to(0.5, (2000, n_items, 2))
        Mixture(np.ones(2000), tables, parallel=True).labels(zeros(10**5, n_items, 2))
    assert limits[0] == 64
    assert 1 <= limits[1] <= 256 * MIB / tables.nbytes


@pytest.mark.compiled
@unchecked
def test_a_search_with_room_for_one_climb_and_few_close_calls_still_finds_the_clusters(monkeypatch):
    X, _ = datasets.make_ordinal(100, 12, 2, random_state=0)
    usual = OrdinalMixture(2, random_state=0).fit(X)
    monkeypatch.setattr(team, "_KEPT_PROBABILITIES", 1)
    monkeypatch.setattr(moves, "_MOST_RESPONSIBILITIES", 2 * 30)
    n_climbs, n_calls = [], []
    rank, close_calls = team.Team._rank, moves._CloseCalls
    monkeypatch.setattr(
        team.Team, "_rank", lambda self, c: rank(self, c) or n_climbs.append(len(self.climbs))
    )
    monkeypatch.setattr(
        moves, "_CloseCalls", lambda *a: n_calls.append(len(a[1])) or close_calls(*a)
    )
    tight = OrdinalMixture(2, random_state=0).fit(X)
    assert (set(n_climbs), set(n_calls)) == ({1}, {30})
    assert np.mean(tight.predict(X) == usual.predict(X)) > 0.9


def test_an_adjacent_m_step_gives_the_same_bits_a_few_items_at_a_time(monkeypatch):
    counts = np.random.default_rng(0).gamma(2, size=(3, 7, 5))
    families = ItemFamilies(["dispersion"] * 7, np.full(7, 5), parallel=True)
    at_once = families.fit(counts).probabilities
    monkeypatch.setattr(adjacent_category, "_SPACE_NUMBERS", 200)
    assert_array_equal(families.fit(counts).probabilities, at_once)
