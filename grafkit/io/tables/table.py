"""Rows of numbers: a series in time order, or points."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError, suggest
from grafkit.base.feedback import counted, notice
from grafkit.io.cells.grid import Cells
from grafkit.io.options import TableOptions
from grafkit.io.roles.clocks import row_labels, time_order, times_across, whole_clock
from grafkit.io.roles.columns import data_columns, table_roles
from grafkit.io.roles.profile import Profile
from grafkit.io.tables.header import with_table_header
from grafkit.io.tables.long_form import find_long_form, pivot
from grafkit.linalg.products import Array
from grafkit.model.labels import Labels
from grafkit.model.masks import unmasked


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """An n by d array of floats, NaN where missing, with row labels and column names."""

    values: Array
    labels: Labels
    columns: list[str]
    notices: tuple[str, ...] = ()
    #: Columns of categories, which only change points use.
    _texts: dict[str, Any] = field(default_factory=dict)
    #: Whether the user said so, whatever the titles look like.
    _rows_are_times: bool = False
    #: Its other text. In a few new rows, categories do not show themselves as such.
    _words: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_array(cls, array: Any) -> "Table":
        try:
            values = np.asarray(array.toarray() if hasattr(array, "toarray") else unmasked(array))
            if values.dtype.kind == "c":
                raise ValueError("it has complex numbers")
            values = values.astype(float, copy=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A table must hold real numbers in rows of equal length: {error}"
            ) from None
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not values.size:
            raise InputError(f"A table needs rows and columns, not the shape {values.shape}.")
        return cls(values, Labels(range(len(values))), [str(at) for at in range(values.shape[1])])

    def _rows(self, kept: Array) -> "Table":
        texts = {
            title: column.gather(np.flatnonzero(kept) if kept.dtype == bool else kept)
            for title, column in self._texts.items()
        }
        return replace(
            self, values=self.values[kept], labels=self.labels[kept], _texts=texts, _words={}
        )

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise InputError(f"There is no column {column!r}. {suggest(column, self.columns)}")
        return self.values[:, self.columns.index(column)]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return (
            f"<Table: {counted(len(self.labels), 'row')}, {counted(len(self.columns), 'column')}>"
        )


def table_from_cells(cells: Cells, options: TableOptions, categories: bool = False) -> Table:
    """With `categories`, columns of text that repeats count as data."""
    cells = with_table_header(cells, options)
    keys = None
    if options.pivot is not None:
        keys = [cells.find(column) for column in options.pivot]
    elif options.layout is None and options.columns is None:
        keys = find_long_form(cells)
    if keys:
        cells = pivot(cells, keys, options.decimal)
    label, roles = table_roles(cells, options, 0 if keys else None)
    labels: Iterable[Any] = range(len(cells))
    if label is not None:
        clock, title = whole_clock(cells, label), cells.title(label)
        stamped = Profile(cells, label).is_stamped
        if not options.keep_order and (order := time_order(clock, title, stamped)) is not None:
            notice(f"Put the rows in order of {title}, from the earliest. See --keep-order.")
            cells, clock = cells.rows(order), clock.gather(order)
        labels = row_labels(clock, title)
    coded = [at for at, role in roles.items() if role == "category"]
    columns = data_columns(cells, options, roles)
    columns = [at for at in columns if not (categories and at in coded)]
    if not columns and not (categories and coded):
        raise InputError("has no column of numbers.")
    values = np.ascontiguousarray(cells.numbers(columns, options.decimal))
    table = Table(values, Labels(labels), [cells.title(at) for at in columns])
    if options.layout == "across":
        return turned(table)
    texts = {cells.title(at): cells.column(at) for at in coded}
    words = {
        cells.title(at): cells.column(at) for at, role in roles.items() if role in ("text", "label")
    }
    return replace(table, _texts=texts, _words=words, _rows_are_times=options.layout == "wide")


def turned(table: Table) -> Table:
    """A row for each column, or for each whose title is a time."""
    times = times_across(table.columns) or list(range(len(table.columns)))
    clock = pl.Series([re.sub(r"^X(?=\d)| \[.*", "", table.columns[at]) for at in times])
    if (order := time_order(clock, "time")) is not None:
        clock, times = clock.gather(order), [times[at] for at in order]
    values = table.values[:, times].T
    known: Any = ~np.isnan(values).all(axis=0)
    notice(
        "Read time across the top, so that each row of the file is one series"
        + f", and left out {np.sum(~known):,} with no values" * (not known.all())
        + ". To keep the rows, use --layout wide."
    )
    names = [str(label) for label in compress(table.labels, known)]
    return Table(np.ascontiguousarray(values[:, known]), Labels(row_labels(clock, "time")), names)
