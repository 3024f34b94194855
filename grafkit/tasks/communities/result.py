"""The result of clustering."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted
from grafkit.core.method import Method
from grafkit.core.spectrum import Spectrum
from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.registry.plugins import Plugin
from grafkit.tasks.communities.quality import Quality

_LEADERS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clustering(Result):
    #: Nested partitions from coarse to fine, and which of them this result shows.
    levels: list[Array]
    level: int
    #: False for the vertices that could not be placed. Those stand in cluster 0.
    placed: Array
    #: Why k is what it is, and what ran.
    reason: str
    #: The method and the partitioner as resolved.
    method: Method
    partitioner: Plugin
    #: The spectrum of the largest part that was split, or None if none was needed.
    spectrum: Spectrum | None
    #: For two-mode data, whether each vertex is a row.
    is_row: Array | None
    _qualities: list[Quality]
    _degrees: Array

    @property
    def assignments(self) -> Array:
        """Each vertex's cluster, from 0 for the largest to k - 1."""
        return self.levels[self.level]

    @property
    def k(self) -> int:
        return len(self.conductance)

    @property
    def sizes(self) -> Array:
        return np.bincount(self.assignments)

    @property
    def modularity(self) -> float:
        return self._qualities[self.level].modularity

    @property
    def conductance(self) -> Array:
        """The weight that leaves each cluster, over the smaller of its volume and the rest's."""
        return self._qualities[self.level].conductance

    @property
    def leaders(self) -> list[list[Any]]:
        """For each cluster, the labels of up to five members, by falling degree."""
        order = np.lexsort((-self._degrees, ~self.placed, self.assignments))
        groups = np.split(order, np.cumsum(self.sizes)[:-1])
        return [self.labels[group[:_LEADERS]].tolist() for group in groups]

    @property
    def row_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[self.is_row]

    @property
    def column_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[~self.is_row]

    def coarser(self, steps: int = 1) -> "Clustering":
        """The same result at a level with fewer clusters. Nothing is computed again."""
        return self.finer(-steps)

    def finer(self, steps: int = 1) -> "Clustering":
        """The same result at a level with more clusters. Nothing is computed again."""
        counts = [len(quality.conductance) for quality in self._qualities]
        if not 0 <= (level := self.level + steps) < len(counts):
            raise InputError(
                f"There is no such level. This one has {counted(self.k, 'cluster')}, and from "
                f"coarse to fine they have {', '.join(map(str, counts))}. Or give k."
            )
        reason = f"k = {counts[level]}: level {level} of the hierarchy, as asked."
        return replace(self, level=level, reason=reason) if steps else self

    def _columns(self) -> dict[str, Any]:
        modes = {} if self.is_row is None else {"mode": np.where(self.is_row, "row", "column")}
        return {"label": self.labels, "cluster": self.assignments, **modes, "placed": self.placed}

    def _overview(self) -> dict[str, Any]:
        return {
            "cluster": np.arange(self.k),
            "size": self.sizes,
            "conductance": self.conductance.round(3),
            "leading members": [", ".join(map(str, names)) for names in self.leaders],
        }

    def _headline(self) -> str:
        sizes = ", ".join(f"{size:,}" for size in self.sizes[:8]) + ", ..." * (self.k > 8)
        return f"{counted(self.k, 'cluster')} of {sizes} vertices, modularity {self.modularity:.3f}"

    def _fields(self) -> dict[str, Any]:
        names = (
            "k reason sizes modularity conductance method assignments placed leaders level levels"
        )
        fields = {name: getattr(self, name) for name in names.split()}
        return fields | {"partitioner": self.partitioner.config()}
