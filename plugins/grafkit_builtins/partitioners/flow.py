"""Groups of vertices that send to, and receive from, the same others."""

from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from grafkit import Graph, IncompatibleError, Method, spectrum
from grafkit.plugin import Partition, Partitioner, notice
from grafkit_builtins.partitioners import bethe
from grafkit_builtins.partitioners.directions import steady_kmeans
from grafkit_builtins.partitioners.parts import weights_of

_MOST = 30


class Flow(Partitioner):
    """k-means on the left and right functions of a directed graph, such as Type-III gives."""

    name = "flow"
    default_method: ClassVar = "PageRank"

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        why = f"k = {k}, as given"
        if k is None:
            k = self._count(graph)
            why = f"k = {k}: by the singular values above {bethe.LEVEL}"
        if k == 1:
            return Partition(np.zeros(graph.n, int), why + ".")
        found = spectrum(graph, method, k, at_most=True)
        if found.right_functions is None:
            notice(f"Method {method.name} has no right functions, so directions did not count.")
        sides = [
            it * found.values for it in (found.functions, found.right_functions) if it is not None
        ]
        # The constant is the first function on both sides.
        points = np.column_stack([np.full(graph.n, abs(found.values[0])), *sides])
        reason = f"{why}. By k-means on the left and right functions of {method.name}."
        return Partition(steady_kmeans(graph, points, k), reason, found)

    def _count(self, graph: Graph) -> int:
        """The communities of the graph that joins each sender to its receivers."""
        if (weights := weights_of(graph)) is None:
            raise IncompatibleError("Partitioner 'flow' needs k, or the edges in memory.")
        both = Graph(sp.block_array([[None, weights], [weights.T, None]]))
        both = both.subgraph(both.degrees > 0)
        return min(1 + bethe.shown(both, _MOST), graph.n)
