"""Files that give vertices a value or a class: a label, then one or more columns."""

from typing import Any

import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted, notice
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import is_missing
from grafkit.io.graphs.vertices import as_labels
from grafkit.io.options import ReadOptions
from grafkit.io.reading import located, read_content
from grafkit.model.labels import Labels


def read_vertex_values(file: str, labels: Labels, numeric: bool, column: str | None = None) -> Any:
    """By label: a row of numbers, or else the text of one column (the second by default).

    A file that holds a bare matrix is returned as it is, with a row for each vertex.
    """
    names = {str(label): label for label in labels}
    with located(file):
        cells = read_content(file, ReadOptions())[0]
        if numeric and column is None and getattr(cells, "shape", [None])[0] == len(labels):
            return cells
        if not isinstance(cells, Cells) or cells.width < 2:
            raise InputError("needs a column of vertex labels and a column of values.")
        cells = cells.with_header(None, lambda cells: cells.column(0)[0] not in names)
        keys = pl.Series(as_labels(cells.column(0).fill_null(""))).cast(pl.String)
        for again in (~keys.is_first_distinct()).arg_true().head(1):
            raise InputError(f"{cells.place(again)} repeats the vertex {keys[again]!r}.")
        columns = list(range(1, cells.width)) if column is None else [cells.find(column)]
        values = (
            cells.numbers(columns, None).tolist() if numeric else texts(cells.column(columns[0]))
        )
        found = {names[key]: value for key, value in zip(keys, values) if key in names}
        if not found:
            raise InputError(f"names none of the graph's vertices, which are {labels!r}.")
    if len(found) < len(keys):
        notice(f"Ignored {counted(len(keys) - len(found), 'row')} of {file} that name no vertex.")
    return found


def texts(column: pl.Series) -> list[str | None]:
    return [
        None if gone else text for text, gone in zip(column.cast(pl.String), is_missing(column))
    ]
