"""How good a partition is, on the graph and against another partition."""

from typing import Any, NamedTuple

import numpy as np

from grafkit.linalg.matrices import Sparse, contracted
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph


class Quality(NamedTuple):
    modularity: float
    conductance: Array


def partition_quality(graph: Graph, member: Array) -> Quality:
    k = int(member.max()) + 1
    volume = np.bincount(member, graph.degrees, k)
    operator = graph.operator
    if isinstance(operator, Sparse):
        within = contracted(operator.matrix, member).diagonal()
    elif inside := operator.mapped(lambda a, b, weights: weights * (member[a] == member[b])):
        within = np.bincount(member, inside.row_sums(), k)
    else:
        within = np.diag(operator.project(np.eye(k)[member]))
    smaller = np.minimum(volume, graph.volume - volume)
    cut = np.maximum(volume - within, 0)
    conductance = np.divide(cut, smaller, out=np.zeros(k), where=smaller > 1e-12 * graph.volume)
    return Quality(float(np.sum(within / graph.volume - (volume / graph.volume) ** 2)), conductance)


def adjusted_rand(first: Any, second: Any) -> float:
    """Agreement of two partitions: 1 if they are the same, and about 0 by chance."""
    first, second = _numbered(first), _numbered(second)

    def pairs(groups: Array) -> float:
        few = groups.max() < 4 * len(groups)
        sizes = np.bincount(groups) if few else np.unique(groups, return_counts=True)[1]
        return float(sizes @ (sizes - 1.0) / 2)

    both, left, right = pairs(first * (second.max() + 1) + second), pairs(first), pairs(second)
    chance = left * right / max(pairs(0 * first), 1)
    return 1.0 if left == right == both else (both - chance) / ((left + right) / 2 - chance)


def _numbered(groups: Any) -> Array:
    groups = np.asarray(groups)
    if groups.dtype.kind == "i" and groups.min() >= 0 and groups.max() < len(groups):
        return groups.astype(int, copy=False)
    return np.unique(groups, return_inverse=True)[1]
