import itertools
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.metrics import adjusted_rand_score, consensus_score

import fastord
from benchmarks.studies.coclustering import simulate
from fastord import OrdinalCoclustering, select_blocks
from fastord.base.settings import Settings
from fastord.coclustering.column_groups import ColumnGroups
from fastord.coclustering.column_moves import block_plan
from fastord.coclustering.variational_em import blocks_of, columns_of
from fastord.data.intake import learn_rows
from fastord.families.registry import FAMILIES
from fastord.fitting.progress import Progress
from fastord.fitting.starts import Starts
from tests import twins

QUICK = {"n_init": 3, "n_swaps": 12, "random_state": 0}


@pytest.fixture(scope="module")
def table():
    """Two groups of items, with three and five levels, under one partition of the rows."""
    rng = np.random.default_rng(0)
    rows, columns = rng.choice(2, 120, p=[0.6, 0.4]), np.array([2, 0, 2, 1, 0, 3, 2, 0, 1, 2, 3])
    modes = np.array([[1, 3, 2, 5], [3, 2, 5, 1]])
    X = fastord.bos.rvs(np.where(columns < 2, 3, 5), modes[rows][:, columns], 0.6, random_state=rng)
    X = pd.DataFrame(np.where(rng.random(X.shape) < 0.1, np.nan, X), columns=list("abcdefghijk"))
    return X, rows, columns, modes


@pytest.fixture(scope="module")
def model(table):
    return OrdinalCoclustering(2, 2, **QUICK).fit(table[0])


def problem_and_start(X, *sizes, levels=None):
    model = OrdinalCoclustering(*sizes)
    scales, rows = learn_rows(X, None, levels, None)
    settings = Settings.of(model, scales)
    problem = ColumnGroups.of(sizes[1], "bos", scales, False).problem(
        settings, rows, sizes[0], Progress()
    )
    return problem, block_plan(settings.plan).start(Starts(problem, np.random.default_rng(0)))


def test_items_of_different_lengths_fall_in_separate_groups_in_canonical_order(table, model):
    _, rows, columns, modes = table
    assert_array_equal(model.column_labels_, columns)
    assert_array_equal(model.modes_, modes)
    assert np.mean(model.row_labels_ == rows) > 0.97
    assert_allclose(model.precisions_, 0.6, atol=0.15)
    assert_allclose(model.column_weights_, [3 / 5, 2 / 5, 4 / 6, 2 / 6])
    assert_array_equal(model.column_probabilities_.argmax(axis=1), columns)


@pytest.mark.slow
@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(2))
def test_both_partitions_of_900_by_120_are_recovered(seed):
    X, rows, columns = simulate((900, 120), (5, 3), 11, seed)
    model = OrdinalCoclustering(5, 3, levels=11, random_state=seed).fit(X)
    assert adjusted_rand_score(rows, model.row_labels_) > 0.95
    assert adjusted_rand_score(columns, model.column_labels_) > 0.95


@pytest.mark.compiled
def test_icl_finds_the_four_blocks(real_table):
    choice = select_blocks(real_table("four-blocks"), [1, 2, 3], [1, 2, 3], **QUICK)
    assert choice.best is choice.models[2, 2]
    found = sorted(zip(choice.best.modes_.ravel(), choice.best.precisions_.ravel(), strict=True))
    assert_allclose(found, [(1, 0.8), (2, 0.6), (2, 0.7), (3, 0.5)], atol=0.07)


def test_the_grid_finds_the_true_sizes_and_warns_at_its_edge(table):
    choice = select_blocks(table[0], [1, 2, 3], [1, 2, 3], **QUICK)
    assert "ICL prefers 2 × 2" in repr(choice)
    assert choice.table["icl"].min() == pytest.approx(choice.best.icl(table[0]))
    with pytest.warns(UserWarning, match="n_column_clusters=2, at the edge"):
        select_blocks(table[0], 2, [1, 2], **QUICK)


@pytest.mark.parametrize("family", ["bos", "god"])
def test_the_likelihood_and_icl_follow_from_the_blocks_by_their_definitions(table, family):
    X = table[0]
    model = OrdinalCoclustering(2, {3: 1, 5: 2}, family, **QUICK).fit(X)
    tables, labels = np.zeros((2, 11, 5)), model.column_labels_
    for k, j in np.ndindex(2, 11):
        m, block = len(model.levels_[j]), (k, labels[j])
        tables[k, j, :m] = twins.LAWS[family](m, model.modes_[block] - 1, model.precisions_[block])
    scores, shares = twins.posterior(twins.ranks(model, X), model.row_weights_, tables)
    assert model.log_likelihood_ == pytest.approx(scores.sum())
    assert_allclose(model.predict_proba(X), shares, atol=1e-9)
    complete = (
        np.sum(scores + np.log(shares.max(axis=1))) + np.log(model.column_weights_[labels]).sum()
    )
    penalty = np.log(120) + np.log(6) + 2 * np.log(120 * 5) + 4 * np.log(120 * 6)
    assert model.icl(X) == pytest.approx(-2 * complete + penalty)
    assert model.n_parameters_ == 1 + 1 + 6


def test_the_bound_never_falls_and_lies_just_under_the_likelihood_of_all_column_labels(table):
    X = table[0][list("acfgjk")][:25]
    problem, start = problem_and_start(X, 2, 2, levels=5)
    runs = [problem.iterate(start)]
    for _ in range(40):
        runs.append(problem.iterate(runs[-1].expectation))
    assert np.diff([run.objective for run in runs]).min() > -1e-9
    last, levels = runs[-1], X.fillna(0).to_numpy(int) - 1
    shares = columns_of(last.expectation).responsibilities
    blocks = blocks_of(last).distributions
    exact = [
        twins.posterior(levels, last.weights, blocks.probabilities[:, labels])[0].sum()
        + np.log(shares.mean(axis=0)[list(labels)]).sum()
        for labels in itertools.product(range(2), repeat=6)
    ]
    assert 0 <= special.logsumexp(exact) - last.objective < 0.5


def test_emptied_clusters_are_restarted(table):
    problem, start = problem_and_start(table[0], 3, 3)
    run = problem.iterate(start)
    emptied = run.expectation
    emptied.sizes[1] = emptied.counts[1] = 0
    blocks_of(run).logs[:, 2] = -50
    after = problem.iterate(emptied).expectation
    assert after.sizes.min() > 1
    assert len(set(columns_of(after).labels)) == 6


@pytest.mark.parametrize("family", FAMILIES)
def test_surplus_column_clusters_keep_an_item_each_even_among_identical_items(family):
    X = np.repeat(np.random.default_rng(0).integers(1, 4, (30, 1)), 6, axis=1)
    model = OrdinalCoclustering(3, 4, family, **QUICK).fit(X)
    assert sorted(set(model.column_labels_)) == [0, 1, 2, 3]


def test_it_follows_the_bicluster_conventions(table, model):
    X = table[0]
    assert (model.rows_.shape, model.columns_.shape) == ((8, 120), (8, 11))
    assert_array_equal(np.einsum("bi,bj->ij", 1 * model.rows_, model.columns_), 1)
    block = X.loc[model.row_labels_ == 1, model.column_labels_ == 2]
    pd.testing.assert_frame_equal(model.get_submatrix(1 * 4 + 2, X.iloc[:, ::-1]), block)
    assert model.get_shape(6) == block.shape
    assert consensus_score(model.biclusters_, pickle.loads(pickle.dumps(model)).biclusters_) == 1
    assert_array_equal(model.predict(X), model.row_labels_)


def test_gaps_are_filled_with_their_blocks_mode(table, model):
    X, rows, columns, modes = table
    filled, gaps = model.impute(X).to_numpy(), X.isna().to_numpy()
    assert np.mean(filled[gaps] == modes[rows][:, columns][gaps]) > 0.95
    assert_array_equal(filled[~gaps], X.to_numpy()[~gaps])


def test_a_weight_of_two_is_the_row_twice(table):
    X, weights = table[0], np.arange(120) % 3
    weighted = OrdinalCoclustering(**QUICK).fit(X, sample_weight=weights)
    repeated = OrdinalCoclustering(**QUICK).fit(X.loc[X.index.repeat(weights)])
    assert_array_equal(weighted.precisions_, repeated.precisions_)
    assert_array_equal(weighted.row_labels_.repeat(weights), repeated.row_labels_)


@pytest.mark.compiled
def test_a_large_dask_array_is_searched_on_a_sample_and_gives_the_fit_in_memory():
    X, _, columns = simulate((60_000, 16), (2, 2), 5, 1)
    lazy, plain = (OrdinalCoclustering(**QUICK).fit(T) for T in (da.from_array(X, (25_000, 16)), X))
    assert adjusted_rand_score(columns, lazy.column_labels_) == 1
    assert lazy.log_likelihood_ == pytest.approx(plain.log_likelihood_, rel=1e-7)


def test_the_summary_speaks_in_the_callers_labels():
    X = fastord.datasets.load_aeres().rename(columns={"PT": "<b>"})
    model = OrdinalCoclustering(**QUICK).fit(X)
    summary = model.summary()
    assert_array_equal(summary.modes, np.array(["C", "B", "A", "A+"])[model.modes_ - 1])
    assert summary.column_clusters["items"][0] == list(X.columns[model.column_labels_ == 0])
    assert "<b>" in repr(summary)
    assert "<b>" not in summary.to_html()


def test_an_item_that_lacks_an_end_of_its_batterys_scale_gets_a_warning(table):
    X = table[0][list("acfgjk")]
    with pytest.warns(UserWarning, match=r"\['a'\] show only the levels \[1, 2, 3, 4\]"):
        OrdinalCoclustering(**QUICK).fit(X.assign(a=X["a"].clip(1, 4)))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_row_clusters": 0}, "n_row_clusters must be"),
        ({"n_row_clusters": 500}, "n_row_clusters=500 is more than"),
        ({"n_column_clusters": 12}, "n_column_clusters=12 is more than"),
        ({"n_column_clusters": {3: 2}}, r"the items have \[3, 5\] levels"),
        ({"n_column_clusters": {3: 6, 5: 1}}, "only 5 item"),
        ({"family": "normal"}, "family must be one of"),
        ({"levels": 3}, "Item 'a' holds 4"),
    ],
)
def test_a_refused_fit_leaves_the_earlier_one_whole(table, model, params, message):
    copy = pickle.loads(pickle.dumps(model)).set_params(**params)
    with pytest.raises(ValueError, match=message):
        copy.fit(table[0])
    assert_array_equal(copy.predict_proba(table[0]), model.predict_proba(table[0]))
