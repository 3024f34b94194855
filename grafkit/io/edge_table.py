"""Cells with one edge in each row: finding the header and the columns."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.io import words
from grafkit.io.cells import SAMPLE, Cells
from grafkit.io.edges import Edges
from grafkit.io.numbers import looks_numeric, whole_numbers
from grafkit.io.options import GraphOptions
from grafkit.io.vertices import number_vertices
from grafkit.linalg.products import Array

_UNIX_SECONDS = 3e8, 2.2e9


@dataclass(frozen=True)
class EdgeColumns:
    source: int
    target: int
    weight: int | None
    direction: int | None


def declared_kind(cells: Cells) -> str | None:
    """What a KONECT or SNAP comment calls the graph: directed, undirected or two-mode."""
    text = "\n".join(cells.comments).lower()
    if konect := re.match(r"%\s*(a?sym|bip)\b", text):
        return {"sym": "undirected", "asym": "directed", "bip": "two-mode"}[konect[1]]
    snap = re.search(r"^#\s*((?:un)?directed)\b", text, re.MULTILINE)
    return snap[1] if snap else None


def titled_ends(titles: list[str]) -> tuple[int, int] | None:
    found = [
        [at for at, title in enumerate(titles[:SAMPLE]) if words.names_endpoint(title, known)]
        for known in (words.SOURCE, words.TARGET)
    ]
    if all(found):
        # "Source" beats "start" when both are there.
        exact = [[at for at in ats if titles[at].lower() in ("source", "target")] for ats in found]
        return (exact[0] or found[0])[0], (exact[1] or found[1])[0]
    return None


def with_edge_header(cells: Cells, options: GraphOptions) -> Cells:
    named = any(isinstance(c, str) and not c.isdecimal() for c in (options.source, options.target))
    cells = cells.with_header(True if named else options.header, _has_header)
    if cells.names is None and cells.comments:
        titles = re.split(r"[\s,;]+", cells.comments[-1].strip("#%/ \t"))
        if len(titles) == cells.width and titled_ends(titles):
            return replace(cells, names=titles)
    return cells


def _has_header(cells: Cells) -> bool:
    first = [cell or "" for cell in cells.frame.row(0)]
    if titled_ends(first) or not first[0]:
        return True
    if any(map(looks_numeric, first)) or len(cells) == 1:
        return False
    below = pl.concat([cells.column(at).slice(1) for at in (0, 1)])
    if any(at > 1 for at in cells.text_over_numbers()):
        return True
    if below.is_in(first[:2]).any():
        return False
    if whole_numbers(below.head(SAMPLE)) is not None or words.are_a_pair(*first[:2]):
        return True
    # Both words occur nowhere else. As an edge they would be a component of their own, which is
    # likely only if other edges are too.
    lonely: Any = below.is_unique().to_numpy().reshape(2, -1).all(axis=0)
    is_header = len(lonely) >= 8 and lonely.mean() < 0.05
    taken, flag = ("the header", "--no-header") if is_header else ("an edge", "--header")
    notice(f"Took {first[0]!r}, {first[1]!r} ({cells.place(0)}) for {taken}; if wrong, use {flag}.")
    return is_header


def find_edge_columns(cells: Cells, options: GraphOptions) -> EdgeColumns:
    names = cells.names or [""] * cells.width
    titles = [words.simplified(name) for name in names]
    # R and pandas write row numbers in an untitled first column.
    skip = int(cells.names is not None and cells.width > 2 and titles[0] in ("", "unnamed0", "id"))
    rest = list(range(skip, cells.width))
    given = [
        None if column is None else cells.find(column)
        for column in (options.source, options.target)
    ]
    titled = titled_ends(names)
    if titled is None and None in given:
        unlikely = words.WEIGHT | words.TIME
        free = [at for at in rest if at not in given and titles[at] not in unlikely]
        free = free if len(free) >= given.count(None) else [at for at in rest if at not in given]
        if given == [None, None] and options.layout is None:
            _refuse_unless_edges(cells, free)
        guessed = [free.pop(0) if at is None else at for at in given]
        titled = guessed[0], guessed[1]
    source, target = (found if at is None else at for at, found in zip(given, titled or (0, 0)))
    rest = [at for at in rest if at not in (source, target)]
    direction = next((at for at in rest if _holds_directions(cells.column(at))), None)
    rest = [at for at in rest if at != direction]
    return EdgeColumns(source, target, _weight_column(cells, rest, titles, options), direction)


def _refuse_unless_edges(cells: Cells, free: list[int]) -> None:
    """A table of measurements has fractions where the names would be, or many columns."""
    first, second = (cells.column(at).head(20 * SAMPLE).cast(pl.String) for at in free[:2])
    fractions = max(end.str.contains(r"^-?\d*[.,]\d*[1-9]\d*$").sum() for end in (first, second))
    shared = first.is_in(second.to_list()).any()
    measured = fractions > len(first) / 2 and (cells.width > 2 or not shared)
    if measured or cells.width > (11 if shared else 4):
        raise InputError(
            f"has {cells.width} columns, and none is clearly a source or a target. Name them with "
            "--source and --target, or use --layout matrix. If rows are points, use --points."
        )


def _holds_directions(column: pl.Series) -> bool:
    kinds: Any = column.head(SAMPLE).drop_nulls() if column.dtype == pl.String else []
    return len(kinds) > 0 and {kind.lower() for kind in kinds} <= {"directed", "undirected"}


def _weight_column(
    cells: Cells, rest: list[int], titles: list[str], options: GraphOptions
) -> int | None:
    if options.weight is not None:
        return None if options.unweighted else cells.find(options.weight)
    for known in ({"weight"}, words.WEIGHT):
        for at in rest:
            filled = cells.column(at).null_count() < len(cells)
            if (
                titles[at] in known
                and filled
                and (titles[at] == "weight" or cells.numeric_share(at) > 0.5)
            ):
                return at
    numeric = [at for at in rest if cells.numeric_share(at) > 0.5]
    likely = [
        at for at in numeric if titles[at] not in words.TIME | words.IDENTIFIER | words.DIRECTION
    ]
    chosen = likely[0] if len(likely) == 1 or (likely and cells.names is None) else None
    if chosen is not None and declared_kind(cells) is None:
        sample = cells.rows(slice(SAMPLE)).numbers([chosen], options.decimal)
        like_times = np.all((sample > _UNIX_SECONDS[0]) & (sample < _UNIX_SECONDS[1]))
        if like_times and np.any(sample % 100):
            raise InputError(
                f"{cells.title(chosen)} could hold time stamps or weights. "
                f"Use --weight none to ignore it, or --weight {chosen + 1}."
            )
    if (cells.names and numeric) or len(rest) > (chosen is not None):
        how = "as unweighted" if chosen is None else f"{cells.title(chosen)} as the weights"
        unused = ", ".join(cells.title(at) for at in rest if at != chosen)
        notice(f"Read {how}{f' and ignored {unused}' if unused else ''}. See --weight.")
    return chosen


def edge_records(
    cells: Cells, columns: EdgeColumns, options: GraphOptions
) -> tuple[pl.Series, pl.Series, Array | None, Array | None]:
    """Each row's source, target, weight, and whether it is marked as directed."""
    for at, role in (
        (columns.source, "source"),
        (columns.target, "target"),
        (columns.weight, "weight"),
    ):
        if at is not None and cells.column(at).null_count():
            row = int(cells.column(at).is_null().arg_max() or 0)
            start, end = (cells.column(at)[row] for at in (columns.source, columns.target))
            edge = f"from {start!r} to {end!r}" if role == "weight" else "there"
            raise InputError(f"{cells.place(row)}: the edge {edge} has no {role}.")
    weights = (
        None if columns.weight is None else cells.numbers([columns.weight], options.decimal)[:, 0]
    )
    one_way = None
    if columns.direction is not None:
        kinds = cells.column(columns.direction).str.to_lowercase()
        one_way = (kinds != "undirected").fill_null(True).to_numpy()
    return cells.column(columns.source), cells.column(columns.target), weights, one_way


def read_edge_table(cells: Cells, options: GraphOptions) -> Edges:
    cells = with_edge_header(cells, options)
    sources, targets, weights, one_way = edge_records(
        cells, find_edge_columns(cells, options), options
    )
    kind = declared_kind(cells)
    if "two-mode" in (kind, options.layout):
        (rows, (starts,)), (columns, (ends,)) = number_vertices(sources), number_vertices(targets)
        return two_mode_edges(rows, columns, starts, ends, weights)
    labels, (starts, ends) = number_vertices(sources, targets)
    directed = one_way if one_way is not None else None if kind is None else kind == "directed"
    return Edges(labels, starts, ends, weights, directed)


def two_mode_edges(
    rows: Array, columns: Array, starts: Array, ends: Array, weights: Array | None
) -> Edges:
    """A bipartite graph: the rows, then the columns, told apart by the attribute `mode`."""
    labels = [*rows.tolist(), *columns.tolist()]
    modes = ["row"] * len(rows) + ["column"] * len(columns)
    if len(set(labels)) < len(labels):
        labels = [f"{mode} {label}" for mode, label in zip(modes, labels)]
    notice(f"Read as two-mode data, with {len(rows):,} row and {len(columns):,} column vertices.")
    return Edges(labels, starts, ends.astype(np.int64) + len(rows), weights, False, {"mode": modes})
