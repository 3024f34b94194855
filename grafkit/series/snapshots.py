"""Graphs over time, each as a GraField over the pairs of vertices that any of them joins."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.linalg.products import Array
from grafkit.model.labels import Labels

MAX_SNAPSHOTS = 5000


class Snapshots:
    """Directions and loops are ignored. A vertex is present while it has an edge."""

    def __init__(
        self, records: Iterable[tuple[Array, Array, Array]], times: Labels, vertices: Labels
    ) -> None:
        """`records` has each snapshot's sources, targets and weights."""
        if not 4 <= len(times) <= MAX_SNAPSHOTS:
            raise InputError(
                f"Changes need from 4 to {MAX_SNAPSHOTS:,} snapshots, not {len(times):,}. "
                "See --snapshots."
            )
        self.times, self.vertices, n = times, vertices, len(vertices)
        keys, weights = [], []
        for sources, targets, own in records:
            low, high = np.sort([sources, targets], axis=0).astype(np.int64)
            keys.append((low * n + high)[low != high])
            weights.append(np.asarray(own, float)[low != high])
        pairs, columns = np.unique(np.concatenate(keys), return_inverse=True)
        if not len(pairs):
            raise InputError("No snapshot has an edge.")
        rows = np.repeat(np.arange(len(times)), list(map(len, keys)))
        #: The two ends of each pair, and a row of the pairs' weights for each snapshot.
        self.ends = np.divmod(pairs, n)
        self.weights = sp.csr_array((np.concatenate(weights), (rows, columns)))
        self.weights.resize(len(times), len(pairs))

    def adjacency(self, at: int) -> sp.csr_array:
        """Of one snapshot, among the vertices that are present."""
        row = slice(*self.weights.indptr[at : at + 2])
        ends = np.concatenate([end[self.weights.indices[row]] for end in self.ends])
        present, own = np.unique(ends, return_inverse=True)
        mirrored = own, np.roll(own, len(own) // 2)
        return sp.csr_array((np.tile(self.weights.data[row], 2), mirrored), (len(present),) * 2)

    @cached_property
    def fields(self) -> sp.csr_array:
        """Each weight over the root of its ends' degrees, with each row of unit length."""
        fields = self.weights.copy()
        for at in range(len(self.times)):
            row = slice(*fields.indptr[at : at + 2])
            ends = np.concatenate([end[fields.indices[row]] for end in self.ends])
            own = np.unique(ends, return_inverse=True)[1]
            degrees = np.bincount(own, np.tile(fields.data[row], 2))[own].reshape(2, -1)
            fields.data[row] /= np.sqrt(degrees[0]) * np.sqrt(degrees[1])
            fields.data[row] /= np.linalg.norm(fields.data[row])
        return fields
