"""GML, as Newman, NetworkX, igraph, Gephi, yEd and Cytoscape write it."""

import html
import re
from typing import Any

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, edges_from_records, notice, progress

MAX_DEPTH = 100

_TOKEN = re.compile(r'#[^\n]*|"(?:[^"\\]|\\"(?=[^\n"]*")|\\)*+"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,8};")
_NAMES = {"id", "source", "target", "label", "name"}
Block = list[tuple[str, Any]]


class Gml(Reader):
    """Graph Modelling Language. Missing or repeated labels and repeated edges are fine."""

    name = "gml"
    suffixes = (".gml",)

    def recognises(self, source: Source) -> bool:
        return re.search(r"^[ \t]*graph\s{0,99}\[", source.head, re.MULTILINE) is not None

    def read(self, source: Source) -> Edges:
        graphs = _blocks(_parse(source.text), "graph")
        if not graphs:
            raise InputError("has no graph [ ... ] block.")
        if len(graphs) > 1:
            notice(f"Read the first of {len(graphs)} graphs in the file.")
        directed = dict(graphs[0]).get("directed") in (1, "true", "1")
        nodes = [_flattened(node) for node in _blocks(graphs[0], "node")]
        links = [{"directed": directed} | _flattened(edge) for edge in _blocks(graphs[0], "edge")]
        return edges_from_records(nodes, links, source.options)


def _blocks(block: Block, key: str) -> list[Block]:
    return [value for name, value in block if name.lower() == key and isinstance(value, list)]


def _flattened(block: Block, prefix: str = "") -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in block:
        record |= (
            _flattened(value, f"{prefix}{key}.")
            if isinstance(value, list)
            else {prefix + key: value}
        )
    return record


def _parse(text: str) -> Block:
    def fault(what: str) -> InputError:
        return InputError(f"line {text.count(chr(10), 0, match.start()) + 1}: {what}.")

    stack: list[Block] = [[]]
    key = None
    for count, match in enumerate(_TOKEN.finditer(text)):
        token = match[0]
        if count % 500_000 == 0:
            progress(f"Parsing GML: {match.start() / len(text):.0%}")
        if token[0] == "#":
            continue
        if token == '"':
            raise fault("a quote is never closed")
        if key is None:
            if token == "]" and len(stack) > 1:
                stack.pop()
            elif token[0] in '[]"':
                raise fault(f"expected a key, found {token!r:.40}")
            else:
                key = token
            continue
        if token == "]":
            raise fault(f"{key!r:.40} has no value")
        value = [] if token == "[" else _value(token, as_typed=key in _NAMES)
        stack[-1].append((key, value))
        if isinstance(value, list):
            stack.append(value)
            if len(stack) > MAX_DEPTH:
                raise fault(f"blocks are nested deeper than the limit of {MAX_DEPTH}")
        key = None
    if len(stack) > 1 or key is not None:
        raise fault("the file ends in the middle of a block")
    return stack[0]


def _value(token: str, as_typed: bool) -> Any:
    if token[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1].replace('\\"', '"'))
    if not as_typed:
        for number in (int, float):
            try:
                return number(token)
            except ValueError:
                continue
    return token
