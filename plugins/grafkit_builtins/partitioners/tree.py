"""The hierarchy of a set of clusters.

Two clusters are as close as the GraField between them: their weight over what their volumes would
give by chance. That is also the resolution below which modularity would rather have them as one.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from grafkit.plugin import Array
from grafkit_builtins.partitioners.moves import renumbered


@dataclass(frozen=True)
class Tree:
    """Nodes are numbered with the leaves first, and then by falling resolution."""

    leaves: int
    #: For each node that is no leaf: its two children, and the resolution at which they join.
    children: Array
    heights: Array
    #: For each node: its share of the volume.
    volumes: Array

    @classmethod
    def over(cls, between: sp.csr_array, groups: Array | None = None) -> "Tree":
        """Join the closest two, again and again. With `groups`, only within each of them."""
        shares, count = between / between.sum(), between.shape[0]
        volumes = shares.sum(axis=1).tolist()
        links: list[dict[int, float]] = [{} for _ in range(count)]
        for a, b, weight in zip(*(part.tolist() for part in sp.find(sp.triu(shares, 1)))):
            if groups is None or groups[a] == groups[b]:
                links[a][b] = links[b][a] = weight
        # A joined pair goes on under one's number; `node` has what that now stands for.
        node, joins, chain = list(range(count)), [], list[int]()
        for start in range(count):
            while chain or links[start]:
                chain = chain or [start]
                a, came_from = chain[-1], chain[-2:-1]
                pulls = {
                    b: weight / (volumes[node[a]] * volumes[node[b]])
                    for b, weight in links[a].items()
                }
                # Two clusters that are each other's closest can join at once.
                b = max([*came_from, *pulls], key=pulls.__getitem__)
                if [b] != came_from:
                    chain.append(b)
                    continue
                del chain[-2:]
                joins.append((node[a], node[b], pulls[b]))
                volumes.append(volumes[node[a]] + volumes[node[b]])
                node[max(a, b)] = len(volumes) - 1
                _absorb(links, max(a, b), min(a, b))
        return cls._sorted(count, joins, np.array(volumes))

    @classmethod
    def _sorted(cls, count: int, joins: list[tuple[int, int, float]], volumes: Array) -> "Tree":
        heights = [np.inf] * count
        for a, b, height in joins:
            heights.append(min(height, heights[a], heights[b]))  # whatever the rounding
        order = np.argsort(np.negative(heights), kind="stable")
        pairs = np.array([join[:2] for join in joins], int).reshape(-1, 2)
        children = np.argsort(order)[pairs[order[count:] - count]]
        return cls(count, children, np.take(heights, order[count:]), volumes[order])

    def grouped(self, joined: Array) -> Array:
        """Each leaf's cluster, when the children of the marked nodes are one."""
        top = np.arange(len(self.volumes))
        for at in reversed(range(len(self.children))):
            if joined[at] or top[self.leaves + at] != self.leaves + at:
                top[self.children[at]] = top[self.leaves + at]
        return renumbered(top[: self.leaves])

    def cut(self, count: int) -> Array:
        return self.grouped(np.arange(len(self.children)) < self.leaves - count)

    def levels(self, components: int) -> list[Array]:
        """Cuts from fine to coarse: the longest-lived each time that the count of splits halves."""
        joins = len(self.children)
        lives = np.append(np.inf, self.heights[:-1] / self.heights[1:])
        octaves = np.log2(self.leaves - np.arange(joins) - components + 1).astype(int)
        best = [np.argmax(np.where(octaves == octave, lives, 0)) for octave in np.unique(octaves)]
        return [self.cut(self.leaves - done) for done in sorted(map(int, best))]

    def safest_resolution(self, leaf_heights: Array, edges: float) -> tuple[float, float]:
        """The resolution at which clusters are furthest from both joining and breaking up.

        `leaf_heights` are the resolutions at which the leaves would break up, and `edges` is the
        volume in counts. Also returns the factor by which it can typically move.
        """
        # A height is measured on the edges between two clusters, so one standard error comes off.
        crossing = self.heights * self.volumes[self.children].prod(axis=1) * edges
        heights, errors = np.log(self.heights), np.maximum(crossing, 1) ** -0.5
        nodes = self.children.ravel()
        upper = np.append(np.log(np.maximum(leaf_heights, 1e-300)), heights - errors)[nodes]
        lower, shares = np.repeat(heights + errors, 2), self.volumes[nodes]
        # Modularity's own resolution, 1, is mildly preferred, and is first among equals.
        trials = np.append(0, np.arange(lower.min(), upper.max(), 0.05))
        weights = shares * (1 - shares)
        totals = np.array([weights @ np.minimum(upper - at, at - lower).clip(0) for at in trials])
        best = int(np.argmax(totals / (1 + (trials / 2) ** 2)))
        member = self.grouped(heights > trials[best])
        volumes = np.bincount(member, self.volumes[: self.leaves])
        return float(np.exp(trials[best])), float(
            np.exp(totals[best] / (1 - volumes @ volumes or 1))
        )


def _absorb(links: list[dict[int, float]], kept: int, gone: int) -> None:
    for other, weight in links[gone].items():
        del links[other][gone]
        if other != kept:
            links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + weight
    links[gone] = {}
