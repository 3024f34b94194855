"""Changes in the distribution of rows or residuals, through their T-graph."""

import numpy as np
from scipy.special import ndtri

from grafkit.plugin import Array, Series
from grafkit_builtins.detectors import coordinates
from grafkit_builtins.detectors.features import Features, inflation_between
from grafkit_builtins.detectors.search import INTERVAL, Change, Search

#: Beyond this many features, a formed matrix is the quicker way for a short series.
_MAX_RANK, _MAX_FORMED = 50_000, 4000
_MAX_BURST, _GRID, _ROUNDS = 30, 1024, 4
#: For so few columns, how fast each one moves is measured too.
_FEW_COLUMNS = 4


class Distribution:
    def __init__(self, series: Series, size: int, level: float, independent: bool) -> None:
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
        if (
            rows is not None
            and self._cell == 1
            and len(rows.columns) <= _FEW_COLUMNS
            and not independent
        ):
            points = np.hstack([points, _paces(rows.take(np.arange(rows.n)), points)])
        short = max(-(-size // self._cell), 2)
        self.search = Search(Features(points, short), level)
        self._edges = self.search.significant()
        # Fewer changes leave more of any dependence in view, so look again until none drops out.
        for _ in range(0 if independent else _ROUNDS):
            if (
                len(self._edges) == 2
                or (inflation := inflation_between(points, self._edges)) is None
            ):
                break
            self.search, earlier = Search(Features(points, short, inflation), level), self._edges
            if len(edges := self.search.significant()) >= len(earlier):
                self._edges = edges
                break
            self._edges = edges

    def changes(self, count: int | None, skip_bursts: bool = False) -> list[Change]:
        edges = self._edges if count is None else self._best(count, skip_bursts)
        found = self.search.changes(edges)
        return (
            found
            if self._cell == 1
            else [self._to_the_row(c, *edges[at : at + 3 : 2]) for at, c in enumerate(found)]
        )

    def _best(self, count: int, skip_bursts: bool) -> list[int]:
        """The `count` cuts that keep most of the weight within segments, by dynamic programming."""
        n, size = len(self._plain), self.search.measure.min_size
        # Left alone, the objective spends a fixed count on bursts of near-identical rows.
        shortest = max(size, min(n // 100, _MAX_BURST, n // (count + 1)) * skip_bursts)
        even = np.arange(1, count + 1) * n // (count + 1)  # so that some solution exists
        cuts = np.unique([*range(0, n, n // _GRID + 1), *self._edges, *even])
        sums = np.vstack([np.zeros(self.m), np.cumsum(self._plain, axis=0, dtype=float)])[cuts]
        gram, lengths = sums @ sums.T, cuts - cuts[:, None]
        gain = (np.add.outer(gram.diagonal(), gram.diagonal()) - 2 * gram) / np.maximum(lengths, 1)
        gain[lengths < shortest] = -np.inf
        totals, choices = gain[0], []
        for _ in range(count):
            options = totals[:, None] + gain
            choices.append(options.argmax(axis=0))
            totals = options.max(axis=0)
        path = [len(cuts) - 1]
        for choice in reversed(choices):
            path.append(choice[path[-1]])
        edges, reach = [0, *cuts[path[::-1]].tolist()], n // _GRID + 1
        for at in range(1, count + 1):
            scores = self.search.measure.scores(edges[at - 1], edges[at + 1])
            rows = edges[at - 1] + size + np.arange(len(scores))
            edges[at] = int(
                rows[np.argmax(np.where(abs(rows - edges[at]) <= reach, scores, -np.inf))]
            )
        return edges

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
        return Change(first + 1 + int(likelihood.argmax()), change.log_p, ends)


def _paces(values: Array, like: Array) -> Array:
    """The size of each row's step from the last, in ranks. It falls when noise gains memory."""
    ordered = np.sort(values, axis=0)
    ranks = [
        np.searchsorted(o, v, "left") + np.searchsorted(o, v, "right")
        for o, v in zip(ordered.T, values.T)
    ]
    scores = ndtri(np.transpose(ranks) / (2 * len(values)))
    steps = np.abs(np.diff(scores, axis=0, prepend=scores[1:2])) ** 0.5
    return (steps * like.std(axis=0).max() / np.maximum(steps.std(axis=0), 0.3) / 2).astype(
        like.dtype
    )
