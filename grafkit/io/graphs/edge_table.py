"""Cells with one edge in each row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.grid import SAMPLE, Cells
from grafkit.io.graphs.edge_header import declared_kind
from grafkit.io.graphs.edges import Edges
from grafkit.io.graphs.vertices import number_vertices, without_point_zero
from grafkit.io.graphs.weights import warn_of_title
from grafkit.io.options import GraphOptions
from grafkit.io.roles.columns import Role, record, weight_column
from grafkit.io.roles.ends import Ends, possible_ends, two_mode_evidence
from grafkit.io.roles.profile import Profile, profiles
from grafkit.io.roles.readings import Reading, clear_winner
from grafkit.linalg.products import Array
from grafkit.model.graph import require_vertex_count


@dataclass(frozen=True)
class EdgeColumns:
    source: int
    target: int
    weight: int | None
    direction: int | None
    #: Directed, undirected or two-mode, as far as comments, titles or ids show it.
    kind: str | None


def find_edge_columns(cells: Cells, options: GraphOptions) -> EdgeColumns:
    return clear_winner(edge_readings(cells, options), undecided(cells))


def undecided(cells: Cells) -> str:
    return f"has {cells.width} columns, and none is clearly a source or a target."


def edge_readings(cells: Cells, options: GraphOptions) -> Iterator[Reading[EdgeColumns]]:
    """Each pair of columns as a list of edges, and the readings that give no graph."""
    columns, kind = profiles(cells), declared_kind(cells)
    source, target = (c if c is None else cells.find(c) for c in (options.source, options.target))
    columns += [Profile(cells, at) for at in range(len(columns), max(source or 0, target or 0) + 1)]
    if source is not None and source == target:
        raise InputError(f"{cells.title(source)} cannot be both the source and the target.")
    if source is not None and target is not None:
        found = [Ends(columns[source], columns[target], 9, True, False)]
    elif kind and not cells.names and source is None and target is None:
        found = [Ends(columns[0], columns[1], 9, True, True)]
    else:
        found = sorted(possible_ends(columns, source, target), key=lambda ends: -ends.evidence)
    kind = "two-mode" if options.layout == "two-mode" else kind
    told = bool(options.layout or options.source or options.target)
    for rank, ends in enumerate(found):
        pair = f"{ends.source.name} and {ends.target.name}"
        flags = f"--source {ends.source.flag_value} --target {ends.target.flag_value}"
        make = partial(_columns, cells, columns, ends, options, kind)
        usual, lead = ends.usual or (told and rank == 0), -np.inf
        if rank == 0 and options.layout is None and kind is None and options.directed is None:
            lead = two_mode_evidence(ends, [c for c in columns if c not in ends[:2]])
        if lead > 0:
            two_modes = partial(_columns, cells, columns, ends, options, "two-mode")
            meaning = f"two modes, {pair}"
            yield Reading(ends.evidence + lead, meaning, f"{flags} --layout two-mode", two_modes)
            flags += " --layout edges"
        elif lead >= -0.5:
            make = partial(_with_doubt, make, pair)
        yield Reading(ends.evidence, f"edges between {pair}", flags, make, usual)
    if not told:
        yield from _no_graph(cells, columns, found[0])


def _no_graph(cells: Cells, columns: list[Profile], best: Ends) -> Iterator[Reading[EdgeColumns]]:
    ends, shared = best[:2], best.source.overlap(best.target)
    if best.titled or (shared > 0.3 and best.source.numbers is None):
        return
    leading = columns[: max(end.at for end in ends) + 1]
    measured = any(c.is_measured and not c.rises for c in leading) and (
        cells.width > 2 or not shared
    )
    wide = (cells.width - 2) * (0.5 if shared else 0.7) + 5 * measured
    yield Reading(wide, "points or a series, one in each row", "--points, or --series", None)
    if wide > 2:
        yield Reading(min(wide, 1), "a matrix", "--layout matrix", None)
    keyed = words.simplified(columns[0].title) in words.IDENTIFIER and columns[0].is_distinct
    if keyed and not shared and (words.names_id(columns[1].title) or columns[1].is_distinct):
        meaning = "the vertices of a graph whose edges are in another file"
        yield Reading(best.evidence + 2, meaning, "that file, with --vertices for this one", None)


def _with_doubt(make: "partial[EdgeColumns]", pair: str) -> EdgeColumns:
    notice(f"If equal numbers in {pair} name different things, use --layout two-mode.")
    return make()


def _columns(
    cells: Cells, columns: list[Profile], ends: Ends, options: GraphOptions, kind: str | None
) -> EdgeColumns:
    source, target = ends[:2]
    if not ends.usual and not (ends.titled and cells.width < 4):
        notice(f"Read {source.name} and {target.name} as the edges' ends. See --source, --target.")
    numbered = words.simplified(columns[0].title) in ("", "unnamed0", "id") and bool(cells.names)
    rest = [column for column in columns[numbered:] if column not in (source, target)]
    direction = next((column for column in rest if _holds_directions(column.sample)), None)
    rest = [column for column in rest if column is not direction]
    weight = None
    if options.weight is not None:
        weight = None if options.unweighted else cells.find(options.weight)
    elif rest:
        pairs = pl.DataFrame({"source": source.sample, "target": target.sample}).n_unique()
        konect = bool(declared_kind(cells)) and cells.comments[0].startswith("%")
        # A weight follows its edge. What stands before it and rises is a clock.
        rest = [
            column
            for column in rest
            if words.WEIGHT.intersection(words.tokens(column.title))
            or column.at > target.at
            or not column.rises
        ]
        chosen = weight_column(rest, pairs < 0.8 * len(source.sample), konect)
        weight = chosen.at if chosen else None
    if weight is not None:
        warn_of_title(cells.title(weight), options)
    if kind is None and options.directed is None and words.names_one_way(source.title):
        notice(f"Read as directed, from {source.name} to {target.name}. See --undirected.")
        kind = "directed"
    if clock := next(
        (it for it in columns if it not in (source, target) and it.is_time and len(it.values) > 3),
        None,
    ):
        notice(
            f"The edges have times, in {clock.name}. To find when the network changed, use "
            "changepoints with --snapshots."
        )
    named: dict[Any, Role] = {
        source.at: "source",
        target.at: "target",
        weight: "weight",
        direction and direction.at: "direction",
    }
    record(cells, named)
    return EdgeColumns(source.at, target.at, weight, direction.at if direction else None, kind)


def _holds_directions(column: pl.Series) -> bool:
    kinds: Any = column.head(SAMPLE).drop_nulls() if column.dtype == pl.String else []
    return len(kinds) > 0 and {kind.lower() for kind in kinds} <= {"directed", "undirected"}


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
    ends = without_point_zero(cells.column(columns.source), cells.column(columns.target))
    return *ends, weights, one_way


def edges_of(cells: Cells, columns: EdgeColumns, options: GraphOptions, n: int | None) -> Edges:
    """`n` is the number of vertices that the file declares."""
    sources, targets, weights, one_way = edge_records(
        _one_in_each_row(cells, columns.target), columns, options
    )
    if columns.kind == "two-mode":
        (rows, (starts,)), (names, (ends,)) = number_vertices(sources), number_vertices(targets)
        return two_mode_edges(rows, names, starts, ends, weights)
    labels, (starts, ends) = number_vertices(sources, targets)
    if n and labels.dtype.kind == "i" and len(labels) < n and labels[0] >= 0:
        first = min(int(labels[0]), 1)
        if labels[-1] < first + n:
            require_vertex_count(n)
            notice(f"{n - len(labels):,} of the {n:,} declared vertices have no edges.")
            starts, ends = labels[starts] - first, labels[ends] - first
            labels = np.arange(first, first + n)
    declared = None if columns.kind is None else columns.kind == "directed"
    return Edges(labels, starts, ends, weights, declared if one_way is None else one_way)


def _one_in_each_row(cells: Cells, target: int) -> Cells:
    """Under a title such as "neighbours", a cell may list several."""
    column = cells.column(target)
    if words.simplified(cells.title(target)) not in words.NEIGHBOURS or column.dtype != pl.String:
        return cells
    mark = next((mark for mark in ";|," if column.str.contains(mark, literal=True).any()), " ")
    lists = column.str.strip_chars("[]").str.split(mark).fill_null([])
    if (counts := lists.list.len().to_numpy()).max() < 2:
        return cells
    notice(f"Took each cell of {cells.title(target)} for a list of neighbours.")
    cells = cells.rows(np.repeat(np.arange(len(cells)), counts))
    names = lists.filter(counts > 0).explode().str.strip_chars(" '\"")
    return replace(cells, frame=cells.frame.with_columns(names.alias(column.name)))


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
