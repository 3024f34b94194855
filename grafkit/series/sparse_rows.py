"""A table that is mostly zeros, such as counts of words or of genes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from grafkit.base.machine import require_memory
from grafkit.linalg.products import Array
from grafkit.model.labels import Labels
from grafkit.series.rows import Job, Profile, Rows

T = TypeVar("T")


class SparseRows(Rows):
    """Only what a plugin asks for is made dense."""

    in_memory = True

    def __init__(self, matrix: Any, labels: Any = None, columns: Any = None) -> None:
        """The caller's matrix is shared if it can be, and never changed."""
        self.matrix = sp.csr_array(
            matrix, dtype=np.float32 if matrix.dtype == np.float32 else float
        )
        if not self.matrix.has_canonical_format:
            self.matrix = self.matrix.copy()
            self.matrix.sum_duplicates()
        self.n, self._labels = (
            matrix.shape[0],
            Labels(range(matrix.shape[0]) if labels is None else labels),
        )
        self.columns = list(map(str, range(matrix.shape[1]) if columns is None else columns))

    def labels(self, index: Array | None = None) -> Labels:
        return self._labels if index is None else self._labels[index]

    @staticmethod
    def suit(data: Any) -> bool:
        """Gaps and other faults are left to the dense path, which names them."""
        if not sp.issparse(data) or data.ndim != 2 or data.dtype.kind == "c" or 0 in data.shape:
            return False
        return bool(np.isfinite(data.tocsr().data).all())

    def map(self, work: Callable[[Array, Any], T], jobs: Sequence[Job]) -> list[T]:
        return [work(self.take(np.arange(start, stop)), extra) for start, stop, extra in jobs]

    def take(self, index: Array) -> Array:
        what = f"Making {len(index):,} sparse rows dense"
        require_memory(
            24 * len(index) * len(self.columns), what, "The similarity knn does without."
        )
        return self.matrix[index].toarray().astype(float, copy=False)

    def whole(self) -> sp.csr_array:
        return self.matrix

    def _part(self, index: Array) -> Rows:
        return SparseRows(self.matrix[index], self._labels[index], self.columns)

    @cached_property
    def profile(self) -> Profile:
        matrix, width = self.matrix.astype(float, copy=False), len(self.columns)
        low, high = matrix.min(axis=0).toarray().ravel(), matrix.max(axis=0).toarray().ravel()
        mean, at = matrix.sum(axis=0) / self.n, matrix.indices
        zeros = self.n - np.bincount(at, minlength=width)
        squares = np.bincount(at, (matrix.data - mean[at]) ** 2, width) + zeros * mean**2
        inner = np.bincount(at, (matrix.data != low[at]) & (matrix.data != high[at]), width)
        binary = (inner == 0) & ((zeros == 0) | (low == 0) | (high == 0))
        return Profile(mean, np.sqrt(squares / self.n) * (high > low), low, high, binary)
