"""Many clusterings of the same rows, and how often they put two rows together."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from fastord.data.alerts import kind_of
from fastord.data.codes import row_blocks
from fastord.data.frames import check_alignment

LEFT_OUT = -1
_MOST_CLUSTERS = 5_000  # in all members together


def _numbered(member: Any, place: int) -> np.ndarray:
    if isinstance(member, Mapping | str) or np.ndim(member) != 1 or not len(member):
        raise ValueError(
            f"labelings must be members × rows, but member {place} has shape {np.shape(member)}. "
            "Give a list of clusterings, each with one label for every row."
        )
    labels = pd.Series(member)
    return pd.factorize(labels.mask(labels.isin([LEFT_OUT])))[0]


class Labelings(NamedTuple):
    labels: np.ndarray  # [member, row], from 0, or `LEFT_OUT`

    @classmethod
    def read(cls, given: Any) -> Self:
        """Labels of any type. −1, None and NaN leave a row out."""
        if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
            raise TypeError(f"labelings must be members × rows, not {kind_of(given)}.")
        members = list(given.to_numpy() if isinstance(given, pd.DataFrame) else given)
        numbered = [_numbered(member, place) for place, member in enumerate(members)]
        if len(lengths := sorted({len(member) for member in numbered})) != 1:
            raise ValueError(
                f"labelings has {len(members)} members, of lengths {lengths[:5]}. Give one or "
                "more of one length, with -1 for a row that a member leaves out."
            )
        if isinstance(members[0], pd.Series):
            for member in members[1:]:
                check_alignment(member, members[0].to_frame(), "labels")
        found = cls(np.array(numbered))
        if not 0 < found.sizes.sum() <= _MOST_CLUSTERS:
            raise ValueError(
                f"The {len(members):,} members have {found.sizes.sum():,} clusters in all, and "
                f"from 1 to {_MOST_CLUSTERS:,} can be combined. Is labelings members × rows?"
            )
        return found

    @property
    def sizes(self) -> np.ndarray:
        """Each member's number of clusters."""
        return self.labels.max(axis=1) + 1

    def of_rows(self, rows: np.ndarray) -> "Labelings":
        return Labelings(self.labels[:, rows])

    def graph(self) -> sparse.csr_array:
        """[row, cluster of any member]: 1 where the row is in it."""
        rows, members = np.nonzero(self.labels.T != LEFT_OUT)
        clusters = self.labels[members, rows] + (self.sizes.cumsum() - self.sizes)[members]
        shape = self.labels.shape[1], self.sizes.sum()
        return sparse.csr_array((np.ones(len(rows)), (rows, clusters)), shape)

    def coassociation(self) -> np.ndarray:
        """[row, row]: of the members that saw both, the share that join them; else NaN."""
        graph, seen = self.graph().astype(np.float32), (self.labels != LEFT_OUT).astype(np.float32)
        shares = np.empty((graph.shape[0],) * 2, np.float32)
        with np.errstate(invalid="ignore"):
            for rows in row_blocks(len(shares), len(shares)):
                shares[:, rows] = graph @ graph[rows].T.toarray() / (seen.T @ seen[:, rows])
        return shares

    def stability(self, clusters: np.ndarray) -> np.ndarray:
        """How often each row is put with the others of its cluster, in time linear in the rows."""
        together, chances = np.zeros((2, len(clusters)))
        for labels in self.labels:
            seen = labels != LEFT_OUT
            cells = labels[seen] * (clusters.max() + 1) + clusters[seen]
            together[seen] += np.bincount(cells)[cells] - 1
            chances[seen] += np.bincount(clusters[seen])[clusters[seen]] - 1
        return np.divide(together, chances, out=np.full(len(clusters), np.nan), where=chances > 0)
