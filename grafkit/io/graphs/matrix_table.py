"""Cells, or a bare array, that hold an adjacency matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.io.cells.dates import to_dates
from grafkit.io.cells.grid import SAMPLE, Cells
from grafkit.io.cells.numbers import is_missing, looks_numeric
from grafkit.io.cells.words import WEIGHT, simplified, titled_ends
from grafkit.io.graphs.edge_table import two_mode_edges
from grafkit.io.graphs.edges import Edges
from grafkit.io.graphs.vertices import as_labels
from grafkit.io.graphs.weights import warn_of_distances
from grafkit.io.options import GraphOptions
from grafkit.io.roles.profile import profiles
from grafkit.io.roles.readings import Reading
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph, require_vertex_count
from grafkit.model.masks import masked_weights

#: Points for rows and columns of the same names, for a square, and for a rectangle with names.
_SAME_NAMES, _SQUARE, _RECTANGLE = 20, 9, 7.5


def matrix_readings(cells: Cells, options: GraphOptions) -> Iterator[Reading[Graph | Edges]]:
    top = cells.names or [cell or "" for cell in cells.frame.row(0)]
    body = cells if cells.names else cells.rows(slice(1, None))
    if options.header is not False and options.layout != "two-mode" and _is_numbered(body, top):
        rest = replace(body, frame=body.frame[:, 1:], names=top[1:])
        yield from (it for it in matrix_readings(rest, options) if it.meaning == "a square matrix")
    if options.header is not False:
        yield from _with_titles_and_names(body, top, options)
    if not cells.names and not options.header:
        yield from _with_names_only(cells, options)
    yield from _without_row_names(cells, body, top, options)


def _is_numbered(body: Cells, top: list[str]) -> bool:
    """Whether pandas' count of the rows stands before what could be a square with named columns."""
    untitled = simplified(top[0]) in ("", "unnamed0") and not looks_numeric(top[-1])
    if not untitled or len(top) - len(body) not in (1, 2) or len(body) < 4:
        return False
    return body.column(0).cast(pl.String).to_list() == list(map(str, range(len(body))))


def _with_titles_and_names(
    body: Cells, top: list[str], options: GraphOptions
) -> Iterator[Reading[Graph | Edges]]:
    width = body.width
    for at in 0, width - 1:
        side, corner, columns = body.column(at), top[at], [c for c in range(width) if c != at]
        rows, titles = side.head(SAMPLE), [top[column] for column in columns]
        if len(rows) < 2 or rows.drop_nulls().n_unique() < len(rows):
            continue
        named = body.numeric_share(at) < 0.5 and not looks_numeric(corner)
        if len(side) < width and (named or (at == 0 and (not looks_numeric(corner) or width > 3))):
            with collect_notices() as said:
                order = _column_order(side.cast(pl.String).fill_null("").to_list(), titles)
            # A pivot of users by films may count both from 1.
            pivot = len(side) < len(titles) and not named and bool(corner)
            ordered = [columns[place] for place in order or []]
            if (
                ordered
                and _all_numeric(body, ordered)
                and not pivot
                and options.layout != "two-mode"
            ):
                make = partial(_square, body, ordered, as_labels(side), options, said)
                yield Reading(_SAME_NAMES, "a square matrix", "--layout matrix", make)
                return
        if at or not _all_numeric(body, columns):
            continue
        weighted = any(simplified(title) in WEIGHT for title in titles[:3]) or titled_ends(top)
        # Genes may be called SRC and DST, but the titles of a list are not among its first cells.
        mirrored = len(set(titles) & set(rows)) > max(len(titles) / 2, 2) and named
        dated = options.layout is None and to_dates(rows) is not None
        numbered = not looks_numeric(corner) and all(map(looks_numeric, titles[:SAMPLE]))
        headed = len(set(titles)) == len(titles) or not numbered
        # R and pandas also put an untitled column of row numbers before a short list of edges.
        fits = (named or numbered) and (width > 3 or options.layout == "matrix")
        fits |= not corner and (named or width > 4)
        fits |= options.layout == "two-mode" and numbered and width > 2
        if (
            fits
            and headed
            and (mirrored or not weighted)
            and not dated
            and side.n_unique() == len(side)
        ):
            rectangle = partial(_rectangle, body, columns, as_labels(side), titles, options)
            yield Reading(
                _SAME_NAMES if mirrored else _RECTANGLE,
                "a two-mode matrix",
                "--layout matrix",
                rectangle,
            )


def _with_names_only(cells: Cells, options: GraphOptions) -> Iterator[Reading[Graph | Edges]]:
    columns, side = list(range(1, cells.width)), cells.column(0)
    square = 2 < len(cells) == len(columns) == side.n_unique() and cells.numeric_share(0) == 0
    if square and all(map(looks_numeric, cells.frame.row(0)[1:])) and _all_numeric(cells, columns):
        make = partial(_square, cells, columns, as_labels(side), options)
        yield Reading(_SQUARE, "a square matrix", "--layout matrix --no-header", make)


def _without_row_names(
    cells: Cells, body: Cells, top: list[str], options: GraphOptions
) -> Iterator[Reading[Graph | Edges]]:
    width, columns = cells.width, list(range(cells.width))
    forced = options.layout == "matrix" or (options.layout == "two-mode" and width > 3)
    if not forced and (titled_ends(top) or not _all_numeric(body, columns)):
        return
    counts_columns = len(cells) == width + 1 and top in (_count(0, width), _count(1, width))
    words = not all(looks_numeric(title) or not title for title in top)
    titled = cells.names or (counts_columns or words if options.header is None else options.header)
    data, names = (body, top) if titled else (cells, _count(0, width))
    square = len(data) == width and options.layout != "two-mode"
    if square and (
        forced or width > 3 or (width == 3 and not titled and _is_small_matrix(data, options))
    ):
        make = partial(_square, data, columns, as_labels(pl.Series(names)), options)
        yield Reading(_SQUARE - 3 * forced, "a square matrix", "--layout matrix", make)
        return
    rectangle = partial(_rectangle, data, columns, None, names, options)
    if width > 3 and all(column.values <= {"0", "1"} for column in profiles(data)):
        yield Reading(_RECTANGLE + width, "a two-mode matrix", "--layout matrix", rectangle)
    elif forced:
        # A list of ratings with their times has four columns too.
        listed = options.layout == "two-mode" and width == 4 and len(data) > 4
        yield Reading(0.5 if listed else 6, "a two-mode matrix", "--layout matrix", rectangle)


def _rectangle(
    body: Cells, columns: list[int], rows: Array | None, titles: list[str], options: GraphOptions
) -> Edges:
    return rectangular_edges(_values(body, columns, options), rows, as_labels(pl.Series(titles)))


def _all_numeric(body: Cells, columns: Sequence[int]) -> bool:
    return not any(body.numeric_share(at) < 0.5 for at in columns[:20])


def graph_from_array(array: Any, options: GraphOptions) -> Graph | Edges:
    if array.ndim != 2:
        raise InputError(f"holds an array of shape {array.shape}, not a matrix.")
    if array.shape[0] == array.shape[1] and options.layout != "two-mode":
        return _matrix_graph(array, None, options)
    return rectangular_edges(array)


def rectangular_edges(
    matrix: Any, rows: Array | None = None, columns: Array | None = None
) -> Edges:
    require_vertex_count(sum(matrix.shape))
    matrix, masked = masked_weights(matrix)
    for text in masked:
        notice(text)
    entries = sp.coo_array(matrix)
    rows = np.arange(matrix.shape[0]) if rows is None else rows
    columns = np.arange(matrix.shape[1]) if columns is None else columns
    return two_mode_edges(rows, columns, entries.row, entries.col, entries.data)


def _count(start: int, length: int) -> list[str]:
    return [str(number) for number in range(start, start + length)]


def _column_order(rows: list[str], titles: list[str]) -> list[int] | None:
    """For each row name the column of that name, allowing for the way R rewrites titles."""
    place = {title: at for at, title in enumerate(titles)}
    if place.keys() >= set(rows) and (len(rows) > 2 or len(rows) == len(titles)):
        if len(rows) < len(titles):
            notice("Ignored the columns of the matrix that no row is named after.")
        return [place[row] for row in rows] if len(set(rows)) == len(rows) else None
    if len(rows) != len(titles):
        return None
    alike = sum(
        simplified(title) in (simplified(row), "x" + simplified(row), "v" + row)
        for row, title in zip(rows, titles)
    )
    if alike < 0.75 * len(rows):
        return None
    if alike < len(rows):
        notice("Some column titles differ from the row names. They were matched by position.")
    return list(range(len(rows)))


def _is_small_matrix(cells: Cells, options: GraphOptions) -> bool:
    """Three rows of three numbers are weighted edges, unless they cannot be."""
    values = cells.numbers(range(3), options.decimal)
    if np.array_equal(values, values.T) and not values.diagonal().any():
        raise InputError(
            "could be a 3 by 3 matrix or three weighted edges. Use --layout matrix or edges."
        )
    return bool(np.any(values[:, :2] % 1 > 0))


def _values(body: Cells, columns: list[int], options: GraphOptions) -> Array:
    """Empty cells count as 0. So does "NA" on a square matrix's diagonal, and only there."""
    values = body.numbers(columns, options.decimal)
    empty = np.column_stack([body.column(at).is_null().to_numpy() for at in columns])
    if len(columns) == len(body):
        np.fill_diagonal(empty, np.isnan(values.diagonal()))
    if empty.any():
        notice(f"Read {counted(empty.sum(), 'empty cell')} as no edge.")
    return np.where(empty, 0, values)


def _square(
    body: Cells, columns: list[int], labels: Array, options: GraphOptions, said: Sequence[str] = ()
) -> Graph | Edges:
    for text in said:
        notice(text)
    values, n = _values(body, columns, options), len(columns)
    blank = np.column_stack([is_missing(body.column(at)).to_numpy() for at in columns])
    above, below = np.triu_indices(n, 1), np.tril_indices(n, -1)
    if n > 2 and not options.directed and blank[above].all() != blank[below].all():
        notice("One triangle of the matrix is empty, so the other was mirrored. See --directed.")
        values = np.where(blank, 0, values)
        values = np.where(values != 0, values, values.T)
    full = n > 3 and not values.diagonal().any() and np.count_nonzero(values) == n * (n - 1)
    if full and not options.distances and (blank.diagonal().all() or _is_metric(values)):
        warn_of_distances("these are distances")
    return _matrix_graph(values, labels, options)


def _is_metric(values: Array) -> bool:
    """Whether, among the first vertices, no detour is shorter than the direct way."""
    near = values[:40, :40]
    return bool(np.ptp(near[near > 0]) and np.all(near[:, :, None] + near >= 0.99 * near[:, None]))


def _matrix_graph(matrix: Any, labels: Array | None, options: GraphOptions) -> Graph | Edges:
    """Edges where the weights are to be changed first."""
    if not (options.negative or options.distances):
        return Graph(matrix, labels)
    require_vertex_count(matrix.shape[0])
    matrix, masked = masked_weights(matrix)
    for text in masked:
        notice(text)
    entries = sp.coo_array(matrix)
    one_way = bool(options.directed) or abs(entries - entries.T).max() > 1e-12 * abs(entries).max()
    kept = one_way | (entries.row >= entries.col)
    if options.negative and np.allclose(entries.diagonal(), 1):
        notice("Left out the diagonal of ones, as in a matrix of correlations.")
        kept &= entries.row != entries.col
    names = np.arange(matrix.shape[0]) if labels is None else labels
    return Edges(names, entries.row[kept], entries.col[kept], entries.data[kept], bool(one_way))
