"""Graphs in JSON: node-link (NetworkX, D3, graphology, vis) and Cytoscape's."""

from dataclasses import replace
from typing import Any

import numpy as np

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, edges_from_records
from grafkit_builtins.readers.json_limits import parsed, require_shallow

_ENDS = {"source": ("source", "from", "source_id"), "target": ("target", "to", "target_id")}


class NodeLink(Reader):
    """Node-link JSON and Cytoscape's .cyjs."""

    name = "node-link"
    suffixes = (".json", ".cyjs")
    example = b'{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}'

    def recognises(self, source: Source) -> bool:
        keys = '"nodes"', '"links"', '"edges"', '"elements"'
        return source.head.lstrip().startswith("{") and any(key in source.head for key in keys)

    def read(self, source: Source) -> Edges:
        require_shallow(source.utf8)
        document = parsed(source.text)
        nodes, links, directed = _parts(document)
        nodes, links = list(map(_flat, nodes)), list(map(_flat, links))
        for link in links:
            for end, keys in _ENDS.items():
                given = next((link.pop(key) for key in keys if key in link), None)
                link[end] = _flat(given).get("id") if isinstance(given, dict) else given
            link.setdefault("directed", directed)
        ends = {str(link[end]) for link in links for end in _ENDS}
        places = [str(at) for at in range(len(nodes))]
        for key in "id", "key", "name", "label":
            if ends <= {str(node[key]) for node in nodes if key in node}:
                nodes = [node | {"id": node.get(key)} for node in nodes]
                break
        else:
            if ends <= set(places):
                # D3 counts the vertices by their place in the list.
                nodes = [
                    {"name": node.get("id"), **node, "id": at} for at, node in enumerate(nodes)
                ]
        numbered = all(str(node.get("id")).lstrip("n").isdecimal() for node in nodes)
        names = [key for key in ("name", "label") if numbered and any(n.get(key) for n in nodes)]
        edges = edges_from_records(nodes, links, source.options, names)
        return (
            replace(edges, directed=None)
            if directed is None and not np.any(edges.directed)
            else edges
        )


def _parts(document: Any) -> tuple[list[Any], list[Any], bool | None]:
    graph = document if isinstance(document, dict) else {"elements": document}
    if isinstance(graph.get("graph"), dict) and "nodes" in graph["graph"]:
        graph = graph["graph"]
    if isinstance(network := graph.get("network"), dict) and "links" in network:  # VOSviewer
        links: Any = [
            {"weight": _flat(link).get("strength", 1), **_flat(link)} for link in network["links"]
        ]
        return network.get("items", []), links, False
    directed, elements = graph.get("directed"), graph.get("elements", graph)
    if isinstance(graph.get("options"), dict) and graph["options"].get("type") == "directed":
        directed = True
    if isinstance(elements, list):
        records = [_flat(element) for element in elements]
        links = [record for record in records if "source" in record or "from" in record]
        nodes = [record for record in records if "source" not in record and "from" not in record]
        elements = {"nodes": nodes, "edges": links or None}
    if not isinstance(elements, dict):
        elements = {}
    nodes, links = elements.get("nodes", []), elements.get("links", elements.get("edges"))
    if isinstance(nodes, dict):
        nodes = [{**_flat(data), "id": key} for key, data in nodes.items()]
    if isinstance(adjacency := elements.get("adjacency"), list) and links is None:
        links = [
            {**_flat(other), "source": _flat(node).get("id"), "target": other.get("id")}
            for node, others in zip(nodes, adjacency, strict=True)
            for other in others
        ]
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError("is JSON of a kind that no installed reader knows: it lists no edges.")
    return nodes, links, directed if isinstance(directed, bool) else None


def _flat(record: Any) -> dict[str, Any]:
    if isinstance(record, list) and len(record) in (2, 3):
        return dict(zip(("source", "target", "weight"), record, strict=False))
    if not isinstance(record, dict):
        return {"id": record}
    nested = [
        key for key in ("data", "attributes", "metadata") if isinstance(record.get(key), dict)
    ]
    inner = {key: value for name in nested for key, value in record[name].items()}
    return inner | {key: value for key, value in record.items() if key not in nested}
