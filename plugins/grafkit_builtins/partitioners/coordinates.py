"""A given number of clusters in a connected graph, by k-means on its coordinates."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from grafkit import Graph, Method, Spectrum, load_method, spectrum
from grafkit.plugin import Array
from grafkit_builtins.estimators.additive import tau_by_rule
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners.leiden import modularity
from grafkit_builtins.partitioners.parts import between

#: A rival partition must raise the modularity by such a factor. Strong regularisation needs the
#: larger: it favours balanced clusters, and so does modularity.
_SLIGHT_GAIN, _CLEAR_GAIN = 1.005, 1.1
_EXTRA_FUNCTIONS_UP_TO = 20_000


class Scored(NamedTuple):
    modularity: float
    member: Array
    spectrum: Spectrum


def with_constant(found: Spectrum, k: int) -> Array:
    """The first k coordinates, counting the constant."""
    leading = found.vectors[:, : k - 1]
    return np.column_stack(
        [np.full(len(leading), np.sqrt(found.pmf @ leading[:, 0] ** 2)), leading]
    )


def directions(points: Array) -> Array:
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)


def leading(graph: Graph, method: Method, count: int) -> Spectrum:
    """`count` functions, or all that the method's basis has."""
    return spectrum(graph, method, count, at_most=True)


def plain_laplacian(order: str = "algebraic") -> Method:
    return load_method("Laplacian", {"decomposition.order": order, "decomposition.tol": 1e-5})


def by_default(graph: Graph, k: int, order: str) -> Scored:
    """Light regularisation, unless none or Stein's gives a clearly higher modularity."""
    light, strong = _regularised(graph, order)
    best, rivals = by_method(graph, k, light), [(strong, _CLEAR_GAIN)]
    if best.spectrum.values[0] > 0.9:
        # Where the gaps are tiny, even a small tau outweighs them.
        rivals.insert(0, (plain_laplacian(order), _SLIGHT_GAIN))
    for method, gain in rivals:
        # Modularity cannot exceed 1 - 1/k.
        if (bar := gain * best.modularity) < 1 - 1 / k:
            rival = by_method(graph, k, method)
            best = rival if rival.modularity > bar else best
    return best


def _regularised(graph: Graph, order: str) -> Iterator[Method]:
    """Type-II with the minimax tau and with Stein's, as if the mean weight were 1."""
    entries = graph.operator.count_entries()
    unit = graph.volume / entries[0] if entries else 1.0
    in_counts = Graph(graph.operator.scaled(1 / unit))
    for rule in "minimax", "stein":
        # Stein's tau explodes on a nearly regular graph, where it would only cost digits.
        tau = min(tau_by_rule(rule, in_counts) * unit, 100 * graph.volume / graph.n)
        solver: dict[str, Any] = {"decomposition.order": order, "decomposition.tol": 1e-5}
        yield load_method("Type-II", solver | {"estimator.tau": tau})


def by_method(graph: Graph, k: int, method: Method) -> Scored:
    """k-means on the directions of the coordinates, in two forms; the higher modularity wins."""
    algebraic = method.decomposition.order == "algebraic"
    extra = algebraic and graph.n <= _EXTRA_FUNCTIONS_UP_TO
    found = leading(graph, method, (3 * k + 1) // 2 if extra else k - 1)
    forms = [with_constant(found, k)]
    if len(found.values) >= k and found.values[0] > 0:
        # A leading function may be spent on a dangling twig. Further ones, damped as by two steps
        # of the walk, make up for it.
        forms.append(found.vectors * np.maximum(found.values / found.values[0], 0) ** 2)
    options = []
    for form in forms:
        member = kmeans(directions(form), k)
        score = round(modularity(between(graph.undirected(), member)), 9)
        options.append(Scored(score if algebraic else abs(score), member, found))
    return options[0] if options[0][0] > _SLIGHT_GAIN * options[-1][0] else options[-1]
