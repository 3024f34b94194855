"""Taking a graph apart, whether its weights are in memory, factored or on a cluster."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from grafkit import Graph
from grafkit.plugin import Array, Dense, Sparse, partition_quality
from grafkit_builtins.partitioners.moves import renumbered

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


def modularity(graph: Graph, member: Array) -> float:
    return partition_quality(graph.undirected(), renumbered(member - member.min())).modularity
