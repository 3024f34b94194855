"""Whether a table's first row holds its titles."""

import polars as pl

from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import looks_numeric, whole_numbers
from grafkit.io.options import TableOptions
from grafkit.io.roles.clocks import times_across


def with_table_header(cells: Cells, options: TableOptions) -> Cells:
    asked = [*(options.columns or []), *(options.pivot or []), options.labels]
    by_name = any(isinstance(c, str) and not c.isdecimal() and c != "none" for c in asked)
    return cells.with_header(True if by_name else options.header, _has_header)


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
