"""The vertices of a T-graph as points whose inner products stand for its weights."""

from functools import partial

import numpy as np

from grafkit import Graph, Method, spectrum
from grafkit.plugin import Affinity, Array, Rows, Series, notice
from grafkit_builtins.detectors.search import INTERVAL, Change

#: Tests use this many leading coordinates. A longer series is summed over cells of rows.
COORDINATES, MAX_CELLS = 64, 2**15
_AT_ONCE = 2**19


#: Beyond this many features, a formed matrix is the quicker way for a short series.
_MAX_RANK, _MAX_FORMED = 50_000, 4000
#: Plain eigenvectors, as dividing by the degrees would blow up the outliers.
PLAIN = {
    "name": "Newman",
    "basis": "indicator",
    "gmatrix": "newman",
    "decomposition": {"tol": 1e-4},
}


class Coordinates:
    """A point for each row, or for each `cell` of rows."""

    def __init__(self, series: Series) -> None:
        self._rows, self.cell = series.rows, 1
        rank = None if series.rows is None or series.method else series.affinity.rank
        self.kept: Array | None = None
        if series.rows and series.known is not None and series.n <= MAX_CELLS:
            self.kept, self.points = _without_gaps(series, series.rows.whole(), series.known)
        elif series.method:
            self.points = _by_method(series.graph, series.method)
        elif series.rows is None or rank is None or (rank > _MAX_RANK and series.n <= _MAX_FORMED):
            self.points = _of_graph(series.graph)
        else:
            self.cell = -(-series.n // MAX_CELLS)
            self._projection = Projection(series.rows, series.affinity)
            self.points = cell_means(series.rows, self.cell, self._projection)

    def in_rows(self, found: list[Change]) -> list[Change]:
        if self.kept is not None:
            kept = self.kept.tolist()
            spans = [(kept[low - 1] + 1, kept[high]) for low, high in (it.interval for it in found)]
            return [it._replace(row=kept[it.row], interval=span) for it, span in zip(found, spans)]
        if self.cell == 1:
            return found
        edges = [0, *(change.row for change in found), len(self.points)]
        return [self._to_the_row(it, *edges[at : at + 3 : 2]) for at, it in enumerate(found)]

    def _to_the_row(self, change: Change, start: int, stop: int) -> Change:
        """Among the rows of the cells around a change, by which side's mean each is nearer to."""
        cell, (low, high), row = self.cell, change.interval, change.row
        sides = self.points[start:row], self.points[row:stop]
        before, after = (side.mean(axis=0) for side in sides)
        covariance = (
            np.atleast_2d(np.cov(np.vstack([sides[0] - before, sides[1] - after]).T)) * cell
        )
        ridge = 0.01 * covariance.diagonal().mean() + 1e-9
        direction = np.linalg.solve(covariance + ridge * np.eye(len(before)), before - after)
        first = max(low - 2, (start + row + 1) // 2, row - 256) * cell
        last = min(high + 2, (row + stop) // 2, row + 256) * cell
        near = self._projection(self._rows.take(np.arange(first, last)))  # type: ignore[union-attr]
        likelihood = 2 * np.cumsum((near - (before + after) / 2) @ direction)[:-1]
        plausible = first + 1 + np.flatnonzero(likelihood >= likelihood.max() - INTERVAL)
        ends = int(plausible[0]), int(plausible[-1])
        ends = (min(ends[0], low * cell), max(ends[1], high * cell)) if high - low > 256 else ends
        return change._replace(row=first + 1 + int(likelihood.argmax()), interval=ends)


def _without_gaps(series: Series, values: Array, known: Array) -> tuple[Array, Array]:
    """The rows that count, and their points: the complete rows, if they hold nearly all cells.

    Else each column has a T-graph of its own, in which a gap counts for neither side.
    """
    if known[whole := known.all(axis=1)].size >= 0.9 * known.sum():
        return np.flatnonzero(whole), Coordinates(series.with_values(values[whole])).points
    parts, each = [], max(COORDINATES // known.shape[1], 1)
    for column, given in zip(values.T, known.T):
        own = Coordinates(series.with_values(column[given, None])).points[:, -each:]
        parts.append(np.zeros((series.n, own.shape[1]), np.float32))
        parts[-1][given] = own - own.mean(axis=0)
    return np.flatnonzero(known.any(axis=1)), np.hstack(parts)[known.any(axis=1)]


def _by_method(graph: Graph, method: Method) -> Array:
    """Each row's ties to the method's functions. Those alone may be smooth in time by design."""
    found = spectrum(graph, method, method.decomposition.k or 16, at_most=True)
    if method.basis.name not in ("bpf", "indicator"):
        notice(f"Basis {method.basis.name!r} chose what to look at, so p-values may be too small.")
    points = graph.operator @ (found.functions * np.sign(found.values))
    points *= np.linalg.norm(found.vectors, axis=0) / np.maximum(
        np.linalg.norm(points, axis=0), 1e-300
    )
    return (points / max(np.abs(points).max(), 1e-300)).astype(np.float32)


def _of_graph(graph: Graph) -> Array:
    pairs = spectrum(graph, PLAIN, COORDINATES if graph.n <= 3000 else 24, at_most=True)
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
