"""Taking a graph apart, whether its weights are in memory, factored or on a cluster."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from grafkit import Graph
from grafkit.plugin import Array, Dense, Sparse
from grafkit_builtins.partitioners.fields import LARGE, renumbered

#: A graph that is held elsewhere is fetched if it has no more vertices than this.
_FETCHED_UP_TO = 2000


def weights_of(graph: Graph) -> sp.csr_array | None:
    """The weights, if they are at hand or few."""
    at_hand = isinstance(graph.operator, Sparse | Dense) or graph.n <= _FETCHED_UP_TO
    return graph.adjacency if at_hand else None


def weight_unit(graph: Graph) -> float:
    """The weight that counts as one edge: in this unit, weights vary as much as counts do."""
    if (weights := weights_of(graph)) is not None:
        return float(weights.data / graph.volume @ weights.data)
    squares = graph.operator.mapped(lambda _, __, entries: entries / graph.volume * entries)
    return graph.volume / graph.n**2 if squares is None else float(squares.row_sums().sum())


def components_of(graph: Graph) -> Array:
    """Also in a factored graph, a vertex with no edges is a component of its own."""
    alone = (graph.degrees == 0) & graph.operator.symmetric
    return renumbered(np.where(alone, graph.n + np.arange(graph.n), graph.components))


def subgraphs(graph: Graph, member: Array, least: int = 1) -> Iterator[tuple[Array, Graph]]:
    """The vertices and the graph of each cluster of at least `least`, the largest first."""
    sizes = np.bincount(member)
    if len(sizes) == 1:
        yield from [(np.arange(graph.n), graph)] * int(graph.n >= least)
        return
    order, ends = np.argsort(member, kind="stable"), list(pairwise([0, *np.cumsum(sizes)]))
    weights, place = weights_of(graph), np.empty(graph.n, np.int32)
    place[order] = np.arange(graph.n)
    for cluster in np.argsort(-sizes, kind="stable")[: np.sum(sizes >= least)]:
        start, stop = ends[cluster]
        index = order[start:stop]
        if weights is None:
            yield index, graph.subgraph(index)
            continue
        # Renumbered so, a cluster's columns are one slice, which costs nothing for the rest.
        rows = weights[index]
        rows = sp.csr_array((rows.data, place[rows.indices], rows.indptr), rows.shape)
        inside = Sparse(rows[:, start:stop], graph.operator.symmetric)
        yield index, graph.subgraph(index, inside)


def steady_order(graph: Graph) -> Array:
    """However the vertices came: by a hash of each one's surroundings, and then by label."""
    labels = np.asarray(graph.labels)
    labels = np.array(list(map(str, labels))) if labels.dtype == object else labels
    order, hashes = np.argsort(labels, kind="stable"), np.zeros(graph.n, np.uint64)
    if (weights := weights_of(graph)) is None or weights.nnz > LARGE:
        return order
    for _ in range(4):
        # Sums that wrap round are exact, whatever the order of their terms.
        sums = np.append(np.uint64(0), np.cumsum(hashes[weights.indices] + np.uint64(1)))
        hashes = (np.diff(sums[weights.indptr]) + hashes) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return order[np.argsort(hashes[order], kind="stable")]


def steadied(graph: Graph) -> tuple[Graph, Array]:
    """The graph in that order if its weights are at hand, and each vertex's place in it."""
    if (weights := weights_of(graph)) is None:
        return graph, np.arange(graph.n)
    order, ties = steady_order(graph), Sparse(weights, graph.operator.symmetric)
    return graph.subgraph(order, ties.reordered(order)), np.argsort(order)
