"""Spectral clustering that needs no options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.core.pipeline import Run
from grafkit.core.spectrum import Spectrum
from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.registry.registry import Registry, installed
from grafkit.tasks.communities.partitioner import Partitioner, checked_partition
from grafkit.tasks.communities.quality import partition_quality
from grafkit.tasks.inputs import as_graph

Order = Literal["algebraic", "magnitude"]

DEFAULT_PARTITIONER = "kmeans"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clustering(Result):
    #: Each vertex's cluster, from 0 for the largest to k - 1.
    assignments: Array
    k: int
    #: Why k is what it is.
    reason: str
    sizes: Array
    modularity: float
    #: For each cluster, the weight that leaves it over the smaller of its volume and the rest's.
    conductance: Array
    #: The method as resolved.
    method: Method
    #: The spectrum of the major components, or None if none was needed.
    spectrum: Spectrum | None
    #: For two-mode data, whether each vertex is a row.
    is_row: Array | None

    @property
    def row_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[self.is_row]

    @property
    def column_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[~self.is_row]

    def _columns(self) -> dict[str, Any]:
        modes = {} if self.is_row is None else {"mode": np.where(self.is_row, "row", "column")}
        return {"label": self.labels, "cluster": self.assignments, **modes}

    def _overview(self) -> dict[str, Any]:
        return {"cluster": np.arange(self.k), "size": self.sizes, "conductance": self.conductance}

    def _headline(self) -> str:
        sizes = ", ".join(f"{size:,}" for size in self.sizes[:8]) + ", ..." * (self.k > 8)
        return f"{counted(self.k, 'cluster')} of {sizes} vertices, modularity {self.modularity:.3f}"

    def _fields(self) -> dict[str, Any]:
        names = "k", "reason", "sizes", "modularity", "conductance", "method", "assignments"
        return {name: getattr(self, name) for name in names}


def cluster(
    graph: Any,
    k: int | None = None,
    method: MethodLike | None = None,
    *,
    order: Order | None = None,
    partitioner: Partitioner | str | Mapping[str, Any] = DEFAULT_PARTITIONER,
    registry: Registry | None = None,
) -> Clustering:
    """Split the vertices into `k` clusters, or into as many as the spectrum shows.

    Without a `method`, Type-II regularisation is used, with a strength that does not depend on the
    unit of the weights. `order="magnitude"` also finds groups that link mostly to each other.
    A rectangular matrix is co-clustered.

    >>> import networkx as nx
    >>> cluster(nx.barbell_graph(5, 0)).assignments
    array([0, 0, 0, 0, 0, 1, 1, 1, 1, 1])
    """
    shape: Any = getattr(graph, "shape", ())
    rectangular = len(shape) == 2 and not hasattr(graph, "columns") and shape[0] != shape[1]
    plugin = installed(registry).create(Partitioner, partitioner)
    with collect_notices() as said:
        base = load_method(
            plugin.default_method if method is None else method,
            {"decomposition.order": order} if order else {},
            registry=registry,
        )
        graph = Run(
            as_graph(graph, layout="two-mode") if rectangular else as_graph(graph), base
        ).graph
        if k is not None:
            require_count("k", k)
            if k > graph.n:
                raise InputError(f"k = {k} is too large: the graph has {graph.n:,} vertices.")
        partition = checked_partition(plugin, graph, base, k)
    found, member, placed = partition.spectrum, partition.assignments, partition.assignments >= 0
    notices = list(dict.fromkeys([*graph.notices, *said, *(found.notices if found else ())]))
    assignments = _by_size(np.where(placed, member, np.bincount(member[placed]).argmax()))
    if not placed.all():
        notices.append(
            f"{counted(np.sum(~placed), 'vertex', 'vertices')}, isolated or in small components, "
            "could not be placed and joined cluster 0. To leave them out, use --largest-component."
        )
    modes = graph.attributes.get("mode", [])
    is_row = np.equal(modes, "row") if set(map(str, modes)) == {"row", "column"} else None
    modularity, conductance = partition_quality(graph.undirected(base.symmetrize), assignments)
    return Clustering(
        assignments=assignments,
        k=int(assignments.max()) + 1,
        reason=partition.reason,
        sizes=np.bincount(assignments),
        modularity=modularity,
        conductance=conductance,
        method=found.method if found else base,
        spectrum=found,
        is_row=is_row,
        labels=graph.labels,
        notices=tuple(notices),
    )


def cocluster(table: Any, k: int | None = None, method: MethodLike | None = None) -> Clustering:
    """Cluster the rows and columns of non-negative two-mode data together, even if it is square.

    >>> found = cocluster([[5, 4, 0], [4, 5, 0], [0, 1, 6]], k=2)
    >>> found.row_assignments, found.column_assignments
    (array([0, 0, 1]), array([0, 0, 1]))
    """
    table = np.ma.asarray(table) if isinstance(table, list | tuple) else table
    return cluster(as_graph(table, layout="two-mode"), k, method)


def _by_size(member: Array) -> Array:
    _, first, member, sizes = np.unique(member, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[member]
