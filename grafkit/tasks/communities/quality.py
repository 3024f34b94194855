"""How good a partition is, on the graph and against another partition."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.matrices import Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph


def partition_quality(graph: Graph, member: Array) -> tuple[float, Array]:
    """The modularity, and each cluster's conductance."""
    k = int(member.max()) + 1
    volume = np.bincount(member, graph.degrees, k)
    indicators = sp.csr_array((np.ones(graph.n), member, np.arange(graph.n + 1)), (graph.n, k))
    if isinstance(graph.operator, Sparse) and k > 16:
        within = (indicators.T @ graph.adjacency @ indicators).diagonal()
    else:
        within = np.diag(graph.operator.project(indicators.toarray()))
    smaller = np.minimum(volume, graph.volume - volume)
    cut = np.maximum(volume - within, 0)
    conductance = np.divide(cut, smaller, out=np.zeros(k), where=smaller > 1e-12 * graph.volume)
    return float(np.sum(within / graph.volume - (volume / graph.volume) ** 2)), conductance


def adjusted_rand(first: Any, second: Any) -> float:
    """Agreement of two partitions: 1 if they are the same, and about 0 by chance."""
    first, second = (np.unique(side, return_inverse=True)[1] for side in (first, second))

    def pairs(groups: Array) -> float:
        sizes = np.unique(groups, return_counts=True)[1]
        return float(sizes @ (sizes - 1.0) / 2)

    both, left, right = pairs(first * (second.max() + 1) + second), pairs(first), pairs(second)
    chance = left * right / max(pairs(0 * first), 1)
    return 1.0 if left == right == both else (both - chance) / ((left + right) / 2 - chance)
