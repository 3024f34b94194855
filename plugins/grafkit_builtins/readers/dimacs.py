"""The DIMACS challenges' formats for colouring, cliques and shortest paths."""

import re

import numpy as np

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, notice, require_vertex_count
from grafkit_builtins.readers.lines import numbered_lines, numbers, vertex


class Dimacs(Reader):
    """DIMACS: a line "p" with the counts, then lines "e" for edges or "a" for arcs."""

    name = "dimacs"
    suffixes = (".col", ".clq", ".dimacs", ".gr")
    example = b"c a path\np edge 3 2\ne 1 2\ne 2 3\n"

    def recognises(self, source: Source) -> bool:
        return re.match(r"(?:c\b.*\n|\s*\n)*p\s+[a-z]+\s+\d+\s+\d+\s", source.head) is not None

    def read(self, source: Source) -> Edges:
        n, problem, kinds, sources, targets, weights = None, "", set(), [], [], []
        declared = 0
        for number, line in numbered_lines(source, ("c",)):
            kind, *words = line.split() or ["n"]
            if kind.isdecimal():
                kind, words = "e", [kind, *words]  # the PACE challenges leave the letter out
            if kind == "p" and n is None and len(words) >= 2:
                problem, (n, declared, *_) = words[0], [*numbers(number, words[1:3]), 0]
                require_vertex_count(n)
            elif kind in ("e", "a") and n is not None and 2 <= len(words) <= 3:
                source_id, target_id, weight = [*numbers(number, words, float), 1.0][:3]
                sources.append(vertex(number, source_id, n))
                targets.append(vertex(number, target_id, n))
                weights.append(weight)
                kinds.add(kind)
            elif kind not in ("n", "v", "x", "d"):
                raise InputError(f"line {number}: cannot read {line.strip()!r:.60} here.")
        if n is None:
            raise InputError('has no line such as "p edge 6 7".')
        # Some files count each edge in both directions.
        if len(sources) < declared and (2 * len(sources) != declared or "a" in kinds):
            raise InputError(
                f"declares {declared:,} edges, but lists {len(sources):,}. Is it cut short?"
            )
        if len(sources) != declared and declared:
            notice(f"The file declares {declared:,} edges, and lists {len(sources):,}.")
        if problem == "sp" and not getattr(source.options, "distances", True):
            notice("The weights are lengths, but larger is read as closer. See --distances.")
        return Edges(
            np.arange(1, n + 1), sources, targets, weights, None if "a" in kinds else False
        )
