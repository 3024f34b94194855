"""Changes in the distribution of rows or residuals, through their T-graph."""

from typing import Literal

import numpy as np

from grafkit.plugin import Series
from grafkit_builtins.detectors import coordinates
from grafkit_builtins.detectors.features import Features, inflation_between
from grafkit_builtins.detectors.search import INTERVAL, Change, Search

#: Beyond this many features, a formed matrix is the quicker way for a short series.
_MAX_RANK, _MAX_FORMED = 50_000, 4000
_ROUNDS = 4

#: "whitened" rows have had their memory modelled. That of "dependent" ones is measured here.
RowsAre = Literal["independent", "whitened", "dependent"]


class Distribution:
    def __init__(self, series: Series, size: int, level: float, rows_are: RowsAre) -> None:
        self._series, self._size, rows = series, size, series.rows
        self._cell, self._projection = 1, None
        rank = None if rows is None else series.affinity.rank
        if rows is None or rank is None or (rank > _MAX_RANK and series.n <= _MAX_FORMED):
            self._plain = coordinates.of_graph(series.graph)
        else:
            self._cell = -(-series.n // coordinates.MAX_CELLS)
            self._projection = coordinates.Projection(rows, series.affinity)
            self._plain = coordinates.cell_means(rows, self._cell, self._projection)
        points, self.m = self._plain, self._plain.shape[1]
        least = None if rows_are == "independent" else np.ones(self.m)
        short = max(-(-size // self._cell), 2)
        self.search = Search(Features(points, short, least), level)
        # Memory differs between segments, and would reorder changes of plainly different sizes.
        self._ranking = Search(Features(points, short), level) if rows_are == "dependent" else None
        # Fewer changes leave more of any dependence in view, so look again until none drops out.
        for _ in range(_ROUNDS if rows_are == "dependent" else 0):
            earlier = self.search.significant
            if len(earlier) == 2 or (inflation := inflation_between(points, earlier)) is None:
                break
            self.search = Search(Features(points, short, inflation), level)
            if len(self.search.significant) >= len(earlier):
                break

    def changes(self, count: int | None) -> list[Change]:
        found = self.search.changes(count, self._ranking)
        if self._cell == 1:
            return found
        edges = [0, *(change.row for change in found), len(self._plain)]
        return [self._to_the_row(c, *edges[at : at + 3 : 2]) for at, c in enumerate(found)]

    def _to_the_row(self, change: Change, start: int, stop: int) -> Change:
        """Among the rows of the cells around a change, by which side's mean each is nearer to."""
        assert self._projection is not None and self._series.rows is not None
        cell, (low, high), points = self._cell, change.interval, self._plain
        before, after = (
            points[start : change.row].mean(axis=0),
            points[change.row : stop].mean(axis=0),
        )
        rest = np.vstack([points[start : change.row] - before, points[change.row : stop] - after])
        covariance = np.atleast_2d(np.cov(rest.T)) * cell
        ridge = 0.01 * np.trace(covariance) / self.m + 1e-9
        direction = np.linalg.solve(covariance + ridge * np.eye(self.m), before - after)
        first = max(low - 2, (start + change.row + 1) // 2, change.row - 256) * cell
        last = min(high + 2, (change.row + stop) // 2, change.row + 256) * cell
        near = self._projection(self._series.rows.take(np.arange(first, last)))
        likelihood = 2 * np.cumsum((near - (before + after) / 2) @ direction)[:-1]
        plausible = first + 1 + np.flatnonzero(likelihood >= likelihood.max() - INTERVAL)
        ends = int(plausible[0]), int(plausible[-1])
        ends = (min(ends[0], low * cell), max(ends[1], high * cell)) if high - low > 256 else ends
        return change._replace(row=first + 1 + int(likelihood.argmax()), interval=ends)
