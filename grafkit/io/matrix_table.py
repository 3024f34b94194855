"""Cells, or a bare array, that hold an adjacency matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted, notice
from grafkit.io.cells import SAMPLE, Cells
from grafkit.io.dates import to_dates
from grafkit.io.edge_table import declared_kind, titled_ends, two_mode_edges
from grafkit.io.edges import Edges
from grafkit.io.numbers import is_missing, looks_numeric
from grafkit.io.options import GraphOptions
from grafkit.io.vertices import as_labels
from grafkit.io.words import WEIGHT, simplified
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph, require_vertex_count
from grafkit.model.masks import masked_weights


def read_matrix_table(cells: Cells, options: GraphOptions) -> Graph | Edges | None:
    """The graph if the cells are laid out as a matrix, else None."""
    top = cells.names or [cell or "" for cell in cells.frame.row(0)]
    says_edges = (
        options.layout == "edges" or options.source or titled_ends(top) or declared_kind(cells)
    )
    if says_edges and options.layout != "matrix":
        return None
    body = cells if cells.names else cells.rows(slice(1, None))
    rows = body.column(0).head(SAMPLE)
    may_name_rows = (
        options.header is not False and len(rows) > 1 and rows.drop_nulls().n_unique() == len(rows)
    )
    found = _with_row_names(body, top, options) if may_name_rows else None
    return found or _without_row_names(cells, body, top, options)


def _with_row_names(body: Cells, top: list[str], options: GraphOptions) -> Graph | Edges | None:
    side, corner, width = body.column(0), top[0], body.width
    if len(side) < width and (not corner or not looks_numeric(corner) or width > 3):
        order = _column_order(side.cast(pl.String).fill_null("").to_list(), top[1:])
        if order and _all_numeric(body, [at + 1 for at in order]):
            return _square(body, [at + 1 for at in order], as_labels(side), options)
    names_a_weight = any(simplified(title) in WEIGHT for title in top[1:4])
    if names_a_weight or not _all_numeric(body, range(1, width)):
        return None
    named = body.numeric_share(0) < 0.5 and not looks_numeric(corner)
    if options.layout is None and to_dates(side.head(SAMPLE)) is not None:
        return None
    # R and pandas also put an untitled column of row numbers before a short list of edges.
    is_matrix = (named and (width > 3 or options.layout == "matrix")) or (
        not corner and (named or width > 4)
    )
    if not is_matrix or side.n_unique() < len(side):
        return None
    values = _values(body, list(range(1, width)), options)
    return rectangular_edges(values, as_labels(side), as_labels(pl.Series(top[1:])))


def _without_row_names(
    cells: Cells, body: Cells, top: list[str], options: GraphOptions
) -> Graph | Edges | None:
    width, columns = cells.width, list(range(cells.width))
    forced = options.layout == "matrix" or (options.layout == "two-mode" and width > 3)
    if not forced and not _all_numeric(body, columns):
        return None
    counts_columns = len(cells) == width + 1 and top in (_count(0, width), _count(1, width))
    words = not all(looks_numeric(title) or not title for title in top)
    titled = cells.names or (counts_columns or words if options.header is None else options.header)
    data, labels = (body, as_labels(pl.Series(top))) if titled else (cells, np.arange(width))
    square = len(data) == width and options.layout != "two-mode"
    if square and (
        forced or width > 3 or (width == 3 and not titled and _is_small_matrix(data, options))
    ):
        return _square(data, columns, labels, options)
    return rectangular_edges(_values(data, columns, options), None, labels) if forced else None


def _all_numeric(body: Cells, columns: Sequence[int]) -> bool:
    return not any(body.numeric_share(at) < 0.5 for at in columns[:20])


def graph_from_array(array: Any, options: GraphOptions) -> Graph | Edges:
    if array.ndim != 2:
        raise InputError(f"holds an array of shape {array.shape}, not a matrix.")
    if array.shape[0] == array.shape[1] and options.layout != "two-mode":
        return Graph(array)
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
    if alike < 0.8 * len(rows):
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


def _square(body: Cells, columns: list[int], labels: Array, options: GraphOptions) -> Graph:
    values, n = _values(body, columns, options), len(columns)
    blank = np.column_stack([is_missing(body.column(at)).to_numpy() for at in columns])
    above, below = np.triu_indices(n, 1), np.tril_indices(n, -1)
    if n > 2 and not options.directed and blank[above].all() != blank[below].all():
        notice("One triangle of the matrix is empty, so the other was mirrored. See --directed.")
        values = np.where(blank, 0, values)
        values = np.maximum(values, values.T)
    if n > 3 and blank.diagonal().all() and np.count_nonzero(values) == n * (n - 1):
        notice(
            "Larger weights are read as closer ties. If these are distances, convert them first."
        )
    return Graph(values, labels)
