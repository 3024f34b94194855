"""Accepting a table in whatever form the caller has it, as points or as a series."""

import os
from collections.abc import Container
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from grafkit.base.errors import InputError, require_choice, require_extra
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.io.cells import Cells, is_frame
from grafkit.io.clocks import times_across
from grafkit.io.options import TableOptions
from grafkit.io.reading import table_from_content, table_in_file
from grafkit.io.table import Table, turned
from grafkit.io.table_columns import LEFT_OUT
from grafkit.series.rows import LocalRows, Rows
from grafkit.series.sparse_rows import SparseRows
from grafkit.tasks.gaps import Missing, filled
from grafkit.tasks.inputs import is_partitioned

#: Points keep their order. A series is put in time order. For changes, categories count too.
Use = Literal["points", "series", "changes"]

_MAX_LEVELS = 30


def as_table(data: Any, use: Use = "points") -> Table:
    options = TableOptions(keep_order=use == "points")
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return table_in_file(data, options, None, use == "changes")
    if use == "changes" and isinstance(data, list | np.ndarray) and len(data):
        data = pl.Series("0", data) if isinstance(data[0], str) else data
    if not is_frame(data) and hasattr(data, "to_frame"):
        data = data.to_frame()
    if not is_frame(data):
        return Table.from_array(data)
    with collect_notices() as notices:
        table = table_from_content(Cells.from_frame(data).tidied(), options, use == "changes")
    return replace(table, notices=tuple(notices))


def as_rows(data: Any, missing: Missing, use: Use = "series") -> Rows:
    """Rows with no gaps. What was done to them is given as notices."""
    require_choice("rule for missing values", missing, get_args(Missing))
    if isinstance(data, Rows):
        rows = data
    elif use != "changes" and SparseRows.suit(data):
        rows = SparseRows(data)
    elif is_partitioned(data):
        require_extra("distributed", "dask")
        from grafkit.distributed.rows import distributed_rows

        rows = distributed_rows(data, TableOptions())
    else:
        table = as_table(data, use)
        for text in table.notices:
            if said := _without(text, table._texts if use == "changes" else ()):
                notice(said)
        if use != "points" and not table._rows_are_times and times_across(table.columns):
            table = turned(table)
        table = _with_categories(table) if use == "changes" and table._texts else table
        values, gaps = filled(table, missing, use == "changes")
        rows = LocalRows(values, table.labels, table.columns)
        rows._gaps = gaps
    if rows.n < 2:
        raise InputError(f"The table has {counted(rows.n, 'row')}. It needs at least two.")
    if not rows.profile.deviation.any():
        notice("All rows are the same.")
    return rows


def _with_categories(table: Table) -> Table:
    """A further column of 0 and 1 for each common value of each column of text."""
    columns, parts = list(table.columns), [table.values]
    for title, texts in table._texts.items():
        counts = texts.drop_nulls().alias("text").value_counts()
        common = counts.sort("count", "text", descending=True)["text"].head(_MAX_LEVELS).to_list()
        # Of two values, either says it all.
        for level in common[len(common) == 2 :]:
            columns.append(f"{title}={level}")
            parts.append((texts == level).cast(pl.Float64).to_numpy()[:, None])
    notice(f"Took {', '.join(list(table._texts)[:10])} for categories. See --columns.")
    return Table(np.hstack(parts), table.labels, columns)


def _without(text: str, used: Container[str]) -> str | None:
    """A notice of reading, without its word that the categories were left out."""
    if not text.startswith(LEFT_OUT):
        return text
    names, _, advice = text.removeprefix(LEFT_OUT).rpartition(". See")
    left = [name for name in names.split(", ") if name not in used]
    return f"{LEFT_OUT}{', '.join(left)}. See{advice}" if left else None
