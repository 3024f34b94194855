"""Clustering: the input goes to a partitioner, and what that returns is measured."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted
from grafkit.core.method import MethodLike, load_method
from grafkit.core.pipeline import Run
from grafkit.linalg.products import Array
from grafkit.registry.registry import Registry, installed
from grafkit.tasks.communities.partitioner import Partitioner, checked_partition
from grafkit.tasks.communities.quality import partition_quality
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.inputs import as_graph

Order = Literal["algebraic", "magnitude"]

DEFAULT_PARTITIONER = "auto"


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

    Components are never mixed without need: those that get none of `k` clusters are marked in
    `.placed`. With a `method`, k-means runs on its coordinates. `order="magnitude"` also finds
    groups that link mostly to each other. A rectangular matrix is co-clustered.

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
    if not placed.all():
        notices.append(
            f"{counted(int(np.sum(~placed)), 'vertex', 'vertices')}, isolated or in components "
            "that got no cluster, could not be placed. They stand in cluster 0, marked in the "
            "column `placed`. Without k, each component gets clusters of its own."
        )
    given = partition.levels or [member]
    levels = [_by_size(np.where(placed, it, np.bincount(it[placed]).argmax())) for it in given]
    modes, whole = graph.attributes.get("mode", []), graph.undirected(base.symmetrize)
    return Clustering(
        levels=levels,
        level=next(at for at, level in enumerate(given) if np.array_equal(level, member)),
        placed=placed,
        reason=partition.reason,
        method=found.method if found else base,
        partitioner=partition.resolved or plugin,
        spectrum=found,
        is_row=np.equal(modes, "row") if set(map(str, modes)) == {"row", "column"} else None,
        labels=graph.labels,
        notices=tuple(notices),
        _qualities=[partition_quality(whole, level) for level in levels],
        _degrees=whole.degrees,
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
