"""Sharing k clusters among components, which must not be mixed."""

from collections.abc import Callable

import numpy as np

from grafkit import Graph
from grafkit.plugin import Array
from grafkit_builtins.partitioners.fields import of_each
from grafkit_builtins.partitioners.parts import components_of, subgraphs

#: A component with this share of the largest one's vertices is a cluster before any is divided.
_SIZEABLE = 0.05


def shares_of(component: Array, k: int, natural: Callable[[], Array]) -> Array:
    """One for each sizeable component, then by its largest natural clusters, then by its size."""
    sizes, homes = np.bincount(component), np.sort(component)
    firsts = np.cumsum(sizes) - sizes
    # A component has a claim for each of its vertices: to a first cluster, a second, and so on.
    nth, natural_size = np.arange(len(homes)) - firsts[homes], np.zeros(len(homes))
    sizeable = (nth == 0) * sizes[homes] * (sizes[homes] >= max(_SIZEABLE * sizes.max(), 2))
    if np.count_nonzero(sizeable) < k and np.sum(sizes > 1) > 1:
        counts, home = np.bincount(member := natural()), of_each(member, component)
        natural_size[nth < np.bincount(home)[homes]] = counts[np.lexsort((-counts, home))]
    claims = -sizes[homes], -sizes[homes] / (nth + 1), -natural_size * (sizes[homes] > 1), -sizeable
    return np.bincount(homes[np.lexsort(claims)[:k]], minlength=len(sizes))


def divided(graph: Graph, shares: Array, divide: Callable[[Graph, int, int], Array]) -> Array:
    """Each component by `divide(component, its share, its number)`, or -1 if it has no share."""
    component = components_of(graph)
    member = np.where(shares > 0, np.cumsum(shares) - shares, -1)[component]
    least = np.bincount(component)[shares > 1].min(initial=graph.n + 1)
    for index, part in subgraphs(graph, component, least):
        if (k := int(shares[number := component[index[0]]])) > 1:
            member[index] += np.arange(k) if k == part.n else divide(part, k, number)
    return member
