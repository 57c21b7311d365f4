"""Clusters of so few respondents that their probabilities would be those respondents' answers."""

import copy
from dataclasses import replace

import numpy as np

from fastord.mixture.estimator import OrdinalMixture, fit_of, keep_fit
from fastord.mixture.fit import Review


def as_if_unanswered(model: OrdinalMixture, is_withheld: np.ndarray) -> OrdinalMixture:
    """A copy in which some clusters answered nothing, so that a plot leaves their cells empty."""
    fit = fit_of(model)
    if fit.training is None or not is_withheld.any():
        return model
    everyone = np.ones(fit.distributions.modes.shape)
    review = fit.review or Review((), everyone, n_searches=1, n_best=1, weighted=False)
    review = replace(review, answered=np.where(is_withheld[:, None], 0, review.answered))
    masked = copy.copy(model)
    keep_fit(masked, replace(fit, training=replace(fit.training, review=review)))
    return masked
