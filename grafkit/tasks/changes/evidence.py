"""p-values for a stretch of rows that differs from the rest of its range.

The statistic is the squared whitened mean of the stretch, without each row's product with
itself. With no change, it follows a chi-squared law matched in three moments. The chance that a
search finds so high a value somewhere follows from the rate at which that process crosses a level.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln, ndtr

from grafkit.core.products import Array
from grafkit.tasks.changes.dependence import Residuals
from grafkit.tasks.changes.timeline import Timeline, sample_runs

#: The share of the level spent on single cuts. The rest goes to stretches with two ends.
_SINGLE_SHARE = 0.7
#: A stretch is brief if it holds no more independent rows than this.
_BRIEF = 4
#: The approximation errs either way by about this factor, so p-values are raised by it.
_MARGIN = 1.5
_PAIR_SAMPLE = 300


class Finding(NamedTuple):
    log_p: float
    #: Positions in the edges of the stretch's two ends. A single cut has `first` = 0.
    first: int
    last: int


def strongest(
    timeline: Timeline, edges: Array, others: Array, min_size: int, independent: bool
) -> Finding:
    """The best-supported stretch between two of `edges`, whose ends bound the range tested.

    `others` are further changes in the range. They are not tested, but not taken for dependence.
    """
    length = int(edges[-1] - edges[0])
    index = sample_runs(edges[0], edges[-1])
    whitener = timeline.whitener(edges[0], edges[-1])
    points = whitener(timeline.sample(edges[0], edges[-1]))
    null = _Null(points)
    sums = timeline.running_sums(edges)
    centre = (sums[-1] - sums[0]) / length
    sums = (sums - sums[0] - np.outer(edges - edges[0], centre)) @ whitener.matrix
    inflation, residuals = np.ones(points.shape[1]), None
    if not independent:
        every = np.union1d(edges, others)
        means = np.diff(timeline.running_sums(every), axis=0) / np.diff(every)[:, None]
        residuals = Residuals.of(points, index, every, whitener(means))
        inflation = residuals.inflation()

    first, last = np.triu_indices(len(edges) - 1, 1)
    inside = (edges[last] - edges[first]).astype(float)
    outside = length - inside
    stretch = sums[last] - sums[first]
    # However strong the dependence, a mean varies no more than one row does.
    inflation = np.minimum(inflation, np.minimum(inside, outside)[:, None])
    square = np.einsum("ij,ij->i", stretch, stretch)
    own = inside * null.mean
    if len(index) == length:
        running = np.append(0, np.cumsum(null.own))[edges - edges[0]]
        own = running[last] - running[first]
    rest = length * null.own.mean() - own
    contrast = (square - own) / (inside - 1) / inside + (square - rest) / (outside - 1) / outside
    contrast = (contrast + 2 * square / inside / outside) * inside * outside / length + null.mean
    direction = stretch / inflation
    damping = np.maximum(square, 1e-300) / np.maximum(
        np.einsum("ij,ij->i", stretch, direction), 1e-300
    )

    height, freedom = null.as_chi_squared(contrast / damping, inside, outside)
    depth = np.where(height > freedom, height - freedom * (1 + np.log(height / freedom)), 0)
    findings = []
    for family in (first == 0, first > 0):
        if not family.any():
            continue
        at = np.flatnonzero(family)[np.argmax(depth[family])]
        factor, memory, towards = 1.0, 1.0, direction[at]
        if residuals and towards.any():
            # One slow direction among many hides from the coordinates, but is where a search goes.
            along, share = residuals.along(towards)
            allowed = (stretch[at] @ towards) / (towards @ towards)
            excess = max(min(along, inside[at], outside[at]) / allowed, 1)
            usual, memory = damping[at] * excess, inflation[at].max()
            # A brief excursion lasts as long as the slowest coordinate lets it, whichever shows it.
            brevity = min(_BRIEF * memory / min(inside[at], outside[at]), 1)
            factor = 1 + share * (usual + brevity * max(memory - usual, 0) - 1)
        level, degrees = null.as_chi_squared(contrast[at] / factor, inside[at], outside[at], memory)
        log_p = _search_log_p(level, degrees, length, min_size, inside[at] if first[at] else None)
        # Each range gets the share of the level that its length has of the series.
        findings.append(Finding(log_p + np.log(timeline.n / length), int(first[at]), int(last[at])))
    return min(findings)


def cut_contrasts(timeline: Timeline, start: int, stop: int, cuts: Array) -> Array:
    """The squared whitened difference between the two sides of each cut, in chi-squared units."""
    sums, share = (
        timeline.running_sums(np.array([start, *cuts, stop])),
        (cuts - start) / (stop - start),
    )
    left = (sums[1:-1] - sums[0] - np.outer(share, sums[-1] - sums[0])) @ timeline.whitener(
        start, stop
    ).matrix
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
            # Rare rows escape the small sample; the covariance of all points has them.
            variances, count = points.var(axis=0), len(points)
            self.square = np.sum(variances**2) - np.sum(self.own**2) / count**2
            self.triangle = max(
                self.triangle, np.sum(variances**3) - 3 * np.sum(variances**2) * self.mean / count
            )
        # Rows that are all alike still have a scale on which a difference is a difference.
        self.square = max(self.square, np.sum(self.own**2) / len(points) ** 2, 1e-6)

    def as_chi_squared(
        self, contrast: Array, inside: Array, outside: Array, memory: float = 1.0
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
