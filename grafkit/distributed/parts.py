"""A large table as pieces that workers load for themselves.

Whatever is guessed (encoding, delimiter, header, decimal mark) is guessed once, for all pieces.
"""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from dask.delayed import delayed

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices, notice
from grafkit.base.paths import opened_as
from grafkit.distributed import text
from grafkit.distributed.layout import Layout, Start, head_and_layout
from grafkit.distributed.session import current_client, gather, submit
from grafkit.io.cells.grid import SAMPLE, Cells
from grafkit.io.cells.numbers import DECIMAL_SAMPLE
from grafkit.io.options import ReadOptions
from grafkit.io.reading import located

PART_BYTES = 2**24
_UNTITLED_INDEXES = "__null_dask_index__", "__index_level_0__"


class Piece(NamedTuple):
    #: The file's name, for messages.
    origin: str
    #: Gives `Cells` or None, from the delimiter of the table's start.
    load: Callable[..., Cells | None]
    inputs: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Parts:
    pieces: list[Piece]
    #: The first rows, from which the client works out the columns.
    head: Cells
    layout: Layout

    @classmethod
    def of(cls, data: Any, options: ReadOptions, with_header: Callable[[Cells], Cells]) -> "Parts":
        """From a Dask data frame, a file, or a folder of Parquet or text files."""
        if isinstance(data, str | os.PathLike):
            try:
                pieces = list(_pieces(_files(opened_as(data).absolute()), options))
            except (OSError, pl.exceptions.PolarsError) as error:
                raise InputError(f"{os.fspath(data)}: cannot be read: {error}") from None
        else:
            frames = enumerate(data.to_delayed())
            pieces = [Piece(f"partition {at}", _from_frame, (part,)) for at, part in frames]
        return cls(pieces, *head_and_layout(_starts(pieces), with_header))

    def convert(self, work: Callable[[Cells], Any]) -> list[Any]:
        """Futures of `(work(cells), notices)`, in the head's columns. Empty pieces give None."""
        tasks = [
            delayed(partial(_convert, piece._replace(inputs=()), self.layout, work))(*piece.inputs)
            for piece in self.pieces
        ]
        return current_client().compute(tasks)


def pass_on(notices: list[list[str]]) -> None:
    for said in dict.fromkeys(said for part in notices for said in part):
        notice(said)


def _files(path: Path) -> list[Path]:
    """In natural order, without hidden files and folders or those of Spark, like _temporary."""
    if not path.is_dir():
        return [path]
    children = sorted(
        (child for child in path.iterdir() if child.name[0] not in "._"), key=_natural
    )
    return [file for child in children for file in _files(child)]


def _natural(path: Path) -> list[Any]:
    """Puts part.2 before part.10."""
    return [int(run) if run.isdecimal() else run for run in re.split(r"(\d+)", path.name)]


def _pieces(files: list[Path], options: ReadOptions) -> Iterator[Piece]:
    plain = [file for file in files if not _is_parquet(file)]
    surveys = gather([submit(text.survey, file, PART_BYTES) for file in plain], "Surveying files")
    encoding, texts = options.encoding or text.shared_encoding(surveys), dict(zip(plain, surveys))
    for file in files:
        if (found := texts.get(file)) is None:
            table = pl.scan_parquet(file, glob=False)
            step = max(PART_BYTES // (8 * len(table.collect_schema())), 1)
            for at in range(0, table.select(pl.len()).collect().item(), step):
                yield Piece(str(file), partial(_read_parquet, file, at, step))
            continue
        own = options.model_copy(update={"encoding": encoding}) if found.doubtful else options
        for number in range(len(found.cuts) - 1):
            yield Piece(str(file), partial(_read_text, found, number, own))


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def _read_text(
    file: text.TextFile, number: int, options: ReadOptions, delimiter: str | None
) -> Cells | None:
    options = options.model_copy(update={"delimiter": options.delimiter or delimiter})
    return text.read_piece(file, number, options, number == len(file.cuts) - 2)


def _read_parquet(file: Path, start: int, length: int, _: object) -> Cells | None:
    frame = pl.scan_parquet(file, glob=False).slice(start, length).collect()
    untitled = [frame.drop_in_place(name) for name in _UNTITLED_INDEXES if name in frame.columns]
    # An index of row numbers differs between parts, and says nothing. One of dates says much.
    index = [column.alias("") for column in untitled if not column.dtype.is_integer()]
    return Cells.from_frame(pl.DataFrame([*index, *frame.get_columns()]))


def _from_frame(_: object, frame: Any) -> Cells | None:
    frame = frame.reset_index(drop=frame.index.name is None and frame.index.dtype.kind in "iu")
    return Cells.from_frame(frame)


def _starts(pieces: list[Piece]) -> list[Start]:
    """The first pieces' first rows: as many as a file in memory shows to any guess."""
    starts: list[Start] = []
    for piece in pieces:
        load = partial(_first_rows, piece.load, starts[0].cells.delimiter if starts else None)
        future = current_client().compute(delayed(load)(*piece.inputs))
        if cells := gather([future], "Reading the first rows")[0]:
            starts.append(Start(cells, piece.origin))
        if sum(len(start.cells) - SAMPLE for start in starts) > DECIMAL_SAMPLE:
            break
    if not starts:
        raise InputError("The partitioned table has no rows.")
    return starts


def _first_rows(load: Callable[..., Cells | None], delimiter: str | None, *inputs: Any) -> Any:
    with collect_notices():  # they come again when the piece is converted
        cells = load(delimiter, *inputs)
    return cells and cells.rows(slice(DECIMAL_SAMPLE + SAMPLE + 1))


def _convert(piece: Piece, layout: Layout, work: Callable[[Cells], Any], *inputs: Any) -> Any:
    with collect_notices() as notices:
        cells = piece.load(layout.delimiter, *inputs)
        with located(piece.origin):
            cells = cells and layout.arrange(cells)
            return (work(cells) if cells else None), notices
