"""The default partitioner."""

from dataclasses import replace
from typing import ClassVar

from grafkit import Graph, Method
from grafkit.plugin import Partition, Partitioner
from grafkit_builtins.partitioners.choice import by_ties
from grafkit_builtins.partitioners.features import WithFeatures
from grafkit_builtins.partitioners.splits import LIGHT, uses_only_its_estimator


class AutoPartitioner(Partitioner):
    """splits for k unknown; kmeans for a method's coordinates; features where there are some."""

    name = "auto"
    default_method: ClassVar = LIGHT
    takes_covariates = True

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        open_to_features = uses_only_its_estimator(method) or method.basis.name == "features"
        if graph.rows is None or graph.similarity or not open_to_features:
            return by_ties(graph, method, k)
        found = WithFeatures().partition(graph, method, k)
        return replace(found, resolved=found.resolved or WithFeatures())
