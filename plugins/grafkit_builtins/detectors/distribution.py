"""Changes in the distribution of rows, and the rule that says which of them count.

Where rows are exchangeable between the changes, significance is enough. Real noise seldom is, and
then a change must also be large, and significant beside the noise's long-run variance.
"""

import numpy as np

from grafkit.plugin import Array, Series
from grafkit_builtins.detectors.coordinates import Coordinates
from grafkit_builtins.detectors.features import Features, residuals_between
from grafkit_builtins.detectors.search import Change, Search

#: What a change must add to the trace of the G-matrix: in exchangeable rows so many times log n,
#: and in others so much. The unit is the root mean square weight between two rows, by which the
#: trace varies at a random cut.
_SMALL, _LARGE = 1.4, 40
#: Memory is looked for over so many lags, and must be so many standard errors from none.
_LAGS, _CLEAR = 10, 3


class Distribution:
    def __init__(
        self, series: Series, size: int, level: float, exchangeable: bool | None, period: int
    ) -> None:
        """`exchangeable` None leaves that to the rows. The parts of a `period` are no segments."""
        self._coordinates = Coordinates(series)
        points, cell = self._coordinates.points, self._coordinates.cell
        self.m, short = points.shape[1], max(-(-size // cell), 2)
        n, unit = len(points), _spread(points)
        # In a short series, even a plain change has few rows to add.
        small, large = unit * min(_SMALL * np.log(n), n / 16), unit * min(_LARGE, n / 16)
        self._search = self._ranking = Search(Features(points, short, small), level)
        if exchangeable is None:
            exchangeable = not (_is_smooth(points) or _has_memory(points, self._search.significant))
        if not exchangeable:
            short = min(max(short, 2 * period // cell), len(points) // 2)
            # A regime that comes and goes shows its size only once its neighbours are cut too.
            edges = Search(Features(points, short, large / 2), level).significant
            edges = Search(Features(points, short, large), level, edges).significant
            measure = Features(points, short, large, _inflation(points, edges))
            self._search = Search(measure, level, edges)

    def changes(self, count: int | None) -> list[Change]:
        return self._coordinates.in_rows(self._search.changes(count, self._ranking))


def _spread(points: Array) -> float:
    centred = points - points.mean(axis=0)
    return float(np.linalg.norm(centred.T @ centred)) / len(points)


def _is_smooth(points: Array) -> bool:
    """Whether rows plainly differ less from the last than from the one before it."""
    near, far = (
        np.sort(np.sum((points[lag:] - points[:-lag]) ** 2, axis=1))[len(points) // 2 - 1]
        for lag in (1, 2)
    )
    return bool(far > near * (1 + 4 * _CLEAR / len(points) ** 0.5) > 0)


def _has_memory(points: Array, edges: list[int]) -> bool:
    """By the sum of the first autocorrelations within segments, of the points or their lengths."""
    n, lags = len(points), min(_LAGS, len(points) // 20 + 1)
    centred = residuals_between(points, edges)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    for rest in centred, residuals_between(lengths, edges):
        sums, covariance = np.cumsum(rest, axis=0, dtype=float), rest.T @ rest / n
        seen = np.sum(rest[:-lags] * (sums[lags:] - sums[:-lags]))
        # Each segment's mean has taken this much with it.
        seen += lags * (len(edges) - 1) * covariance.trace()
        # Rows of unequal spread make the products vary more than their covariance says.
        error = max(n * np.sum(covariance**2), np.sum(np.sum(rest[1:] * rest[:-1], axis=1) ** 2))
        if seen > _CLEAR * np.sqrt(lags * error) > 1e-6 * n * points.var(axis=0).sum():
            return True
    return False


def _inflation(points: Array, edges: list[int]) -> Array:
    """Each coordinate's long-run variance over its variance, within segments (Bartlett)."""
    rest, n = residuals_between(points, edges), len(points)
    length = np.sum(np.diff(edges) ** 2.0) / n
    width = int(max(min(np.sqrt(n), length / 4), 2))
    sums = np.cumsum(rest, axis=0, dtype=float)
    # Taking off the segments' means has taken this much off each window's variance.
    windows = np.mean((sums[width:] - sums[:-width]) ** 2, axis=0) / max(1 - width / length, 0.5)
    return np.maximum(windows / width / (rest.var(axis=0) + 1e-30), 1)
