"""Spectral clustering: k-means on the directions of a method's coordinates."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from grafkit import Graph, Method, Spectrum
from grafkit.plugin import Array, Partition, Partitioner, notice
from grafkit_builtins.partitioners import bell, bethe, joins
from grafkit_builtins.partitioners.coordinates import by_method, steady_kmeans, with_constant
from grafkit_builtins.partitioners.escapes import CLEAR_JUMP, Escapes
from grafkit_builtins.partitioners.fields import field_of
from grafkit_builtins.partitioners.leiden import of_each
from grafkit_builtins.partitioners.parts import components_of, subgraphs, weights_of
from grafkit_builtins.partitioners.shares import divided, shares_of
from grafkit_builtins.partitioners.splits import LIGHT, as_partition, natural


class KMeans(Partitioner):
    """k-means on the coordinates of each component."""

    name = "kmeans"
    default_method: ClassVar = LIGHT
    most: int = Field(default=60, ge=1)
    """Among points, on Dask or in magnitude order: how many values are searched for k."""

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        component, order = components_of(graph), method.decomposition.order
        solved: dict[int, Spectrum] = {}
        if graph.similarity and order == "algebraic" and (k or goes_by_gap(graph)):
            shares, why, solved = self._among_points(graph, method, component, k)
        else:
            shares, why = self._in_network(graph, method, component, k)
        used: list[Spectrum] = []

        def divide(part: Graph, count: int, number: int) -> Array:
            if found := solved.get(number):
                member = steady_kmeans(part, with_constant(found, count), count)
            else:
                member, found = by_method(part, count, method)
            used.append(found)
            if k or order != "algebraic" or weights_of(part) is None:
                return member
            return joins.mended(field_of(part, method), member)

        member = divided(graph, component, shares, divide)
        how = f" By k-means on the coordinates of {_titled(used[0].method)}." if used else ""
        return Partition(member, why + how, next(iter(used), None))

    def _among_points(
        self, graph: Graph, method: Method, component: Array, k: int | None
    ) -> tuple[Array, str, dict[int, Spectrum]]:
        """Each component's share of the k slowest escapes."""
        sizes = np.bincount(component)
        escapes = Escapes.of(
            graph, method, component, k - int(np.sum(sizes > 1)) if k else self.most
        )
        if k:
            shares = np.bincount(escapes.homes[:k], minlength=len(sizes))
            shares = shares if shares.sum() == k else shares_of(component, k, lambda: component)
            return shares, f"k = {k}, as given.", escapes.spectra
        count, jump = escapes.widest_jump(graph, self.most)
        shares = np.maximum(np.bincount(escapes.homes[:count], minlength=len(sizes)), 1)
        if jump < CLEAR_JUMP:
            held = graph.rows is not None and graph.rows.in_memory
            if held and bell.is_noise(bell.sampled_points(graph)):
                why = "a walk leaves no part much more slowly than in one Gaussian bell"
                return np.ones_like(sizes), f"k = {len(sizes)}: {why}. Give -k to divide them.", {}
            notice("The evidence is weak: points with no clusters can show as wide a gap. See -k.")
        why = f"a walk stays {jump:.1f} times as long in these as in finer parts"
        return shares, f"k = {shares.sum()}: {why}.", escapes.spectra

    def _in_network(
        self, graph: Graph, method: Method, component: Array, k: int | None
    ) -> tuple[Array, str]:
        if k:
            shares = shares_of(component, k, lambda: natural(graph, method, self.most).member)
            return shares, f"k = {k}, as given."
        if method.decomposition.order == "algebraic":
            found = natural(graph, method, self.most)
            reason = as_partition(graph, method, found).reason
            return np.bincount(of_each(found.member, component)), reason
        shares = np.ones(component.max() + 1, int)
        for index, part in subgraphs(graph.undirected(), component, 2):
            shares[component[index[0]]] = bethe.Bethe(part, self.most, "magnitude").count
        return shares, f"k = {shares.sum()}: by the values above the {bethe.NAME}'s noise level."


def goes_by_gap(graph: Graph) -> bool:
    """Whether these are points in few dimensions, or too many to hold their edges."""
    if not graph.similarity:
        return False
    held = graph.rows is not None and weights_of(graph) is not None
    return not held or bell.is_flat(bell.sampled_points(graph))


def _titled(method: Method) -> str:
    tau = getattr(method.estimator, "tau", None)
    return method.name + (f", tau = {tau:.3g}" if isinstance(tau, float) else "")
