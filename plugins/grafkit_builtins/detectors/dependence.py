"""How much serial dependence inflates the variance of a segment's mean."""

from dataclasses import dataclass

import numpy as np

from grafkit.linalg.products import Array
from grafkit_builtins.detectors.timeline import Timeline, sample_runs

_LAGS = 1, 2, 4, 8
_MAX_CORRELATION = 0.999
# Lags up to 8 cannot show a slower decay than this.
_MAX_DECAY = 0.8
# A change that a search finds in pure noise soaks up about this many variances of a mean.
_SOAKED = 10
# Of the variance that the segment means took, dependence may explain as much as they left.
_MAX_RESTORED = 2


@dataclass(frozen=True)
class Residuals:
    """Sampled rows less their segments' means, so that changes are not taken for dependence."""

    points: Array
    values: Array
    #: For each lag, 1 for the rows that have a partner that far ahead in the same segment.
    paired: dict[int, Array]
    changes: int
    length: int

    def step_growth(self) -> float:
        """How far squared steps over two rows exceed those over one. Changes barely show."""
        steps = self._moments(self.values, self.points)[2].sum(axis=1)
        return float(steps[1] / steps[0] - 1)

    def are_white(self, allowance: float = 0) -> bool:
        variance, _, steps = self._moments(self.values, self.points)
        return bool(
            1 - steps[0].sum() / variance.sum() < max(2.5 * self._error(variance), allowance)
        )

    def _error(self, variance: Array) -> float:
        """The standard error of a correlation that is pooled over the coordinates."""
        return float(np.linalg.norm(variance) / variance.sum() / np.sqrt(len(self.values)))

    def inflation(self) -> Array:
        """The long-run variance of each coordinate over its plain variance."""
        variance, total, steps = self._moments(self.values, self.points)
        pooled = self._correlations(variance.sum(), total.sum(), steps.sum(axis=1))
        each = self._correlations(variance, total, steps)[0]
        error = self._error(variance)
        # Coordinates keep their own estimates only as far as these differ by more than chance.
        scatter = np.average((each - pooled[0]) ** 2, weights=variance**2)
        trust = max(1 - 2 / len(self.values) / max(scatter, 1e-12), 0)
        first = pooled[0] + trust * (each - pooled[0])
        if pooled[0] < 3 * error:
            return _long_run(
                np.minimum(first, np.maximum(pooled[0], first - 2 / np.sqrt(len(self.values)))), 0
            )
        # Too low an estimate costs a false alarm, so once dependence is clear, lean high.
        return _long_run(first + error * (1 - first**2), _decay(pooled, error))

    def along(self, direction: Array) -> tuple[float, float]:
        """For one combination of the coordinates: its inflation (1 unless that is clear), and the
        share of its variance that the inflation applies to."""
        variance, total, steps = self._moments(self.values @ direction, self.points @ direction)
        error, inflation = 1 / np.sqrt(len(self.values)), 1.0
        if 1 - steps[0] / variance > 3 * error:
            correlations = self._correlations(variance, total, steps)
            inflation = float(_long_run(correlations[0], _decay(correlations, error)))
        return inflation, float(min(_MAX_RESTORED * variance / total, 1))

    def _moments(self, values: Array, points: Array) -> tuple[Array, Array, Array]:
        """The variance within segments and overall, and half the mean squared step at each lag."""
        overall, squares = points.var(axis=0), values**2
        floor = 1e-12 * overall.max() + 1e-100
        variance = squares.mean(axis=0) + floor
        steps = []
        for lag, paired in self.paired.items():
            # Scaled by the same pairs' variance, or an outlier with no partner would pass for
            # dependence.
            products = np.einsum("i,i...,i...->...", paired, values[lag:], values[:-lag])
            scale = paired @ squares[lag:] + paired @ squares[:-lag] + floor
            steps.append((1 - 2 * products / scale) * variance)
        variance *= self.length / max(self.length - self.changes - 1, 1)
        return variance, np.maximum(overall, variance), np.array(steps)

    def _correlations(self, variance: Array, total: Array, steps: Array) -> Array:
        """The autocorrelation at each lag, with the wander that the means soaked up given back."""
        # Only the one or two changes under test were picked for their size.
        picked = min(self.changes, 2)
        soaked = (_SOAKED * picked + self.changes - picked) / self.length
        restored = variance
        for _ in range(2):
            first = np.clip(1 - steps[0] / restored, 0, _MAX_CORRELATION)
            factor = np.minimum(1 + min(soaked, 0.2) * 2 * first / (1 - first), _MAX_RESTORED)
            restored = np.minimum(total, variance * factor)
        return 1 - steps / restored


def residuals_between(timeline: Timeline, changes: tuple[int, ...]) -> Residuals:
    """For the rows from the first of `changes` to the last, whitened."""
    edges, start, stop = np.array(changes), changes[0], changes[-1]
    index, whitener = sample_runs(start, stop), timeline.whitener(start, stop)
    points = timeline.whitened_sample(start, stop)
    segment = np.searchsorted(edges, index, "right") - 1
    means = whitener(np.diff(timeline.running_sums(edges), axis=0) / np.diff(edges)[:, None])
    paired = {
        lag: 1.0 * ((index[lag:] - index[:-lag] == lag) & (segment[lag:] == segment[:-lag]))
        for lag in _LAGS
    }
    return Residuals(points, points - means[segment], paired, len(edges) - 2, stop - start)


def _decay(correlations: Array, error: float) -> float:
    """The slowest decay per lag that the later correlations clearly show."""
    ratios = np.maximum((correlations[1:] - 2 * error) / correlations[0], 0)
    return min(float(np.max(ratios ** (1 / (np.array(_LAGS[1:]) - 1)))), _MAX_DECAY)


def _long_run(first: Array, decay: float) -> Array:
    """Sum autocorrelations that start at `first` and fall geometrically."""
    first = np.clip(first, 0, _MAX_CORRELATION)
    return 1 + 2 * first / (1 - np.maximum(first, decay))
