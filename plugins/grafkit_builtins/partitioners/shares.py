"""Sharing k clusters among parts that must not be mixed."""

import heapq
from collections.abc import Callable

import numpy as np

from grafkit import Graph
from grafkit.plugin import Array
from grafkit_builtins.partitioners.leiden import of_each
from grafkit_builtins.partitioners.parts import subgraphs

#: A component with this share of the largest one's vertices is a cluster before any is divided.
_SIZEABLE = 0.05


def shares_of(part: Array, k: int, natural: Callable[[], Array]) -> Array:
    """How many clusters each part gets.

    One for each that is sizeable; then as many as it has among the largest natural clusters; and
    any that are left go, one by one, to the part whose clusters would then be the largest.
    """
    sizes = np.bincount(part)
    # An isolated vertex is a cluster only if nothing else can be divided.
    shares = 1 * (sizes >= max(_SIZEABLE * sizes.max(), 2))
    shares[np.argsort(-sizes, kind="stable")[k:]] = 0
    if shares.sum() < k and np.sum(sizes > 1) > 1:
        member = natural()
        homes = of_each(member, part)[np.argsort(-np.bincount(member), kind="stable")]
        counted = np.zeros(len(sizes), int)
        for home in homes[sizes[homes] > 1]:
            counted[home] += 1
            shares[home] += counted[home] > shares[home] and shares.sum() < k
    claims = [(-size / (share + 1), at) for at, (size, share) in enumerate(zip(sizes, shares))]
    claims = [(claim, at) for claim, at in claims if shares[at] < sizes[at]]
    heapq.heapify(claims)
    for _ in range(k - shares.sum()):
        at = heapq.heappop(claims)[1]
        shares[at] += 1
        if shares[at] < sizes[at]:
            heapq.heappush(claims, (-sizes[at] / (shares[at] + 1), at))
    return shares


def divided(
    graph: Graph, part: Array, shares: Array, divide: Callable[[Graph, int, int], Array]
) -> Array:
    """Each part in its share of clusters, by `divide(graph, share, number of the part)`.

    The vertices of a part that has no share get -1.
    """
    firsts, wanted = np.cumsum(shares) - shares, shares[part] > 1
    member = np.where(shares[part] > 0, firsts[part], -1)
    least = np.bincount(part)[shares > 1].min(initial=graph.n + 1)
    for index, subgraph in subgraphs(graph, part, least):
        if wanted[index[0]]:
            k = int(shares[part[index[0]]])
            member[index] += (
                np.arange(k) if k == len(index) else divide(subgraph, k, part[index[0]])
            )
    return member
