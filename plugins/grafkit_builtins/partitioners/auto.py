"""Choosing a partitioner from the kind of graph."""

from dataclasses import replace
from typing import ClassVar

from grafkit import Graph, Method
from grafkit.plugin import Partition, Partitioner
from grafkit_builtins.partitioners.spectral import KMeans
from grafkit_builtins.partitioners.splits import AUTOMATIC, Splits, is_automatic

#: k-means needs k functions of the whole graph. Beyond this many, splits are far quicker.
_MANY = 50


class AutoPartitioner(Partitioner):
    """splits for a network with k unknown or large; kmeans for points, a small k, or a method."""

    name = "auto"
    default_method: ClassVar = AUTOMATIC

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        plain = is_automatic(method) and method.decomposition.order == "algebraic"
        by_splits = plain and not graph.similarity and (k is None or k > _MANY)
        chosen = Splits() if by_splits else KMeans()
        return replace(chosen.partition(graph, method, k), resolved=chosen)
