"""What is measured on a column's noise: whether it gains or loses memory.

The arcsine of a lag-one correlation has variance 1 / n, whatever the correlation is.
"""

from functools import lru_cache

import numpy as np
import scipy

from grafkit.plugin import Array
from grafkit_builtins.detectors import bound
from grafkit_builtins.detectors.search import Finding, Measure

#: Rows that a correlation needs.
SHORTEST = 50


class Persistence(Measure):
    def __init__(self, noise: Array, min_size: int) -> None:
        self.n, self.min_size = len(noise), max(min_size, SHORTEST)
        ordered = np.sort(noise)
        ranks = np.searchsorted(ordered, noise, "left") + np.searchsorted(ordered, noise, "right")
        self._scores = scipy.special.ndtri(ranks / (2 * self.n))
        self._sides = lru_cache(64)(self._measure_sides)

    def _measure_sides(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """The length, variance and correlation of both sides of each cut."""
        x, size = self._scores[start:stop], self.min_size
        last = np.append(x[1], x[:-1])
        sums = np.cumsum([np.ones(len(x)), x, last, x * x, last * last, x * last], axis=1)
        before = sums[:, size - 1 : -size]
        length, *totals = np.stack([before, sums[:, -1:] - before], axis=1)
        mean, last_mean, square, last_square, product = totals / length
        variance, last_variance = np.maximum([square - mean**2, last_square - last_mean**2], 1e-6)
        rho = (product - mean * last_mean) / np.sqrt(variance * last_variance)
        return length, variance, np.clip(rho, -0.99, 0.99)

    def scores(self, start: int, stop: int) -> Array:
        length, variance, rho = self._sides(start, stop)
        return -np.sum(length * np.log(variance * (1 - rho**2)), axis=0)

    def strongest(self, start: int, stop: int) -> Finding:
        cut = start + self.min_size + int(self.scores(start, stop).argmax())
        return Finding(self.log_p(start, cut, stop), (cut,))

    def log_p(self, start: int, cut: int, stop: int) -> float:
        length, _, rho = (part[:, cut - start - self.min_size] for part in self._sides(start, stop))
        # Taking off a side's mean has lowered its correlation by about this much.
        rho = np.minimum(rho + (1 + 3 * rho) / length, 0.99)
        # With strong memory the law is reached slowly, so the variance is raised.
        variance = np.sum(1 / length + 4 / length**2 / (1 - rho.max()))
        height = np.diff(np.arcsin(rho))[0] ** 2 / variance
        tried = 2 * len(bound.trial_cuts(stop - start, self.min_size))
        return bound.log_p(height, 1, tried, (stop - start) / self.n)
