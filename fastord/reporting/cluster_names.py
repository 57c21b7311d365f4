"""What results call the clusters: their names if a model has any, and else their numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeGuard

import pandas as pd

from fastord.data.messages import InputError, kind_of
from fastord.reporting.text import one_line

# A name for each cluster, or None for a model that was given none.
ClusterNames: TypeAlias = Sequence[str] | None


def cluster_labels(n_clusters: int, names: ClusterNames, noun: str = "cluster") -> list[str]:
    """Each cluster as a heading or a legend shows it: its name, or else such as "cluster 0"."""
    return [f"{noun} {k}" for k in range(n_clusters)] if names is None else list(names)


def cluster_index(n_clusters: int, names: ClusterNames, noun: str = "cluster") -> pd.Index:
    """The clusters as the rows or columns of a DataFrame: their names, or else their numbers."""
    return pd.RangeIndex(n_clusters, name=noun) if names is None else pd.Index(names, name=noun)


def names_in(clusters: pd.Index) -> list[str] | None:
    """The names in an index that `cluster_index` made, or None if it holds numbers."""
    return None if clusters.dtype.kind in "iu" else clusters.tolist()


def mention(cluster: int, names: ClusterNames) -> str:
    """What follows the word "cluster" in a sentence: its name in quotes, or else its number."""
    return str(cluster) if names is None else repr(names[cluster])


def is_listed(value: object) -> TypeGuard[Iterable[object]]:
    """Whether it holds several values in an order, which text, a set and a mapping do not."""
    return pd.api.types.is_list_like(value) and not isinstance(value, set | frozenset | Mapping)


def check_cluster_names(names: object, n_clusters: int) -> list[str]:
    """One text for each cluster, none blank and no two alike, from a caller or from a file."""
    remedy = f"Give a list of {n_clusters} different texts, one for each cluster."
    if not is_listed(names):
        raise InputError(f"names is {kind_of(names)}.", remedy, value=names)
    listed = list(names)
    if len(listed) != n_clusters:
        fault = f"names has {len(listed)} entries, but the model has {n_clusters} cluster(s)."
        raise InputError(fault, remedy, value=listed)
    shown = set()
    for name in listed:
        if not isinstance(name, str):
            raise InputError(f"names holds {name!r}, which is not text.", remedy, value=name)
        if not name.strip():
            raise InputError(f"names holds the blank name {name!r}.", remedy, value=name)
        if one_line(name) in shown:  # names that differ only in their spaces look the same
            raise InputError(f"names holds {name!r} twice.", remedy, value=name)
        shown.add(one_line(name))
    return [str(name) for name in listed]
