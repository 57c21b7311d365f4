"""Where released versions kept their names, so that their pickles and imports still work.

A pickle names each class by its module. Python looks for that module in `sys.modules` first, so a
lazy stand-in there is enough, and no file has to stay behind.
"""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Old module: {old name: where it is now}. All paths are within `fastord`.
MOVED = {
    "block_selection": {
        "BlockSelection": "coclustering.selection.BlockSelection",
        "select_blocks": "coclustering.selection.select_blocks",
    },
    "files": {},
    "files.survey": {"read_survey": "survey.reader.read_survey"},
    "fitting.traits": {},
    "fitting.traits.grid": {"TraitGrid": "item_response.quadrature.Quadrature"},
    "fitting.traits.model": {"Parameters": "item_response.parameters.Parameters"},
    "inference.intervals": {
        "Bootstrap": "inference.bootstrap_intervals.Bootstrap",
        "bootstrap": "inference.bootstrap_intervals.bootstrap",
    },
    "inference.pairs": {
        "Residuals": "inference.bivariate_residuals.Residuals",
        "residuals": "inference.bivariate_residuals.residuals",
    },
    "models": {},
    "models.classifier": {"OrdinalClassifier": "classification.estimator.OrdinalClassifier"},
    "models.coclustering": {"OrdinalCoclustering": "coclustering.estimator.OrdinalCoclustering"},
    "models.item_response": {"ItemResponseMixture": "item_response.estimator.ItemResponseMixture"},
    "models.mixture": {
        "OrdinalMixture": "mixture.estimator.OrdinalMixture",
        "load": "loading.load",
    },
    "models.scores": {"OrdinalScores": "scores.OrdinalScores"},
    "models.subspaces": {"KSubspaces": "subspaces.estimator.KSubspaces"},
    "selection": {"Selection": "mixture.selection.Selection", "select": "model_selection.select"},
    "summaries": {},
    "summaries.blocks": {"BlockSummary": "coclustering.summary.BlockSummary"},
    "summaries.summary": {"Summary": "mixture.summary.Summary"},
    "summaries.traits": {"TraitSummary": "item_response.summary.TraitSummary"},
}


def forwarding(old_module: str, places: Mapping[str, str]) -> Callable[[str], object]:
    """The `__getattr__` of a module some of whose names now have other `places`."""

    def find(name: str) -> object:
        if name not in places:
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
        module, _, new_name = places[name].rpartition(".")
        return getattr(import_module(f"fastord.{module}"), new_name)

    return find


class _OldModule(ModuleType):
    """Imports a name from its new place when it is first asked for."""

    def __init__(self, path: str) -> None:
        super().__init__(f"fastord.{path}")
        self.__spec__ = ModuleSpec(self.__name__, loader=None)
        self.__all__ = list(MOVED[path])
        self._path = path

    def __getattr__(self, name: str) -> object:
        if f"{self._path}.{name}" in MOVED:
            return sys.modules[f"{self.__name__}.{name}"]
        return forwarding(self.__name__, MOVED[self._path])(name)


def register() -> None:
    """Put a stand-in for each old module where `import` and `pickle` look."""
    for path in MOVED:
        sys.modules.setdefault(f"fastord.{path}", _OldModule(path))
