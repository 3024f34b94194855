"""Tables and matrices in binary formats: Parquet, Excel, NumPy and SciPy."""

import io
import re
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp

from grafkit import InputError
from grafkit.plugin import (
    Cells,
    Reader,
    Source,
    load_array,
    notice,
    require_memory,
    require_vertex_count,
)


class Parquet(Reader):
    """Apache Parquet."""

    name = "parquet"
    suffixes = (".parquet", ".pq")

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(b"PAR1") and source.data.endswith(b"PAR1")

    def read(self, source: Source) -> Cells:
        table = pl.scan_parquet(io.BytesIO(source.data))
        rows, names = table.select(pl.len()).collect().item(), table.collect_schema().names()
        require_memory(32 * rows * len(names), f"A table of {rows:,} rows")
        # pandas and Dask store an untitled index last, under these names.
        index = "__null_dask_index__" if "__null_dask_index__" in names else "__index_level_0__"
        cells = Cells.from_frame(
            table.select(sorted(names, key=lambda name: name != index)).collect()
        )
        return Cells(cells.frame, ["" if name == index else name for name in cells.names or []])


class Excel(Reader):
    """Excel workbooks: the first sheet with data, or the one named by --sheet."""

    name = "xlsx"
    suffixes = (".xlsx", ".xlsm")

    def recognises(self, source: Source) -> bool:
        archive = source.archive()
        return archive is not None and "xl/workbook.xml" in archive.namelist()

    def read(self, source: Source) -> Cells:
        import fastexcel

        _check_extent(source)
        book, asked = fastexcel.read_excel(source.data), source.options.sheet
        names = book.sheet_names
        if asked is not None and asked not in names:
            raise InputError(f"has no sheet {asked!r}. Its sheets: {', '.join(names)}.")
        for name in [asked] if asked else sorted(names, key=lambda name: name.lower() != "edges"):
            text = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            if text.height:
                if len(names) > 1 and asked is None:
                    notice(f"Read the sheet {name!r}, one of {len(names)}. See --sheet.")
                numbers = book.load_sheet(
                    name, header_row=None, skip_rows=0, dtypes="float"
                ).to_polars()
                exact = pl.DataFrame(list(map(_in_full, text.get_columns(), numbers.get_columns())))
                return Cells(exact, None, np.arange(1, text.height + 1))
        raise InputError("has no rows of data.")


def _in_full(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """The library rounds numbers that it turns into text, so take those from the numbers."""
    rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1")
    return numbers.cast(pl.String).zip_with(rounded, text)


def _check_extent(source: Source) -> None:
    """A sheet is loaded as a full rectangle, however few of its cells are filled."""
    if (archive := source.archive()) is None:
        return
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            filled = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>', archive.read(name))
            widest = max((len(letters), letters) for letters, _ in [(b"A", b""), *filled])[1]
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(widest)))
            height = max((int(row) for _, row in filled), default=0)
            require_memory(100 * width * height, f"A sheet of {height:,} by {width:,} cells")


class Npy(Reader):
    """One NumPy array."""

    name = "npy"
    suffixes = (".npy",)

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(b"\x93NUMPY")

    def read(self, source: Source) -> Any:
        array = load_array(source.data)
        return Cells.from_frame(pl.DataFrame(array)) if array.dtype.names else array


class Npz(Reader):
    """A sparse matrix from scipy.sparse.save_npz, or an archive of one NumPy array."""

    name = "npz"
    suffixes = (".npz",)

    def recognises(self, source: Source) -> bool:
        archive = source.archive()
        return archive is not None and all(name.endswith(".npy") for name in archive.namelist())

    def read(self, source: Source) -> Any:
        if (archive := source.archive()) is None:
            raise InputError("is not a .npz archive, or is damaged.")
        arrays = {name[:-4]: load_array(archive.read(name)) for name in archive.namelist()}
        if len(arrays) == 1:
            return arrays.popitem()[1]
        if not {"format", "shape", "data"} <= arrays.keys():
            raise InputError(f"holds several arrays ({', '.join(arrays)}), not one matrix.")
        require_vertex_count(int(arrays["shape"].max()))
        matrix = sp.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return matrix
