"""The parts that several estimators' files have: items, distributions, names and certainty."""

from collections.abc import Hashable, Sequence

import numpy as np
from sklearn.base import BaseEstimator

from fastord.data.levels.declared import declare_scales
from fastord.data.limits import MAX_CLUSTERS, MAX_ITEMS, check_size
from fastord.data.scales import Scales, check_names
from fastord.families.protocol import Distributions
from fastord.fitting.certainty import Certainty
from fastord.reporting.cluster_names import ClusterNames, check_cluster_names
from fastord.storage.fields import Fields, array_to_json
from fastord.storage.json_values import JsonObject, to_json

_ORIGINS = ("given", "categories", "numbers", "labels", "bands", "answers", "unordered")
_GROUP_TOLERANCE = 1e-8  # NumPy draws from no weights whose sum is much further from 1


def write_items(scales: Scales) -> list[JsonObject]:
    """An object for each item with its scale, to which an estimator adds its own fields."""
    return [
        {
            "name": to_json(scales.names[item]),
            "levels": to_json(scales.levels[item]),
            "origin": scales.origins[item],
            "missing_values": to_json(list(scales.missing[item])),
        }
        for item in range(len(scales.names))
    ]


def read_items(fields: Fields) -> tuple[Scales, list[Fields]]:
    """The scales in the field `items`, and each item's object."""
    items = fields.parts("items", 1, MAX_ITEMS)
    names = [item.value("name") for item in items]
    check_names(names)
    # Each is checked by itself: the file is not refused for what the fit accepted.
    given, _ = declare_scales(names, [item.values("levels") for item in items], None)
    _, missing = declare_scales(names, None, [item.values("missing_values") for item in items])
    origins = [item.text("origin", _ORIGINS) for item in items]
    return Scales(names, [scale for scale in given if scale is not None], missing, origins), items


def write_features(model: BaseEstimator) -> JsonObject:
    """The columns of a table that was read as plain numbers, and so has no scales."""
    names = getattr(model, "feature_names_in_", None)
    return {"n_features": model.n_features_in_, "feature_names": to_json(names)}


def read_features(fields: Fields) -> Sequence[Hashable]:
    """The columns that `write_features` wrote: their names, or else their positions."""
    n_features = fields.count("n_features", 1)
    if not fields.has("feature_names"):
        return range(n_features)
    names = fields.values("feature_names")
    are_names = len(names) == n_features and all(isinstance(name, str) for name in names)
    fields.require(are_names, "feature_names", f"be {n_features:,} texts")
    return names


def write_cluster_names(names: ClusterNames) -> JsonObject:
    """No field for a model whose clusters have no names."""
    return {} if names is None else {"cluster_names": to_json(list(names))}


def read_cluster_names(fields: Fields, n_clusters: int) -> list[str] | None:
    """The reverse of `write_cluster_names`."""
    if not fields.has("cluster_names"):
        return None
    try:
        return check_cluster_names(fields.values("cluster_names"), n_clusters)
    except ValueError:
        raise ValueError(f"model.cluster_names must be {n_clusters:,} different texts") from None


def read_weights(fields: Fields) -> np.ndarray:
    """The mixing weights, which tell the number of clusters."""
    weights = fields.shares("weights", (None,))
    fields.require(len(weights) <= MAX_CLUSTERS, "weights", f"be at most {MAX_CLUSTERS:,}")
    return weights


def read_groups(fields: Fields, name: str, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The group of each latent class, from the field `name`, and its share of that group."""
    owners = fields.integers(name, (None,), 0, n_groups - 1)
    in_order = (np.diff(owners) >= 0).all() and len(np.unique(owners)) == n_groups
    fields.require(in_order, name, f"rise from 0 to {n_groups - 1:,} without a gap")
    weights = fields.fractions("weights", owners.shape)
    sum_to_one = (abs(np.bincount(owners, weights) - 1) <= _GROUP_TOLERANCE).all()
    fields.require(sum_to_one, "weights", f"sum to 1 for each number in {name}")
    return owners, weights


def read_probabilities(entries: list[Fields], n_clusters: int, n_levels: np.ndarray) -> np.ndarray:
    """The array [cluster, entry, level] of the entries' `probabilities`, padded with zeros."""
    check_size(n_clusters, n_levels, "The number of clusters")
    padded = np.zeros((n_clusters, len(entries), n_levels.max()))
    for j, (entry, m) in enumerate(zip(entries, n_levels.tolist(), strict=True)):
        padded[:, j, :m] = entry.shares("probabilities", (n_clusters, m))
    return padded


def write_distribution(distributions: Distributions, j: int, m: int) -> JsonObject:
    """Each cluster's distribution on the `m` levels of item or column cluster `j`."""
    return {
        "modes": distributions.modes[:, j].tolist(),
        "precisions": array_to_json(distributions.precisions[:, j]),
        "probabilities": distributions.probabilities[:, j, :m].tolist(),
    }


def read_distributions(
    entries: list[Fields], n_clusters: int, n_levels: np.ndarray
) -> Distributions:
    """The reverse of `write_distribution`, for all items or column clusters."""
    probabilities = read_probabilities(entries, n_clusters, n_levels)
    modes = np.empty((n_clusters, len(entries)), np.int64)
    precisions = np.empty((n_clusters, len(entries)))
    for j, (entry, m) in enumerate(zip(entries, n_levels.tolist(), strict=True)):
        modes[:, j] = entry.integers("modes", (n_clusters,), 1, m)
        precisions[:, j] = entry.numbers("precisions", (n_clusters,), 0, 1, has_gaps=True)
    return Distributions(probabilities, modes, precisions)


def write_certainty(certainty: Certainty) -> JsonObject:
    """The sums over the fitted rows from which a summary is made."""
    fields = {
        "n": certainty.n,
        "log_likelihood": certainty.log_likelihood,
        "entropy": certainty.entropy,
        "doubt": certainty.icl_penalty,
        "assigned": certainty.assigned,
        "probability": certainty.probability,
        "sure": certainty.sure,
        "sampled": certainty.sampled,
        "design_effects": certainty.design_effects,
        "classification": certainty.joint,
    }
    return {name: to_json(value) for name, value in fields.items()}


def read_certainty(fields: Fields, n_clusters: int) -> Certainty:
    """The reverse of `write_certainty`."""

    def by_cluster(name: str) -> np.ndarray:
        return fields.numbers(name, (n_clusters,), 0)

    n = fields.number("n")
    fields.require(n > 0, "n", "be above 0")
    joint = None
    if fields.has("classification"):  # format 1 has none, and no design effects
        joint = fields.numbers("classification", (n_clusters, n_clusters), 0)
    return Certainty(
        n=n,
        log_likelihood=fields.number("log_likelihood"),
        entropy=fields.number("entropy"),
        icl_penalty=fields.number("doubt"),
        assigned=by_cluster("assigned"),
        probability=by_cluster("probability"),
        sure=by_cluster("sure"),
        sampled=fields.flag("sampled"),
        design_effects=by_cluster("design_effects") if fields.has("design_effects") else None,
        joint=joint,
    )
