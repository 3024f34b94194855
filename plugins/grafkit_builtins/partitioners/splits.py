"""Communities by spectral splits that stop at the noise level."""

from typing import ClassVar

import numpy as np

from grafkit import Graph, IncompatibleError, Method
from grafkit.plugin import Array, Partition, Partitioner, counted, notice
from grafkit_builtins.partitioners import bethe
from grafkit_builtins.partitioners.coordinates import by_default
from grafkit_builtins.partitioners.hierarchy import Hierarchy, likeliest_resolution
from grafkit_builtins.partitioners.moves import moved, renumbered
from grafkit_builtins.partitioners.parts import between, components_of, weights_of
from grafkit_builtins.partitioners.shares import divided, shares_of
from grafkit_builtins.partitioners.tree import Tree

#: Stands for "the user named no method".
AUTOMATIC = {"extends": "Type-II", "name": "automatic"}


def is_automatic(method: Method) -> bool:
    return method.name in (AUTOMATIC["name"], bethe.NAME)


class Splits(Partitioner):
    """Splits a network while values stand above the noise, and keeps the hierarchy."""

    name = "splits"
    default_method: ClassVar = AUTOMATIC

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        if not is_automatic(method) or method.decomposition.order != "algebraic":
            raise IncompatibleError("Partitioner 'splits' takes no method or order. Use 'kmeans'.")
        found = Hierarchy(graph)
        spectrum = found.first.spectrum if found.first else None
        if k is None:
            return Partition(found.chosen[0], natural_reason(found), spectrum, found.levels())
        parts = counted(int(found.leaves.max()) + 1, "part")
        reason = f"k = {k}, as given: from the {parts} that splits by the {bethe.NAME} leave."
        return Partition(exactly(found.graph, found.leaves, k), reason, spectrum)


def natural_reason(found: Hierarchy) -> str:
    """Why k is what it is. Weak evidence also gets a notice."""
    (member, margin), first = found.chosen, found.first
    k, components = int(member.max()) + 1, int(components_of(found.graph).max()) + 1
    apart = f" Each of the {components:,} components has clusters of its own." * (components > 1)
    if first is None:
        return f"k = {k}: no component is large enough to split.{apart}"
    level = f"the noise level of the {bethe.NAME} ({first.noise:.3f} at the first split)"
    if not found.was_split:
        return (
            f"k = {k}: no value stands above {level}; the top one is {first.values[0]:.3f}.{apart}"
        )
    doubts = {
        "other levels of the hierarchy fit about as well": margin < 1.5,
        "the first split barely clears the noise": 1 < first.values[0] / first.noise < 1.03,
    }
    if weak := [doubt for doubt, holds in doubts.items() if holds]:
        notice(
            f"The evidence for this level of {k:,} clusters is weak: {weak[0]}. See --level, "
            "or .coarser() and .finer(), or give -k."
        )
    return (
        f"k = {k}: splitting down to {level} left {found.leaves.max() + 1:,} parts. "
        f"At this level, the resolution can typically move by a factor of {margin:.1f} before a "
        f"cluster changes{'; the evidence is weak' * bool(weak)}.{apart}"
    )


def exactly(graph: Graph, parts: Array, k: int) -> Array:
    """k clusters from connected `parts`: the closest are joined, or the largest divided."""
    component = components_of(graph)
    shares = shares_of(component, parts, k)
    if k >= (count := int(parts.max()) + 1) or np.any(shares > _parts_in(component, parts)):
        own = shares_of(parts, parts, k)
        return divided(graph, parts, own, lambda g, k, _: by_default(g, k, "algebraic").member)
    # Each component keeps as many of its last joins undone as its share allows.
    tree, home = Tree.over(between(graph, parts)), np.empty(count, int)
    home[parts] = component
    homes, spare = home.tolist(), _parts_in(component, parts) - shares
    joined = np.zeros(len(tree.children), bool)
    for at, (child, _) in enumerate(tree.children):
        homes.append(homes[child])
        joined[at], spare[homes[-1]] = spare[homes[-1]] > 0, spare[homes[-1]] - 1
    member = tree.grouped(joined)[parts]
    if (weights := weights_of(graph)) is not None:
        better = moved(weights, member, likeliest_resolution(between(graph, member)))
        member = better if better.max() == member.max() else member
    placed = shares[component] > 0
    member[placed] = renumbered(member[placed])
    return np.where(placed, member, -1)


def _parts_in(component: Array, parts: Array) -> Array:
    return np.bincount(component[np.unique(parts, return_index=True)[1]])
