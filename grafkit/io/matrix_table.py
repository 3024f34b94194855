"""Cells, or a bare array, that hold an adjacency matrix."""

from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from grafkit.core.errors import InputError
from grafkit.core.feedback import counted, notice
from grafkit.core.graph import Graph, require_vertex_count
from grafkit.core.products import Array
from grafkit.io.cells import Cells
from grafkit.io.edge_table import declared_kind, titled_ends, two_mode_edges
from grafkit.io.edges import Edges
from grafkit.io.numbers import is_missing, looks_numeric, whole_numbers
from grafkit.io.options import GraphOptions
from grafkit.io.vertices import as_labels
from grafkit.io.words import WEIGHT, simplified


def read_matrix_table(cells: Cells, options: GraphOptions) -> Graph | Edges | None:
    """The graph if the cells are laid out as a matrix, else None."""
    forced = options.layout == "matrix"
    top = cells.names or [cell or "" for cell in cells.frame.row(0)]
    named_ends = options.source is not None or titled_ends(top) or declared_kind(cells)
    if not forced and (options.layout == "edges" or named_ends):
        return None
    body = cells if cells.names else cells.rows(slice(1, None))
    if not forced and any(body.numeric_share(at) < 0.5 for at in range(1, min(cells.width, 20))):
        return None
    side, width = body.column(0), cells.width
    distinct_sides = (
        side.n_unique() == len(side) if width > 3 or len(side) < 4 or not top[0] else False
    )
    wordy_top = not all(looks_numeric(title) or not title for title in top)
    if options.header is not False and distinct_sides and not side.null_count():
        rows = side.cast(pl.String).to_list()
        if (order := _column_order(rows, top[1:])) and (wordy_top or not top[0] or width > 3):
            return _square(body, [at + 1 for at in order], as_labels(side), options)
        ids_follow = whole_numbers(body.column(1)) is not None and whole_numbers(side) is not None
        weighted = any(simplified(title) in WEIGHT for title in top[1:4])
        by_name = wordy_top and body.numeric_share(0) < 0.5 and width > 3
        if forced and not looks_numeric(top[0]) and len(rows) != width:
            by_name = True
        if not weighted and (
            by_name or (not top[0] and width > 4) or (not top[0] and not ids_follow)
        ):
            values = _values(body, list(range(1, width)), options)
            return rectangular_edges(values, as_labels(side), as_labels(pl.Series(top[1:])))
    titled = cells.names is not None or options.header or wordy_top
    counts_columns = len(cells) == width + 1 and top in (_count(0, width), _count(1, width))
    if body.numeric_share(0) < 0.5:
        pass
    elif (titled or counts_columns) and len(body) == width and (forced or width > 3):
        return _square(body, list(range(width)), as_labels(pl.Series(top)), options)
    elif not titled and len(cells) == width and (forced or _is_bare_matrix(cells, options)):
        return _square(cells, list(range(width)), np.arange(width), options)
    if forced or (options.layout == "two-mode" and width > 3):
        columns = as_labels(pl.Series(top)) if titled else None
        return rectangular_edges(
            _values(body if titled else cells, list(range(width)), options), None, columns
        )
    return None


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
    entries = sp.coo_array(matrix)
    rows = np.arange(matrix.shape[0]) if rows is None else rows
    columns = np.arange(matrix.shape[1]) if columns is None else columns
    return two_mode_edges(rows, columns, entries.row, entries.col, entries.data)


def _count(start: int, length: int) -> list[str]:
    return [str(number) for number in range(start, start + length)]


def _column_order(rows: list[str], titles: list[str]) -> list[int] | None:
    """For each row name the column of that name, allowing for the way R rewrites titles."""
    if len(rows) != len(titles):
        return None
    if set(rows) == set(titles):
        place = {title: at for at, title in enumerate(titles)}
        return [place[row] for row in rows]
    alike = sum(
        simplified(title) in (simplified(row), "x" + simplified(row), "v" + row)
        for row, title in zip(rows, titles)
    )
    if alike < 0.8 * len(rows):
        return None
    if alike < len(rows):
        notice("Some column titles differ from the row names. They were matched by position.")
    return list(range(len(rows)))


def _is_bare_matrix(cells: Cells, options: GraphOptions) -> bool:
    if cells.width != 3:
        return cells.width > 3
    values = cells.numbers(range(3), options.decimal)
    if np.array_equal(values, values.T) and not values.diagonal().any():
        raise InputError(
            "could be a 3 by 3 matrix or three weighted edges. Use --layout matrix or --layout edges."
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
