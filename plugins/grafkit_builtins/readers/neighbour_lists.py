"""Formats with a line for each vertex: adjacency lists, SIF and METIS."""

import re
from collections import Counter
from itertools import chain

import numpy as np

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, notice, require_vertex_count
from grafkit_builtins.readers.lines import from_neighbours, numbered_lines, numbers, vertex


class AdjacencyList(Reader):
    """A vertex and then its neighbours on each line."""

    name = "adjlist"
    suffixes = (".adjlist", ".adjl")
    example = b"a b c\nb c\nd\n"

    def recognises(self, source: Source) -> bool:
        """Lines of many lengths, which start with different names that others list."""
        if source.options.delimiter or re.search(r'["<{\[*\t]|-[->]', source.head):
            return False
        rows = [_names(line) for line in source.head.split("\n")[:-1] if line[:1] not in "#%"]
        widths, firsts = Counter(map(len, rows)), {row[0] for row in rows if row}
        if len(widths) < 3 or max(widths.values()) > 0.6 * len(rows) or len(firsts) < len(rows):
            return False
        spaced = "," in source.head and re.search(r"\w \w", source.head)
        listed = {name for row in rows for name in row[1:]}
        return not spaced and len(firsts & listed) > len(firsts) / 2 and not _is_metis(source)

    def read(self, source: Source) -> Edges:
        rows = [
            _names(line.partition(" #")[0]) for _, line in numbered_lines(source, ("# ", "#/", "%"))
        ]
        notice("Read each line as a vertex and its neighbours. If wrong, use --format text.")
        rows = [row for row in rows if row and row[0][0] != "#"]
        titled = len(rows) > 1 and _TITLES.search(" ".join(rows[0]))
        if source.options.header or (
            source.options.header is None and titled and {*rows[0]}.isdisjoint(chain(*rows[1:]))
        ):
            notice(f"Took {' '.join(rows.pop(0))!r:.60} for the header; if wrong, use --no-header.")
        return from_neighbours(rows, source)


_TITLES = re.compile(
    r"(?i)\b(node|vertex|id|name|source|user)\b|neighbo|adjacen|friends|links|target"
)


def _names(line: str) -> list[str]:
    return re.sub(r"^(\S+?):(\s|$)", r"\1 ", line).replace(",", " ").split()


class Sif(Reader):
    """Cytoscape's simple interaction format."""

    name = "sif"
    suffixes = (".sif",)
    example = b"a\tpp\tb\tc\nd\n"

    def read(self, source: Source) -> Edges:
        # Names may hold spaces if there is a tab anywhere.
        mark, rows = "\t" if b"\t" in source.utf8 else None, []
        for number, line in numbered_lines(source, ()):
            fields = [field.strip() for field in line.split(mark) if field.strip()]
            if len(fields) == 2:
                raise InputError(f"line {number} needs a source, a relation and a target.")
            rows += [fields[:1] + fields[2:]] if fields else []
        return from_neighbours(rows, source)


class Metis(Reader):
    """METIS: the counts, and then each vertex's neighbours."""

    name = "metis"
    suffixes = (".graph", ".metis")
    example = b"3 2 1\n2 5\n1 5 3 2\n2 2\n"

    def recognises(self, source: Source) -> bool:
        ragged = len({len(line.split()) for line in source.head.split("\n")[1:-1]}) > 2
        return ragged and _is_metis(source)

    def read(self, source: Source) -> Edges:
        lines = numbered_lines(source, ("%",))
        number, header = next(((at, line) for at, line in lines if line.strip()), (1, ""))
        if not 2 <= len(counts := numbers(number, header.split())) <= 4:
            raise InputError(f"line {number} must count the vertices and the edges.")
        n, m, code, constraints = counts + [0, 1][len(counts) - 2 :]
        require_vertex_count(n)
        # The code's digits stand for vertex sizes, vertex weights and edge weights.
        skipped, step = code // 100 + code // 10 % 10 * constraints, 1 + bool(code % 10)
        sources, targets, weights = [], [], []
        for at, (number, line) in enumerate(lines):
            values = numbers(number, line.split(), float)[skipped:]
            if len(values) % step or (values and at >= n):
                raise InputError(f"line {number} does not fit the counts at the top. {_ELSE}")
            targets += [vertex(number, value, n) for value in values[::step]]
            sources += [at] * (len(values) // step)
            weights += values[1::2] if step == 2 else []
        loops = sum(map(int.__eq__, sources, targets))
        if len(targets) not in (2 * m, 2 * m - loops):
            raise InputError(f"declares {m:,} edges, but lists {len(targets):,} ends. {_ELSE}")
        return Edges(np.arange(1, n + 1), sources, targets, weights or None, False)


_ELSE = "If it is a list of edges, use --format text."


def _is_metis(source: Source) -> bool:
    """Whether the first line counts the lines below it, and the ends on them."""
    top = re.match(r"(?:%.*\n)*\s*(\d{1,9}) +(\d{1,12})( +0*([01]))? *\n", source.head)
    if not top or abs(source.data.count(b"\n") - top[0].count("\n") - int(top[1])) > 1:
        return False
    listed = len(source.data.split()) - len(top[0].split())
    return listed == 2 * int(top[2]) * (1 + (top[4] == "1"))
