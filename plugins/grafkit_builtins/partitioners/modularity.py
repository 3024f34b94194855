"""Communities of high modularity."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from grafkit import Graph, IncompatibleError, Method
from grafkit.plugin import Partition, Partitioner
from grafkit_builtins.partitioners.fields import field_of, in_order, steady_order
from grafkit_builtins.partitioners.ladder import levels_around
from grafkit_builtins.partitioners.leiden import maximised
from grafkit_builtins.partitioners.moves import connected_parts
from grafkit_builtins.partitioners.parts import weights_of
from grafkit_builtins.partitioners.splits import as_run, exactly, tell_of_unused_stages


class Modularity(Partitioner):
    """Maximises modularity, as Louvain and Leiden do. It also divides a random graph."""

    name = "modularity"
    default_method: ClassVar = "Modularity"
    resolution: float = Field(default=1.0, gt=0)
    """Higher gives smaller clusters."""

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        tell_of_unused_stages(self.name, method)
        if weights_of(graph) is None:
            raise IncompatibleError(
                "Partitioner 'modularity' needs the edges in memory. Use 'splits' or 'kmeans'."
            )
        how = f"moves of vertices that maximise modularity at resolution {self.resolution:g}"
        if k is not None:
            member = exactly(graph, method, k, self.resolution)
            reason = f"k = {k}, as given: joined from the clusters left by {how}."
            return Partition(member, reason, method=as_run(graph, method))
        order = steady_order(graph)
        field, back = in_order(field_of(graph, method), order), np.argsort(order)
        member = connected_parts(field.ties, maximised(field, self.resolution)[0])
        levels = [level[back] for level in levels_around(field, member, self.resolution)]
        reason = f"k = {member.max() + 1}: by {how}."
        return Partition(member[back], reason, levels=levels, method=as_run(graph, method))
