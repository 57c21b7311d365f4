"""The clusters of a mixture with or without traits, for the plots and tests that suit both."""

from typing import TypeAlias

from fastord.base.estimator import check_fitted, view_of
from fastord.base.fitted import FittedModel
from fastord.item_response.estimator import ItemResponseMixture, cluster_view, marginal_fit_of
from fastord.mixture.estimator import OrdinalMixture, fit_of
from fastord.mixture.fit import MixtureFit

AnyMixture: TypeAlias = OrdinalMixture | ItemResponseMixture


def view_of_clusters(model: AnyMixture) -> FittedModel:
    """The view whose classes are the model's clusters."""
    return cluster_view(model) if isinstance(model, ItemResponseMixture) else view_of(model)


def profiles_of(model: AnyMixture) -> MixtureFit:
    """The clusters' sizes and their answers to single items. Anything but a mixture is refused."""
    if isinstance(model, ItemResponseMixture):
        return marginal_fit_of(model)
    check_fitted(model, OrdinalMixture)
    return fit_of(model)
