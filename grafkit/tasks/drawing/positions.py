"""A position in the plane for each vertex."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices
from grafkit.base.machine import small_matrices
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.linalg.matrices import Dense, Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.tasks.drawing.forces import centres, relaxed, spaced
from grafkit.tasks.drawing.neighbour_map import mapped
from grafkit.tasks.inputs import as_graph
from grafkit.tasks.points.graphs import point_graph
from grafkit.tasks.spectra import spectrum
from grafkit.tasks.vertex_data import clusters_in_order

#: How much an edge between two clusters pulls, beside one within a cluster.
_BETWEEN = 0.2
#: So many components are refined. Smaller ones are drawn as discs.
_REFINED = 300
_START = {"extends": "Type-II", "decomposition": {"tol": 1e-3}}
_STRONGEST, _MARGIN = 10, 2.0


def layout(graph: Any, clusters: Any = None, method: MethodLike | None = None) -> Array:
    """An n by 2 array of positions, in vertex order and the same on every run.

    It starts from the leading coordinates under `method`. With `clusters`, a `Clustering` or a
    class for each vertex, a network's clusters are drawn apart. Its components are packed beside
    each other. A graph over points gets a map, in which gaps come from the points alone.

    >>> import networkx
    >>> layout(networkx.karate_club_graph()).shape
    (34, 2)
    """
    graph = as_graph(graph)
    method = load_method(_START if method is None else method)
    if is_of_points(graph):
        clusters_in_order(clusters, graph.labels)
        return _of_points(graph, method)
    weights = _springs(graph)
    groups = np.asarray(
        [0] * graph.n if clusters is None else clusters_in_order(clusters, graph.labels)
    )
    if groups.shape != (graph.n,):
        raise InputError(f"clusters needs one entry for each of {graph.n:,} vertices.")
    groups = np.unique(
        groups.astype(str) if groups.dtype == object else groups, return_inverse=True
    )[1]
    count, component = connected_components(weights, directed=False)
    sizes = np.bincount(component, minlength=count)
    order = np.lexsort((component, -sizes[component]))
    weights, ends = weights[order][:, order], np.cumsum(np.sort(sizes)[::-1])
    parts = []
    with small_matrices(), collect_notices():
        for at, (start, stop) in enumerate(zip([0, *ends], ends)):
            if stop - start > 3 and at < _REFINED:
                parts.append(
                    _component(
                        graph.subgraph(
                            order[start:stop], Sparse(weights[start:stop, start:stop], True)
                        ),
                        groups[order[start:stop]],
                        method,
                    )
                )
            else:
                parts.append(_disc(stop - start))
    places = np.empty(graph.n, complex)
    places[order] = _packed(parts) if parts else []
    return places.view(float).reshape(-1, 2).round(3)


def can_be_drawn(graph: Any) -> bool:
    return isinstance(graph, Graph) and (
        is_of_points(graph) or isinstance(graph.operator, Sparse | Dense)
    )


def _springs(graph: Graph) -> sp.csr_array:
    """Symmetric, without loops, and with the range of the weights narrowed."""
    if not can_be_drawn(graph):
        raise InputError("A layout needs the edges in memory, not in factored form or on Dask.")
    weights = graph.adjacency
    if isinstance(graph.operator, Dense) and graph.n > 100 and np.ptp(weights.data):
        full = weights.toarray()
        weights = sp.csr_array(full * (full >= np.sort(full, axis=1)[:, [-_STRONGEST]]))
    weights = sp.triu(weights + weights.T, 1, format="csr")
    weights.data = np.sqrt(weights.data / weights.data.max(initial=1e-300)).clip(1e-3)
    return sp.csr_array(weights + weights.T)


def is_of_points(graph: Graph) -> bool:
    return bool(graph.similarity and graph.rows and graph.rows._are_points and graph.rows.in_memory)


def _start(graph: Graph, method: Method) -> Array:
    """Two coordinates as ranks from 0 to 1, which undo any crowding on a few vertices."""
    vectors = spectrum(graph, method, 2, at_most=True).vectors.round(9)[:, [0, -1]]
    return np.argsort(np.argsort(vectors, 0, "stable"), 0, "stable") / graph.n


def _of_points(graph: Graph, method: Method) -> Array:
    """Components start in squares of their own, of an area that goes with their size."""
    start, sizes, component = (
        np.empty((graph.n, 2)),
        np.bincount(graph.components),
        graph.components,
    )
    order = np.lexsort((component, -sizes[component]))
    groups, parts = np.split(order, np.cumsum(np.sort(sizes)[::-1])[:-1]), []
    with small_matrices(), collect_notices():
        for at, index in enumerate(groups):
            part = (
                graph
                if len(groups) == 1
                else graph.subgraph(index)
                if len(index) > 3 and at < _REFINED
                else None
            )
            parts.append(
                _start(part, method) @ [1, 1j] * len(index) ** 0.5 if part else _disc(len(index))
            )
        start[order] = _packed(parts).view(float).reshape(-1, 2)
        near = (
            graph if isinstance(graph.operator, Sparse) else point_graph(graph.rows, scale="none")
        )
    places = mapped(
        _springs(near), (start - start.min(axis=0)) / max(np.ptp(start, axis=0).max(), 1e-9)
    )
    places -= places.mean(axis=0)
    # As in a network's layout, each point has a few units of area.
    return (places * np.sqrt(graph.n) / max(np.quantile(np.hypot(*places.T), 0.9), 1e-9)).round(3)


def _component(graph: Graph, groups: Array, method: Method) -> Array:
    n, rng, weights = graph.n, np.random.default_rng(0), graph.adjacency
    start, weights = (_start(graph, method) - 0.5) @ [1, 1j], weights.copy()
    groups = np.unique(groups, return_inverse=True)[1]
    if groups.any():
        start = 0.1 * start + centres(start, groups)
        weights.data[np.repeat(groups, np.diff(weights.indptr)) != groups[weights.indices]] *= (
            _BETWEEN
        )
    start += 0.01 * rng.standard_normal((n, 2)) @ [1, 1j]
    places = spaced(relaxed(weights, start, groups), 25 if n <= 50_000 else 0)
    # The long axis lies across the page.
    return places * np.exp(-0.5j * np.angle(np.sum(places**2)))


def _disc(n: int) -> Array:
    turns = np.arange(n)
    return np.sqrt(turns) * np.exp(2.4j * turns)


def _packed(parts: list[Array]) -> Array:
    """In columns of a common height, from the largest part on."""
    corners = [complex(part.real.min(), part.imag.max()) for part in parts]
    boxes = np.array([(np.ptp(part.real), np.ptp(part.imag)) for part in parts]) + _MARGIN
    height = max(boxes[:, 1].max(), np.sqrt(boxes.prod(axis=1).sum() / 1.5))
    placed, left, top, width = [], 0.0, 0.0, 0.0
    for part, corner, (across, down) in zip(parts, corners, boxes):
        if top + down > height * 1.001:
            left, top, width = left + width, 0.0, 0.0
        placed.append(part - corner + complex(left, -top))
        top, width = top + down, max(width, across)
    places = np.concatenate(placed)
    return places - places.mean()
