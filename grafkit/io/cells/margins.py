"""What stands around and among the data: titles, remarks and totals."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from grafkit.base.feedback import counted, notice
from grafkit.io.cells import numbers
from grafkit.io.cells.words import TOTAL, TYPES, simplified

if TYPE_CHECKING:
    from grafkit.io.cells.grid import Cells


def without_margins(cells: "Cells") -> "Cells":
    return without_remarks(without_footer(without_titles(cells)))


def without_titles(cells: "Cells") -> "Cells":
    head = cells.frame.head(200).rows()
    filled = [sum(cell is not None for cell in row) for row in head]
    wordy = [not any(map(numbers.looks_numeric, row)) for row in head[:20]]
    top = 0
    while top + 2 < len(wordy) and wordy[top]:
        below = filled[top + 1 :]
        short = filled[top] < min(np.median(below) / 2 + 0.5, max(below[:3]))
        header_below = (
            wordy[top + 1]
            and not wordy[top + 2]
            and not {*map(simplified, head[top + 1])} <= TYPES
            and filled[top + 1] == len(head[0])
            and len(cells.text_over_numbers(top + 1)) >= min(2, cells.width)
        )
        if not (short or (header_below and len(head) > top + 4)):
            break
        top += 1
    if top:
        title = " ".join(filter(None, head[0]))
        notice(f"Skipped the title above the data, up to {cells.place(top - 1)}: {title!r:.60}.")
    return cells.rows(slice(top, None))


def without_footer(cells: "Cells") -> "Cells":
    """A row of totals, or a note such as "Source: ...", is no data."""
    while len(cells) > 3 and cells.width > 1:
        first, *rest = cells.frame.row(-1)
        remark = first and not any(rest) and (first.startswith("```") or ": " in first)
        total = simplified(first) in TOTAL and (cells.column(0) == first).sum() == 1
        total = total and first not in cells.frame.row(0)
        figures = all(not cell or numbers.looks_numeric(cell) for cell in rest)
        if not remark and not (figures and (total or _ends_in_sums(cells))):
            break
        what = f"{first!r:.60}" if first else "it holds totals"
        notice(f"Skipped {cells.place(len(cells) - 1)} below the data: {what}.")
        cells = cells.rows(slice(-1))
    return cells


def _ends_in_sums(cells: "Cells") -> bool:
    """Whether the last row has no date or number for a label, and adds up a column."""
    if any(map(str.isdigit, cells.column(0)[-1] or "")) or not 5 < len(cells) < 10**6:
        return False
    if cells.column(0)[-1] and not any(map(str.isdigit, cells.column(0)[-2] or "")):
        return False
    for at, mark in product(range(1, min(cells.width, 10)), ".,"):
        values = numbers.to_numbers(cells.column(at), mark).drop_nulls().to_numpy()
        if np.count_nonzero(values) > 3 and np.isclose(values[-1], values[:-1].sum(), 1e-4):
            return True
    return False


def without_remarks(cells: "Cells") -> "Cells":
    """Among rows that start with a date or a number: rows of words, and the header over again."""
    starts = r"^[-+.\d]*\d|^\w+[-. ]\d"
    head = cells.column(0).head(200)
    if cells.width < 2 or len(cells) < 10 or head.str.contains(starts).sum() < 0.75 * len(head):
        return cells
    # In a long file, looking is dear, and a remark would show by its empty cells.
    if len(cells) > 10**6 and not any(cells.frame.null_count().row(0)):
        return cells
    # Only text that sorts outside the digits needs a closer look.
    odd = ((cells.column(0) < "0") | (cells.column(0) >= ":")).arg_true()
    odd = odd.filter(~cells.column(0).gather(odd).str.contains(starts))
    is_top, remarks = odd.to_numpy() == np.arange(len(odd)), []
    for at in odd.filter(~is_top).to_list() if len(odd) < len(cells) / 4 else []:
        first, *rest = row = cells.frame.row(at)
        wordy = not any(rest) or " " in first or row == cells.frame.row(0)
        remarks += [at] * (wordy and not any(map(numbers.looks_numeric, rest)))
    if remarks:
        first = f"{cells.place(remarks[0])}: {cells.column(0)[remarks[0]]!r:.60}"
        notice(f"Skipped {counted(len(remarks), 'remark')} among the data, first on {first}.")
    return cells.rows(np.delete(np.arange(len(cells)), remarks)) if remarks else cells
