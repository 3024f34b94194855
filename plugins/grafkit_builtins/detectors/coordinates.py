"""The vertices of a T-graph as points whose inner products stand for its weights."""

from functools import partial

import numpy as np

from grafkit import Graph, spectrum
from grafkit.plugin import Affinity, Array, Rows

#: Tests use this many leading coordinates. A longer series is summed over cells of rows.
COORDINATES, MAX_CELLS = 64, 2**15
_AT_ONCE = 2**19


def of_graph(graph: Graph) -> Array:
    # Plain eigenvectors, as dividing by the degrees would blow up the outliers.
    method = {"basis": "indicator", "gmatrix": "newman", "decomposition": {"tol": 1e-4}}
    pairs = spectrum(graph, method, COORDINATES if graph.n <= 3000 else 24, at_most=True)
    # Adding the missing diagonal back makes the values those of a kernel.
    lengths = np.sqrt(np.maximum(pairs.values / graph.adjacency.max() + 1, 0))
    return (pairs.functions * lengths).astype(np.float32)


class Projection:
    """From rows to the leading principal components of a factored similarity's features."""

    def __init__(self, rows: Rows, affinity: Affinity) -> None:
        self.affinity, rank = affinity, affinity.rank or 1
        sample = affinity.features(
            rows.sample(max(min(4_000_000 // rank, 1024 if rows.n > 10_000 else 512), 256))
        )
        self._mean, centred = sample.mean(axis=0), sample - sample.mean(axis=0)
        wide = len(centred) < rank
        values, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
        # Fainter ones would be lost under the ridge of any range.
        kept = np.flatnonzero(values >= min(0.05 * values.sum() / np.sqrt(rows.n), values[-1]))[
            -COORDINATES:
        ]
        self._axes = vectors[:, kept]
        if wide:
            self._axes = centred.T @ (self._axes / np.sqrt(np.maximum(values[kept], 1e-300)))
        self._unit = np.sqrt(max(values[-1] / len(sample), 1e-12 * self._mean @ self._mean, 1e-300))

    def __call__(self, rows: Array) -> Array:
        step = max(_AT_ONCE // len(self._axes), 8)
        parts = (self.affinity.features(rows[at : at + step]) for at in range(0, len(rows), step))
        points = np.vstack([features @ self._axes for features in parts])
        return ((points - self._mean @ self._axes) / self._unit).astype(np.float32)


def cell_means(rows: Rows, cell: int, convert: "Projection | None" = None) -> Array:
    """The mean over each run of `cell` rows. A last, shorter run is left out."""
    step, end = max(8192 // cell, 1) * cell, rows.n // cell * cell
    jobs = [(start, min(start + step, end), cell) for start in range(0, end, step)]
    return np.vstack(rows.map(partial(_means, convert), jobs))


def _means(convert: Projection | None, rows: Array, cell: int) -> Array:
    values = convert(rows) if convert else rows
    return values.reshape(-1, cell, values.shape[1]).mean(axis=1)
