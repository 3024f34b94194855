"""The GraField at several scales: entries of powers of a method's normalised matrix."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.products import Array, FusedProduct, aligned

#: So many sources walk together: the widest block that the kernel takes.
WIDTH = 16
_ENTRIES_AT_ONCE = 2**23


class Step:
    """One step, from the vertices of the matrix's rows to those of its columns."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = sp.csr_array(matrix)

    @cached_property
    def back(self) -> sp.csr_array:
        back = sp.csr_array(self.matrix.T)
        back.indices, back.indptr = sp.safely_cast_index_arrays(back)
        return back

    @cached_property
    def _product(self) -> tuple[FusedProduct, Array]:
        product = FusedProduct(self.back, np.float32)
        # Blocks of sources already have a thread each.
        product.bands = [(0, self.back.shape[0])]
        return product, np.full(self.back.shape[0], product.unit, np.float32)

    def is_few(self, near: sp.csr_array) -> bool:
        """Whether following the edges of these vertices is quicker than a pass over all."""
        starts = self.matrix.indptr
        return bool(np.sum(starts[near.indices + 1] - starts[near.indices]) < self.matrix.nnz / 8)

    def __call__(self, block: Array) -> Array:
        (product, scale), out = self._product, aligned((self.back.shape[0], WIDTH), np.float32)
        product(block, out, scale, np.zeros((len(out), 0), np.float32), np.zeros((0, WIDTH)))
        return out


class Walk:
    """Steps in turn. Each scale sums the walks of some lengths, from 1 up."""

    def __init__(self, steps: Sequence[Step], scales: Sequence[Sequence[int]]) -> None:
        self.scales, self.steps = scales, steps[: max(map(max, scales))]

    def rows(self, sources: Array) -> list[Array]:
        """For each scale, a row for each target and a column for each source."""
        near, block = self.steps[0].matrix[sources], None
        sums: dict[int, Array] = {}
        for length, step in enumerate(self.steps, 1):
            if length > 1 and block is None and step.is_few(near):
                near = near @ step.matrix
            elif length > 1:
                block = step(_dense(near) if block is None else block)
            for at in (at for at, scale in enumerate(self.scales) if length in scale):
                here = _dense(near) if block is None else block
                sums[at] = sums[at] + here if at in sums else here
        return list(sums.values())

    def between(self, sources: Array, targets: Array) -> list[Array]:
        """For each scale, a number for each pair. For three steps at most, with no dense rows."""
        found = np.zeros((len(self.steps), len(sources)))
        found[0], first = self.steps[0].matrix[sources, targets], self.steps[0].matrix
        work = np.cumsum((first.sign() @ np.diff(self.steps[1].matrix.indptr))[sources])
        cuts = np.flatnonzero(np.diff(work // _ENTRIES_AT_ONCE)) + 1
        for part in np.split(np.arange(len(sources)), cuts):
            ahead = first[sources[part]]
            for length, step in enumerate(self.steps[1:], 1):
                ahead = ahead if length == 1 else ahead @ self.steps[length - 1].matrix
                found[length, part] = ahead.multiply(step.back[targets[part]]).sum(axis=1)
        return [found[np.subtract(scale, 1)].sum(axis=0) for scale in self.scales]


def _dense(near: sp.csr_array) -> Array:
    block = aligned((near.shape[1], WIDTH), np.float32)
    block[near.indices, np.repeat(np.arange(near.shape[0]), np.diff(near.indptr))] = near.data
    return block
