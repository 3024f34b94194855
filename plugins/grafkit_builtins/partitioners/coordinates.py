"""A given number of clusters in a connected graph, by k-means on its coordinates."""

import numpy as np

from grafkit import Graph, Method, Spectrum, spectrum
from grafkit.plugin import Array
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners.fields import steady_order
from grafkit_builtins.partitioners.parts import modularity

#: A rival partition must raise the modularity by this factor.
SLIGHT_GAIN = 1.005
_EXTRA_FUNCTIONS_UP_TO = 20_000


def with_constant(found: Spectrum, k: int) -> Array:
    """The first k coordinates, counting the constant."""
    leading = found.vectors[:, : k - 1]
    return np.column_stack(
        [np.full(len(leading), np.sqrt(found.pmf @ leading[:, 0] ** 2)), leading]
    )


def directions(points: Array) -> Array:
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)


def steady_kmeans(graph: Graph, points: Array, k: int) -> Array:
    order = steady_order(graph)
    return kmeans(directions(points)[order], k)[np.argsort(order)]


def by_method(graph: Graph, k: int, method: Method) -> tuple[Array, Spectrum]:
    """k-means on the directions of the coordinates, in two forms; the higher modularity wins."""
    algebraic = method.decomposition.order == "algebraic"
    extra = algebraic and graph.n <= _EXTRA_FUNCTIONS_UP_TO
    found = spectrum(graph, method, (3 * k + 1) // 2 if extra else k - 1, at_most=True)
    forms = [with_constant(found, k)]
    if len(found.values) >= k and found.values[0] > 0:
        # A leading function may be spent on a dangling twig. Further ones, damped as by two steps
        # of the walk, make up for it.
        forms.append(found.vectors * np.maximum(found.values / found.values[0], 0) ** 2)
    members = [steady_kmeans(graph, form, k) for form in forms]
    if len(members) == 1:
        return members[0], found
    plain, damped = (round(modularity(graph, member), 9) for member in members)
    return members[0 if plain > SLIGHT_GAIN * damped else 1], found
