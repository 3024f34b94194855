"""Whether a column drifts: along a line, as a random walk, or in noise with a long memory.

Each account is fitted in pieces, and the lowest BIC wins. A drift may have only a few breaks.
"""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from grafkit.plugin import Array

#: Drifts are judged on the means of so many cells at most, where quick noise has averaged out.
CELLS = 256
MOST_BREAKS, _FADINGS = 3, [0, 0.5, 0.8]
KINDS = "level", "line", "walk"


class Drift(NamedTuple):
    #: Its BIC.
    cost: float
    kind: str
    cuts: list[int]
    #: The noise's long-run variance, in cells. None if the noise is white, or the kind is a walk.
    long_run: float | None = None
    #: The root mean square of what is left unforeseen, over its mean size.
    jerkiness: float = 1.0

    @property
    def is_plain(self) -> bool:
        return self.kind == "level" and self.long_run is None


def best_drift(values: Array, time: Array, rows: int, cell: int, kinds: tuple[str, ...]) -> Drift:
    """`values` are the means of `cell` rows each, and a segment has at least so many `rows`."""
    fits = []
    for kind in kinds:
        # A cell that a step falls in lies between two levels, so it may stand alone.
        size = 1 if kind == "level" and cell > 1 else max(rows // cell, 2)
        order = _greedy_cuts(values, time, kind, size, CELLS if kind == "level" else MOST_BREAKS)
        counts = {*range(min(len(order), MOST_BREAKS) + 1), len(order)}
        fits += [
            _scored(values, time, kind, _placed(values, time, kind, order[:count], size))
            for count in counts
        ]
    return min(fits, key=lambda fit: fit.cost)


def _scored(values: Array, time: Array, kind: str, cuts: list[int]) -> Drift:
    """A cut costs its step, and its place twice. A slope counts twice, as changes come first."""
    n, rest = len(values), residuals(values, time, kind, cuts)
    variance, penalty = max(float(rest @ rest) / n, 1e-14), np.log(n)
    terms = len(cuts) * (3 + (kind != "level")) + {"level": 0, "walk": 1, "line": 2}[kind]
    best, unforeseen = Drift(n * np.log(variance) + terms * penalty, kind, cuts), rest
    # The noise may follow its last value, or a fading mean of them as slow noise under quick does.
    fadings = _FADINGS[: 1 if kind == "walk" else None] if len(cuts) <= MOST_BREAKS else []
    for fading in fadings:
        past = scipy.signal.lfilter([0, 1 - fading], [1, -fading], rest)
        weight = float(past @ rest / max(past @ past, 1e-300))
        left = max(variance - weight * float(past @ rest) / n, 1e-14)
        if (cost := n * np.log(left) + (terms + 1 + bool(fading)) * penalty) < best.cost:
            # Fitting the pieces has taken about this much off the memory.
            lost = (1 + 3 * weight) * (len(cuts) + 1) * (1 + (kind == "line")) / n / (1 - fading)
            long_run = left / max(1 - weight - lost, 1 / n) ** 2
            best, unforeseen = (
                Drift(cost, kind, cuts, long_run if weight > 0 else None),
                rest - weight * past,
            )
    return best._replace(jerkiness=float(unforeseen.std() / (np.abs(unforeseen).mean() + 1e-7)))


def correlation(values: Array, lag: int = 1) -> float:
    return float(values[lag:] @ values[:-lag] / max(values @ values, 1e-300))


def pieces(values: Array, time: Array, sloped: bool, cuts: list[int]) -> tuple[Array, Array]:
    """The least-squares level or line of each segment, and the slopes."""
    firsts = np.array([0, *cuts])
    sizes = np.diff(firsts, append=len(values))
    mean, middle = (np.repeat(np.add.reduceat(it, firsts) / sizes, sizes) for it in (values, time))
    spread = np.maximum(np.add.reduceat((time - middle) ** 2, firsts), 1e-300)
    slopes = sloped * np.add.reduceat((time - middle) * (values - mean), firsts) / spread
    return mean + (time - middle) * np.repeat(slopes, sizes), slopes


def residuals(values: Array, time: Array, kind: str, cuts: list[int]) -> Array:
    """What the pieces leave. For a walk, of its steps."""
    if kind != "walk":
        return values - pieces(values, time, kind == "line", cuts)[0]
    rest = np.zeros(len(values))
    for start, stop in pairwise([0, *cuts, len(values)]):
        steps, lapses = np.diff(values[start:stop]), np.diff(time[start:stop])
        rest[start + 1 : stop] = steps - lapses * steps.sum() / max(lapses.sum(), 1e-300)
    return rest


def gains(
    values: Array,
    time: Array,
    sloped: bool,
    memory: float = 0,
    tame: Callable[[Array], Array] | None = None,
    inflation: float = 1,
) -> Array:
    """By how much a step, and a bend if `sloped`, at each row from 1 lower the sum of squares.

    `memory` is filtered out first. For a walk, a step is then one large difference, and a bend a
    change of drift. `tame` rescales the noise, and sums of it vary `inflation` times as much.
    """
    if not sloped and not memory and tame is None:
        sizes, sums = np.arange(1, len(values)), np.cumsum(values - values.mean())[:-1]
        return sums**2 * len(values) / sizes / sizes[::-1]
    time = (time - time[-1]) / max(time[-1] - time[0], 1e-300)
    rest, one, rise = filtered = np.array([values, np.ones(len(time)), time])
    filtered[:, 1:] -= memory * filtered[:, :-1]
    filtered[:, 0] *= np.sqrt(1 - memory**2)
    nulls = np.linalg.qr(np.transpose([one] * (memory < 1) + [rise] * sloped))[0].T
    rest = rest - nulls @ rest @ nulls
    if tame:
        rest = tame(rest)
        rest -= nulls @ rest @ nulls
        # This range may have more memory than the whole.
        left = correlation(rest) * (0 < memory < 1)
        inflation *= max((1 + left) / (1 - left), 1)
    terms = np.vstack([rest, nulls, one, rise])
    with_one, with_rise = (
        np.cumsum((terms * it)[:, ::-1], axis=1)[:, ::-1] - terms * it for it in (one, rise)
    )
    step, bend = (terms + with_one)[:-2], (with_rise - time * with_one)
    steps = np.maximum(1 + with_one[-2] - np.sum(step[1:] ** 2, axis=0), 1e-9)
    both = bend[-2] - np.sum(step[1:] * bend[1:-2], axis=0)
    bends = bend[-1] - time * bend[-2] - np.sum(bend[1:-2] ** 2, axis=0)
    found = step[0] ** 2 / (steps + (inflation - 1) * np.maximum(steps - memory**2, 0))
    spread = np.maximum(bends - both**2 / steps, 1e-9 * bends.max() + 1e-300)
    return (found + sloped * (bend[0] - both * step[0] / steps) ** 2 / spread / inflation)[1:]


def _best_cut(
    values: Array, time: Array, kind: str, size: int, start: int, stop: int
) -> tuple[float, int]:
    own = gains(values[start:stop], time[start:stop], kind != "level", kind == "walk")[
        size - 1 : stop - start - size
    ]
    return float(own.max()), start + size + int(own.argmax())


def _greedy_cuts(values: Array, time: Array, kind: str, size: int, most: int) -> list[int]:
    """In order of their gain, while that could pay for them."""
    n, order, fresh = len(values), list[int](), [(0, len(values))]
    heap: list[tuple[float, int, int, int]] = []
    rest = float(np.sum(residuals(values, time, kind, []) ** 2))
    while len(order) < most:
        for start, stop in (ends for ends in fresh if ends[1] - ends[0] >= 2 * size):
            gain, cut = _best_cut(values, time, kind, size, start, stop)
            heapq.heappush(heap, (-gain, start, cut, stop))
        if not heap or -heap[0][0] < 2 * np.log(n) * max(rest / n, 1e-14):
            break
        loss, start, cut, stop = heapq.heappop(heap)
        order, rest, fresh = [*order, cut], rest + loss, [(start, cut), (cut, stop)]
    return order


def _placed(values: Array, time: Array, kind: str, cuts: list[int], size: int) -> list[int]:
    """A greedy cut may fall between two changes, so each is placed again."""
    edges = [0, *sorted(cuts), len(values)]
    for at in range(1, len(edges) - 1) if len(cuts) > 1 else []:
        edges[at] = _best_cut(values, time, kind, size, edges[at - 1], edges[at + 1])[1]
    return edges[1:-1]
