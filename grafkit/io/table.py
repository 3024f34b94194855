"""Rows of numbers: a series in time order, or points."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError, suggest
from grafkit.base.feedback import counted, notice
from grafkit.io import words
from grafkit.io.cells import Cells
from grafkit.io.dates import iso_text, to_dates
from grafkit.io.long_form import find_long_form, pivot
from grafkit.io.numbers import is_missing, looks_numeric, whole_numbers
from grafkit.io.options import TableOptions
from grafkit.io.vertices import as_labels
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


def table_from_cells(cells: Cells, options: TableOptions) -> Table:
    cells = with_table_header(cells, options)
    keys = None
    if options.pivot is not None:
        keys = [cells.find(column) for column in options.pivot]
    elif options.layout is None and options.columns is None:
        keys = find_long_form(cells)
    if keys:
        cells = pivot(cells, keys, options.decimal)
    label, columns = (0, _chosen(cells, options, 0)) if keys else choose_columns(cells, options)
    labels = (
        range(len(cells)) if label is None else row_labels(cells.column(label), cells.title(label))
    )
    values = np.ascontiguousarray(cells.numbers(columns, options.decimal))
    return Table(values, Labels(labels), [cells.title(at) for at in columns])


def with_table_header(cells: Cells, options: TableOptions) -> Cells:
    asked = [*(options.columns or []), *(options.pivot or []), options.labels]
    by_name = any(isinstance(c, str) and not c.isdecimal() and c != "none" for c in asked)
    return cells.with_header(True if by_name else options.header, _has_header)


def choose_columns(cells: Cells, options: TableOptions) -> tuple[int | None, list[int]]:
    """The column of row labels, if any, and the columns of data."""
    label = None
    if options.labels is None:
        label = _label_column(cells, [cells.find(column) for column in options.columns or []])
    elif options.labels != "none":
        label = cells.find(options.labels)
    return label, _chosen(cells, options, label)


def _chosen(cells: Cells, options: TableOptions, label: int | None) -> list[int]:
    if options.columns:
        return [cells.find(column) for column in options.columns]
    others = [at for at in range(cells.width) if at != label]
    columns = [at for at in others if not _is_text(cells, at) and not _is_empty(cells, at)]
    # Further calendar columns and row counters would each read as a steady change.
    columns = [at for at in columns if not _is_index(cells, at)] or columns
    if not columns:
        raise InputError("has no column of numbers.")
    if unused := [cells.title(at) for at in sorted(set(others).difference(columns))]:
        notice(f"Left out as text, empty or an index: {', '.join(unused[:10])}. See --columns.")
    return columns


def _has_header(cells: Cells) -> bool:
    first = cells.frame.row(0)
    if cells.text_over_numbers():
        return True
    if len(cells) < 2 or cells.width < 2:
        return False
    # Titles may be numbers: pandas counts the columns, and a wide table may have years on top.
    titles = whole_numbers(pl.Series(first[not looks_numeric(first[0]) :], dtype=pl.String))
    if titles is None or (len(titles) > 1 and not (titles.diff().drop_nulls() == 1).all()):
        return False
    if first[0] is None or words.simplified(first[0]) in words.TIME | words.IDENTIFIER:
        return True
    counts = len(titles) > 1 and titles[0] == 0
    counts &= len(titles) > 3 or whole_numbers(cells.column(cells.width - 1)) is None
    if counts:
        notice(
            f"Took the numbers on {cells.place(0)} for column titles; if wrong, use --no-header."
        )
    return counts


def _is_empty(cells: Cells, at: int) -> bool:
    column = cells.column(at)
    if column.dtype != pl.String:
        return column.null_count() == len(column)
    return not cells.numeric_share(at) >= 0 and bool(is_missing(column).all())


def _is_text(cells: Cells, at: int) -> bool:
    column = cells.column(at)
    dotted = column.dtype == pl.String and (column[0] or "").count(".") == 2
    return cells.numeric_share(at) <= 0.5 or (
        dotted and column.str.contains(r"^\d+\.\d\d?\.\d+$").all()
    )


def _is_index(cells: Cells, at: int) -> bool:
    """Whether a column of numbers only counts or dates the rows."""
    title = words.simplified(cells.names[at]) if cells.names else None
    if title in ("", "unnamed0", "year", "month", "day", "date") or (at == 0 and title == "id"):
        return at == 0 or bool(title)
    column = cells.column(at)
    if title in words.TIME | words.IDENTIFIER | {"t", "step"}:
        numbers = column.cast(pl.String).str.replace(",", ".").cast(pl.Float64, strict=False)
        return numbers.is_sorted() or numbers.is_sorted(descending=True)
    whole = whole_numbers(column) if at == 0 and len(column) > 4 else None
    if whole is None:
        return False
    steps = whole.diff().drop_nulls()
    compact_dates = whole.is_between(18000101, 22001231).all() and (steps >= 0).all()
    return bool((steps == 1).all() or compact_dates)


def _label_column(cells: Cells, taken: list[int]) -> int | None:
    free = [at for at in range(min(cells.width, 200)) if at not in taken and cells.width > 1]
    texts = [at for at in free if _is_text(cells, at)]
    for at in texts:
        title = words.simplified(cells.title(at))
        if title in words.TIME or to_dates(cells.column(at).head(20)) is not None:
            return at
    indexes = [at for at in free if at not in texts and _is_index(cells, at)]
    # A text column names the rows only if it mostly differs between them; a class does not.
    names = [at for at in texts if cells.column(at).n_unique() > len(cells) / 2]
    titled = [at for at in indexes if words.simplified(cells.title(at)) in words.TIME]
    label = next(iter(titled + names + indexes), None)
    if label in indexes and words.simplified(cells.title(label or 0)) not in words.TIME:
        notice(
            f"Took {cells.title(label or 0)} for the row labels. If it is data, use --labels none."
        )
    return label


def row_labels(column: pl.Series, title: str) -> Iterable[Any]:
    moments = to_dates(column)
    serial = whole_numbers(column) if words.simplified(title) in ("date", "datum") else None
    if serial is not None and serial.is_between(20_000, 80_000).all():
        # Spreadsheets count days from the end of 1899.
        moments = (serial - 25_569).cast(pl.Date).cast(pl.Datetime)
    if moments is None:
        return as_labels(column)
    text = iso_text(moments)
    if column.dtype == pl.String and text[0] != column[0]:
        notice(f"Dates such as {column[0]!r} are written as {text[0]}.")
    if not moments.is_sorted():
        notice(f"The rows are not in order of {title}. They were kept in the order of the file.")
    return text.to_numpy()
