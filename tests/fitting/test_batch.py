"""Runs that share their passes, against the same runs on their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastord import datasets
from fastord.families.registry import FAMILIES
from fastord.fitting.aecm import Limits, Tempered, aecm, complete
from fastord.fitting.batch import Batch
from fastord.fitting.side_by_side import SideBySide
from fastord.fitting.starts import Starts
from tests.fitting.test_aecm import make_problem


def problem_and_starts(family, n_starts, smoothing=0.0):
    X, _ = datasets.make_ordinal(
        400, 6, 3, levels=dict(enumerate([2, 3, 5, 5, 6, 7])), random_state=0
    )
    problem = make_problem(X, family, 3, smoothing)
    starts = Starts(problem, np.random.default_rng(0))
    return problem, [starts.from_rows() for _ in range(n_starts)]


def side_by_side(lanes, all_passes):
    results = {}

    def job(number, passes):
        results[number] = (yield from passes).copy()

    jobs = (job(*numbered) for numbered in enumerate(all_passes))
    SideBySide(lanes, lambda: next(jobs, None)).advance()
    return [results[number] for number in sorted(results)]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("smoothing", [0, 0.5])
def test_a_run_in_a_batch_ends_at_a_maximum_of_the_exact_problem(family, smoothing):
    problem, starts = problem_and_starts(family, 11, smoothing)
    runs = side_by_side(Batch(problem), [aecm(start, Limits(500, 1e-4)) for start in starts])
    assert len(runs) == 11
    for run in runs:
        exact = problem.source.expect(run.weights, run.probabilities)
        assert run.expectation.log_likelihood == pytest.approx(exact.log_likelihood, abs=2e-3)
        assert problem.iterate(exact).objective == pytest.approx(run.objective, abs=8e-3)


@pytest.mark.parametrize("power", [1, 0.3])
def test_a_batch_answers_plain_and_tempered_requests_as_the_problem_does(power):
    problem, starts = problem_and_starts("multinomial", 4)
    requests = [Tempered(start, power) for start in starts[:2]] + starts[2:]
    for request, run in zip(requests, Batch(problem).answer(requests), strict=True):
        expected = problem.answer(request)
        assert_allclose(run.weights, expected.weights)
        assert_allclose(run.probabilities, expected.probabilities)
        assert_allclose(run.expectation.counts, expected.expectation.counts, rtol=1e-4, atol=1e-5)


class Copying(Batch):
    def answer(self, requests):
        return [run.copy() for run in super().answer(requests)]


def test_no_run_reads_an_answer_that_its_batch_has_overwritten():
    problem, starts = problem_and_starts("bos", 30)
    reusing, copying = (
        side_by_side(kind(problem), [aecm(start, Limits(40, 0)) for start in starts])
        for kind in (Batch, Copying)
    )
    for ours, theirs in zip(reusing, copying, strict=True):
        assert ours.objective == theirs.objective
        assert (ours.probabilities == theirs.probabilities).all()


def test_a_run_takes_the_same_passes_beside_others_as_alone():
    problem, starts = problem_and_starts("multinomial", 9)
    lengths = range(1, 10)

    def runs():
        return [aecm(s, Limits(n, 0), False) for s, n in zip(starts, lengths, strict=True)]

    together = side_by_side(Batch(problem), runs())
    assert [run.n_iter for run in together] == list(lengths)
    alone = [complete(problem, passes).objective for passes in runs()]
    assert_allclose([run.objective for run in together], alone, rtol=1e-6)
