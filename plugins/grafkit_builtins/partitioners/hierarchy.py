"""The communities that a network shows.

1. Split each component by the values that stand above the noise, and so on until none does.
2. Let vertices move to the part that a planted-partition model finds likeliest.
3. Join the parts into a tree, the closest two first.
4. Find the resolution at which its clusters are furthest from both joining and breaking up.
5. Let parts, and then vertices, move to raise the modularity at that resolution.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from grafkit import Graph
from grafkit.plugin import Array, contracted, progress, small_matrices
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners.bethe import Bethe, strongest_test
from grafkit_builtins.partitioners.coordinates import directions, with_constant
from grafkit_builtins.partitioners.leiden import maximised
from grafkit_builtins.partitioners.moves import connected_parts, moved, renumbered
from grafkit_builtins.partitioners.parts import (
    between,
    components_of,
    subgraphs,
    weight_unit,
    weights_of,
)
from grafkit_builtins.partitioners.tree import Tree

#: One split has at most this many parts, which is what one pass of the solver's kernel holds.
_WAYS = 8
_SMALLEST_SPLIT = 4


class Hierarchy:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph.undirected()
        self._weights = weights_of(self.graph)
        #: The test of the largest component, unless that is too small for one.
        self.first: Bethe | None = None
        self._mixing = np.ones(graph.n)
        with small_matrices():
            self.leaves = self._split()
        if self._weights is not None and self.was_split:
            resolution = likeliest_resolution(between(self.graph, self.leaves))
            self.leaves = moved(self._weights, self.leaves, resolution)
            self.leaves = connected_parts(self._weights, self.leaves)

    @cached_property
    def _between(self) -> sp.csr_array:
        return between(self.graph, self.leaves)

    @property
    def was_split(self) -> bool:
        return bool(self.leaves.max() > components_of(self.graph).max())

    @cached_property
    def chosen(self) -> tuple[Array, float]:
        """Each vertex's cluster, and the factor by which the resolution could typically move."""
        if not self.was_split:
            return self.leaves, np.inf
        # Halving a leaf would cut this much weight; that gives the resolution at which it breaks.
        volumes, inside = self._between.sum(axis=1), self._between.diagonal()
        mixing = np.bincount(self.leaves, self._mixing) / np.bincount(self.leaves)
        volumes = np.maximum(volumes, 1e-100 * self.graph.volume)
        heights = mixing * inside / volumes * self.graph.volume / volumes
        edges = self.graph.volume / weight_unit(self.graph)
        tree = Tree.over(self._between)
        resolution, margin = tree.safest_resolution(heights, edges)
        of_leaf = tree.grouped(tree.heights > resolution)
        of_leaf = maximised(self._between, resolution, of_leaf)
        if of_leaf.max() == self.leaves.max():
            return self.leaves, margin
        member = of_leaf[self.leaves]
        if self._weights is not None:
            member = connected_parts(self._weights, moved(self._weights, member, resolution))
        return member, margin

    def levels(self) -> list[Array]:
        """Nested partitions from coarse to fine, the chosen one among them."""
        member, fine = self.chosen[0], self.leaves
        if not np.array_equal(member, fine):
            fine = np.unique(member * (fine.max() + 1) + fine, return_inverse=True)[1]
            if self._weights is not None:
                fine = moved(self._weights, fine, likeliest_resolution(self._between), member)
                fine = connected_parts(self._weights, fine)
        known = self._between if fine is self.leaves else between(self.graph, fine)
        return levels_around(known, member, fine) if self.was_split else [member]

    def _split(self) -> Array:
        member = components_of(self.graph)
        count = int(member.max()) + 1
        waiting = list(subgraphs(self.graph, member, _SMALLEST_SPLIT))[::-1]
        while waiting:
            progress(f"Splitting: {count:,} parts so far")
            index, part = waiting.pop()
            test = strongest_test(part, _WAYS - 1)
            self.first = self.first or test
            pieces = _pieces(test)
            self._mixing[index] = 1 if pieces.any() else test.mixing
            if pieces.any():
                member[index], count = count + pieces, count + int(pieces.max()) + 1
                smaller = subgraphs(part, pieces, _SMALLEST_SPLIT)
                waiting += [(index[own], piece) for own, piece in smaller if piece.volume]
        return renumbered(member)


def _pieces(test: Bethe) -> Array:
    graph = test.graph
    if test.count == 1:
        return np.zeros(graph.n, int)
    member = kmeans(
        directions(with_constant(test.spectrum, test.count)), test.count, restarts=2, effort=0.1
    )
    if (weights := weights_of(graph)) is not None:
        return connected_parts(weights, moved(weights, member, 1.0))
    return member


def likeliest_resolution(between: sp.csr_array) -> float:
    """Where modularity is the likelihood of a planted partition like this one (Newman 2016)."""
    shares = between.sum(axis=1) / between.sum()
    inside, by_chance = between.diagonal().sum() / between.sum(), shares @ shares
    if not by_chance < inside < 1 - 1e-12:
        return 1.0
    within, across = inside / by_chance, (1 - inside) / (1 - by_chance)
    return float((within - across) / np.log(within / across))


def levels_around(weights: sp.csr_array, member: Array, fine: Array) -> list[Array]:
    """From coarse to fine: unions of the clusters, themselves, and unions of `fine` within them.

    `weights` is the graph of the clusters of `fine`.
    """
    group = np.empty(fine.max() + 1, int)
    group[fine] = member
    components = int(connected_parts(weights, 0 * group).max()) + 1
    finer = Tree.over(weights, group).levels(components)
    coarser = Tree.over(contracted(weights, group)).levels(components)[1:]
    return [*(cut[member] for cut in coarser[::-1]), member, *(cut[fine] for cut in finer[::-1])]
