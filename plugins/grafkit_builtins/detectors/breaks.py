"""What is measured on columns that drift: a step and a bend, by generalised least squares."""

from functools import lru_cache

import numpy as np
import scipy

from grafkit.plugin import Array, Mover
from grafkit_builtins.detectors import bound
from grafkit_builtins.detectors.drifts import Drift, correlation, gains, pieces, residuals
from grafkit_builtins.detectors.search import Measure

_TAILS = np.array([1.5, 2, 3, 4, 6, 10, 30, 1000])[:, None]
#: A walk's break must span this share of its range, or account for this share of its variance.
_VISIBLE = 0.02


class Drifting:
    """A column's known `rows`, less any season, with the law of its noise."""

    def __init__(
        self, rows: Array, values: Array, time: Array, drift: Drift, cell: int, rounding: float
    ) -> None:
        self.rows, self.values, self.time, self.kind = rows, values, time, drift.kind
        cuts = [cut * cell for cut in drift.cuts]
        rest = residuals(values, time, self.kind, cuts)
        rho = max(correlation(rest), 0)
        self.memory = (
            1.0
            if self.kind == "walk"
            else min(rho + (1 + 3 * rho) / len(rows), 0.995) * (rho**2 * len(rows) > 4)
        )
        noise = self.innovations(cuts)
        sizes = np.abs(noise - np.median(noise))
        # Student's t with the best likelihood, so that heavy tails make no changes.
        scales = max(np.median(sizes), sizes.mean() / 2, rounding) / scipy.special.stdtrit(
            _TAILS, 0.75
        )
        densities = (
            -(_TAILS + 1) / 2 * np.log1p((sizes[:: len(rows) // 2000 + 1] / scales) ** 2 / _TAILS)
        )
        densities -= np.log(scales * _TAILS**0.5) + scipy.special.betaln(0.5, _TAILS / 2)
        best = np.sort(densities)[:, len(cuts) + 1 :].sum(axis=1).argmax()
        self._tail, self._scale = _TAILS[best, 0], scales[best, 0]
        self._variance = max(float(np.var(self._normal(noise))), 1)
        if self.kind == "walk":
            means, times = cell_means(cell, values, time)
            slow = (drift.long_run or np.var(residuals(means, times, "walk", drift.cuts))) / cell
        else:
            slow = (drift.long_run or 0) * cell * (1 - self.memory) ** 2
        self._inflation = max(slow / max(noise.var(), rounding**2), 1)

    def innovations(self, cuts: list[int]) -> Array:
        rest = residuals(self.values, self.time, self.kind, cuts)
        return rest if self.kind == "walk" else rest - self.memory * np.append(rest[0], rest[:-1])

    def _normal(self, noise: Array) -> Array:
        if self._tail == _TAILS.max():
            return noise / self._scale
        tails = scipy.special.stdtr(self._tail, -np.abs(noise) / self._scale)
        return -np.sign(noise) * scipy.special.ndtri(np.maximum(tails, 1e-300))

    def statistics(self, start: int, stop: int) -> Array:
        """Chi-squared, for each cut from `start + 1` to `stop - 1`."""
        own, found = slice(*self.rows.searchsorted([start, stop])), np.zeros(stop - start)
        if own.stop - own.start > 4:
            rows, sloped = self.rows[own], self.kind != "level"
            found[rows[1:] - start] = gains(
                self.values[own], self.time[own], sloped, self.memory, self._normal, self._inflation
            )
            if self.kind == "walk":
                values = self.values[own]
                bent = gains(values, self.time[own], True) / len(self.values) / self.values.var()
                found[rows[1:] - start] *= (
                    np.maximum(bent, np.abs(np.diff(values)) / np.ptp(self.values)) > _VISIBLE
                )
        return found[1:] / self._variance

    def mover(self, name: str, values: Array, start: int, cut: int, stop: int) -> Mover:
        """A bend, unless the pieces are further apart at the cut than a bend nearby puts them."""
        first, at, last = self.rows.searchsorted([start, cut, stop]).tolist()
        own, time, at = values[first:last], self.time[first:last], at - first
        if min(at, len(own) - at) < 2:
            return Mover(name, "mean", np.nan, np.nan, 0)
        fitted, slopes = pieces(own, time, self.kind != "level", [at])
        fitted = own if self.kind == "walk" else fitted
        before, after = fitted[at - 1] + slopes[0] * (time[at] - time[at - 1]), fitted[at]
        swing = abs(slopes[1] - slopes[0]) * min(np.ptp(time[:at]), np.ptp(time[at:]))
        effect = 2 * float(np.sqrt(self.statistics(start, stop)[cut - start - 1] / (stop - start)))
        noise = np.diff(own).std()
        if abs(after - before) < min(max(2 * noise, swing / 10), swing):
            return Mover(name, "slope", *slopes.tolist(), effect)  # type: ignore[call-arg]
        return Mover(name, "mean", float(before), float(after), effect)


def cell_means(cell: int, *columns: Array) -> list[Array]:
    return [it[: len(it) // cell * cell].reshape(-1, cell).mean(axis=1) for it in columns]


class Breaks(Measure):
    def __init__(self, columns: list[Drifting], n: int, min_size: int) -> None:
        self.columns, self.n, self.min_size = columns, n, min_size
        self._each = lru_cache(256)(self._statistics)

    def _statistics(self, start: int, stop: int) -> Array:
        each = np.array([column.statistics(start, stop) for column in self.columns])
        return each[:, self.min_size - 1 : 1 - self.min_size]

    def scores(self, start: int, stop: int) -> Array:
        return self._each(start, stop).sum(axis=0)

    def log_p(self, start: int, cut: int, stop: int) -> float:
        """Of the column that breaks most, or of all together."""
        each, freedoms = (
            self._each(start, stop)[:, cut - start - self.min_size],
            [1 + (it.kind != "level") for it in self.columns],
        )
        # Under memory, neighbouring cuts differ by a difference of their own.
        tried = 4 * len(bound.trial_cuts(stop - start, self.min_size))
        tried += int((stop - start) * max(it.memory for it in self.columns) ** 2)
        alone = bound.log_p(
            each.max(), freedoms[each.argmax()], tried * len(each), (stop - start) / self.n
        )
        return min(
            alone,
            bound.log_p(each.sum(), sum(freedoms), tried * len(each), (stop - start) / self.n),
        )
