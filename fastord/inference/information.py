"""The observed information of a mixture, by Louis's identity, and the influence of a row.

The parameters are those of the items' distributions, followed by the coefficients of a multinomial
logit for the prior of the cluster. A plain mixture has intercepts only.

If row i were known to come from cluster k, its *complete-data score* would be

    s_ik = (x_i · B_k,  (e_k − p_i) ⊗ z_i).

Here x_i has a 1 for each of the row's answers, B_k holds the derivatives of the cluster's
log-probabilities (see `tangents`), e_k is a unit vector, p_i the row's prior and z_i its
covariates. Cluster 0 has no coefficients. The row's actual score is the mean of these under its
responsibilities r_ik,

    s_i = Σ_k r_ik · s_ik,

and what is lost by not knowing the cluster is their variance. With the rows' weights w_i, that is
Louis's identity:

    observed information = complete-data information − missing information,
    missing information  = Σ_i w_i Σ_k r_ik · (s_ik − s_i)(s_ik − s_i)ᵀ.

One more case of row i moves the estimates by (observed information)⁻¹ · s_i: the row's *influence*.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, sparse

from fastord.data.codes import Codes, row_blocks
from fastord.data.messages import warn_caller
from fastord.inference.inverse_information import NEARLY_EMPTY, Errors, InverseInformation
from fastord.inference.logit import curvature_by_coefficient, gradient_by_coefficient
from fastord.inference.study import Study
from fastord.inference.tangents import find_tangents

MOST_CELLS = 5000  # clusters × the levels of all items; the cost is cubic in them

# Terms of the missing information that are skipped to save time, since they are all but zero.
_CERTAIN = 1 - 1e-7  # a row with such a responsibility
_RULED_OUT = 1e-9  # a cluster with no more responsibility for the row


def is_affordable(study: Study) -> bool:
    """Whether the model is small enough for its information to be computed."""
    return study.n_clusters * int(study.rows.n_levels.sum()) <= MOST_CELLS


def warn_of_known_distributions(limit: str = f"{MOST_CELLS:,} probabilities") -> None:
    """Say that the standard errors do without the information, since it is not affordable."""
    warn_caller(
        f"The model has more than {limit}, so the standard errors take them "
        "as known. That makes little difference if its relative entropy is above 0.9."
    )


def _answer_indicators(codes: Codes, most_levels: int) -> sparse.csr_array:
    """x as [row, item · most_levels + level]: 1 for each answer."""
    levels = codes.levels()
    n_rows, n_items = levels.shape
    rows, items = np.nonzero(levels < codes.n_levels)
    columns = items * most_levels + levels[rows, items]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n_rows, n_items * most_levels))


class Information:
    """The observed information of a mixture at its maximum, on the rows of `study`.

    Parameters
    ----------
    study : Study
        Gives the answers and the families.
    counts : ndarray [cluster, item, level]
        The expected counts at the maximum.
    responsibilities, prior : ndarray [row, cluster]
        r and p.
    design : ndarray [row, term]
        z.
    weights : ndarray [row]
        w, which is 0 for a row that took no part in the fit.
    """

    def __init__(
        self,
        study: Study,
        *,
        counts: np.ndarray,
        responsibilities: np.ndarray,
        prior: np.ndarray,
        design: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._study = study
        self._codes = study.rows.codes
        self._responsibilities = responsibilities
        self._prior = prior
        self._design = design
        self._weights = weights
        self._n_clusters, n_items, self._most_levels = counts.shape

        settings = study.settings()
        smoothed = counts + settings.smoothing
        with study.view.threads():
            tangents = find_tangents(settings.families, smoothed, study.case_weight)
        self._n_item_parameters = tangents.shape[3]
        # B as [cluster, answer, item parameter], where an answer is an item and one of its levels.
        shape = self._n_clusters, n_items * self._most_levels, self._n_item_parameters
        self._tangents = tangents.reshape(shape)

        complete = self._complete_information()
        observed = complete.copy()
        for part in self._missing_information():
            observed -= part
        few = smoothed < NEARLY_EMPTY * study.case_weight
        nearly_empty = tangents[few] * np.sqrt(smoothed[few])[:, None]
        self._inverse = InverseInformation.of(observed, complete, nearly_empty)

    @classmethod
    def of_plain_fit(cls, study: Study, counts: np.ndarray, responsibilities: np.ndarray) -> Self:
        """That of the study's own model, which has no covariates."""
        return cls(
            study,
            counts=counts,
            responsibilities=responsibilities,
            prior=np.broadcast_to(study.model.weights_, responsibilities.shape),
            design=np.ones((study.rows.n_rows, 1)),  # intercepts only
            weights=study.answering_weights(),
        )

    def _complete_information(self) -> np.ndarray:
        """The information if the clusters were known. It separates into items and coefficients."""
        prior = self._prior

        def prior_covariance(t: int, u: int) -> np.ndarray:
            same_cluster = 1 if t == u else 0
            return prior[:, t] * (same_cluster - prior[:, u])

        of_items = np.eye(self._n_item_parameters)  # the tangents are scaled to make it so
        of_coefficients = curvature_by_coefficient(
            prior_covariance, self._design, self._weights, self._n_clusters
        )
        return linalg.block_diag(of_items, of_coefficients)

    def _missing_information(self) -> Iterator[np.ndarray]:
        """The missing information in parts that add up: one for each block of rows and cluster."""
        unit_vectors = np.eye(self._n_clusters)
        is_uncertain = self._responsibilities.max(axis=1) < _CERTAIN
        for rows, answers in self._blocks(np.flatnonzero(is_uncertain & (self._weights > 0))):
            responsibilities = self._responsibilities[rows]
            design = self._design[rows]
            item_scores = [answers @ tangents for tangents in self._tangents]  # x_i · B_k
            mean_item_score = sum(
                responsibilities[:, k, None] * item_scores[k] for k in range(self._n_clusters)
            )
            for k in range(self._n_clusters):
                possible = responsibilities[:, k] > _RULED_OUT
                # s_ik − s_i. For the coefficients the prior cancels, leaving (e_k − r_i) ⊗ z_i.
                of_items = (item_scores[k] - mean_item_score)[possible]
                of_coefficients = gradient_by_coefficient(
                    unit_vectors[k] - responsibilities[possible], design[possible]
                )
                deviations = np.hstack([of_items, of_coefficients])
                deviations *= np.sqrt(self._weights[rows] * responsibilities[:, k])[possible, None]
                yield deviations.T @ deviations

    def _scores(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows of the fit, a block at a time, each with its s_i as [row, parameter]."""
        for rows, answers in self._blocks(np.flatnonzero(self._weights)):
            responsibilities = self._responsibilities[rows]
            of_items = sum(
                responsibilities[:, k, None] * (answers @ tangents)
                for k, tangents in enumerate(self._tangents)
            )
            of_coefficients = gradient_by_coefficient(
                responsibilities - self._prior[rows], self._design[rows]
            )
            yield rows, np.hstack([of_items, of_coefficients])

    @cached_property
    def _covariance(self) -> np.ndarray:
        """That of all parameters: the inverse in a simple random sample, and else a sandwich."""
        inverse = self._inverse.matrix
        if self._study.is_simple:
            return inverse
        return inverse @ self._study.covariance_of_totals(self._scores(), len(inverse)) @ inverse

    def coefficient_covariance(self) -> np.ndarray:
        """The covariance of the coefficients."""
        coefficients = slice(self._n_item_parameters, None)
        return self._covariance[coefficients, coefficients]

    def of_coefficients(self, gradients: np.ndarray) -> Errors:
        """The errors of functions with `gradients[coefficient, function]`."""
        padded = np.pad(gradients.T, [(0, 0), (self._n_item_parameters, 0)])
        return self._inverse.errors(padded, self._covariance)

    def of_log_probabilities(self) -> Errors:
        """The errors [cluster, item, level] of the logarithms of the level probabilities."""
        n_coefficients = len(self._covariance) - self._n_item_parameters
        padded = np.pad(np.vstack(list(self._tangents)), [(0, 0), (0, n_coefficients)])
        shape = self._n_clusters, -1, self._most_levels
        flat = self._inverse.errors(padded, self._covariance)
        return Errors(*(values.reshape(shape) for values in flat))

    def influence(self, gradients: np.ndarray) -> np.ndarray:
        """How one more case of each row moves some functions of the parameters.

        That is s_i · (observed information)⁻¹ · `gradients[parameter, function]`, as
        [row, function]. It is multiplied from the right, so that no row's whole score is formed.
        """
        effects = self._inverse.matrix @ gradients
        of_items = effects[: self._n_item_parameters]
        of_coefficients = effects[self._n_item_parameters :]

        scores = gradient_by_coefficient(self._responsibilities - self._prior, self._design)
        influence = scores @ of_coefficients
        of_answers = self._tangents @ of_items  # [cluster, answer, function]
        for rows, answers in self._blocks(np.arange(len(influence))):
            for k in range(self._n_clusters):
                influence[rows] += self._responsibilities[rows, k, None] * (answers @ of_answers[k])
        return influence

    def gradients_through_responsibilities(
        self, factors: np.ndarray, assignment_weights: np.ndarray
    ) -> np.ndarray:
        """The gradients [parameter, function] of Σ_i w_i Σ_k r_ik · v_ik, with v held fixed.

        Here v_ik = Σ_s `assignment_weights[i, s]` · `factors[k, s, function]`. The gradient of r_ik
        is r_ik · (s_ik − s_i). So with v_i for the mean of v_ik under the responsibilities, the
        result is Σ_i Σ_k c_ik · s_ik, where c_ik = w_i · r_ik · (v_ik − v_i).
        """
        n_answers = self._tangents.shape[1]
        n_terms = self._design.shape[1]
        n_functions = factors.shape[2]
        by_answer = np.zeros((self._n_clusters, n_answers, n_functions))
        by_term = np.zeros((self._n_clusters, n_terms, n_functions))
        for rows, answers in self._blocks(np.arange(len(assignment_weights))):
            r = self._responsibilities[rows].T[..., None]  # all three are [cluster, row, function]
            v = assignment_weights[rows] @ factors
            c = r * (v - (r * v).sum(axis=0)) * self._weights[rows, None]
            by_answer += [answers.T @ of_cluster for of_cluster in c]
            by_term += self._design[rows].T @ c  # c sums to 0 over clusters, so the prior drops out
        of_items = np.tensordot(self._tangents, by_answer, axes=([0, 1], [0, 1]))
        of_coefficients = by_term[1:].reshape(-1, n_functions)
        return np.vstack([of_items, of_coefficients])

    def _blocks(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, sparse.csr_array]]:
        """These rows, a block at a time, each with its x."""
        n_answers = self._tangents.shape[1]
        for block in row_blocks(len(rows), n_answers):
            codes = self._codes.take(rows[block])
            yield rows[block], _answer_indicators(codes, self._most_levels)
