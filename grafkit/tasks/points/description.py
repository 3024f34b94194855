"""What sets each cluster of points apart, and how far out each point lies."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.products import Array
from grafkit.series.rows import Rows
from grafkit.tasks.points.preparation import logged

_MARKERS, _NUMBERS_AT_ONCE = 5, 2**22


class Marker(NamedTuple):
    column: str
    #: Its mean in the cluster and in the rest, in the user's units.
    inside: float
    outside: float
    #: The difference, in standard deviations. For counts it is that of their logarithms.
    effect: float

    def __str__(self) -> str:
        return f"{self.column} {self.inside:.3g} ({self.outside:.3g} outside)"


def markers(points: Rows, member: Array) -> list[list[Marker]]:
    raw, sizes = points.unprepared(), np.bincount(member)[:, None]
    if len(sizes) == 1:
        return [[]]
    values, adder = (
        raw.whole(),
        sp.csc_array((np.ones(raw.n, np.float32), member, np.arange(raw.n + 1))),
    )

    def means(sums: Any) -> tuple[Array, Array]:
        sums = sums.toarray() if sp.issparse(sums) else sums
        return sums / np.maximum(sizes, 1), (sums.sum(axis=0) - sums) / np.maximum(raw.n - sizes, 1)

    inside, outside = means(adder.tocsr() @ values)
    if points._are_counts:
        sums, squares, start = 0, 0, 0
        for part in logged(values):
            sums += (adder[:, start : start + part.shape[0]].tocsr() @ part).toarray()
            squares, start = squares + part.power(2).sum(axis=0), start + part.shape[0]
        spread = np.sqrt(np.maximum(squares / raw.n - (np.sum(sums, axis=0) / raw.n) ** 2, 0))
        moves = np.subtract(*means(sums))
    else:
        spread, moves = raw.profile.deviation, inside - outside
    effects = moves / np.where(spread > 0, spread, np.inf)
    # A kind of cell or of text is known by what it has.
    order = np.argsort(-(effects if points._are_counts else np.abs(effects)), axis=1, kind="stable")
    return [
        [
            Marker(raw.columns[j], *(float(it[at, j]) for it in (inside, outside, effects)))
            for j in best
            if effects[at, j]
        ]
        for at, best in enumerate(order[:, :_MARKERS])
    ]


def outlier_scores(points: Rows, weights: sp.csr_array | None, member: Array) -> Array:
    """A point's mean distance to its neighbours, over the same for them: about 1 if usual.

    Without edges at hand, its distance to its cluster's centre over the cluster's mean distance.
    """
    values, n = points.whole(), points.n
    if weights is None or weights.nnz > 100 * n:
        weights = sp.csr_array((np.ones(n), member, np.arange(n + 1)))
        others = weights.T @ values / np.bincount(member)[:, None]
        others = sp.csr_array(others) if sp.issparse(values) else others
        reach = _lengths(values, others, np.arange(n), member)
        usual = (np.bincount(member, reach) / np.bincount(member))[member]
    else:
        rows, counts = (
            np.repeat(np.arange(n), np.diff(weights.indptr)),
            np.diff(weights.indptr).clip(1),
        )
        reach = np.bincount(rows, _lengths(values, values, rows, weights.indices), n) / counts
        usual = np.bincount(rows, reach[weights.indices], n) / counts
    return np.divide(reach, usual, out=np.ones(n), where=usual > 0)


def _lengths(values: Any, others: Any, first: Array, second: Array) -> Array:
    step, found = max(_NUMBERS_AT_ONCE // values.shape[1], 1), []
    for at in range(0, len(first), step):
        apart = values[first[at : at + step]] - others[second[at : at + step]]
        found.append(np.sqrt((apart * apart).sum(axis=1)))
    return np.concatenate(found)
