"""What stands above a list of edges: comments, counts and titles."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.grid import SAMPLE, Cells
from grafkit.io.cells.numbers import looks_numeric, whole_numbers
from grafkit.io.cells.words import titled_ends
from grafkit.io.options import GraphOptions
from grafkit.io.roles.profile import ROWS


def declared_kind(cells: Cells) -> str | None:
    """What a KONECT or SNAP comment calls the graph: directed, undirected or two-mode."""
    text = "\n".join(cells.comments).lower()
    if konect := re.match(r"%\s*(a?sym|bip)\b", text):
        return {"sym": "undirected", "asym": "directed", "bip": "two-mode"}[konect[1]]
    snap = re.search(r"^#\s*((?:un)?directed)\b", text, re.MULTILINE)
    return snap[1] if snap else None


def with_edge_header(cells: Cells, options: GraphOptions) -> Cells:
    named = any(isinstance(c, str) and not c.isdecimal() for c in (options.source, options.target))
    cells = cells.with_header(True if named else options.header, _has_header)
    if cells.names is None and cells.comments:
        titles = re.split(r"[\s,;]+", cells.comments[-1].strip("#%/ \t"))
        if cells.delimiter not in (None, " ") and len(titles) != cells.width:
            titles = [
                title.strip() for title in cells.comments[-1].lstrip("#%/ ").split(cells.delimiter)
            ]
        paired = any(words.are_a_pair(*pair) for pair in pairwise(titles))
        if len(titles) == cells.width and (titled_ends(titles) or paired):
            return replace(cells, names=titles)
    return cells


def _has_header(cells: Cells) -> bool:
    first = [cell or "" for cell in cells.frame.row(0)]
    if titled_ends(first) or not first[0] or words.simplified(first[1]) in words.NEIGHBOURS:
        return True
    if len(cells) == 1:
        return False
    if first == [str(at) for at in range(cells.width)]:
        # pandas numbers untitled columns. Above numbers, that row may as well be an edge.
        counts = any(cells.numeric_share(at, 1) < 0.5 for at in range(min(cells.width, SAMPLE)))
        if counts:
            notice(f"Took the numbers on {cells.place(0)} for titles; if wrong, use --no-header.")
        return counts
    if any(map(looks_numeric, first)):
        return False
    if any(at > 1 for at in cells.text_over_numbers()):
        return True
    named = [at for at in range(min(cells.width, 3)) if at < 2 or cells.numeric_share(at) < 0.5]
    below = pl.concat([cells.column(at).slice(1) for at in named])
    if below.is_in(first[: len(named)]).any():
        return False
    ids = all(map(words.names_id, first[:2]))
    if cells.text_over_numbers() or ids or words.are_a_pair(*first[:2]):
        return True
    # These words occur nowhere else. As an edge they would be a component of their own, which is
    # likely only if other edges are too.
    lonely: Any = below.is_unique().to_numpy().reshape(len(named), -1)[:, :ROWS].all(axis=0)
    is_header = len(lonely) * (len(named) - 1) >= 8 and lonely.mean() < 0.05
    taken, flag = ("the header", "--no-header") if is_header else ("an edge", "--header")
    notice(f"Took {first[0]!r}, {first[1]!r} ({cells.place(0)}) for {taken}; if wrong, use {flag}.")
    return is_header


def without_counts(cells: Cells, options: GraphOptions) -> tuple[Cells, int | None]:
    """Less any first lines that count the vertices and the edges. Also the number of vertices."""
    if konect := re.match(r"%\s*a?sym\b.*\n%\s*\d+\s+(\d+)\s+\1\b", "\n".join(cells.comments)):
        return cells, int(konect[1])
    if cells.names is not None or options.header is False or len(cells) < 3 or cells.width > 4:
        return cells, None
    top = [[cell for cell in row if cell is not None] for row in cells.frame.head(2).rows()]
    lines = 2 if len(top[0]) == len(top[1]) == 1 else 1
    counts = top[0] + top[1] if lines == 2 else top[0]
    if not all(cell.isdecimal() and len(cell) < 19 for cell in counts):
        return cells, None
    n, rest = int(counts[0]), cells.rows(slice(lines, None))
    # A line too short for an edge needs no more proof. A full one must get both counts right.
    if len(top[0]) > 1 and int(counts[-1]) not in (len(rest), len(rest) / 2):
        return cells, None
    ids = whole_numbers(pl.concat([rest.column(0), rest.column(1)]))
    span = None if ids is None else int(ids.to_numpy().max()) + int(ids.to_numpy().min() == 0)
    if len(top[0]) == cells.width and (n != span or len(rest) < 5 or len(set(counts[:-1])) > 1):
        return cells, None
    if len(top[0]) == cells.width and options.header is None and int(counts[-1]) <= n:
        # With no more edges than vertices, the counts are also two vertices.
        raise InputError(
            f"{cells.place(0)} could be an edge, or count the vertices and the edges. Use "
            "--no-header if it is an edge, or --header."
        )
    notice(
        f"Skipped the counts up to {cells.place(lines - 1)}. If that is an edge, use --no-header."
    )
    return rest, n if span and span <= n and len(counts) > 1 else None
