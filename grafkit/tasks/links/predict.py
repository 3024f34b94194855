"""Fitting a filter of a method's GraField that finds missing links."""

from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices, notice, quietly
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.linalg.matrices import Dense, Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.registry.registry import Registry
from grafkit.tasks.inputs import as_graph
from grafkit.tasks.links.evidence import Evidence
from grafkit.tasks.links.result import Links
from grafkit.tasks.links.trial import OWN, Trial

#: A lead of so many standard errors is no accident.
CLEAR = 2.5


def predict_links(
    graph: Any, method: MethodLike | None = None, *, registry: Registry | None = None
) -> Links:
    """Learn which absent links are likely, from edges that are hidden for the purpose.

    Weights and directions count. A rectangular matrix, or a table of users and items, is two-mode
    data. The default method is Type-I, with the mean weight for tau.

    >>> import networkx as nx
    >>> cliques = nx.ring_of_cliques(20, 6)
    >>> cliques.remove_edge(2, 3)
    >>> predict_links(cliques).top(1)[0][:2]
    (2, 3)
    """
    shape: Any = getattr(graph, "shape", ())
    rectangular = len(shape) == 2 and not hasattr(graph, "columns") and 3 < shape[1] != shape[0] > 2
    graph = as_graph(graph, layout="two-mode") if rectangular else as_graph(graph)
    with collect_notices(*graph.notices) as said:
        loaded = default_method(graph) if method is None else load_method(method, registry=registry)
        trial = trial_of(graph, loaded)
        sides = trial.evidence.sides
        evidence = Evidence(_as_needed(graph, sides), loaded, sides, trial.evidence)
        if sides.any() and "mode" not in graph.attributes:
            notice("The edges run between two sets of vertices, so only such links are suggested.")
        if not (found := trial.wins[OWN].lead_over(trial.by_degrees) > CLEAR):
            notice(
                "Found nothing beyond the degrees: hidden edges were told no better than by "
                "those alone, as in a random graph. Do not rely on these links."
            )
    # Directions count here, and isolated vertices get scores.
    said += [it for it in evidence.notices if not any(w in it for w in ("undirected:", "isolated"))]
    return Links(
        method=evidence.method,
        held_out=trial.quality,
        found_structure=found,
        labels=graph.labels,
        notices=tuple(dict.fromkeys(said)),
        _evidence=evidence,
        _odds=trial.odds,
    )


def default_method(graph: Graph) -> Method:
    tau = graph.volume / max((graph.operator.count_entries() or [1])[0], 1)
    estimator = {"name": "laplace", "tau": tau}
    return load_method({"name": "Type-I", "estimator": estimator, "decomposition": {"tol": 0.05}})


def trial_of(graph: Graph, method: Method) -> Trial:
    if not isinstance(graph.operator, Sparse | Dense):
        raise InputError("Predicting links needs the edges in memory.")
    with quietly():
        sides = _sides(graph)
        return Trial(_as_needed(graph, sides), method, sides)


def _as_needed(graph: Graph, sides: Array) -> Graph:
    """Between two modes, a direction adds nothing."""
    return graph.undirected("sum") if sides.any() else graph


def _sides(graph: Graph) -> Array:
    """By our attribute `mode`, NetworkX's `bipartite`, or the two columns that listed the edges."""
    marks = ("mode", "column"), ("bipartite", 1)
    tried = [
        [value == second for value in graph.attributes.get(name, [])] for name, second in marks
    ]
    weights = graph.adjacency
    for sides in map(np.array, [*tried, graph._receivers]):
        if sides.any() and np.all(
            np.repeat(sides, np.diff(weights.indptr)) != sides[weights.indices]
        ):
            return sides.astype(int)
    return np.zeros(graph.n, int)
