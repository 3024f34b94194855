"""What is measured on rows or residuals: whether a stretch is tied more to itself than to the rest.

Vertices are points whose inner products are the T-graph's weights. Within a range they are
whitened. The statistic is the squared difference between the mean points of a stretch and of the
rest, without each point's product with itself.
"""

from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.detectors import bound
from grafkit_builtins.detectors.search import Finding, Measure

#: Of the total variance over the root of the length. It keeps faint directions from adding noise.
_RIDGE = 0.4
#: A row counts as at most this many ordinary ones, so that two outliers make no segment.
_EXTREME = 3
#: The share of the level spent on single cuts. The rest goes to stretches with two ends.
_SINGLE_SHARE = 0.7
#: Three moments fix the tail only to within about this factor, so p-values are raised by it.
_MARGIN = 1.5
_SAMPLE, _RARE = 2000, 100


class Features(Measure):
    def __init__(
        self, points: Array, min_size: int, least: float = 0, inflation: Array | None = None
    ) -> None:
        """A change must add `least` to the trace. `inflation` is each coordinate's long-run
        variance over its variance, and None takes the rows to be independent.
        """
        self.points, self.n, self.min_size = points, len(points), min_size
        # Enough ranges to hold the series a few times over.
        self._range = lru_cache(max(2**24 // points.size, 4))(
            lambda start, stop: _Range(points[start:stop], least, inflation)
        )

    def strongest(self, start: int, stop: int) -> Finding:
        test, length, size = self._range(start, stop), stop - start, self.min_size
        cuts, share = bound.trial_cuts(length, size), length / self.n
        log_p, _ = test.best(0 * cuts, cuts, _SINGLE_SHARE * share)
        findings = [Finding(log_p, (start + size + int(np.argmax(self.scores(start, stop))),))]
        widths = size << np.arange(int(np.log2(max(length / 2 / size, 0.5))) + 1)
        widths = widths[widths <= min(length / 2, length - 2 * size)]
        for width in widths:
            firsts = np.arange(size, length - size - width + 1, max(width // 2, 1))
            if not test.is_large(firsts, firsts + width).any():
                continue
            log_p, at = test.best(firsts, firsts + width, (1 - _SINGLE_SHARE) * share / len(widths))
            findings.append(
                Finding(log_p, (start + int(firsts[at]), start + int(firsts[at] + width)))
            )
        return min(findings, key=lambda finding: finding.log_p)

    def scores(self, start: int, stop: int) -> Array:
        return self._range(start, stop).every_cut[self.min_size - 1 : 1 - self.min_size or None]

    def log_p(self, start: int, cut: int, stop: int) -> float:
        test, tried = self._range(start, stop), len(bound.trial_cuts(stop - start, self.min_size))
        share = (stop - start) / self.n / tried
        return test.best(np.array([0]), np.array([cut - start]), share)[0]

    def deviances(self, start: int, cut: int, stop: int) -> Array:
        """Along the direction of the change, with each row left out of that direction."""
        test, before, after = self._range(start, stop), cut - start, stop - cut
        points, sums = test.points, test.sums
        own = np.where(np.arange(stop - start) < before, 1 / before, -1 / after) * test.own
        along = points @ (sums[before] * (1 / before + 1 / after)) - own
        parts = along[:before], along[before:]
        spread = max(max(part.var() for part in parts), 1e-12 * along.var(), 1e-300)
        cuts = np.arange(self.min_size, stop - start - self.min_size + 1)
        left = np.cumsum(along - along.mean(), dtype=float)[cuts - 1]
        return left**2 / cuts / (1 - cuts / (stop - start)) / spread / test.spread_inflation


class _Range:
    """One range's points, whitened, and the law of the statistic if its rows are exchangeable."""

    def __init__(self, points: Array, least: float, inflation: Array | None) -> None:
        m, step = len(points), len(points) // _SAMPLE + 1
        mean = points.mean(axis=0, dtype=float).astype(points.dtype)
        points = points - mean
        self._least, self._plain = (
            least,
            np.cumsum(np.vstack([0 * mean, points]), axis=0) if least else None,
        )
        variances, axes = np.linalg.eigh(_covariance(points[::step]))
        # The second term keeps the rounding errors of identical rows from counting as spread.
        ridge = max(_RIDGE * variances.sum() / np.sqrt(m), 1e-8 * float(mean @ mean), 1e-30)
        points = points @ (axes / np.sqrt(np.maximum(variances, 0) + ridge)).astype(points.dtype)
        own = np.einsum("ij,ij->i", points, points)
        limit = _EXTREME * own.mean() + _EXTREME
        points *= np.sqrt(limit / np.maximum(own, limit))[:, None]
        points -= points.mean(axis=0, dtype=float).astype(points.dtype)
        self.points, self.own = points, np.einsum("ij,ij->i", points, points).astype(float)
        self.sums = np.zeros((m + 1, points.shape[1]), points.dtype)
        np.cumsum(points, axis=0, out=self.sums[1:])
        self._own_sums = np.append(0, np.cumsum(self.own))

        covariance, each = _covariance(points[::step]), self.own[::step]
        kept, diagonal = covariance.diagonal(), float(each @ each) / len(each) ** 2
        self._square = max(float(np.sum(covariance**2)) - diagonal, diagonal / 4, 1e-12)
        self._triangle = float(np.sum(np.maximum(kept - each.mean() / len(each), 0) ** 3))
        # It is the pairs of rare rows that make the tail of a short stretch.
        order = np.argsort(self.own)
        common = order[:-_RARE][:: m // _RARE + 1]
        picked = points[np.append(common, order[-_RARE:])]
        stands_for = np.ones(len(picked), points.dtype)
        stands_for[: len(common)] = (m - _RARE) / max(len(common), 1)
        among = picked @ picked.T
        np.fill_diagonal(among, 0)
        self._cube = max(float(stands_for @ (among * among * among) @ stands_for), 0) / m**2
        factors = np.ones(len(kept)) if inflation is None else inflation @ axes**2
        # Rows that remember each other make a short stretch shorter still.
        self._cube *= float(np.average(factors, weights=kept**2 + 1e-300))
        self._excess = float(kept @ (factors - 1))
        self.spread_inflation = float(
            np.sqrt((kept**2 @ factors**2 + 1e-300) / (kept @ kept + 1e-300))
        )

    @cached_property
    def every_cut(self) -> Array:
        left, m = self.sums[1:-1], len(self.own)
        cuts = np.arange(1.0, m)
        found = self._contrast(np.einsum("ij,ij->i", left, left), self._own_sums[1:-1], cuts)
        return found - np.ptp(found) * ~self.is_large(np.zeros(m - 1, int), np.arange(1, m))

    def _contrast(self, square: Array, own: Array, inside: Array) -> Array:
        m = len(self.own)
        outside = m - inside
        within = (square - own) / np.maximum(inside - 1, 1) * outside
        within += (square - self._own_sums[-1] + own) / np.maximum(outside - 1, 1) * inside
        return (within + 2 * square) / m

    def best(self, firsts: Array, lasts: Array, share: float) -> tuple[float, int]:
        """The log p-value of the most unusual of these stretches, and which that is."""
        m, inside, sums = (
            len(self.own),
            (lasts - firsts).astype(float),
            self.sums[lasts] - self.sums[firsts],
        )
        own, outside = self._own_sums[lasts] - self._own_sums[firsts], m - inside
        contrast = self._contrast(np.einsum("ij,ij->i", sums, sums), own, inside)
        pairs = 1 / inside / np.maximum(inside - 1, 1) + 1 / outside / np.maximum(outside - 1, 1)
        deviation = (
            np.sqrt(2 * self._square * (pairs + 2 / inside / outside)) * inside * outside / m
        )
        scores = (contrast - self._excess) / deviation / self.spread_inflation
        # A chi-squared law with the same skewness. A short stretch is the more skewed.
        third = 8 * self._triangle + 4 * self._cube * (outside - inside) ** 2 / (
            inside * outside * m
        )
        freedom = np.maximum(8 / np.maximum(third / (2 * self._square) ** 1.5, 0.1) ** 2, 1e-3)
        height = np.maximum(freedom + scores * np.sqrt(2 * freedom), freedom)
        surprise = height - freedom * (1 + np.log(height / freedom))
        large = self.is_large(firsts, lasts)
        at = int(np.argmax(np.where(large, surprise, -1) if large.any() else surprise))
        log_p = bound.log_p(height[at], freedom[at], _MARGIN * len(firsts), share)
        return log_p if large[at] else max(log_p, 1 / (1 - min(log_p, 0))), at

    def is_large(self, firsts: Array, lasts: Array) -> Array:
        """Whether each stretch adds enough to the trace for its one or two cuts."""
        if self._plain is None:
            return np.ones(len(lasts), bool)
        m, inside, sums = len(self.own), lasts - firsts, self._plain[lasts] - self._plain[firsts]
        gains = np.einsum("ij,ij->i", sums, sums) * m / inside / (m - inside)
        return gains >= self._least * (1 + (firsts > 0) / 2)


def _covariance(points: Array) -> Array:
    return (points.T @ points).astype(float) / len(points)


def residuals_between(points: Array, edges: list[int]) -> Array:
    return np.concatenate([points[a:b] - points[a:b].mean(axis=0) for a, b in pairwise(edges)])
