import itertools
import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.metrics import adjusted_rand_score

import fastord
from fastord import FitWarning, OrdinalCoclustering, OrdinalMixture, plot
from fastord.coclustering.column_moves import block_plan
from fastord.coclustering.estimator import groups_of, settings_of
from fastord.coclustering.signed_k_means import Points, signed_k_means
from fastord.coclustering.variational_em import blocks_of, columns_of
from fastord.data.intake import learn_rows
from fastord.fitting.progress import Progress
from fastord.fitting.starts import Starts
from fastord.storage.model_file import write_model
from tests import twins

QUICK = {"reverse_items": True, "n_init": 3, "n_swaps": 10, "random_state": 0}
COLUMNS = np.array([0] * 6 + [1] * 4)
MODES = np.array([[1, 2], [5, 1], [2, 5]])
NAMES = list("abcdefghij")
REVERSED = ["a", "d", "h", "j"]  # a first item, and half of the second column cluster
LEVELS = ["never", "rarely", "sometimes", "often", "always"]
TRUTH = OrdinalMixture.from_parameters(
    [0.5, 0.3, 0.2], MODES[:, COLUMNS], 0.7, levels=dict.fromkeys(NAMES, 5)
)
PLAIN, ROWS = TRUTH.sample(300, random_state=0)
PLAIN = PLAIN.mask(np.random.default_rng(0).random(PLAIN.shape) < 0.1)

each_way = pytest.mark.parametrize("way", ["correlation", "distribution"])


def recoded(table, items=REVERSED):
    return table.assign(**{item: 6 - table[item] for item in items})


X = recoded(PLAIN)


@pytest.fixture(scope="module")
def model():
    return OrdinalCoclustering(3, 2, **QUICK).fit(X)


@pytest.fixture(scope="module")
def by_hand():
    return OrdinalCoclustering(3, 2, **QUICK | {"reverse_items": False}).fit(PLAIN)


@each_way
@pytest.mark.parametrize("seed", range(3))
def test_every_seed_reverses_the_minority_or_else_not_the_first_item(way, seed):
    params = QUICK | {"random_state": seed, "cluster_items_by": way}
    found = OrdinalCoclustering(3, 2, **params).fit(X)
    assert found.reversed_items_ == REVERSED
    assert_array_equal(found.reversed_, np.isin(NAMES, REVERSED))
    assert_array_equal(found.column_labels_, COLUMNS)
    assert_array_equal(found.modes_, MODES)


@each_way
def test_with_no_reversed_items_it_is_the_plain_fit(way, by_hand):
    found = OrdinalCoclustering(3, 2, cluster_items_by=way, **QUICK).fit(PLAIN)
    assert found.reversed_items_ == by_hand.reversed_items_ == []
    assert found.icl(PLAIN) == pytest.approx(by_hand.icl(PLAIN), abs=0.01)


@each_way
@pytest.mark.filterwarnings("ignore:The correlations of")
def test_noise_is_not_reversed(way):
    noise = np.random.default_rng(0).integers(1, 6, (400, 12))
    found = OrdinalCoclustering(1, 1, "multinomial", cluster_items_by=way, **QUICK).fit(noise)
    assert not found.reversed_.any()


def test_it_is_the_fit_of_the_recoded_table_and_pays_ln_n_for_each_item(model, by_hand):
    assert_allclose(model.predict_proba(X), by_hand.predict_proba(PLAIN), atol=1e-4)
    assert model.log_likelihood_ == pytest.approx(model.score_samples(X).sum())
    assert model.log_likelihood_ == pytest.approx(by_hand.log_likelihood_)
    assert model.n_parameters_ == by_hand.n_parameters_ + 4
    assert model.icl(X) == pytest.approx(by_hand.icl(PLAIN) + 4 * np.log(300), abs=0.01)
    assert model.lower_bound_ == pytest.approx(by_hand.lower_bound_ - 2 * np.log(300))


def test_imputed_and_simulated_answers_are_in_the_callers_direction(model, by_hand):
    pd.testing.assert_frame_equal(model.impute(X), recoded(by_hand.impute(PLAIN)))
    drawn, rows = model.sample(2000, random_state=0)
    assert drawn[rows == 0].mode().iloc[0].tolist() == [5, 1, 1, 5, 1, 1, 2, 4, 2, 4]


def test_the_summary_gives_both_directions_in_the_callers_labels():
    worded = X.apply(lambda item: item.map(dict(enumerate(LEVELS, 1))))
    found = OrdinalCoclustering(3, 2, levels=LEVELS, **QUICK).fit(worded)
    summary = found.summary(item_names={"a": "<Anger>"})
    assert summary.column_clusters["reversed"].tolist() == [["<Anger>", "d"], ["h", "j"]]
    assert_array_equal(summary.modes, np.array(LEVELS)[MODES - 1])
    assert_array_equal(summary.reversed_modes, np.array(LEVELS)[5 - MODES])
    assert "2 of them reversed: <Anger>, d" in str(summary)
    assert "<Anger>" not in summary.to_html()


def test_a_relabelled_and_saved_model_keeps_its_directions(model, tmp_path):
    model.relabel([2, 0, 1], ["x", "y", "z"]).save(tmp_path / "model.json")
    loaded = fastord.load(tmp_path / "model.json")
    assert loaded.reversed_items_ == REVERSED
    assert_allclose(loaded.predict_proba(X), model.predict_proba(X)[:, [2, 0, 1]])
    assert loaded.icl(X) == pytest.approx(model.icl(X))
    assert loaded.summary().reversed_modes.loc["x"].tolist() == [4, 1]


@pytest.mark.parametrize("items", [[3, 0], [10], [6, 7, 8, 9], "a"])
def test_a_file_with_impossible_directions_is_refused(model, tmp_path, items):
    model.save(path := tmp_path / "model.json")
    content = json.loads(path.read_text())
    content["model"]["reversed"] = items
    write_model(content["model"], path, content["format"])
    with pytest.raises(ValueError, match="reversed"):
        fastord.load(path)


def test_the_plot_marks_reversed_items_and_shows_their_own_answers(model):
    ax = plot.blocks(model, X.head(1).fillna(1))
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels == ["b", "c", "e", "f", "(R) a", "(R) d", "g", "i", "(R) h", "(R) j"]
    assert_allclose(4 * ax.images[0].get_array()[0] + 1, X[list("bcefadgihj")].iloc[0].fillna(1))


def test_the_bound_never_falls_and_lies_just_under_the_likelihood_of_all_directions():
    few = X[list("abgh")][:8]
    model = OrdinalCoclustering(2, 2, reverse_items=True, cluster_items_by="distribution")
    scales, rows = learn_rows(few, None, 5, None)
    settings = settings_of(model, scales)
    problem = groups_of(model, 2, scales).problem(settings, rows, 2, Progress())
    start = block_plan(settings.plan).start(Starts(problem, np.random.default_rng(0)))
    runs = [problem.iterate(start)]
    for _ in range(40):
        runs.append(problem.iterate(runs[-1].expectation))
    assert np.diff([run.objective for run in runs]).min() > -1e-9

    last = runs[-1]
    blocks = blocks_of(last).distributions.probabilities
    both = np.concatenate([blocks, blocks[..., ::-1]], axis=1)
    shares = columns_of(last.expectation).responsibilities.mean(axis=0)
    prior = np.log([*shares, *shares / np.sqrt(8)])
    exact = [
        twins.posterior(few.fillna(0).to_numpy(int) - 1, last.weights, both[:, labels])[0].sum()
        + prior[list(labels)].sum()
        for labels in itertools.product(range(4), repeat=4)
    ]
    assert 0 <= special.logsumexp(exact) - last.objective < 1


@each_way
def test_each_length_of_scale_is_mirrored_on_itself(way):
    short = X[list("ghij")].apply(lambda item: item.map({1: 1, 2: 1, 3: 2, 4: 3, 5: 3}))
    found = OrdinalCoclustering(3, 1, cluster_items_by=way, **QUICK).fit(X.assign(**short))
    assert found.reversed_items_ == REVERSED
    assert_array_equal(found.modes_, [[1, 1], [1, 5], [3, 2]])
    assert found.score_samples(X.assign(**short)).sum() == pytest.approx(found.log_likelihood_)


def test_nominal_items_have_no_direction_and_no_correlation():
    family = dict.fromkeys("ghij", "nominal")
    found = OrdinalCoclustering(3, 1, family, cluster_items_by="distribution", **QUICK).fit(X)
    assert found.reversed_items_ == ["a", "d"]
    with pytest.raises(ValueError, match="Item 'g' is nominal"):
        OrdinalCoclustering(3, 1, family, **QUICK).fit(X)


def test_scales_are_found_although_their_items_differ_in_how_many_agree():
    rng = np.random.default_rng(0)
    scales = np.arange(12) % 2
    signs = np.where(np.arange(12) >= 8, -1, 1)
    latent = signs * rng.normal(size=(500, 2))[:, scales] + rng.normal(size=(500, 12))
    answers = np.digitize(latent + np.tile([1.5, 1.5, -1.5, -1.5], 3), [-2, -0.7, 0.7, 2]) + 1
    found = OrdinalCoclustering(2, 2, levels=5, **QUICK).fit(answers)
    assert_array_equal(found.column_labels_, scales)
    assert found.reversed_items_ == [8, 9, 10, 11]


def test_more_scales_than_dimensions_get_a_warning_and_part_by_their_means():
    modes = np.array([[5] + [1] * 4 + [4] * 4, [3] * 5 + [5] * 4])
    answers, _ = OrdinalMixture.from_parameters([0.6, 0.4], modes, 0.8, levels=5).sample(
        500, random_state=0
    )
    with pytest.warns(FitWarning, match="only 1 dimension"):
        found = OrdinalCoclustering(2, 2, **QUICK).fit(answers)
    assert found.column_labels_.tolist() == [0] * 5 + [1] * 4
    assert found.reversed_items_ == [0]


def test_without_reversal_correlation_parts_the_two_directions():
    params = QUICK | {"reverse_items": False, "cluster_items_by": "correlation"}
    with pytest.warns(FitWarning, match="only 1 dimension"):
        found = OrdinalCoclustering(2, 2, **params).fit(X[list("abcdef")])
    assert found.column_labels_.tolist() == [1, 0, 0, 1, 0, 0]
    assert not found.reversed_.any()


@pytest.mark.filterwarnings("ignore:The correlations of")
def test_constant_unanswered_and_copied_items_do_no_harm():
    odd = X.assign(same=3, blank=np.nan, copy=X["b"], again=X["b"])

    found = OrdinalCoclustering(3, 3, levels=5, **QUICK).fit(odd)
    assert found.reversed_items_ == REVERSED


def test_weights_and_dask_give_the_directions_of_the_rows_that_they_stand_for():
    mixed = pd.concat([X, PLAIN, PLAIN]).to_numpy()
    weights = np.repeat([2, 0, 0], 300)
    lazy = da.from_array(mixed, (400, 10))
    found = OrdinalCoclustering(3, 2, **QUICK).fit(lazy, sample_weight=weights)
    assert found.reversed_items_ == [0, 3, 7, 9]


def test_signed_k_means_joins_reflected_points_and_leaves_no_cluster_empty():
    odd, even = np.random.default_rng(0).normal(size=(2, 9, 2))
    labels = signed_k_means(Points(odd, even), 3)
    assert sorted(set(labels)) == [0, 1, 2]
    centres = np.array([[3.0, 0], [0, 3], [2, 2]])
    truth = np.arange(9) % 3
    signs = np.array([1, -1, -1, -1, 1, 1, 1, -1, -1])[:, None]
    near = Points(signs * centres[truth] + 0.1 * odd, 0.1 * even)
    assert adjusted_rand_score(truth, signed_k_means(near, 3)) == 1


@pytest.mark.slow
def test_the_five_scales_of_big5_and_their_keys_are_found(real_table):
    answers = real_table("big5").head(2000)
    found = OrdinalCoclustering(2, 5, reverse_items=True, n_init=1, n_swaps=0).fit(answers)
    assert adjusted_rand_score(answers.columns.str[0], found.column_labels_) > 0.9
    assert {"E2", "N2", "A1", "C2", "O2"} <= set(found.reversed_items_)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"reverse_items": ["a"]}, "reverse_items must be True or False"),
        ({"cluster_items_by": "scale"}, "cluster_items_by must be one of"),
        ({"effort": 0}, "effort must be"),
    ],
)
def test_bad_arguments_are_refused_by_name(params, message):
    with pytest.raises(ValueError, match=message):
        OrdinalCoclustering(**params).fit(X)
