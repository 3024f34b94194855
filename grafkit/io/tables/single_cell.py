"""Counts of genes in cells: AnnData objects and 10x Genomics' folders. Cells are the rows."""

import io
import os
from pathlib import Path
from typing import Any

import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.base.paths import ten_x_files
from grafkit.io.bytes.source import Source
from grafkit.io.options import ReadOptions
from grafkit.io.reading import located
from grafkit.io.tables.table import Table
from grafkit.model.labels import Labels
from grafkit.series.sparse_rows import SparseRows


def is_annotated(data: Any) -> bool:
    return hasattr(data, "obs_names") and hasattr(data, "var_names")


def from_annotated(data: Any) -> SparseRows | Table:
    if data.X is None:
        raise InputError("The AnnData has no matrix X.")
    matrix = data.X.to_memory() if hasattr(data.X, "to_memory") else data.X
    if SparseRows.suit(matrix):
        return SparseRows(matrix, list(data.obs_names), data.var_names)
    values = Table.from_array(matrix).values
    return Table(values, Labels(list(data.obs_names)), list(map(str, data.var_names)))


def read_ten_x(path: str | os.PathLike[str]) -> SparseRows:
    from scipy.io import mmread

    matrix_file, *name_files = ten_x_files(path) or []
    cells, genes = (_fields(file) for file in name_files)
    with located(matrix_file):
        try:
            counts = mmread(io.BytesIO(Source(matrix_file, ReadOptions()).data), spmatrix=False)
        except ValueError as error:
            raise InputError(f"cannot be read as Matrix Market: {error}") from None
        if counts.shape != (len(genes), len(cells)):
            raise InputError(
                f"is {counts.shape[0]:,} by {counts.shape[1]:,}, and the files beside it name "
                f"{len(genes):,} genes and {len(cells):,} cells."
            )
    notice(f"Read 10x counts, with the {len(cells):,} cells as the points.")
    symbols = [gene[min(1, len(gene) - 1)] for gene in genes]
    return SparseRows(sp.csr_array(counts.T, dtype="float32"), [cell[0] for cell in cells], symbols)


def _fields(file: Path) -> list[list[str]]:
    with located(file):
        return [line.split("\t") for line in Source(file, ReadOptions()).text.splitlines() if line]
