"""Comparing neighbouring windows of rows, on a scale where chance differences are about 1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grafkit.linalg.products import Array

_RIDGE = 0.4
_PEAKS_PER_WIDTH = 128


class Peak(NamedTuple):
    score: float
    position: int
    width: int


@dataclass(frozen=True)
class Whitener:
    """Evens out the coordinates' variances, so that a change in a minor one can be seen.

    A ridge keeps the faintest from drowning the rest in noise. It shrinks with the sample.
    """

    mean: Array
    matrix: Array
    variances: Array

    @classmethod
    def of(cls, points: Array) -> "Whitener":
        mean = points.mean(axis=0)
        centred = points - mean
        span = np.linalg.qr(centred.T)[0] if len(points) < len(mean) else np.eye(len(mean))
        values, axes = np.linalg.eigh(span.T @ (centred.T @ centred) @ span / len(points))
        # The second term keeps the rounding errors of identical rows from counting as spread.
        ridge = max(_RIDGE * values.sum() / np.sqrt(len(points)), 1e-10 * mean @ mean, 1e-300)
        values = np.maximum(values, 0)
        return cls(mean, span @ axes / np.sqrt(values + ridge), values / (values + ridge))

    def __call__(self, points: Array) -> Array:
        return (points - self.mean) @ self.matrix


def window_peaks(
    sums: Array, positions: Array, whitener: Whitener, narrowest: int, widest: int, n: int
) -> list[Peak]:
    """Where the windows on either side differ most, for widths that double.

    `sums` are running sums at `positions`; widths count steps along them. Peaks must stand out
    from what chance would give in a series of `n` rows.
    """
    peaks, width = [], narrowest
    expected, spread = whitener.variances.sum(), np.sqrt(2) * np.linalg.norm(whitener.variances)
    while 2 * width < len(sums) and width <= max(widest, narrowest):
        stride = max(width // 2, 1)
        at = np.arange(width, len(sums) - width, stride)
        before, after = positions[at] - positions[at - width], positions[at + width] - positions[at]
        means = (sums[at] - sums[at - width]) / before[:, None]
        means -= (sums[at + width] - sums[at]) / after[:, None]
        means = means @ whitener.matrix
        contrast = np.einsum("ij,ij->i", means, means) * before * after / (before + after)
        # Dependence raises all contrasts alike. Where there are many, the lower ones show how far.
        if len(at) >= 64:
            contrast /= max(np.quantile(contrast, 0.3) / max(expected, 1e-9), 1)
        threshold = 1 + np.sqrt(2 * np.log(n / before))
        # Square roots tame the long tail, which makes the widths comparable.
        scores = 2 * (np.sqrt(contrast * expected) - expected) / max(spread, 1e-9)
        padded = np.pad(scores, 1, constant_values=-np.inf)
        local = np.flatnonzero(
            (scores > threshold) & (scores > padded[:-2]) & (scores >= padded[2:])
        )
        best = local[np.argsort(-scores[local])[:_PEAKS_PER_WIDTH]]
        peaks += [Peak(float(scores[i]), int(positions[at[i]]), int(before[i])) for i in best]
        width *= 2
    return peaks
