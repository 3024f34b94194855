"""Two-sided cumulative sums of the ranks' LP scores, each a log likelihood ratio."""

import numpy as np
from numpy.polynomial.legendre import legvander

from grafkit.linalg.products import Array
from grafkit.tasks.monitor.ranks import MIDDLES

#: By bin, the LP scores of degree 1 to 4. A gap has 0.
SCORES = np.vstack([(legvander(2 * MIDDLES - 1, 4) * np.sqrt([1, 3, 5, 7, 9]))[:, 1:], np.zeros(4)])
#: Each score is watched for a small and a large drift, both ways.
_DRIFTS = np.array([0.4, 1, -0.4, -1])
_TILTED = (SCORES[:-1, :, None] * _DRIFTS).reshape(len(MIDDLES), -1)
_STEPS = np.vstack([_TILTED - np.log(np.exp(_TILTED).mean(axis=0)), np.zeros(_TILTED.shape[1])])
#: Ranks among few earlier rows err together, which makes for more alarms than the theory counts.
_MARGIN = 1.4


class Sums:
    """Columns have all four degrees, and their products the first. A sum of 1 is an alarm."""

    def __init__(self, width: int, products: int, rows_between: float) -> None:
        counts = [_STEPS.shape[1]] * width + [len(_DRIFTS)] * products
        #: For each sum, its stream and its column of `_STEPS`.
        self.stream, own = (
            np.repeat(range(len(counts)), counts),
            np.concatenate([*map(np.arange, counts)]),
        )
        # Siegmund's mean time to a false alarm, for a bar h, is e^h times this.
        drifts = np.abs(_DRIFTS[own % len(_DRIFTS)])
        spans = 2 / drifts**2 * np.exp(1.166 * drifts)
        bars = np.maximum(np.log(_MARGIN * len(own) * rows_between / spans), 1)
        #: A row for each sum, and a column for each bin.
        self.steps = _STEPS.T[own] / bars[:, None]
        self._by_stream = np.split(self.steps, np.cumsum(counts)[:-1])

    def paths(self, bins: Array, start: Array) -> Array:
        """A row for each sum, after each row of `bins`."""
        rises = np.cumsum(
            np.vstack([own.take(at, axis=1) for own, at in zip(self._by_stream, bins.T)]), axis=1
        )
        return rises - np.minimum(np.minimum.accumulate(rises, axis=1), -start[:, None])

    def began(self, bins: Array, which: int) -> int:
        """How many rows ago a sum that has just alarmed began to rise."""
        return 1 + int(np.cumsum(self.steps[which, bins[::-1, self.stream[which]]]).argmax())
