"""Fast model-based clustering of ordinal data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastord import datasets, inference, kernels, metrics
    from fastord import plot as plot
    from fastord.block_selection import select_blocks
    from fastord.distributions import bos, god
    from fastord.ensembles.combining import consensus
    from fastord.ensembles.estimator import ConsensusClustering
    from fastord.files.survey import read_survey
    from fastord.models.classifier import OrdinalClassifier
    from fastord.models.coclustering import OrdinalCoclustering
    from fastord.models.item_response import ItemResponseMixture
    from fastord.models.mixture import OrdinalMixture, load
    from fastord.models.scores import OrdinalScores
    from fastord.models.subspaces import KSubspaces
    from fastord.selection import select

__version__ = "0.1.0"
__all__ = [
    "ConsensusClustering",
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
]

# Names load on first use, so that `import fastord` pays for none of the dependencies.
_HOMES = {
    "ConsensusClustering": "fastord.ensembles.estimator",
    "ItemResponseMixture": "fastord.models.item_response",
    "KSubspaces": "fastord.models.subspaces",
    "OrdinalClassifier": "fastord.models.classifier",
    "OrdinalCoclustering": "fastord.models.coclustering",
    "OrdinalMixture": "fastord.models.mixture",
    "OrdinalScores": "fastord.models.scores",
    "bos": "fastord.distributions",
    "consensus": "fastord.ensembles.combining",
    "god": "fastord.distributions",
    "load": "fastord.models.mixture",
    "read_survey": "fastord.files.survey",
    "select": "fastord.selection",
    "select_blocks": "fastord.block_selection",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in __all__ or name == "plot":  # `import *` must not need matplotlib
        return import_module(f"fastord.{name}")
    raise AttributeError(f"module 'fastord' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
