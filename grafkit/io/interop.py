"""Edges from NetworkX and igraph objects."""

from typing import Any

from grafkit.core.errors import InputError
from grafkit.io.edges import Edges


def from_networkx(graph: Any, weight: str) -> Edges:
    position = {node: at for at, node in enumerate(graph)}
    records = list(graph.edges(data=weight, default=1))
    keys = dict.fromkeys(key for _, data in graph.nodes(data=True) for key in data)
    return Edges(
        list(graph),
        [position[source] for source, _, _ in records],
        [position[target] for _, target, _ in records],
        [_number(*record) for record in records],
        graph.is_directed(),
        {str(key): [value for _, value in graph.nodes(data=key)] for key in keys},
    )


def from_igraph(graph: Any, weight: str) -> Edges:
    attributes = {key: graph.vs[key] for key in graph.vertex_attributes()}
    named = len(set(attributes.get("name", ()))) == graph.vcount() > 0
    labels = attributes.pop("name") if named else range(graph.vcount())
    pairs = graph.get_edgelist()
    weights = None
    if weight in graph.edge_attributes():
        given = (1 if value is None else value for value in graph.es[weight])
        weights = [_number(labels[a], labels[b], value) for (a, b), value in zip(pairs, given)]
    sources, targets = [a for a, _ in pairs], [b for _, b in pairs]
    return Edges(labels, sources, targets, weights, graph.is_directed(), attributes)


def _number(source: Any, target: Any, weight: Any) -> float:
    try:
        return float(weight)
    except (TypeError, ValueError):
        raise InputError(
            f"The edge from {source!r} to {target!r} has the weight {weight!r}, not a number."
        ) from None
