"""A sparse matrix as blocks of rows that stay on the workers."""

from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.distributed.session import gather, reduce_on_workers, submit, with_shared
from grafkit.linalg.matrices import map_entries, merge_entries
from grafkit.linalg.operators import EntryMap, Operator
from grafkit.linalg.products import Array, component_numbers


class RowBlocks(Operator):
    """A product is one round trip: the block of vectors goes out, and its image comes back."""

    kernel = "dask"

    def __init__(self, blocks: list[Any], mirror: list[Any] | None, bounds: Array) -> None:
        """`mirror` holds the same rows of the transpose, unless the matrix is symmetric."""
        self.blocks, self.mirror, self.bounds = blocks, mirror, bounds
        self.shape, self.symmetric = (int(bounds[-1]),) * 2, mirror is None

    def apply(self, block: Array) -> Array:
        return np.vstack(with_shared(block, _multiply, self.blocks, "Multiplying"))

    def transposed(self) -> Operator:
        return RowBlocks(self.mirror or self.blocks, self.blocks, self.bounds)

    def row_sums(self) -> Array:
        return self._summary[0]

    def count_entries(self) -> tuple[int, int]:
        return self._summary[1:]

    @cached_property
    def _summary(self) -> tuple[Array, int, int]:
        sums, entries, loops = zip(*gather(self._each(_summarise, self.blocks), "Counting edges"))
        return np.concatenate(sums), sum(entries), sum(loops)

    def components(self) -> Array:
        roots = reduce_on_workers(_joined, self._each(_roots, self.blocks), "Finding components")
        return np.unique(roots, return_inverse=True)[1]

    def restrict(self, index: Array) -> Operator:
        kept = submit(np.unpackbits, np.packbits(np.isin(np.arange(self.shape[0]), index)))
        return self._rebuilt(_restricted, np.searchsorted(index, self.bounds), kept)

    def merged(self, rule: str) -> Operator:
        pairs = zip(self.blocks, self.mirror or self.blocks)
        return RowBlocks(
            [submit(partial(merge_entries, rule=rule), *pair) for pair in pairs], None, self.bounds
        )

    def mapped(self, change: EntryMap) -> Operator | None:
        return self._rebuilt(partial(_mapped, change), self.bounds) if self.symmetric else None

    def _each(self, work: Any, blocks: list[Any], *more: Any) -> list[Any]:
        return [
            submit(work, block, int(first), *more)
            for block, (first, _) in zip(blocks, pairwise(self.bounds))
        ]

    def _rebuilt(self, work: Any, bounds: Array, *more: Any) -> "RowBlocks":
        mirror = self.mirror and self._each(work, self.mirror, *more)
        return RowBlocks(self._each(work, self.blocks, *more), mirror, bounds)


def _multiply(block: sp.csr_array, vectors: Array) -> Array:
    return block @ vectors


def _summarise(block: sp.csr_array, first: int) -> tuple[Array, int, int]:
    return block @ np.ones(block.shape[1]), block.nnz, int(np.count_nonzero(block.diagonal(first)))


def _restricted(block: sp.csr_array, first: int, kept: Array) -> sp.csr_array:
    return block[np.flatnonzero(kept[first : first + block.shape[0]])][:, np.flatnonzero(kept)]


def _mapped(change: EntryMap, block: sp.csr_array, first: int) -> sp.csr_array:
    return map_entries(block, change, first)


def _roots(block: sp.csr_array, first: int) -> Array:
    """For each vertex, the lowest one that this block's edges join it to."""
    n = block.shape[1]
    indptr = np.pad(block.indptr, (first, n - first - block.shape[0]), "edge")
    numbers = component_numbers(sp.csr_array((block.data, block.indices, indptr), (n, n)), False)
    return np.unique(numbers, return_index=True)[1][numbers].astype(np.int32)


def _joined(*roots: Array) -> Array:
    links, n = np.column_stack(roots).ravel(), len(roots[0])
    indptr = np.arange(n + 1) * len(roots)
    return _roots(sp.csr_array((np.ones(len(links)), links, indptr), (n, n)), 0)
