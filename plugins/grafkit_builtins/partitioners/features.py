"""Clusters from a network and its vertices' features together."""

from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from grafkit import Graph, Method, load_method, point_graph, spectrum
from grafkit.plugin import Array, Partition, Partitioner, notice, quietly
from grafkit_builtins.partitioners.choice import by_ties
from grafkit_builtins.partitioners.directions import directions, steady_kmeans
from grafkit_builtins.partitioners.fields import renumbered
from grafkit_builtins.partitioners.parts import weight_unit
from grafkit_builtins.partitioners.splits import LIGHT

_BASIS, _FUNCTIONS, _SWEEPS = "features", 64, 3
#: Features count if their top value is this many times that of the same features, shuffled.
_CLEAR = 1.5
#: More clusters than this are left as they are, since correcting takes n by k numbers.
_MOST = 200


class WithFeatures(Partitioner):
    """k-means on the functions of the features that the graph keeps smooth."""

    name = "features"
    default_method: ClassVar = LIGHT
    takes_covariates = True

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        if graph.rows is None:
            notice("The vertices have no covariates, so only their ties counted.")
            return by_ties(graph, method, k)
        graph = graph.undirected()
        own = method if method.basis.name == _BASIS else load_method(method, {"basis": _BASIS})
        found = spectrum(graph, own, _FUNCTIONS, at_most=True)
        alone = by_ties(graph, method if own is not method else load_method(LIGHT), k)
        shuffled = np.random.default_rng(0).permutation(found.functions)
        # One function's value varies by this much, and a single shuffle may well fall short.
        error = np.sqrt(2 * weight_unit(graph) / graph.volume)
        chance = _CLEAR * max(_top_value(graph, shuffled), 2 * error)
        if (top := _top_value(graph, found.functions)) < chance:
            notice("The covariates have nothing to do with the ties, so only the ties counted.")
            return alone
        member = renumbered(np.maximum(alone.assignments, 0))
        if _top_value(graph, found.functions - _centres(found.functions, member)[member]) < max(
            chance, top / 3
        ):
            reason = f"{alone.reason} These explain the covariates, which only corrected them."
            member = _corrected(graph, found.functions[:, : member.max()], member)
            return Partition(member, reason, alone.spectrum, method=alone.method)
        # A function counts by its value: by how far the ties bear it out.
        points = found.functions * np.maximum(found.values, 0)
        walked = (graph.operator @ points + weight_unit(graph) * points) / (
            graph.degrees + weight_unit(graph)
        )[:, None]
        points += walked
        if k:
            points = (
                np.column_stack([points, np.full(graph.n, found.values[0])])
                if points.shape[1] < k
                else points
            )
            member, why = steady_kmeans(graph, points, k), f"k = {k}, as given: by k-means on"
        else:
            with quietly():
                near = point_graph(
                    directions(points) if points.shape[1] > 3 else points, scale="none"
                )
                member = by_ties(near, load_method(LIGHT), None).assignments
            why = f"k = {member.max() + 1}: by the communities among"
        member = _corrected(graph, directions(points) if points.shape[1] > 3 else points, member)
        return Partition(
            member, f"{why} the functions of the features that the ties keep smooth.", found
        )


def _top_value(graph: Graph, functions: Array) -> float:
    """The highest correlation along a tie of any combination of the functions."""
    root = np.sqrt(graph.degrees / graph.volume)[:, None]
    axes = np.linalg.qr(np.hstack([root, root * functions]))[0][:, 1:]
    axes /= np.where(root > 0, root, np.inf)
    return float(np.linalg.eigvalsh(graph.operator.project(axes))[-1] / graph.volume)


def _centres(points: Array, member: Array) -> Array:
    adder = sp.csr_array((np.ones(len(member)), (member, np.arange(len(member)))))
    return adder @ points / np.bincount(member)[:, None]


def _corrected(graph: Graph, points: Array, member: Array) -> Array:
    """Each vertex goes where its point and its ties together are likeliest.

    Points are Gaussian about their centre and ties follow a planted partition. Both are fitted.
    """
    k, unit = member.max() + 1, weight_unit(graph)
    for _ in range(_SWEEPS if 1 < k <= _MOST else 0):
        own, centres = np.eye(k)[member], _centres(points, member)
        rest = points - centres[member]
        # The scatter along the directions in which the centres differ.
        between = (centres - points.mean(axis=0)).T @ (centres - points.mean(axis=0))
        scatter = max(np.sum(rest.T @ rest * between) / graph.n / np.trace(between), 1e-12)
        logs = (points @ centres.T - np.sum(centres**2, axis=1) / 2) / scatter
        pulls = graph.operator @ own / unit
        chance = np.outer(graph.degrees / unit, graph.degrees @ own / graph.volume)
        within, across = (
            (np.sum(pulls * side) + 1) / (np.sum(chance * side) + 1) for side in (own, 1 - own)
        )
        better = np.argmax(
            logs + pulls * np.log(within / across) - chance * (within - across), axis=1
        )
        if len(np.unique(better)) < k:
            break
        member = better
    return member
