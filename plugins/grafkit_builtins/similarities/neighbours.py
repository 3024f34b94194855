"""The nearest-neighbour similarity."""

from typing import ClassVar, Literal

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from grafkit.plugin import Affinity, Array, Rows, Similarity, notice, progress
from grafkit_builtins.similarities.scaling import Scale, Scaler

# With more columns than this, a tree visits nearly every row anyway.
_TREE_COLUMNS = 12


class Neighbours(Similarity):
    """An edge wherever either row is among the other's nearest."""

    name = "knn"
    for_points: ClassVar = {"scale": "none", "weights": "local"}
    neighbours: int = Field(default=10, ge=1)
    """How many nearest rows each row is joined to."""
    weights: Literal["local", "equal"] = "equal"
    """local: exp(-8 d^2 / (r_i^2 + r_j^2)), where r reaches a row's last neighbour. equal: 1."""
    scale: Scale = "standard"
    """How columns are scaled first. Only `none` depends on their units."""

    def fit(self, rows: Rows) -> Affinity:
        if (count := min(self.neighbours, rows.n - 1)) < self.neighbours:
            notice(f"With {rows.n} rows, each has only {count} neighbours.")
        return _Neighbours(Scaler.fit(rows, self.scale), count, self.weights == "local")


class _Neighbours(Affinity):
    def __init__(self, scaler: Scaler, count: int, local: bool) -> None:
        self.scaler, self.count, self.local = scaler, count, local
        #: The squared distance from each of the table's rows to its last neighbour.
        self.reach: Array | None = None

    def between(self, new: Array, rows: Array) -> sp.csr_array:
        if self.reach is None:
            self.matrix(rows)
        queries, points = self.scaler(new), self.scaler(rows)
        return self._edges(queries, points, _nearest(queries, points, self.count))

    def matrix(self, rows: Array) -> sp.csr_array:
        points = self.scaler(rows)
        nearest = _nearest(points, points, self.count + 1)
        # Among many equal rows, a row need not find itself; then its last neighbour goes.
        own = nearest == np.arange(len(rows))[:, None]
        own[:, -1] |= ~own.any(axis=1)
        chosen = self._edges(points, points, nearest[~own].reshape(len(rows), -1))
        return chosen.maximum(chosen.T)

    def _edges(self, queries: Array, points: Array, nearest: Array) -> sp.csr_array:
        squares = np.column_stack([np.sum((queries - points[at]) ** 2, axis=1) for at in nearest.T])
        reach = squares.max(axis=1)
        self.reach = reach if self.reach is None else self.reach
        weights = np.exp(
            -8 * self.local * squares / np.maximum(reach[:, None] + self.reach[nearest], 1e-300)
        )
        indptr = np.arange(len(nearest) + 1) * self.count
        return sp.csr_array((weights.ravel(), nearest.ravel(), indptr), (len(queries), len(points)))


def _nearest(queries: Array, points: Array, count: int) -> Array:
    # Ties would otherwise favour early rows, and so invent structure in time.
    order = np.random.default_rng(0).permutation(len(points))
    points, found = points[order], []
    if points.shape[1] <= _TREE_COLUMNS:
        from scipy.spatial import KDTree

        tree, step = KDTree(points), 20_000
    else:
        tree, step = None, max(2**23 // len(points), 1)
    halves = np.einsum("ij,ij->i", points, points) / 2
    for start in range(0, len(queries), step):
        progress(f"Finding neighbours: {start:,} of {len(queries):,} rows")
        part = queries[start : start + step]
        if tree is None:
            found.append(np.argpartition(halves - part @ points.T, count - 1)[:, :count].copy())
        else:
            found.append(tree.query(part, count)[1].reshape(len(part), count))
    return order[np.vstack(found)]
