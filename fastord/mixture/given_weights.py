"""Whether the weights that come with a question to a weighted model are those of its fit."""

import hashlib
import math

import numpy as np

from fastord.base.findings import Finding
from fastord.base.fitted import FittedModel
from fastord.data.rows import AnyRows, Rows
from fastord.fitting.prediction import count_answers
from fastord.mixture.fit import MixtureFit

_ROUNDING = 1e-9  # by which one table's log-likelihood may differ when summed in another order
_ROUNDED_WEIGHTS = 1e-6  # by which its mean may differ once the weights have been through a file
_DIGEST_BYTES = 8

_LEFT_OUT = Finding(
    "weights",
    "The model was fitted with weights, but none are given here. So every row counts the same, "
    "and the result may not hold for the population that the clusters describe.",
    "Pass the sample_weight of the fit, or ones if these rows need none.",
)
_OTHERS = Finding(
    "weights",
    "These are the rows that the model was fitted to, but their weights are not those of the "
    "fit. They may be in another order than the rows, or come from another column.",
    "Pass the sample_weight of the fit, unless you mean to weigh the rows anew.",
)


def digest_of(rows: AnyRows) -> str:
    """A name for the rows that have weight, which depends neither on it nor on their order.

    It is a hash of how many of them give each answer.
    """
    whole = count_answers(rows.reweighted(np.sign)).round().astype("<i8")
    return hashlib.blake2b(whole.tobytes(), digest_size=_DIGEST_BYTES).hexdigest()


def _extreme_weights(rows: Rows) -> set[float]:
    """The least and the greatest of the weights that are not zero."""
    weights = rows.each_weight()
    positive = weights[weights > 0]
    return {positive.min(), positive.max()} if len(positive) else set()


def check_given_weights(
    fit: MixtureFit, view: FittedModel, rows: AnyRows, has_weights: bool
) -> list[Finding]:
    """What is wrong with the weights of `rows`, or with their having none.

    Other rows than the fit's may have any weights, and equal ones say that none are wanted.
    """
    if fit.training is None or fit.review is None or not fit.review.weighted:
        return []
    fitted = fit.training.certainty
    mean_score = view.mean_score(rows)
    if not has_weights:
        # The fitted rows may come repeated, each as often as its weight said.
        total = mean_score * rows.total_weight
        are_same = math.isclose(total, fitted.log_likelihood, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
        return [] if are_same else [_LEFT_OUT]
    if math.isclose(mean_score, fitted.log_likelihood / fitted.n, rel_tol=_ROUNDED_WEIGHTS):
        return []
    extremes: set[float] = rows.reduce(_extreme_weights, set.union)
    are_unequal = len(extremes) > 1
    return [_OTHERS] if are_unequal and digest_of(rows) == fit.review.rows_digest else []
