"""Tables and matrices in binary formats: Parquet, NumPy and SciPy."""

import io
from typing import Any

import polars as pl
import scipy.sparse as sp

from grafkit import InputError
from grafkit.plugin import (
    Cells,
    Reader,
    Source,
    load_array,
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
        # Selecting by name would take "^a$" for a pattern.
        columns = sorted(table.collect().get_columns(), key=lambda column: column.name != index)
        cells = Cells.from_frame(pl.DataFrame(columns))
        return Cells(cells.frame, ["" if name == index else name for name in cells.names or []])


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
