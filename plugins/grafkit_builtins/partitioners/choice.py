"""Which partitioner suits a graph, a method and k."""

from dataclasses import replace

from grafkit import Graph, Method
from grafkit.plugin import Partition, Partitioner
from grafkit_builtins.partitioners.directions import SLIGHT_GAIN, beats
from grafkit_builtins.partitioners.escapes import goes_by_escapes
from grafkit_builtins.partitioners.fields import LARGE
from grafkit_builtins.partitioners.parts import weights_of
from grafkit_builtins.partitioners.spectral import KMeans
from grafkit_builtins.partitioners.splits import Splits, uses_only_its_estimator

#: k-means needs k functions of the whole graph. Beyond this many, moves are far quicker.
_MANY = 50
#: Moves aim at modularity itself, so in a network they must raise it by this factor to win.
_CLEAR_GAIN = 1.1


def by_ties(graph: Graph, method: Method, k: int | None) -> Partition:
    def by(partitioner: Partitioner) -> Partition:
        return replace(partitioner.partition(graph, method, k), resolved=partitioner)

    # Whoever asks for k and for other smoothing asks for that method's coordinates.
    weights, light = weights_of(graph), getattr(method.estimator, "tau", None) == "light"
    by_coordinates = k and (weights is None or not light)
    if by_coordinates or not uses_only_its_estimator(method) or goes_by_escapes(graph):
        return by(KMeans())
    if k is None or k > _MANY:
        return by(Splits())
    found = by(KMeans())
    if weights is None or weights.nnz > LARGE:
        return found
    rival, gain = by(Splits()), SLIGHT_GAIN if graph.similarity else _CLEAR_GAIN
    wins = beats(graph, rival.assignments, found.assignments, gain)
    return replace(rival, spectrum=found.spectrum) if wins else found
