"""What is measured on lines, walks and levels with memory: a step and a bend, by least squares.

Each column is filtered by its memory, so that its noise is white. For a walk, a step then shows
as one large difference, and a bend as a change of drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from grafkit.plugin import Array
from grafkit_builtins.detectors import bound
from grafkit_builtins.detectors.baseline import Baseline
from grafkit_builtins.detectors.memory import Memory, correlation, step_inflation
from grafkit_builtins.detectors.search import Finding, Measure

_TAILS = np.array([1, 1.5, 2, 3, 4, 6, 10, 30, 1000.0])


class Column(NamedTuple):
    """A column less any season, with the law of its noise."""

    values: Array
    memory: float
    sloped: bool
    scale: float
    #: The degrees of freedom of the Student's t that fits the noise.
    tail: float
    #: Of the noise's normal scores: their variance, and their long-run variance over that.
    variance: float = 1
    inflation: float = 1

    @classmethod
    def of(cls, values: Array, fit: Baseline, rounding: float) -> "Column":
        rho = 0 if fit.kind == "walk" else max(correlation(fit.residuals), 0) * bool(fit.memory)
        noise = Memory((rho,), 1 - rho**2).innovations(fit.residuals)
        noise -= np.median(noise)
        middle = max(float(np.median(np.abs(noise))), np.abs(noise).mean() / 4, rounding)
        tail = _tail(np.abs(noise) / middle)
        column = cls(
            values,
            fit.memory,
            fit.kind != "level",
            middle / scipy.special.stdtrit(tail, 0.75),
            tail,
        )
        scores = column.normal(noise)
        # Whatever memory the filter leaves widens the law of the statistic.
        left = Memory.of(scores - scores.mean(), fit.kind == "walk").inflation
        slow = fit.noise.inflation * (1 - rho) / (1 + rho)
        return column._replace(variance=max(scores.var(), 1), inflation=max(left, slow, 1))

    def normal(self, noise: Array) -> Array:
        """The normal scores of the noise, so that heavy tails make no changes."""
        if self.tail > 100:
            return noise / self.scale
        return -np.sign(noise) * scipy.special.ndtri(
            np.maximum(scipy.special.stdtr(self.tail, -np.abs(noise) / self.scale), 1e-300)
        )

    def gains(self, start: int, stop: int) -> Array:
        """The chi-squared statistic for each cut from `start + 1` to `stop - 1`."""
        values, phi = self.values[start:stop], self.memory
        filtered, m = values[1:] - phi * values[:-1], stop - start - 1
        time = np.arange(m) - (m - 1) / 2
        nulls = [np.full(m, m**-0.5), time / max(float(np.linalg.norm(time)), 1e-300)][
            : 1 + (self.sloped and phi < 1)
        ]

        def without_nulls(vector: Array) -> Array:
            return vector - sum((vector @ null) * null for null in nulls)

        def products(vector: Array) -> tuple[Array, Array]:
            """With the filtered step and the filtered bend at each cut."""
            onwards = np.cumsum(vector[::-1])[::-1]
            later = onwards - vector
            return (1 - phi) * onwards + phi * vector, (1 - phi) * np.cumsum(later[::-1])[
                ::-1
            ] + phi * later

        scores = without_nulls(self.normal(without_nulls(filtered)))
        step, bend = products(scores)
        inflation = max(self.inflation, float(step_inflation(scores)[0]))
        after = np.arange(m - 1, -1, -1.0)
        rise, rise2 = after * (after + 1) / 2, after * (after + 1) * (2 * after + 1) / 6
        steps = 1 + (1 - phi) ** 2 * after
        both = (1 - phi) * ((1 - phi) * rise + phi * after)
        bends = (1 - phi) ** 2 * rise2 + 2 * phi * (1 - phi) * rise + phi**2 * after
        for with_step, with_bend in map(products, nulls):
            steps, both, bends = (
                steps - with_step**2,
                both - with_step * with_bend,
                bends - with_bend**2,
            )
        steps = np.maximum(steps, 1e-9)
        if phi == 1:
            # A spike that returns at once is no step.
            step = np.sign(step) * np.minimum(
                np.abs(step), np.abs(self.normal(_lasting_moves(values)))
            )
        # One difference does not vary more for the noise's memory. A sum of many does.
        gains = step**2 / (steps + (inflation - 1) * np.maximum(steps - phi**2, 0))
        if self.sloped:
            spread = np.maximum(bends - both**2 / steps, 1e-9 * bends.max() + 1e-9)
            gains += (bend - both * step / steps) ** 2 / spread / inflation
        return gains / self.variance


def _tail(sizes: Array) -> float:
    """The likeliest degrees of freedom, by BIC. The two largest sizes may be changes."""
    sizes, tails = np.sort(sizes)[:-2][::-1][:: len(sizes) // 4000 + 1], _TAILS[:, None]
    scales = scipy.special.stdtrit(tails, 0.75) * np.array([0.8, 0.9, 1, 1.1, 1.25])[:, None, None]
    constant = (
        scipy.special.gammaln((tails + 1) / 2)
        - scipy.special.gammaln(tails / 2)
        - np.log(tails) / 2
        + np.log(scales)
    )
    logs = (constant - (tails + 1) / 2 * np.log1p((sizes * scales) ** 2 / tails)).sum(axis=2)
    return float(_TAILS[np.argmax(2 * logs.max(axis=0) - (_TAILS < 100) * np.log(len(sizes)))])


def _lasting_moves(values: Array) -> Array:
    """Between each two rows, the move in the median of three rows on either side."""
    padded = np.pad(values, 2, "edge")
    medians = np.sort([padded[:-2], padded[1:-1], padded[2:]], axis=0)[1]
    return medians[3:] - medians[:-3]


class Breaks(Measure):
    def __init__(self, columns: list[Column], min_size: int) -> None:
        self.columns, self.n, self.min_size = columns, len(columns[0].values), min_size
        self._freedom = sum(1 + column.sloped for column in columns)
        self._gains = lru_cache(256)(
            lambda start, stop: sum(column.gains(start, stop) for column in columns)
        )

    def strongest(self, start: int, stop: int) -> Finding:
        findings = [self._best_in(start, stop, (stop - start) / 2)]
        # Changes that undo each other show in a part of the range, though not in the whole.
        widths = (stop - start) >> np.arange(1, 4)
        for width in widths[widths >= 4 * self.min_size]:
            for first in range(start, stop - width + 1, width // 2):
                findings.append(self._best_in(first, first + width, width / 12))
        return min(findings, key=lambda finding: finding.log_p)

    def _best_in(self, start: int, stop: int, rows: float) -> Finding:
        scores = self.scores(start, stop)
        log_p = bound.log_p(scores.max(), self._freedom, self._tried(stop - start), rows / self.n)
        return Finding(log_p, (start + self.min_size + int(scores.argmax()),))

    def _tried(self, length: int) -> float:
        """With memory, each row's own difference counts, so that no two cuts say the same."""
        return max(
            len(bound.trial_cuts(length, self.min_size)),
            length * max(c.memory for c in self.columns) ** 2,
        )

    def scores(self, start: int, stop: int) -> Array:
        return np.asarray(self._gains(start, stop))[self.min_size - 1 : 1 - self.min_size]

    def log_p(self, start: int, cut: int, stop: int) -> float:
        height = self.scores(start, stop)[cut - start - self.min_size]
        return bound.log_p(
            height, self._freedom, self._tried(stop - start), (stop - start) / self.n
        )
