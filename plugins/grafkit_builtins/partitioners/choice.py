"""Which partitioner suits a graph, a method and k."""

from dataclasses import replace

from grafkit import Graph, Method
from grafkit.plugin import Partition, Partitioner
from grafkit_builtins.partitioners.coordinates import SLIGHT_GAIN
from grafkit_builtins.partitioners.ladder import LARGE
from grafkit_builtins.partitioners.parts import modularity, weights_of
from grafkit_builtins.partitioners.spectral import KMeans, goes_by_gap
from grafkit_builtins.partitioners.splits import Splits, uses_only_its_estimator

#: k-means needs k functions of the whole graph. Beyond this many, moves are far quicker.
_MANY = 50
#: Moves aim at modularity itself, so in a network they must raise it by this factor to win.
_CLEAR_GAIN = 1.1


def by_ties(graph: Graph, method: Method, k: int | None) -> Partition:
    weights = weights_of(graph)
    choices: list[Partitioner] = [KMeans(), Splits()]
    if not uses_only_its_estimator(method) or goes_by_gap(graph):
        choices = [KMeans()]
    elif k is None or (k > _MANY and weights is not None and _is_light(method)):
        choices = [Splits()]
    elif weights is None or weights.nnz > LARGE or not _is_light(method):
        choices = [KMeans()]
    best, *rivals = (replace(it.partition(graph, method, k), resolved=it) for it in choices)
    for rival in rivals:
        bar = (SLIGHT_GAIN if graph.similarity else _CLEAR_GAIN) * max(
            modularity(graph, best.assignments), 0
        ) + 1e-9
        if modularity(graph, rival.assignments) > bar:
            best = replace(rival, spectrum=best.spectrum)
    return best


def _is_light(method: Method) -> bool:
    """Whoever asks for other smoothing and for k asks for that method's coordinates."""
    return getattr(method.estimator, "tau", None) == "light"
