"""What a clustering keeps of its graph, to measure any of its levels."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.matrices import Dense, Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.tasks.communities.belonging import Belonging
from grafkit.tasks.communities.quality import Quality, partition_quality
from grafkit.tasks.drawing.positions import is_of_points, layout


class Ties:
    def __init__(
        self, graph: Graph, levels: list[Array], chosen: Array, repeats: Array | None
    ) -> None:
        self.degrees, self._chosen, self._repeats = graph.degrees, chosen, repeats
        held = isinstance(graph.operator, Sparse | Dense)
        self._graph = graph if held else None
        self.rows = graph.rows if graph.rows and graph.rows.in_memory else None
        self.points = graph if is_of_points(graph) else None
        # A graph that is held elsewhere may be gone by the time that the result is read.
        self._measured = [
            (level, partition_quality(graph, level), _by_products(graph, level))
            for level in ([] if held else levels)
        ]

    @cached_property
    def map(self) -> Array | None:
        return layout(self.points) if self.points else None

    def quality(self, member: Array) -> Quality:
        if self._graph:
            return partition_quality(self._graph, member)
        unknown = Quality(np.nan, np.full(member.max() + 1, np.nan))
        return next((found for level, found, _ in self._measured if level is member), unknown)

    def belonging(self, member: Array) -> Belonging:
        if self._graph:
            return Belonging.of(self._graph.adjacency, member)
        n = len(member)
        alone = Belonging(sp.csr_array((np.ones(n), member, np.arange(n + 1))), member)
        return next((found for level, _, found in self._measured if level is member), alone)

    def confidence(self, member: Array) -> Array:
        clear = self.belonging(member).confidence()
        if self._repeats is None or member is not self._chosen:
            return clear
        # A few runs that all dissent are still no proof.
        return clear * (1 + 4 * self._repeats) / 5


def _by_products(graph: Graph, member: Array) -> Belonging:
    """Its weights are not at hand, so they are taken for counts, of ten a vertex at the most."""
    unit, count = max(graph.volume / graph.n / 10, 1.0), member.max() + 1
    panels = (member[:, None] == np.arange(at, min(at + 16, count)) for at in range(0, count, 16))
    parts = [sp.csr_array(np.maximum(graph.operator @ panel, 0) / unit) for panel in panels]
    return Belonging(sp.hstack(parts, format="csr"), member)
