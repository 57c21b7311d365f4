"""Opening a model file as the estimator that wrote it."""

import reprlib
from importlib import import_module
from typing import Any

from sklearn.base import BaseEstimator

from fastord.base.saved_arguments import K_MEANS, PIPELINE
from fastord.base.saving import restore
from fastord.data.argument_types import FilePath
from fastord.data.paths import as_path
from fastord.storage.fields import MALFORMED
from fastord.storage.model_file import read_model

# All the classes that a file can ask for, by format. Its text is only ever a key here, and only
# the module that is needed is imported.
_ESTIMATORS = {
    "fastord.ConsensusClustering": ("fastord.ensembles.estimator", "ConsensusClustering"),
    "fastord.ItemResponseMixture": ("fastord.item_response.estimator", "ItemResponseMixture"),
    "fastord.KSubspaces": ("fastord.subspaces.estimator", "KSubspaces"),
    "fastord.OrdinalClassifier": ("fastord.classification.estimator", "OrdinalClassifier"),
    "fastord.OrdinalCoclustering": ("fastord.coclustering.estimator", "OrdinalCoclustering"),
    "fastord.OrdinalMixture": ("fastord.mixture.estimator", "OrdinalMixture"),
    "fastord.OrdinalScores": ("fastord.scores", "OrdinalScores"),
}
_ONLY_AS_ARGUMENTS = {
    K_MEANS: ("sklearn.cluster", "KMeans"),
    PIPELINE: ("sklearn.pipeline", "Pipeline"),
}
_LONGEST_FAULT = 400  # characters; a fault may quote the file, at any length


def _find_class(format_name: str) -> type[BaseEstimator] | None:
    home = (_ESTIMATORS | _ONLY_AS_ARGUMENTS).get(format_name)
    return None if home is None else getattr(import_module(home[0]), home[1])


def load(path: FilePath) -> Any:  # noqa: ANN401 (the file decides the type)
    """Open a model file. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        A file that an estimator's `save` wrote, with this or any earlier release.

    Returns
    -------
    estimator
        Of the class that was saved. Its methods give the same results, to the bit.

    Raises
    ------
    ValueError
        If the file is cut short, edited, inconsistent, too large or newer than this fastord.

    Examples
    --------
    >>> import fastord
    >>> model = fastord.OrdinalMixture(2, random_state=0).fit(fastord.datasets.load_aeres())
    >>> model.save("model.json")
    >>> fastord.load("model.json").log_likelihood_ == model.log_likelihood_
    True
    """
    path = as_path(path)
    format_name, content = read_model(path)
    kind = _find_class(format_name) if format_name in _ESTIMATORS else None
    if kind is None:
        raise ValueError(
            f"{path} has the format {reprlib.repr(format_name)}, which this fastord does not know. "
            "Upgrade fastord to open it."
        )
    try:
        return restore(kind, content, _find_class)
    except MALFORMED as error:
        fault = str(error)[:_LONGEST_FAULT].rstrip(".")
        raise ValueError(f"{path} is not a valid model: {fault}. Save the model again.") from None
