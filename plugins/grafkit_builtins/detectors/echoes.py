"""Repeats that no season fits, such as a heartbeat's. They void the models' p-values."""

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.detectors.columns import Columns
from grafkit_builtins.detectors.shapes import dominant_period

_FIRST_LAG, _BEYOND_DOUBT = 8, 1e-3
#: In median moves. That is four standard deviations.
_FAR = 6


def echo(columns: Columns) -> int:
    """A lag at which what the models leave still repeats itself, in every column. Or 0."""
    lag, n = 0, len(columns.raw)
    first = max(_FIRST_LAG, int(dominant_period(columns.scaled) / 2))
    for model in columns.models.values():
        noise = model.baseline.noise.innovations(model.baseline.residuals)
        seen = np.fft.irfft(np.abs(np.fft.rfft(noise - noise.mean(), 2 * n)) ** 2)
        lags = np.arange(first, n // 4)
        lag = int(lags[seen[lags].argmax()])
        if seen[lag] <= seen[0] * np.sqrt(2 * np.log(len(lags) / _BEYOND_DOUBT) / n):
            return 0
    return lag


def shift_far(values: Array, rows: list[int], lag: int) -> list[bool]:
    """Whether, at each row, a column's mean over `lag` rows moves far more than it usually does."""
    sums = np.cumsum(values, axis=0)
    moves = sums[2 * lag :] - 2 * sums[lag:-lag] + sums[: -2 * lag]
    moves = np.abs(moves - np.median(moves, axis=0))
    here = moves[np.clip(np.array(rows, int) - lag - 1, 0, len(moves) - 1)]
    return list(np.any(here > _FAR * np.median(moves, axis=0), axis=1))
