"""p-values for a stretch of rows that differs from the rest of its range.

The statistic is the squared whitened mean of the stretch, without each row's product with
itself. With no change, it follows a chi-squared law matched in three moments. The chance that a
search finds so high a value somewhere follows from the rate at which that process crosses a level.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln, ndtr

from grafkit.linalg.products import Array
from grafkit_builtins.detectors.dependence import residuals_between
from grafkit_builtins.detectors.timeline import Timeline, sample_runs

#: The share of the level spent on single cuts. The rest goes to stretches with two ends.
_SINGLE_SHARE = 0.7
#: A stretch is brief if it holds no more independent rows than this.
_BRIEF = 4
#: The approximation errs either way by about this factor, so p-values are raised by it.
_MARGIN = 1.5
#: In a stretch of up to _SHORT rows, a row counts as at most about _EXTREME ordinary ones.
_SHORT, _EXTREME = 256, 3
_PAIR_SAMPLE = 300


class Finding(NamedTuple):
    log_p: float
    #: Positions in the edges of the stretch's two ends. A single cut has `first` = 0.
    first: int
    last: int


def strongest(
    timeline: Timeline, edges: Array, changes: tuple[int, ...] | None, min_size: int
) -> Finding:
    """The best-supported stretch between two of `edges`, whose ends bound the range tested.

    Dependence is measured between `changes`: the edges and any others. None assumes independence.
    """
    test = _RangeTest(timeline, edges, changes)
    first, last = np.triu_indices(len(edges) - 1, 1)
    inside = (edges[last] - edges[first]).astype(float)
    stretch = test.sums[last] - test.sums[first]
    contrast = test.contrast(stretch, test.own[last] - test.own[first], inside)
    damping = _damping(stretch, test.inflation_for(inside[:, None]))
    height, freedom = test.null.as_chi_squared(contrast / damping, inside, test.length - inside)
    depth = np.where(height > freedom, height - freedom * (1 + np.log(height / freedom)), 0)
    findings = []
    for family in filter(len, map(np.flatnonzero, (first == 0, first > 0))):
        at = family[np.argmax(depth[family])]
        value = min(contrast[at], test.tempered_contrast(edges[first[at]], edges[last[at]]))
        factor, memory = test.dependence(stretch[at], inside[at])
        level, degrees = test.null.as_chi_squared(
            value / factor, inside[at], test.length - inside[at], memory
        )
        log_p = _search_log_p(
            level, degrees, test.length, min_size, inside[at] if first[at] else None
        )
        # Each range gets the share of the level that its length has of the series.
        findings.append(
            Finding(log_p + np.log(timeline.n / test.length), int(first[at]), int(last[at]))
        )
    return min(findings)


class _RangeTest:
    """One range of rows, whitened and centred."""

    def __init__(self, timeline: Timeline, edges: Array, changes: tuple[int, ...] | None) -> None:
        self.timeline, self.start, self.stop = timeline, int(edges[0]), int(edges[-1])
        self.length, index = self.stop - self.start, sample_runs(self.start, self.stop)
        self.whitener = timeline.whitener(self.start, self.stop)
        points = timeline.whitened_sample(self.start, self.stop)
        self.null, offsets = _Null(points), edges - self.start
        sums = timeline.running_sums(edges)
        #: Running sums of the points at the edges, and of their squared lengths.
        self.sums = (
            sums - sums[0] - np.outer(offsets / self.length, sums[-1] - sums[0])
        ) @ self.whitener.matrix
        self.own = offsets * self.null.own.mean()
        if len(index) == self.length:
            self.own = np.append(0, np.cumsum(self.null.own))[offsets]
        self.inflation, self.residuals = np.ones(points.shape[1]), None
        if changes is not None:
            self.residuals = residuals_between(timeline, changes)
            self.inflation = self.residuals.inflation()

    def contrast(self, stretch: Array, own: Any, inside: Any) -> Array:
        """The statistic, from a stretch's sum, its squared lengths' sum, and its length."""
        square, outside = np.sum(stretch**2, axis=-1), self.length - inside
        within = (square - own) / (inside - 1) / inside
        within += (square - self.own[-1] + own) / (outside - 1) / outside
        return (within * inside * outside + 2 * square) / self.length + self.null.mean

    def tempered_contrast(self, start: int, stop: int) -> float:
        """For a short stretch, the contrast with its most extreme rows pulled in.

        Two or three outliers that happen to lie close in time would otherwise make a segment.
        """
        if start == self.start and self.stop - stop < stop - start:
            start, stop = stop, self.stop
        if stop - start > min(_SHORT, self.length / 10):
            return np.inf
        points = self.whitener(self.timeline.coordinates(np.arange(start, stop)))
        squares = np.einsum("ij,ij->i", points, points)
        limit = _EXTREME * self.null.mean + (stop - start)
        total = np.sqrt(limit / np.maximum(squares, limit)) @ points
        return float(self.contrast(total, np.minimum(squares, limit).sum(), stop - start))

    def inflation_for(self, inside: Any) -> Array:
        """However strong the dependence, a mean varies no more than one row does."""
        return np.minimum(self.inflation, np.minimum(inside, self.length - inside))

    def dependence(self, stretch: Array, inside: float) -> tuple[float, float]:
        """What dependence multiplies this stretch's contrast by, and how many rows count as one."""
        inflation, shorter = self.inflation_for(inside), min(inside, self.length - inside)
        direction = stretch / inflation
        if self.residuals is None or not direction.any():
            return 1.0, 1.0
        # One slow direction among many hides from the coordinates, but is where a search goes.
        along, share = self.residuals.along(direction)
        allowed = (stretch @ direction) / (direction @ direction)
        usual, memory = (
            _damping(stretch, inflation) * max(min(along, shorter) / allowed, 1),
            inflation.max(),
        )
        # A brief excursion lasts as long as the slowest coordinate lets it, whichever shows it.
        brevity = min(_BRIEF * memory / shorter, 1)
        return float(1 + share * (usual + brevity * max(memory - usual, 0) - 1)), memory


def _damping(stretch: Array, inflation: Array) -> Array:
    """The mean inflation, weighted as the coordinates contribute to the stretch."""
    squares = stretch**2 + 1e-300
    return squares.sum(axis=-1) / (squares / inflation).sum(axis=-1)


def cut_contrasts(timeline: Timeline, start: int, stop: int, cuts: Array) -> Array:
    """The squared whitened difference between the two sides of each cut, in chi-squared units."""
    sums = timeline.running_sums(np.array([start, *cuts, stop]))
    share = (cuts - start) / (stop - start)
    excess = sums[1:-1] - sums[0] - np.outer(share, sums[-1] - sums[0])
    left = excess @ timeline.whitener(start, stop).matrix
    return np.einsum("ij,ij->i", left, left) / (share * (1 - share) * (stop - start))


class _Null:
    """Moments of the statistic when rows are exchangeable, from the products of sampled pairs."""

    def __init__(self, points: Array) -> None:
        self.own = np.einsum("ij,ij->i", points, points)
        self.mean = self.own.sum() / (len(points) - 1)
        picked = points[np.linspace(0, len(points) - 1, min(len(points), _PAIR_SAMPLE)).astype(int)]
        k, pairs = len(picked), picked @ picked.T
        np.fill_diagonal(pairs, 0)
        sums = pairs.sum(axis=1)
        pairs += sums.sum() / (k - 1) / (k - 2) - (sums[:, None] + sums) / (k - 2)
        np.fill_diagonal(pairs, 0)
        self.square = np.sum(pairs**2) / k / (k - 3)
        self.cube = np.sum(pairs**2 * pairs) / k / (k - 1)
        self.triangle = np.sum(pairs @ pairs * pairs) / k / (k - 1) / (k - 2)
        if len(points) > k:
            # Rare rows escape the small sample, and it is their pairs that make the tail.
            variances, count = points.var(axis=0), len(points)
            rare = np.argpartition(self.own, -k)[-k:]
            among_rare = points[rare] @ points[rare].T
            np.fill_diagonal(among_rare, 0)
            self.cube = max(self.cube, 0) + np.sum(among_rare**2 * among_rare) / count**2
            self.square = np.sum(variances**2) - np.sum(self.own**2) / count**2
            self.triangle = max(
                self.triangle, np.sum(variances**3) - 3 * np.sum(variances**2) * self.mean / count
            )
        # Rows that are all alike still have a scale on which a difference is a difference.
        self.square = max(self.square, np.sum(self.own**2) / len(points) ** 2, 1e-6)

    def as_chi_squared(
        self, contrast: Any, inside: Array, outside: Array, memory: float = 1.0
    ) -> tuple[Array, Array]:
        """The contrast as a chi-squared value, and that law's degrees of freedom.

        A short stretch is more skewed, the more so if `memory` rows count as one.
        """
        length = inside + outside
        pairs = 1 / inside / (inside - 1) + 1 / outside / (outside - 1) + 2 / inside / outside
        deviation = np.sqrt(2 * self.square * pairs) * inside * outside / length
        lopsided = (outside - inside) ** 2 / (inside * outside * length)
        third = 8 * max(self.triangle, 0) + 4 * max(self.cube, 0) * lopsided * memory
        freedom = 8 / np.maximum(third / (2 * self.square) ** 1.5, 0.1) ** 2
        height = freedom + (contrast - self.mean) / deviation * np.sqrt(2 * freedom)
        return np.maximum(height, 1e-9), freedom


def _search_log_p(
    height: Array, freedom: Array, length: int, min_size: int, width: float | None
) -> float:
    """The chance of this height among all cuts, or among all stretches if `width` is given."""
    if height <= freedom + 1:
        return 0.0
    log_density = freedom / 2 * np.log(height / 2) - height / 2 - gammaln(freedom / 2)
    pull = 1 - freedom / height
    tail = gammaincc(freedom / 2, height / 2) / np.exp(log_density) if log_density > -600 else 0
    low, high = (min_size, length / 2) if width is None else (width / 2**0.5, width * 2**0.5)
    bounds = np.geomspace(max(low, min_size) - 0.5, min(high, length - min_size) + 0.5, 65)
    widths = np.sqrt(bounds[1:] * bounds[:-1])
    speed = length / widths / (length - widths)
    crossing = speed * _overshoot(np.sqrt(height * speed) * pull)
    if width is None:
        rate = (tail + 2 * pull * crossing @ np.diff(bounds)) / _SINGLE_SHARE
    else:
        band = height * pull**3 * ((length - widths) * crossing**2 / 2) @ np.diff(bounds)
        rate = (tail + band) * np.log2(length / min_size) / (1 - _SINGLE_SHARE)
    return float(log_density + np.log(_MARGIN * rate))


def _overshoot(step: Array) -> Array:
    """Siegmund's factor: a process seen at whole rows crosses a level less often."""
    half = step / 2
    return (
        (ndtr(half) - 0.5)
        / half
        / (half * ndtr(half) + np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi))
    )
