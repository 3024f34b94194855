"""The default for k unknown: communities of the method's GraField.

1. A component with no value above the noise level stays whole.
2. Otherwise modularity is maximised a few times, at each of a ladder of resolutions.
3. The resolution with the largest product of modularity and agreement between runs wins.
4. What all its runs keep together is clustered once more, into no more clusters than values show.
5. A vertex is sure if the runs agree on it and its ties are clear.
"""

from typing import ClassVar

import numpy as np

from grafkit import Graph, IncompatibleError, Method
from grafkit.plugin import Array, Partition, Partitioner, estimate_of, notice, small_matrices
from grafkit_builtins.partitioners import joins, networks
from grafkit_builtins.partitioners.fields import field_of, in_order, steady_order
from grafkit_builtins.partitioners.networks import Communities
from grafkit_builtins.partitioners.parts import components_of, subgraphs, weights_of
from grafkit_builtins.partitioners.shares import divided, shares_of

#: What runs if the user names no method. Its clusters do not depend on the unit of the weights.
LIGHT = {
    "extends": "Type-II",
    "name": "Type-II",
    "estimator": {"tau": "light"},
    "decomposition": {"tol": 1e-5},
}
_SMALLEST, _MOST = 4, 60


class Splits(Partitioner):
    """Communities at the resolution where they repeat, with levels. A random graph stays whole."""

    name = "splits"
    default_method: ClassVar = LIGHT

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        tell_of_unused_stages(self.name, method)
        if k is None:
            return as_partition(graph, method, natural(graph, method))
        if weights_of(graph) is None:
            raise IncompatibleError("With k, partitioner 'splits' needs the edges in memory.")
        reason = f"k = {k}, as given: joined from the communities of {method.name}'s GraField."
        return Partition(exactly(graph, method, k), reason, method=as_run(graph, method))


def natural(graph: Graph, method: Method, most: int = _MOST) -> Communities:
    """Each component has communities of its own. The largest one's give the reason."""
    component, parts = components_of(graph), []
    with small_matrices():
        if graph.similarity and graph.rows and weights_of(graph) is not None:
            return networks.among_points(graph, method)
        for index, part in subgraphs(graph, component, _SMALLEST):
            parts.append((index, networks.in_network(part, method, most)))
    if not parts:
        return Communities([component], 0, "no component is large enough to split")
    first, levels, repeats = parts[0][1], [], np.ones(graph.n)
    for step in range(-first.level, len(first.levels) - first.level):
        own = np.zeros(graph.n, int)
        for index, found in parts:
            own[index] = found.levels[int(np.clip(found.level + step, 0, len(found.levels) - 1))]
            repeats[index] = found.repeats
        levels.append(np.unique(component * graph.n + own, return_inverse=True)[1])
    return first._replace(levels=levels, repeats=repeats)


def as_partition(graph: Graph, method: Method, found: Communities) -> Partition:
    sizes, parts = np.bincount(found.member), np.bincount(components_of(graph))
    k, apart = int(len(sizes) - np.sum(parts == 1)), int(np.sum(parts > 1))
    reason = f"k = {k}: {found.reason}"
    if found.agreement < networks.WEAK:
        reason += "; the evidence is weak"
        notice(
            f"The evidence for these {k:,} clusters is weak: runs agree only to "
            f"{found.agreement:.2f}. See .confidence, --level, or give -k."
        )
    reason += "." + f" Each of the {apart:,} components has clusters of its own." * (apart > 1)
    repeats = np.broadcast_to(found.repeats, graph.n)
    return Partition(
        found.member,
        reason,
        found.spectrum,
        found.levels,
        method=as_run(graph, method),
        repeats=repeats,
    )


def exactly(graph: Graph, method: Method, k: int, resolution: float = 1.0) -> Array:
    def divide(part: Graph, count: int, _: int) -> Array:
        order = steady_order(part)
        field = in_order(field_of(part, method), order)
        return joins.exactly(field, count, resolution)[np.argsort(order)]

    component = components_of(graph)
    return divided(
        graph, component, shares_of(component, k, lambda: natural(graph, method).member), divide
    )


def as_run(graph: Graph, method: Method) -> Method:
    return method.model_copy(
        update={"estimator": estimate_of(graph, method).resolved or method.estimator}
    )


def uses_only_its_estimator(method: Method) -> bool:
    stages = method.basis.name, method.gmatrix.name, method.reconstruction.name
    return (
        stages[0] in ("bpf", "indicator")
        and stages[1:] == ("centred", "kl")
        and method.decomposition.order == "algebraic"
    )


def tell_of_unused_stages(name: str, method: Method) -> None:
    if method.decomposition.order != "algebraic":
        raise IncompatibleError(
            f"Partitioner {name!r} finds only groups that link within. "
            "For order magnitude, use 'kmeans'."
        )
    if not uses_only_its_estimator(method):
        notice(
            f"Partitioner {name!r} works on the GraField, which the estimator alone decides. For "
            f"the other stages of {method.name} to count, use the partitioner 'kmeans'."
        )
