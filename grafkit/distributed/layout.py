"""One set of columns for all parts of a table, whatever header each file has."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.distributed.text import LEAD
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import looks_numeric
from grafkit.io.cells.words import simplified, titled_ends
from grafkit.io.reading import located


class Start(NamedTuple):
    """The first rows of a piece."""

    cells: Cells
    origin: str


@dataclass(frozen=True)
class Layout:
    #: The columns in use, by their keys in the first file's frame.
    keys: list[str]
    names: list[str] | None
    #: The words of each row that stands above the first file's data.
    header_rows: list[list[str]]
    delimiter: str | None

    def arrange(self, cells: Cells) -> Cells:
        """`cells` without a header of their own, and with their columns in our order."""
        titles = cells.names
        if titles is None:
            titles, cells = self._below_header(cells)
            cells = cells.rows(slice(int(np.sum(cells.lines == LEAD)), None))
        own = dict(zip(cells.frame.columns, map(simplified, titles or [])))
        wanted, kept = list(map(simplified, self.names or [])), self.keys
        if own and [own.get(key) for key in kept] != wanted:
            by_title = {title: key for key, title in reversed(own.items())}
            kept = [by_title.get(title, "") for title in wanted]
        unused = [column for column in cells.frame.get_columns() if column.name not in kept]
        if len(set(kept) & set(cells.frame.columns)) < len(self.keys) or any(
            column.null_count() < len(cells) for column in unused
        ):
            raise self._differs(titles or cells.width)
        frame = pl.DataFrame(dict(zip(self.keys, map(cells.frame.get_column, kept))))
        return replace(cells, frame=frame, names=self.names)

    def _below_header(self, cells: Cells) -> tuple[list[str] | None, Cells]:
        first, count = _row(cells, 0), 0
        for expected in self.header_rows[: len(cells)]:
            if _words(_row(cells, count)) != expected:
                break
            count += 1
        if count:
            return first, cells.rows(slice(count, None))
        if not any(map(looks_numeric, first)) and (titled_ends(first) or cells.text_over_numbers()):
            raise self._differs(first)
        return None, cells

    def _differs(self, columns: object) -> InputError:
        return InputError(
            f"has the columns {columns!r:.200}, and the table starts with "
            f"{self.names or len(self.keys)!r:.200}. All parts need the same columns."
        )


def head_and_layout(
    starts: list[Start], with_header: Callable[[Cells], Cells]
) -> tuple[Cells, Layout]:
    """Suppose that the first row is a header, which later files may repeat, and then ask."""
    first = starts[0].cells
    if first.names is not None:
        return first, Layout(first.frame.columns, first.names, [], None)
    top = _row(first, 0)
    supposed = Layout(first.frame.columns, top, [_words(top)], first.delimiter)
    # A lone header says nothing of the rows below it, so later pieces join in.
    sample = first if len(first) > 20 else _joined(first, starts[1:], supposed)
    titled = with_header(sample := sample._without_empty_columns())
    header_rows = [_words(_row(sample, at)) for at in range(len(sample) - len(titled))]
    layout = Layout(titled.frame.columns, titled.names, header_rows, first.delimiter)
    return _joined(titled.rows(slice(0)), starts, layout), layout


def _joined(head: Cells, starts: list[Start], layout: Layout) -> Cells:
    parts = [head]
    for cells, origin in starts:
        with located(origin):
            parts.append(layout.arrange(cells))
    frame = pl.concat([part.frame for part in parts], how="vertical_relaxed")
    lines = [np.zeros(len(part), int) if part.lines is None else part.lines for part in parts]
    return replace(head, frame=frame, lines=np.concatenate(lines))


def _row(cells: Cells, at: int) -> list[str]:
    return [cell or "" for cell in cells.frame.row(at)]


def _words(row: list[str]) -> list[str]:
    return sorted(filter(None, map(simplified, row)))
