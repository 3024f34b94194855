"""Which columns of a table are its labels, its data and its categories."""

import numpy as np
import polars as pl

from grafkit.base.feedback import notice
from grafkit.io import words
from grafkit.io.cells import Cells
from grafkit.io.clocks import is_clock, times_across
from grafkit.io.dates import to_dates
from grafkit.io.numbers import is_missing, looks_numeric, whole_numbers
from grafkit.io.options import PointOptions, TableOptions
from grafkit.io.profile import Profile

LEFT_OUT = "Left out as text, empty or an index: "


def with_table_header(cells: Cells, options: TableOptions) -> Cells:
    asked = [*(options.columns or []), *(options.pivot or []), options.labels]
    by_name = any(isinstance(c, str) and not c.isdecimal() and c != "none" for c in asked)
    return cells.with_header(True if by_name else options.header, _has_header)


def choose_columns(cells: Cells, options: TableOptions) -> tuple[int | None, list[int]]:
    """The column of row labels, if any, and the columns of data."""
    label = None
    if options.labels is None:
        label = _label_column(
            cells,
            [cells.find(column) for column in options.columns or []],
            isinstance(options, PointOptions),
        )
    elif options.labels != "none":
        label = cells.find(options.labels)
    return label, data_columns(cells, options, label)


def data_columns(cells: Cells, options: TableOptions, label: int | None) -> list[int]:
    if options.columns:
        return [cells.find(column) for column in options.columns]
    others = [at for at in range(cells.width) if at != label]
    columns = [at for at in others if not is_text(cells, at) and not _is_empty(cells, at)]
    # Further calendar columns and row counters would each read as a steady change.
    measured = [at for at in columns if not _is_index(cells, at)]
    columns = measured or [at for at in columns if not words.names_time(cells.title(at))]
    if unused := [cells.title(at) for at in sorted(set(others).difference(columns))]:
        notice(f"{LEFT_OUT}{', '.join(unused[:10])}. See --columns.")
    return columns


def _has_header(cells: Cells) -> bool:
    first = cells.frame.row(0)
    if cells.text_over_numbers() or (
        times_across([cell or "" for cell in first]) and not looks_numeric(first[0])
    ):
        return True
    if len(cells) > 5 and all(cells.numeric_share(at) < 0.5 for at in range(min(cells.width, 20))):
        return not any(
            cells.column(at).slice(1).eq(cell).any() for at, cell in enumerate(first[:20]) if cell
        )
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


def is_text(cells: Cells, at: int) -> bool:
    column = cells.column(at)
    dotted = column.dtype == pl.String and (column[0] or "").count(".") == 2
    return cells.numeric_share(at) <= 0.5 or (
        dotted and column.str.contains(r"^\d+\.\d\d?\.\d+$").all()
    )


def _is_index(cells: Cells, at: int) -> bool:
    # Looking closely at thousands of columns would be slow, and clocks come first or say so.
    title = cells.names[at] if cells.names else ""
    if not (
        at < 4
        or words.names_time(title)
        or words.names_id(title)
        or words.SERIAL.intersection(words.tokens(title))
    ):
        return False
    column = Profile(cells, at)
    return is_clock(column) or is_id(column)


def is_id(column: Profile) -> bool:
    """Whole numbers under a title that says that they name things."""
    numbers, last = column.numbers, (words.tokens(column.title) or [""])[-1]
    if numbers is None or np.any(numbers % 1):
        return False
    serial = column.is_distinct and (words.names_id(column.title) or last in words.SERIAL)
    return (serial and (last not in ("index", "label") or column.ticks)) or last in ("id", "uuid")


def _label_column(cells: Cells, taken: list[int], of_points: bool) -> int | None:
    free = [at for at in range(min(cells.width, 200)) if at not in taken and cells.width > 1]
    texts = [at for at in free if is_text(cells, at)]
    dated = [
        at
        for at in texts
        if words.simplified(cells.title(at)) in words.TIME
        or to_dates(cells.column(at).head(20)) is not None
    ]
    if dated and not of_points:
        return dated[0]
    indexes = [at for at in free if at not in texts and _is_index(cells, at)]
    # A text column names the rows only if it mostly differs between them; a class does not.
    names = [at for at in texts if cells.column(at).n_unique() > len(cells) / 2]
    titled = [at for at in indexes if words.names_time(cells.title(at))]
    # The year, and not the week that starts again each year.
    titled.sort(key=lambda at: not Profile(cells, at).is_ordered)
    if of_points:
        names.sort(key=lambda at: (at in dated, "name" not in words.tokens(cells.title(at))))
        indexes, titled = [at for at in indexes if Profile(cells, at).is_distinct], []
    label = next(iter(titled + names + indexes), None)
    if label in indexes and not words.names_time(cells.title(label or 0)):
        notice(
            f"Took {cells.title(label or 0)} for the row labels. If it is data, use --labels none."
        )
    return label
