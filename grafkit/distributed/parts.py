"""A large table as pieces that workers load for themselves."""

import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from dask.delayed import delayed

from grafkit.core.errors import InputError
from grafkit.core.feedback import collect_notices, notice
from grafkit.distributed.session import current_client, gather
from grafkit.io.cells import Cells
from grafkit.io.options import ReadOptions
from grafkit.io.reading import located, read_content

PART_BYTES = 2**24
_HEAD_ROWS = 2000


@dataclass(frozen=True)
class Parts:
    #: Delayed `Cells`, or None for an empty piece.
    pieces: list[Any]

    @classmethod
    def of(cls, data: Any, options: ReadOptions) -> "Parts":
        """From a Dask data frame, a file, or a folder of Parquet or text files."""
        if not isinstance(data, str | os.PathLike):
            return cls([delayed(_from_frame)(piece) for piece in data.to_delayed()])
        path = Path(data).absolute()
        found = path.rglob("*") if path.is_dir() else [path]
        files = [file for file in found if not file.is_dir() and file.name[0] not in "._"]
        with located(data):
            try:
                loaders = [
                    load for file in sorted(files, key=_natural) for load in _loaders(file, options)
                ]
            except (OSError, pl.exceptions.PolarsError) as error:
                raise InputError(f"cannot be read: {error}") from None
        return cls([delayed(load)() for load in loaders])

    def head(self) -> Cells:
        """The first rows, from which the client works out the columns."""
        for piece in self.pieces:
            first = current_client().compute(delayed(_head)(piece))
            if (cells := gather([first], "Reading the first rows")[0]) is not None:
                return cells
        raise InputError("The partitioned table has no rows.")

    def convert(self, head: Cells, work: Callable[[Cells], Any]) -> list[Any]:
        """Futures of `(work(cells), notices)`, with `head`'s titles. Empty pieces give None."""
        convert = delayed(partial(_convert, head.names, head.width, work))
        return current_client().compute([convert(piece) for piece in self.pieces])


def pass_on(notices: list[list[str]]) -> None:
    for text in (text for part in notices for text in part):
        notice(f"In one partition: {text}")


def _natural(path: Path) -> list[Any]:
    """Puts part.2 before part.10."""
    return [int(run) if run.isdecimal() else run for run in re.split(r"(\d+)", str(path))]


def _loaders(file: Path, options: ReadOptions) -> list[Callable[[], Cells | None]]:
    with file.open("rb") as stream:
        start = stream.read(4096)
    if start.startswith(b"PAR1"):
        table = pl.scan_parquet(file, glob=False)
        rows = table.select(pl.len()).collect().item()
        step = max(PART_BYTES // (8 * len(table.collect_schema())), 1)
        return [partial(_read_parquet, file, at, step) for at in range(0, rows, step)]
    size = file.stat().st_size
    whole = start.startswith((b"\x1f\x8b", b"PK")) or b"\0" in start or b"\n" not in start
    step = max(size, 1) if whole else PART_BYTES
    return [partial(_read_text, file, at, step, options) for at in range(0, size, step)]


def _read_parquet(file: Path, start: int, length: int) -> Cells | None:
    table = pl.scan_parquet(file, glob=False).drop(
        "__null_dask_index__", "__index_level_0__", strict=False
    )
    return _from_frame(table.slice(start, length).collect())


def _read_text(file: Path, start: int, length: int, options: ReadOptions) -> Cells | None:
    """The lines that begin within a range of bytes."""
    with file.open("rb") as stream:
        if start:
            stream.seek(start - 1)
            stream.readline()
        data = stream.read(max(start + length - stream.tell(), 0))
        data += b"" if data.endswith(b"\n") or not data else stream.readline()
    if not data.strip():
        return None
    with located(f"{file}, from byte {start:,}" if start else file), collect_notices():
        cells = read_content(io.BytesIO(data), options)[0]
        if not isinstance(cells, Cells):
            raise InputError("is no table. Only text and Parquet files are read in parts.")
    return cells


def _from_frame(frame: Any) -> Cells | None:
    if not isinstance(frame, pl.DataFrame):
        # An index of row numbers differs between partitions, and says nothing.
        frame = frame.reset_index(drop=frame.index.name is None and frame.index.dtype.kind in "iu")
    return Cells.from_frame(frame) if len(frame) else None


def _head(cells: Cells | None) -> Cells | None:
    return cells and cells.rows(slice(_HEAD_ROWS))


def _convert(
    names: list[str] | None, width: int, work: Callable[[Cells], Any], cells: Cells | None
) -> Any:
    if cells is not None and cells.names is None and names == [c or "" for c in cells.frame.row(0)]:
        cells = cells.rows(slice(1, None))
    if not cells:
        return None, []
    if cells.width != width or cells.names not in (None, names):
        raise InputError(
            f"The partitions differ in their columns: {names or width} and "
            f"{cells.names or cells.width}."
        )
    with collect_notices() as notices:
        return work(replace(cells, names=names)), notices
