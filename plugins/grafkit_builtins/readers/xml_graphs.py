"""GraphML and GEXF."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, edges_from_records, notice, progress

MAX_DEPTH = 100
_NUMBER_TYPES = {"int": int, "integer": int, "long": int, "float": float, "double": float}


class GraphMl(Reader):
    """GraphML, with attribute defaults. Nested graphs are flattened."""

    name = "graphml"
    suffixes = (".graphml",)

    def recognises(self, source: Source) -> bool:
        return source.head.lstrip().startswith("<") and "<graphml" in source.head

    def read(self, source: Source) -> Edges:
        root, graph = _parse(source)
        if any(part.find("hyperedge") is not None for part in _graphs(graph)):
            raise InputError("has hyperedges, which a graph cannot hold.")
        keys = {
            key.get("id"): (key.get("attr.name") or key.get("id", ""), key.get("attr.type", ""))
            for key in root.findall("key")
        }

        def defaults(kind: str) -> dict[str, Any]:
            own = [key for key in root.findall("key") if key.get("for", "all") in (kind, "all")]
            return _values(keys, [(key.get("id"), key.findtext("default")) for key in own])

        def data(element: Element) -> dict[str, Any]:
            return _values(keys, [(item.get("key"), item.text) for item in element.findall("data")])

        for_nodes, for_edges = defaults("node"), defaults("edge")
        nodes, links = [], []
        for node in _nodes(graph):
            nodes.append(_node(node, for_nodes | data(node)))
            if drawn := (node.findtext("data//NodeLabel") or "").strip():  # yEd
                nodes[-1].setdefault("label", drawn)
        for part in _graphs(graph):
            usual = str(part.get("edgedefault", graph.get("edgedefault")) == "directed")
            links += [
                _link(edge, for_edges | data(edge), _typed(edge.get("directed", usual), "boolean"))
                for edge in part.findall("edge")
            ]
        # Ids are the names, unless a program made them up.
        made_up = all(
            re.fullmatch(r"(n?\d+(::)?)+", node["id"] or "")
            for node in nodes
            if len(node["id"] or "") < 16
        )
        return edges_from_records(
            nodes, links, source.options, ("name", "label") if made_up else ()
        )


class Gexf(Reader):
    """GEXF 1.1 to 1.3. A dynamic graph is read as the union of its states."""

    name = "gexf"
    suffixes = (".gexf",)

    def recognises(self, source: Source) -> bool:
        return source.head.lstrip().startswith("<") and "<gexf" in source.head

    def read(self, source: Source) -> Edges:
        _, graph = _parse(source)
        if graph.get("mode") == "dynamic":
            notice("The graph is dynamic. Times were ignored; attributes have their last values.")

        def records(kind: str) -> list[tuple[Element, dict[str, Any]]]:
            declared = graph.findall(f"attributes[@class='{kind}']/attribute")
            keys = {
                a.get("id"): (a.get("title") or a.get("id", ""), a.get("type", ""))
                for a in declared
            }
            defaults = _values(keys, [(a.get("id"), a.findtext("default")) for a in declared])
            found = []
            for element in graph.iter(kind):
                own = {
                    key: element.attrib[key] for key in ("label", "weight") if key in element.attrib
                }
                given = [
                    (a.get("for", a.get("id")), a.get("value"))
                    for a in element.findall("attvalues/attvalue")
                ]
                found.append((element, defaults | own | _values(keys, given)))
            return found

        usual = graph.get("defaultedgetype", "undirected")
        nodes = [_node(*record) for record in records("node")]
        links = [
            _link(edge, data, edge.get("type", usual) == "directed")
            for edge, data in records("edge")
        ]
        return edges_from_records(nodes, links, source.options)


def _parse(source: Source) -> tuple[Element, Element]:
    """The document with namespaces stripped, and its first graph."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth = 0
    events = iterparse(io.StringIO(source.text.lstrip()), ("start", "end"))
    try:
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_DEPTH:
                raise InputError(f"has elements nested deeper than the limit of {MAX_DEPTH}.")
            if count % 200_000 == 0:
                progress(f"Parsing XML: {count // 2:,} elements")
    except DefusedXmlException:
        raise InputError(
            "declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"is not well-formed XML: {error}.") from None
    graphs = element.findall("graph")
    if not graphs:
        raise InputError("has no <graph> element.")
    if len(graphs) > 1:
        notice(f"Read the first of {len(graphs)} graphs in the file.")
    return element, graphs[0]


def _graphs(graph: Element) -> Iterator[Element]:
    """This one and those nested in it. What <data> holds is another program's business."""
    yield graph
    for inner in graph.findall("node/graph") + graph.findall("edge/graph"):
        yield from _graphs(inner)


def _nodes(graph: Element) -> Iterator[Element]:
    for element in graph:
        if element.tag == "node":
            yield element
        for inner in element.findall("graph") if element.tag in ("node", "edge") else []:
            yield from _nodes(inner)


def _node(element: Element, data: dict[str, Any]) -> dict[str, Any]:
    renamed = {"id attribute" if key == "id" else key: value for key, value in data.items()}
    return renamed | {"id": element.get("id")}


def _link(element: Element, data: dict[str, Any], directed: Any) -> dict[str, Any]:
    return data | {
        "source": element.get("source"),
        "target": element.get("target"),
        "directed": directed,
    }


def _values(
    keys: dict[Any, tuple[str, str]], given: list[tuple[Any, str | None]]
) -> dict[str, Any]:
    named = [(*keys.get(key, (str(key), "")), text) for key, text in given if text and text.strip()]
    return {name: _typed(text, kind) for name, kind, text in named}


def _typed(text: str, kind: str) -> Any:
    text = text.strip()
    if kind.startswith("list"):
        return [
            _typed(item.strip(" '\""), kind[4:]) for item in re.split(r"[|,;]", text.strip("[]"))
        ]
    if kind == "boolean":
        return text.lower() in ("true", "1", "yes")
    try:
        return _NUMBER_TYPES.get(kind, str)(text)
    except ValueError:
        return text
