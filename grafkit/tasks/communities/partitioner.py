"""What a partitioner plugin is, and what it must return."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from grafkit.core.method import Method, MethodLike
from grafkit.core.spectrum import Spectrum
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.registry.plugins import Fault, Plugin, blamed, require_type


@dataclass(frozen=True, eq=False)
class Partition:
    #: A whole number for each vertex. A negative one marks a vertex that could not be placed.
    assignments: Array
    #: Why there are so many clusters, in a sentence.
    reason: str
    #: The coordinates that the clusters came from, if any did.
    spectrum: Spectrum | None = None
    #: Nested partitions from coarse to fine, with `assignments` among them.
    levels: Sequence[Array] = ()
    #: The partitioner that did the work, if another than the one asked.
    resolved: "Partitioner | None" = None
    #: The method that ran, with its choices filled in, if there is no spectrum to say so.
    method: Method | None = None
    #: For each vertex, the share of runs that agreed with its cluster, if there were several.
    repeats: Array | None = None


class Partitioner(Plugin):
    """A way to divide a graph's vertices into clusters."""

    kind = "partitioner"
    #: What `partition` is given if the user names no method.
    default_method: ClassVar[MethodLike] = "Type-II"
    #: Whether it looks for covariates in `graph.rows` itself, and not only through a basis.
    takes_covariates: ClassVar[bool] = False

    @abstractmethod
    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        """Exactly `k` clusters, or as many as the graph shows if `k` is None."""


def checked_partition(
    plugin: Partitioner, graph: Graph, method: Method, k: int | None
) -> Partition:
    with blamed(plugin):
        found = plugin.partition(graph, method, k)
        require_type(found, Partition)
        member = np.asarray(found.assignments)
        if member.shape != (graph.n,) or member.dtype.kind not in "iub":
            raise Fault(f"{member.dtype} of shape {member.shape}, not {graph.n} whole numbers")
        count = len(np.unique(member[member >= 0]))
        if count == 0 or count > (k or count):
            raise Fault(f"{count} clusters" + f" for k = {k}" * bool(k))
        levels = [np.asarray(level) for level in found.levels]
        if levels and not any(np.array_equal(level, member) for level in levels):
            raise Fault("levels that do not include its assignments")
        if found.repeats is not None and np.shape(found.repeats) != member.shape:
            raise Fault("repeats that are not one share for each vertex")
        if any(level.shape != member.shape or level.min() < 0 for level in levels):
            raise Fault("a level that does not place every vertex")
    return replace(found, assignments=member.astype(int), levels=levels)
