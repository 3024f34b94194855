"""Spectral clustering: k-means on the directions of a method's coordinates."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from grafkit import Graph, Method, Spectrum
from grafkit.plugin import Array, Partition, Partitioner, contracted, notice
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners import bethe
from grafkit_builtins.partitioners.coordinates import (
    by_default,
    by_method,
    directions,
    with_constant,
)
from grafkit_builtins.partitioners.escapes import CLEAR_JUMP, Escapes
from grafkit_builtins.partitioners.hierarchy import Hierarchy
from grafkit_builtins.partitioners.moves import connected_parts, renumbered
from grafkit_builtins.partitioners.parts import components_of, subgraphs, weights_of
from grafkit_builtins.partitioners.shares import divided, shares_of
from grafkit_builtins.partitioners.splits import AUTOMATIC, is_automatic, natural_reason


class KMeans(Partitioner):
    """k-means on the coordinates of each component."""

    name = "kmeans"
    default_method: ClassVar = AUTOMATIC
    most: int = Field(default=60, ge=1)
    """Among points, or in magnitude order: how many values are searched for k."""

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        component, order = components_of(graph), method.decomposition.order
        solved: dict[int, Spectrum] = {}
        if graph.similarity and order == "algebraic":
            shares, why, solved = self._among_points(graph, component, k)
        else:
            shares, why = self._in_network(graph.undirected(), component, k, order)
        used: list[Spectrum] = []

        def divide(part: Graph, count: int, number: int) -> Array:
            if not is_automatic(method):
                _, member, found = by_method(part, count, method)
            elif number in solved:
                found = solved[number]
                member = kmeans(directions(with_constant(found, count)), count)
            else:
                _, member, found = by_default(part, count, order)
            used.append(found)
            return member if k or order != "algebraic" else _mended(part, member)

        member = divided(graph, component, shares, divide)
        how = f" By k-means on the coordinates of {_titled(used[0].method)}." if used else ""
        return Partition(member, why + how, next(iter(used), None))

    def _among_points(
        self, graph: Graph, component: Array, k: int | None
    ) -> tuple[Array, str, dict[int, Spectrum]]:
        """Each component's share of the k slowest escapes."""
        sizes = np.bincount(component)
        escapes = Escapes.of(graph, component, k - int(np.sum(sizes > 1)) if k else self.most)
        if k and k > len(escapes.rates):
            return shares_of(component, component, k), f"k = {k}, as given.", escapes.spectra
        count, jump = (k, np.inf) if k else escapes.widest_jump(graph, self.most)
        shares = np.bincount(escapes.homes[:count], minlength=len(sizes))
        if k:
            return shares, f"k = {k}, as given.", escapes.spectra
        shares = np.maximum(shares, 1)
        why = (
            f"k = {shares.sum()}: a walk stays {jump:.1f} times as long in these as in finer parts"
        )
        if jump < CLEAR_JUMP:
            why += ", which is weak evidence"
            notice(
                f"The evidence for {shares.sum()} clusters is weak: points with no clusters can "
                "show as wide a gap. Give -k if you know it."
            )
        return shares, why + ".", escapes.spectra

    def _in_network(
        self, graph: Graph, component: Array, k: int | None, order: str
    ) -> tuple[Array, str]:
        """Each component's share of the k largest natural clusters."""
        sizes = np.bincount(component)
        if k and (k == 1 or np.sum(sizes > 1) <= 1):
            return shares_of(component, component, k), f"k = {k}, as given."
        if order == "magnitude" and not k:
            shares = np.ones(len(sizes), int)
            for index, part in subgraphs(graph, component, 2):
                shares[component[index[0]]] = bethe.Bethe(part, self.most, order).count
            return (
                shares,
                f"k = {shares.sum()}: by the values above the {bethe.NAME}'s noise level.",
            )
        found = Hierarchy(graph)
        if k:
            return shares_of(component, found.chosen[0], k), f"k = {k}, as given."
        firsts = np.unique(found.chosen[0], return_index=True)[1]
        return np.bincount(component[firsts]), natural_reason(found)


def _titled(method: Method) -> str:
    tau = getattr(method.estimator, "tau", None)
    return method.name + (f", tau = {tau:.3g}" if isinstance(tau, float) else "")


def _mended(graph: Graph, member: Array) -> Array:
    """Connected clusters: each stray piece joins the cluster that it is most tied to."""
    if (weights := weights_of(graph.undirected())) is None:
        return member
    piece = connected_parts(weights, member)
    ties, cluster = contracted(weights, piece), np.full(piece.max() + 1, -1)
    for number in range(member.max() + 1):
        cluster[np.bincount(piece[member == number]).argmax()] = number
    while (stray := cluster < 0).any():
        pulls = ties @ (cluster[:, None] == np.arange(member.max() + 1))
        reached = stray & (pulls.max(axis=1) > 0)
        cluster[reached] = pulls[reached].argmax(axis=1)
    return renumbered(cluster[piece])
