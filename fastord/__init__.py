"""Fast model-based clustering of ordinal data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastord import old_paths as _old_paths
from fastord._version import __version__ as __version__

if TYPE_CHECKING:
    from fastord import datasets, inference, kernels, metrics
    from fastord import plot as plot
    from fastord.base.findings import FitWarning
    from fastord.classification.estimator import OrdinalClassifier
    from fastord.coclustering.estimator import OrdinalCoclustering
    from fastord.coclustering.selection import select_blocks
    from fastord.distributions import bos, god
    from fastord.ensembles.combining import consensus
    from fastord.ensembles.estimator import ConsensusClustering
    from fastord.html_report.writing import write_report
    from fastord.item_response.estimator import ItemResponseMixture
    from fastord.loading import load
    from fastord.mixture.estimator import OrdinalMixture
    from fastord.model_selection import select
    from fastord.scores import OrdinalScores
    from fastord.subspaces.estimator import KSubspaces
    from fastord.survey.reader import read_survey

__all__ = [
    "ConsensusClustering",
    "FitWarning",
    "ItemResponseMixture",
    "KSubspaces",
    "OrdinalClassifier",
    "OrdinalCoclustering",
    "OrdinalMixture",
    "OrdinalScores",
    "bos",
    "consensus",
    "datasets",
    "god",
    "inference",
    "kernels",
    "load",
    "metrics",
    "read_survey",
    "select",
    "select_blocks",
    "write_report",
]

# Names load on first use, so that `import fastord` pays for none of the dependencies.
_HOMES = {
    "ConsensusClustering": "fastord.ensembles.estimator",
    "FitWarning": "fastord.base.findings",
    "ItemResponseMixture": "fastord.item_response.estimator",
    "KSubspaces": "fastord.subspaces.estimator",
    "OrdinalClassifier": "fastord.classification.estimator",
    "OrdinalCoclustering": "fastord.coclustering.estimator",
    "OrdinalMixture": "fastord.mixture.estimator",
    "OrdinalScores": "fastord.scores",
    "bos": "fastord.distributions",
    "consensus": "fastord.ensembles.combining",
    "god": "fastord.distributions",
    "load": "fastord.loading",
    "read_survey": "fastord.survey.reader",
    "select": "fastord.model_selection",
    "select_blocks": "fastord.coclustering.selection",
    "write_report": "fastord.html_report.writing",
}

_old_paths.register()


def __getattr__(name: str) -> Any:  # noqa: ANN401 (each name has its own type)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    # "plot" is not in `__all__`, because `import *` must not need matplotlib.
    if name in __all__ or name == "plot" or name in _old_paths.MOVED:
        return import_module(f"fastord.{name}")
    raise AttributeError(f"module 'fastord' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
