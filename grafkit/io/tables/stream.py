"""The rows of a file that is still being written, or of a pipe, as soon as each is whole."""

import csv
import json
import os
import re
import stat
import time
from collections.abc import Iterator, Sequence
from typing import IO, Any

from grafkit.base.errors import InputError, suggest
from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.numbers import MISSING

_PAUSE, _LONGEST = 0.1, 2**22


def whole_lines(file: IO[bytes], follow: bool) -> Iterator[str]:
    """With `follow`, a file's end is waited at. A file that is emptied is read from its top."""
    pending, is_file = b"", stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    while True:
        pending += file.readline(_LONGEST)
        if pending.endswith(b"\n"):
            yield pending.decode("utf-8-sig", "replace").rstrip("\r\n")
            pending = b""
        elif len(pending) >= _LONGEST:
            raise InputError(f"has a line of over {_LONGEST:,} bytes.")
        elif not (follow and is_file):
            if pending.strip():
                notice("Left out the last line, which has no end and may be half written.")
            return
        elif os.fstat(file.fileno()).st_size < file.tell():
            pending = b""
            file.seek(0)
        else:
            time.sleep(_PAUSE)


class Stream:
    """Text in columns or JSON lines. The first row of data settles the columns' roles."""

    def __init__(self, columns: Sequence[str] = ()) -> None:
        self.columns, self._titles, self._label = list(columns), list[str](), ""
        self._mark, self._is_settled = "", False

    def row(self, line: str) -> tuple[Any, dict[str, float | None]] | None:
        """The label and the numbers. None for a header, a comment or an empty line."""
        if not line.strip() or line.startswith("#") or not (cells := self._cells(line)):
            return None
        if not self._is_settled:
            self._settle(cells)
        numbers = {name: _number(cells.get(name), self._mark) for name in self.columns}
        for name in (name for name, number in numbers.items() if isinstance(number, str)):
            raise InputError(f"{name}: {cells[name]!r:.60} is not a number.")
        return cells.get(self._label), numbers

    def _cells(self, line: str) -> dict[str, Any] | None:
        if line.lstrip().startswith("{"):
            try:
                return dict(json.loads(line))
            except (ValueError, RecursionError):
                raise InputError("it is not valid JSON.") from None
        self._mark = self._mark or next((mark for mark in "\t;,|" if mark in line), " ")
        split = csv.reader([line.strip(" ")], delimiter=self._mark, skipinitialspace=True)
        cells = [cell.strip() for cell in next(split)]
        if not self._titles:
            is_header = all(isinstance(_number(cell, self._mark), str) for cell in cells if cell)
            self._titles = cells if is_header else [str(at + 1) for at in range(len(cells))]
            return None if is_header else dict(zip(self._titles, cells))
        if len(cells) != len(self._titles):
            raise InputError(f"it has {len(cells)} fields, and not {len(self._titles)}.")
        return None if cells == self._titles else dict(zip(self._titles, cells))

    def _settle(self, cells: dict[str, Any]) -> None:
        texts = [name for name, cell in cells.items() if isinstance(_number(cell, self._mark), str)]
        clocks = [name for name in cells if words.names_time(name)]
        indexes = [name for name in cells if not name or words.names_id(name)]
        for stranger in (name for name in self.columns if name not in cells):
            raise LookupError(f"has no column {stranger!r}. {suggest(stranger, cells)}")
        others = [*clocks, *texts, *indexes] if len(cells) > 1 else texts
        self.columns = self.columns or [name for name in cells if name not in others]
        if not self.columns:
            raise InputError("it has no numbers.")
        self._label, self._is_settled = next(iter(others), "\n"), True


def _number(cell: Any, mark: str) -> Any:
    """None for a gap, and the cell as text if it is no finite number."""
    if cell is None or str(cell).lower() in MISSING:
        return None
    try:
        number = float(re.sub(",", ".", cell) if mark == ";" else cell)
    except (TypeError, ValueError, OverflowError):
        return str(cell)
    return number if number - number == 0 else str(cell)
