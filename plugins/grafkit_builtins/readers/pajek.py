"""Pajek networks and projects."""

import html
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from grafkit import InputError
from grafkit.plugin import (
    Edges,
    Reader,
    Source,
    edges_from_records,
    notice,
    progress,
    require_memory,
    require_vertex_count,
)

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_ENTITY = re.compile(r"&#\d{1,7};")
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VECTORS = ("partition", "vector", "permutation", "cluster", "hierarchy")


class Pajek(Reader):
    """Pajek .net and .paj. Partitions and vectors become vertex attributes."""

    name = "pajek"
    suffixes = (".net", ".paj", ".pajek")

    def recognises(self, source: Source) -> bool:
        return re.search(r"^[ \t]*\*vertices[ \t]+\d", source.head, re.MULTILINE) is not None

    def read(self, source: Source) -> Edges:
        network = _Network()
        for number, line in enumerate(source.text.split("\n"), 1):
            words = [quoted or bare for quoted, bare in _WORD.findall(line)]
            if number % 200_000 == 0:
                progress(f"Parsing Pajek: line {number:,}")
            if not words or line.lstrip().startswith(("%", "#", "/*")):
                continue
            try:
                if not line.lstrip().startswith("*"):
                    network.add_line(words)
                elif not network.begin(words[0][1:].lower(), words[1:]):
                    notice("Read the first of several networks in the file.")
                    break
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            except (ValueError, IndexError):
                raise InputError(f"line {number}: cannot read {line.strip()!r:.60}.") from None
        if network.nodes is None:
            raise InputError("has no *Vertices line.")
        if network.unknown and not network.links:
            raise InputError(f"has no edges, unless in *{network.unknown}, which cannot be read.")
        edges = edges_from_records(network.nodes, network.links, source.options)
        return replace(edges, attributes={k: v for k, v in edges.attributes.items() if k != "id"})


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])


@dataclass
class _Network:
    nodes: list[dict[str, Any]] | None = None
    links: list[dict[str, Any]] = field(default_factory=list)
    first_mode: int = 0
    section: str = ""
    vector_name: str = ""
    unknown: str = ""
    #: How many values of the current matrix or vector have been read.
    filled: int = 0

    def begin(self, section: str, words: list[str]) -> bool:
        """Start a section. False if it opens a second network."""
        if section == "vertices" and self.section in _VECTORS and not self.filled:
            return True
        if section in ("vertices", "network") and self.nodes is not None:
            return False
        if section == "bipartite" and self.nodes is None:
            section = "vertices"
        elif section == "bipartite":
            section = "edges"
        if section == "vertices":
            n = int(words[0])
            require_vertex_count(n)
            require_memory(600 * n, f"A Pajek network of {n:,} vertices")
            self.nodes = [{"id": number} for number in range(1, n + 1)]
            self.first_mode = int(words[1]) if words[1:] and words[1].isdecimal() else 0
            for node in self.nodes if self.first_mode else []:
                node["mode"] = "row" if node["id"] <= self.first_mode else "column"
        elif section not in ("network", *_LINKS, *_VECTORS):
            notice(f"Ignored the section *{section}.")
            self.unknown = section
        self.section, self.vector_name, self.filled = section, " ".join(words) or section, 0
        return True

    def add_line(self, words: list[str]) -> None:
        if self.section == "vertices":
            node = self._node(words[0])
            node["label"] = _ENTITY.sub(_character, words[1]) if words[1:] else words[0]
            with suppress(ValueError):
                node.update(zip("xyz", map(float, words[2:5])))
        elif self.section in ("arcs", "edges"):
            words = words[1:] if words[0].endswith(":") else words  # the relation's number
            has_weight = words[2:] and not (
                words[2].isalpha() and words[2].lower() not in ("nan", "inf")
            )
            self._link(words[0], words[1], float(words[2]) if has_weight else 1)
        elif self.section in ("arcslist", "edgeslist"):
            for target in words[1:]:
                self._link(words[0], target, 1)
        elif self.section == "matrix":
            width = len(self.nodes or []) - self.first_mode
            for weight in map(float, words):
                row, column = divmod(self.filled, max(width, 1))
                self.filled += 1
                if weight != 0:
                    self._link(row + 1, self.first_mode + column + 1, weight)
        elif self.section in ("partition", "vector") and self.filled < len(self.nodes or []):
            for word in words:
                self.filled += 1
                number = int if self.section == "partition" else float
                self._node(self.filled)[self.vector_name] = number(word)

    def _node(self, number: str | int) -> dict[str, Any]:
        nodes = self.nodes or []
        if not 1 <= int(number) <= len(nodes):
            raise InputError(f"vertex {number} is not among the {len(nodes):,} declared.")
        return nodes[int(number) - 1]

    def _link(self, source: str | int, target: str | int, weight: float) -> None:
        directed = self.section.startswith("arcs") or (
            self.section == "matrix" and not self.first_mode
        )
        ends = {"source": self._node(source)["id"], "target": self._node(target)["id"]}
        self.links.append({**ends, "weight": weight, "directed": directed})
