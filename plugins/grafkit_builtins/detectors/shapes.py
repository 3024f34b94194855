"""What is measured on a repeating shape: whether windows find their likes on their own side.

The T-graph's vertices are standardised windows, half a period long, each joined to its nearest.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from grafkit.plugin import Array, Mover
from grafkit_builtins.detectors import bound
from grafkit_builtins.detectors.search import Measure

_NEIGHBOURS, _NARROWEST, _SEGMENT_WINDOWS = 3, 8, 3
#: A series needs this many periods to have a shape.
FEWEST_PERIODS = 10
#: Overlapping windows share their neighbours, so each length holds about this many free edges.
_FREE_EDGES = 1.5
#: A window is summed to at most twice this many values, and at most so many look for neighbours.
_DETAIL, _QUERIES = 32, 1500
_REBOUND, _ERRORS = 0.25, 4


def dominant_period(values: Array, fewest: int = FEWEST_PERIODS) -> float:
    """In rows. `values` has a column for each variable."""
    n, ramp = len(values), np.linspace(0, 1, len(values))[:, None]
    # Joining the ends keeps a trend from leaking into every frequency.
    edge = max(n // 50, 1)
    level = values - ramp * (values[-edge:].mean(axis=0) - values[:edge].mean(axis=0))
    power = np.sum(np.abs(np.fft.rfft(level, axis=0)) ** 2, axis=1)
    first = min(fewest, len(power) - 1)
    return n / (first + int(power[first : max(n // 3, first + 1)].argmax()))


def repeats_after(values: Array) -> int:
    """The lag at which the rows come back to what they were, having been unlike it. Or 0."""
    n = len(values)
    seen = np.fft.irfft(np.sum(np.abs(np.fft.rfft(values, 2 * n, axis=0)) ** 2, axis=1))
    seen = seen[: n // FEWEST_PERIODS + 1] / max(seen[0], 1e-300)
    rebounds = seen - np.minimum.accumulate(seen)
    # Bartlett's error of an autocorrelation, from those up to the first trough.
    error = np.sqrt(2 * np.sum(seen[: np.argmax(rebounds > 0) + 1] ** 2) / n)
    return int(rebounds.argmax()) if rebounds.max() > max(_REBOUND, _ERRORS * error) else 0


def slow_share(values: Array, period: float) -> float:
    """The share of the variance that means over two periods keep."""
    sums, width = np.cumsum(values, axis=0), int(2 * period)
    return float(
        np.var((sums[width:] - sums[:-width]) / width, axis=0).sum() / values.var(axis=0).sum()
    )


def movers(values: Array, names: list[str], edges: list[int], cell: int) -> list[Mover]:
    """The period, if that moved. Else the height of the shape, as its standard deviation."""
    found = []
    for name, column in zip(names, values.T):
        sides = column[edges[0] : edges[1]], column[edges[1] : edges[2]]
        periods = [cell * dominant_period(side[:, None], 3) for side in sides]
        spreads = [float(side.std()) for side in sides]
        moves = [abs(float(np.log(max(b, 1e-300) / max(a, 1e-300)))) for a, b in (periods, spreads)]
        shown = ("period", *periods, moves[0]) if moves[0] > 0.2 else ("shape", *spreads, moves[1])
        found.append(Mover(name, *shown))  # type: ignore[arg-type]
    return sorted(found, key=lambda mover: -mover.effect)[:3]


class Shapes(Measure):
    def __init__(self, values: Array, period: float, min_size: int) -> None:
        self.n = len(values)
        self.width = int(period / 2 * np.ceil(2 * _NARROWEST / period))
        self.min_size = max(_SEGMENT_WINDOWS * self.width, min_size)
        run = max(self.width // _DETAIL, 1)
        smooth = sliding_window_view(values, run, axis=0).mean(axis=2).astype(np.float32)
        windows = sliding_window_view(smooth, self.width - run + 1, axis=0)[:, :, ::run]
        windows = (windows - windows.mean(axis=2, keepdims=True)).reshape(len(windows), -1)
        self._windows = windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-9)
        self._excess = lru_cache(256)(self._association)

    def _association(self, start: int, stop: int) -> Array:
        """The normalised association of the two sides of each cut, less the 1 that chance gives."""
        width, windows = self.width, self._windows[start : stop - self.width + 1]
        m, rng = len(windows), np.random.default_rng(0)
        # Among equal windows, chance must decide, and not their order.
        windows = windows + rng.standard_normal(windows.shape, np.float32) * np.float32(1e-3)
        queries = np.arange(0, m, max(width // 8, m // _QUERIES, 1))
        parts = np.array_split(queries, len(queries) * m // 2**22 + 1)
        nearest = np.hstack([_nearest(windows, part, width) for part in parts]).ravel()
        sources = np.tile(queries, _NEIGHBOURS)

        def up_to(ends: Array) -> Array:
            return np.cumsum(np.bincount(ends, minlength=m))

        total, volume = 2 * len(sources), up_to(sources) + up_to(nearest)
        left = 2 * up_to(np.maximum(sources, nearest)) / np.maximum(volume, 1)
        right = (total - 2 * up_to(np.minimum(sources, nearest))) / np.maximum(total - volume, 1)
        # A window stands for the row at its middle.
        first = self.min_size - width // 2 - 1
        return (left + right - 1)[first : first + stop - start - 2 * self.min_size + 1]

    def scores(self, start: int, stop: int) -> Array:
        free_edges = _FREE_EDGES * (stop - start) / self.width
        return np.maximum(self._excess(start, stop), 0) ** 2 * free_edges

    def log_p(self, start: int, cut: int, stop: int) -> float:
        # Only an excess counts, which is half of the chi-squared law's tail.
        tried = len(bound.trial_cuts(stop - start, self.min_size)) / 2
        height = self.scores(start, stop)[cut - start - self.min_size]
        return bound.log_p(height, 1, tried, (stop - start) / self.n)


def _nearest(windows: Array, queries: Array, width: int) -> Array:
    """No neighbour overlaps its window by over a half, or another neighbour by three quarters."""
    likeness, rows, found = windows[queries] @ windows.T, np.arange(len(queries))[:, None], []
    taken, reach = queries, width // 2
    for _ in range(_NEIGHBOURS):
        likeness[
            rows, np.clip(taken[:, None] + np.arange(-reach, reach + 1), 0, len(windows) - 1)
        ] = -9
        taken, reach = likeness.argmax(axis=1), width // 4
        found.append(taken)
    return np.array(found)
