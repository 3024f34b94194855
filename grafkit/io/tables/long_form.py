"""Tables with one measurement in each row, and their pivot to one column for each variable."""

from itertools import combinations

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.base.machine import require_memory
from grafkit.io.cells.dates import to_dates
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import whole_numbers
from grafkit.io.cells.words import names_time
from grafkit.io.graphs.vertices import number_vertices


def find_long_form(cells: Cells) -> list[int] | None:
    """The row key, column key and value of a long table; None if the table is wide.

    A long table has two columns whose pairs are distinct and nearly fill a grid.
    """
    n = len(cells)
    if not 3 <= cells.width <= 12 or n < 6:
        return None
    kinds = [cells.column(at).n_unique() for at in range(cells.width)]
    keys = [at for at, count in enumerate(kinds) if 1 < count <= n / 2]
    for pair in combinations(keys, 2):
        if kinds[pair[0]] * kinds[pair[1]] > 1.3 * n or cells.frame[:, list(pair)].n_unique() < n:
            continue
        row, column = sorted(pair, key=lambda at: (not _is_time(cells, at), _is_text(cells, at)))
        values = [at for at in range(cells.width) if at not in pair and kinds[at] > 1]
        values = [at for at in values if cells.numeric_share(at) > 0.5]
        if _is_time(cells, column) or not values:
            continue
        titles = ",".join(
            cells.title(at).removeprefix("column ") for at in (row, column, values[0])
        )
        if len(values) == 1 and _is_text(cells, column):
            notice(f"Read as long form (--pivot {titles}). To keep the rows, use --layout wide.")
            return [row, column, values[0]]
        advice = (
            f"looks like long form, with a row for each {cells.title(row)} and "
            f"{cells.title(column)}. "
            f"Use --pivot {titles}, or --layout wide to keep the rows as they are."
        )
        codes = whole_numbers(cells.column(column))
        # Evenly spaced numbers may just be the coordinates of a grid.
        if _is_text(cells, column) or (
            codes is not None and codes.unique().sort().diff().n_unique() > 2
        ):
            raise InputError(advice)
        notice(f"The table {advice}")
    return None


def pivot(cells: Cells, keys: list[int], decimal: str | None) -> Cells:
    """Wide cells with the row key first. Dates and whole numbers are put in order."""
    row, column, value = keys
    for at in (row, column):
        for gap in cells.column(at).is_null().arg_true().head(1):
            raise InputError(f"{cells.place(gap)} has no {cells.title(at)}.")
    moments = to_dates(cells.column(row))
    _, (rows,) = number_vertices(cells.column(row) if moments is None else moments.to_physical())
    names, (columns,) = number_vertices(cells.column(column))
    first_of_row = np.unique(rows, return_index=True)[1]
    require_memory(24 * len(first_of_row) * len(names), "The pivoted table")
    slots = pl.Series(rows.astype(np.int64) * len(names) + columns)
    for again in (~slots.is_first_distinct()).arg_true().head(1):
        pair = " and ".join(
            f"{cells.title(at)} {cells.column(at)[again]!r}" for at in (row, column)
        )
        raise InputError(f"{cells.place(again)} repeats {pair}. Each pair may have one value.")
    wide = np.full((len(names), len(first_of_row)), np.nan)
    wide[columns, rows] = cells.numbers([value], decimal)[:, 0]
    parts = [cells.column(row).gather(first_of_row), *wide]
    frame = pl.DataFrame({f"c{at}": part for at, part in enumerate(parts)})
    return Cells(frame, [cells.title(row), *map(str, names)])


def _is_text(cells: Cells, at: int) -> bool:
    return cells.numeric_share(at) < 0.5


def _is_time(cells: Cells, at: int) -> bool:
    return names_time(cells.title(at)) or to_dates(cells.column(at).head(50)) is not None
