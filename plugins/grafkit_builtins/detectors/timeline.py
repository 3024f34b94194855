"""An ordered graph as the detector sees it: exact sums over segments, and a few coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.series.memo import RowMemo
from grafkit.series.rows import BLOCK, Rows, sample_runs
from grafkit.series.similarity import Affinity, feature_chunks
from grafkit.tasks.spectra import spectrum
from grafkit_builtins.detectors.windows import Peak, Whitener, window_peaks

#: Tests use at most this many leading coordinates. Placing a change uses the whole graph.
COORDINATES = 128
GRID = 1024


class Timeline(ABC):
    n: int
    #: Row numbers from 0 to n at which sums are cheap.
    grid: Array
    #: Where short windows differ from their neighbours.
    short_peaks: list[Peak]

    @abstractmethod
    def association(self, edges: Array) -> tuple[Array, Array]:
        """The weight between each two of the segments that `edges` bound, and their volumes."""

    @abstractmethod
    def split_scores(self, start: int, stop: int, cuts: Array) -> Array:
        """The normalised association of the two parts of [start, stop), for each cut."""

    @abstractmethod
    def coordinates(self, index: Array) -> Array:
        """Rows as points whose inner products stand for the weights."""

    @abstractmethod
    def running_sums(self, edges: Array) -> Array:
        """The sum of the coordinates of all rows before each edge."""

    @cached_property
    def whitener(self) -> Callable[[int, int], Whitener]:
        """The whitener of the rows from a start to a stop."""
        return lru_cache(256)(lambda *ends: Whitener.of(self._sample(*ends)))

    @cached_property
    def whitened_sample(self) -> Callable[[int, int], Array]:
        """The coordinates of `sample_runs(start, stop)`, whitened for that range."""
        return lru_cache(4)(lambda *ends: self.whitener(*ends)(self._sample(*ends)))

    def _sample(self, start: int, stop: int) -> Array:
        return self.coordinates(sample_runs(start, stop))

    def grid_between(self, low: int, high: int, most: int = GRID) -> Array:
        """Ascending cheap positions from `low` to `high`, both included."""
        inner = self.grid[(self.grid > low) & (self.grid < high)]
        return np.unique([low, *inner[:: len(inner) // most + 1], high])


def normalised(within: Array, volume: Array) -> Array:
    return np.divide(within, volume, out=np.zeros_like(within), where=volume > 0)


class StoredTimeline(Timeline):
    """For a graph whose weights are in memory."""

    def __init__(self, graph: Graph, min_size: int) -> None:
        self.n, self.weights, self.degrees = graph.n, graph.adjacency, graph.degrees
        self.grid = np.unique([*range(0, self.n, self.n // GRID + 1), self.n])
        # Plain eigenvectors, as dividing by the degrees would blow up the outliers.
        k = min(COORDINATES if self.n <= 3000 else 24, int(np.count_nonzero(self.degrees)) - 1)
        pairs = spectrum(
            graph, {"basis": "indicator", "gmatrix": "newman", "decomposition": {"tol": 1e-4}}, k
        )
        # Adding the missing diagonal back makes the values those of a kernel.
        self.points = pairs.functions * np.sqrt(np.maximum(pairs.values + self.weights.max(), 0))
        self.sums = np.cumsum(np.vstack([0 * self.points[0], self.points]), axis=0)
        whitener = self.whitener(0, self.n)
        self.short_peaks = window_peaks(
            self.sums, np.arange(self.n + 1), whitener, min_size, self.grid[1] * 4, self.n
        )

    def association(self, edges: Array) -> tuple[Array, Array]:
        rows = np.arange(edges[0], edges[-1])
        members = sp.csr_array(
            (np.ones(len(rows)), rows, edges - edges[0]), (len(edges) - 1, self.n)
        )
        return (members @ self.weights @ members.T).toarray(), members @ self.degrees

    def split_scores(self, start: int, stop: int, cuts: Array) -> Array:
        block, at = self.weights[start:stop, start:stop], cuts - start
        earlier, own = sp.tril(block, -1, "csr"), block.diagonal()
        left = np.cumsum(2 * earlier.sum(axis=1) + own)[at - 1]
        right = np.cumsum((2 * earlier.sum(axis=0) + own)[::-1])[::-1][at]
        volume = np.cumsum(self.degrees[start:stop])
        return normalised(left, volume[at - 1]) + normalised(right, volume[-1] - volume[at - 1])

    def coordinates(self, index: Array) -> Array:
        return self.points[index]

    def running_sums(self, edges: Array) -> Array:
        return self.sums[edges]


class FactoredTimeline(Timeline):
    """For a similarity with features: one pass stores their running sums along the grid."""

    def __init__(self, rows: Rows, affinity: Affinity, min_size: int) -> None:
        self.n, self.rows, self.affinity = rows.n, rows, affinity
        rank = affinity.rank or 1
        cell = min(self.n // min(GRID, max(30_000_000 // rank, 64)) + 1, BLOCK)
        self.grid = np.unique([*range(0, self.n, cell), self.n])
        sample = affinity.features(rows.sample(min(2048, max(4_000_000 // rank, 256))))
        self.axes = _principal_axes(sample)
        whitener = Whitener.of(sample @ self.axes)
        # Blocks overlap, so that a window may straddle their border.
        size, overlap = BLOCK // cell * cell, min(4 * cell, BLOCK // 8)
        jobs = [(a, min(a + size + overlap, self.n), a) for a in range(0, self.n, size)]
        parts = rows.map(
            partial(_survey, affinity, self.axes, whitener, cell, size, min_size, self.n), jobs
        )
        cells = np.vstack([np.zeros(rank + 1), *(part[0] for part in parts)])
        #: Running sums of the features; the last column is that of each row's weight to itself.
        self.table = np.cumsum(cells, axis=0)
        self.short_peaks = [peak for part in parts for peak in part[1]]
        self._known: dict[int, Array] = {}
        self._points = RowMemo(self.axes.shape[1])

    def association(self, edges: Array) -> tuple[Array, Array]:
        parts = np.diff(self._running(edges), axis=0)
        return parts[:, :-1] @ parts[:, :-1].T - np.diag(parts[:, -1]), self._volume(parts)

    def split_scores(self, start: int, stop: int, cuts: Array) -> Array:
        sums = self._running(np.array([start, *cuts, stop]))
        return sum(  # type: ignore[return-value]
            normalised(
                np.einsum("ij,ij->i", part[:, :-1], part[:, :-1]) - part[:, -1], self._volume(part)
            )
            for part in (sums[1:-1] - sums[0], sums[-1] - sums[1:-1])
        )

    def coordinates(self, index: Array) -> Array:
        return self._points.get(index, self._projected)

    def _projected(self, index: Array) -> Array:
        chunks = feature_chunks(self.affinity, self.rows.take(index))
        return np.vstack([features @ self.axes for _, features, _ in chunks])

    def running_sums(self, edges: Array) -> Array:
        return self._running(edges)[:, :-1] @ self.axes

    def _volume(self, parts: Array) -> Array:
        return parts[:, :-1] @ self.table[-1, :-1] - parts[:, -1]

    def _running(self, edges: Array) -> Array:
        """Running sums anywhere: the grid's, plus the rows from there on."""
        cells = np.searchsorted(self.grid, edges, "right") - 1
        sums, offsets = self.table[cells], edges - self.grid[cells]
        for at in np.flatnonzero(offsets):
            if edges[at] in self._known:
                sums[at], offsets[at] = self._known[edges[at]], 0
        groups = [
            np.flatnonzero((cells == cell) & (offsets > 0))
            for cell in np.unique(cells[offsets > 0])
        ]
        jobs = [(int(self.grid[cells[g[0]]]), int(edges[g].max()), offsets[g]) for g in groups]
        for group, part in zip(groups, self.rows.map(partial(_partial_sums, self.affinity), jobs)):
            sums[group] += part
        if len(self._known) * sums.shape[1] > 10_000_000:
            self._known.clear()
        self._known.update((edges[at], sums[at].copy()) for group in groups for at in group)
        return sums


def _principal_axes(sample: Array) -> Array:
    centred = sample - sample.mean(axis=0)
    wide = len(centred) < centred.shape[1]
    values, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    kept = np.flatnonzero(values >= 1e-9 * max(values[-1], 0))[-COORDINATES:]
    if not wide:
        return vectors[:, kept]
    return centred.T @ (vectors[:, kept] / np.sqrt(np.maximum(values[kept], 1e-300)))


def _partial_sums(affinity: Affinity, rows: Array, lengths: Array) -> Array:
    sums = np.zeros((len(lengths), (affinity.rank or 1) + 1))
    for part, features, own in feature_chunks(affinity, rows):
        included = (np.arange(part.start, part.stop) < lengths[:, None]).astype(float)
        sums += np.column_stack([included @ features, included @ own])
    return sums


def _survey(
    affinity: Affinity,
    axes: Array,
    whitener: Whitener,
    cell: int,
    size: int,
    min_size: int,
    n: int,
    rows: Array,
    start: int,
) -> tuple[Array, list[Peak]]:
    """The feature sums of a block's cells, and the peaks among its short windows."""
    # In a long series, windows that move in steps of the shortest segment are fine enough.
    strip = min_size if n > BLOCK else 1
    count = -(-min(size, len(rows)) // cell)
    cells = np.zeros((count + 1, len(axes) + 1))
    strips = np.zeros((-(-len(rows) // strip) + 1, axes.shape[1]))
    for part, features, own in feature_chunks(affinity, rows):
        numbers = np.arange(part.start, part.stop)
        where, add = _adder(np.minimum(numbers // cell, count))
        cells[where] += np.column_stack([add @ features, add @ own])
        where, add = _adder(1 + numbers // strip)
        strips[where] += (add @ features) @ axes
    positions = start + np.minimum(np.arange(len(strips)) * strip, len(rows))
    widths = min_size // strip, min(4 * cell, BLOCK // 8) // strip
    return cells[:count], window_peaks(strips.cumsum(axis=0), positions, whitener, *widths, n)


def _adder(groups: Array) -> tuple[slice, sp.csc_array]:
    """The range of the ascending `groups`, and the matrix that sums rows by group."""
    first, size = groups[0], len(groups)
    add = sp.csc_array((np.ones(size), groups - first, np.arange(size + 1)))
    return slice(first, groups[-1] + 1), add
