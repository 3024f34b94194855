"""Edges from NetworkX and igraph objects."""

from typing import Any

from grafkit.io.edges import Edges
from grafkit.io.options import GraphOptions
from grafkit.io.vertices import link_weights


def from_networkx(graph: Any, options: GraphOptions) -> Edges:
    position = {node: at for at, node in enumerate(graph)}
    links = [{**data, "source": a, "target": b} for a, b, data in graph.edges(data=True)]
    keys = dict.fromkeys(key for _, data in graph.nodes(data=True) for key in data)
    return Edges(
        list(graph),
        [position[link["source"]] for link in links],
        [position[link["target"]] for link in links],
        link_weights(links, options),
        graph.is_directed(),
        {str(key): [value for _, value in graph.nodes(data=key)] for key in keys},
    )


def from_igraph(graph: Any, options: GraphOptions) -> Edges:
    attributes = {key: graph.vs[key] for key in graph.vertex_attributes()}
    named = len(set(attributes.get("name", ()))) == graph.vcount() > 0
    labels = attributes.pop("name") if named else range(graph.vcount())
    pairs, weights = graph.get_edgelist(), None
    sources, targets = [a for a, _ in pairs], [b for _, b in pairs]
    if graph.edge_attributes() or options.weight is not None:
        columns = {key: graph.es[key] for key in graph.edge_attributes()}
        columns |= {"source": [labels[a] for a in sources], "target": [labels[b] for b in targets]}
        weights = link_weights([dict(zip(columns, row)) for row in zip(*columns.values())], options)
    return Edges(labels, sources, targets, weights, graph.is_directed(), attributes)
