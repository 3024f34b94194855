"""Clustering: the input goes to a partitioner, and what that returns is measured."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.core.pipeline import Run, sees_graph
from grafkit.core.spectrum import Spectrum
from grafkit.io.tables.single_cell import is_annotated
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.registry.registry import Registry, installed
from grafkit.tasks.communities.partitioner import Partitioner, checked_partition
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.communities.ties import Ties
from grafkit.tasks.inputs import as_graph
from grafkit.tasks.points.graphs import point_graph
from grafkit.tasks.spectra import spectrum
from grafkit.tasks.vertex_data import with_covariates

Order = Literal["algebraic", "magnitude"]

DEFAULT_PARTITIONER = "auto"
_DIRECTED, _LEADING = "flow", 10


def cluster(
    graph: Any,
    k: int | None = None,
    method: MethodLike | None = None,
    *,
    order: Order | None = None,
    partitioner: Partitioner | str | Mapping[str, Any] = DEFAULT_PARTITIONER,
    registry: Registry | None = None,
    covariates: Any = None,
) -> Clustering:
    """Split the vertices into `k` clusters, or into as many as the graph shows.

    Components are never mixed without need: those that get none of `k` clusters are marked in
    `.placed`. With `k` and a `method`, k-means runs on its coordinates. `order="magnitude"` also
    finds groups that link mostly to each other. A rectangular matrix is co-clustered.

    `covariates` has a row of features for each vertex, dense or sparse. They count as far as the
    graph bears them out.

    >>> import networkx as nx
    >>> cluster(nx.barbell_graph(5, 0)).assignments
    array([0, 0, 0, 0, 0, 1, 1, 1, 1, 1])
    """
    graph = point_graph(graph) if is_annotated(graph) else graph
    shape: Any = getattr(graph, "shape", ())
    rectangular = len(shape) == 2 and not hasattr(graph, "columns") and shape[0] != shape[1]
    plugin = installed(registry).create(Partitioner, partitioner)
    with collect_notices() as said:
        base = load_method(
            plugin.default_method if method is None else method,
            {"decomposition.order": order} if order else {},
            registry=registry,
        )
        given = as_graph(graph, layout="two-mode") if rectangular else as_graph(graph)
        graph = Run(with_covariates(given, covariates), base).graph
        if k is not None:
            require_count("k", k)
            if k > graph.n:
                raise InputError(f"k = {k} is too large: the graph has {graph.n:,} vertices.")
        if given.directed and not graph.directed and partitioner == DEFAULT_PARTITIONER:
            notice(
                "To group vertices by whom they send to and receive from, use "
                f"--partitioner {_DIRECTED}."
            )
        if covariates is not None and not (plugin.takes_covariates or sees_graph(base.basis)):
            raise InputError(
                f"Neither the partitioner {plugin.name!r} nor the basis {base.basis.name!r} uses "
                "covariates. Leave the partitioner at auto, or use the method Features."
            )
        partition = checked_partition(plugin, graph, base, k)
    found, member, placed = partition.spectrum, partition.assignments, partition.assignments >= 0
    notices = list(dict.fromkeys([*graph.notices, *said, *(found.notices if found else ())]))
    if not placed.all():
        notices.append(
            f"{counted(int(np.sum(~placed)), 'vertex', 'vertices')}, isolated or in components "
            "that got no cluster, could not be placed. They stand in cluster 0, marked in the "
            "column `placed`. Without k, each component gets clusters of its own."
        )
    raw = partition.levels or [member]
    levels = [_by_size(np.where(placed, it, np.bincount(it[placed]).argmax()), graph) for it in raw]
    at = next(at for at, level in enumerate(raw) if np.array_equal(level, member))
    modes, ran = (
        graph.attributes.get("mode", []),
        partition.method or (found.method if found else base),
    )
    whole: Any = found
    if found is None or len(found.labels) != graph.n:
        count = len(found.values) if found else min(max(levels[at].max(), 1), _LEADING)
        whole = partial(_spectrum_of_all, graph, found.method if found else ran, count)
    return Clustering(
        assignments=levels[at],
        levels=levels,
        level=at,
        placed=placed,
        reason=partition.reason,
        method=ran,
        partitioner=partition.resolved or plugin,
        spectrum=whole,
        is_row=np.equal(modes, "row") if set(map(str, modes)) == {"row", "column"} else None,
        labels=graph.labels,
        notices=tuple(notices),
        _ties=Ties(graph.undirected(base.symmetrize), levels, levels[at], partition.repeats),
    )


def _spectrum_of_all(graph: Graph, method: Method, count: int) -> Spectrum:
    return spectrum(graph, method, int(count), at_most=True)


def cocluster(table: Any, k: int | None = None, method: MethodLike | None = None) -> Clustering:
    """Cluster the rows and columns of non-negative two-mode data together, even if it is square.

    >>> found = cocluster([[5, 4, 0], [4, 5, 0], [0, 1, 6]], k=2)
    >>> found.row_assignments, found.column_assignments
    (array([0, 0, 1]), array([0, 0, 1]))
    """
    table = np.ma.asarray(table) if isinstance(table, list | tuple) else table
    return cluster(as_graph(table, layout="two-mode"), k, method)


def _by_size(member: Array, graph: Graph) -> Array:
    """Of equal sizes the earlier comes first, and an isolated vertex last."""
    _, first, member, sizes = np.unique(member, True, True, True)
    return np.argsort(np.lexsort((first, graph.degrees[first] == 0, -sizes)))[member]
