"""Communities of high modularity."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from grafkit import Graph, IncompatibleError, Method
from grafkit.plugin import Partition, Partitioner, contracted
from grafkit_builtins.partitioners.hierarchy import levels_around
from grafkit_builtins.partitioners.leiden import maximised
from grafkit_builtins.partitioners.moves import connected_parts
from grafkit_builtins.partitioners.parts import weights_of
from grafkit_builtins.partitioners.splits import exactly

_NONE = "not used"


class Modularity(Partitioner):
    """Maximises modularity, as Louvain and Leiden do. It also divides a random graph."""

    name = "modularity"
    default_method: ClassVar = {"name": _NONE}
    resolution: float = Field(default=1.0, gt=0)
    """Higher gives smaller clusters."""

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        if method.name != _NONE or method.decomposition.order != "algebraic":
            raise IncompatibleError("Partitioner 'modularity' takes no method or order.")
        if (weights := weights_of(graph)) is None:
            raise IncompatibleError(
                "Partitioner 'modularity' needs the edges in memory. Use 'splits' or 'kmeans'."
            )
        member = maximised(weights, self.resolution)
        how = f"moves of vertices that maximise modularity at resolution {self.resolution:g}"
        if k is not None:
            reason = f"k = {k}, as given: from the {member.max() + 1:,} clusters left by {how}."
            return Partition(exactly(graph, member, k), reason)
        pieces = maximised(weights, 4 * self.resolution, rounds=1)
        fine = np.unique(member * (pieces.max() + 1) + pieces, return_inverse=True)[1]
        fine = connected_parts(weights, fine)
        levels = levels_around(contracted(weights, fine), member, fine)
        return Partition(member, f"k = {member.max() + 1}: by {how}.", levels=levels)
