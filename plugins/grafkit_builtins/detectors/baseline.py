"""What stays the same between one column's changes: a level, a line or a random walk.

Each is fitted in pieces, with autoregressive noise, and the lowest BIC wins.
"""

import heapq
from typing import Literal, NamedTuple

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.detectors.memory import Memory, correlation

Kind = Literal["level", "line", "walk"]

_MAX_CUTS = 256
#: What a kind costs beyond a level. A slope counts twice, as changes are what was asked for.
_TERMS = {"level": 0, "walk": 1, "line": 2}


class Baseline(NamedTuple):
    kind: Kind
    #: The noise's correlation with its last value: 1 for a walk, and 0 unless it is clear.
    memory: float
    cuts: list[int]
    #: What is left once the pieces are taken out (for a walk, of its steps), and its memory.
    residuals: Array
    noise: Memory
    #: Minus twice the log likelihood, and the same with BIC's penalty.
    deviance: float
    cost: float

    @property
    def is_plain(self) -> bool:
        return self.kind == "level" and not self.memory


def best_baseline(
    values: Array, min_size: int, kinds: tuple[Kind, ...], most: int = _MAX_CUTS
) -> Baseline:
    fits = (_best_of_kind(values, kind, min_size, most) for kind in kinds)
    return min(fits, key=lambda fit: fit.cost)


def pieces(values: Array, cuts: list[int], sloped: bool) -> Array:
    """The least-squares level or line of each segment."""
    edges = np.array([0, *cuts, len(values)])
    sizes = np.diff(edges)
    fitted = np.repeat(np.add.reduceat(values, edges[:-1]) / sizes, sizes)
    if sloped:
        time = np.arange(len(values)) - np.repeat(edges[:-1] + (sizes - 1) / 2, sizes)
        slopes = np.add.reduceat(time * values, edges[:-1]) / np.maximum(
            sizes * (sizes**2.0 - 1) / 12, 0.5
        )
        fitted += time * np.repeat(slopes, sizes)
    return fitted


def largest_step(values: Array, min_size: int) -> list[int]:
    return _greedy_cuts(values, False, min_size, 1)


def _best_of_kind(values: Array, kind: Kind, min_size: int, most: int) -> Baseline:
    sloped, penalty = kind == "line", np.log(len(values))
    if kind == "walk":
        values = np.diff(values, prepend=values[0] - np.median(np.diff(values)))
    best, order = None, _greedy_cuts(values, sloped, min_size, most)
    # Nearly every count at first, then ever fewer.
    for count in sorted({0, len(order), *np.geomspace(1, len(order) + 1, 8).astype(int) - 1}):
        cuts = sorted(order[:count])
        if count <= 4 or count == len(order):
            cuts = _placed(values, cuts, sloped, min_size)
        fit = _scored(values, kind, cuts, penalty)
        best = fit if best is None or fit.cost < best.cost else best
    assert best is not None
    return best


def _scored(values: Array, kind: Kind, cuts: list[int], penalty: float) -> Baseline:
    n, residuals = len(values), values - pieces(values, cuts, kind == "line")
    squares, jumps, memory = residuals**2, np.zeros(len(values), bool), 1.0
    if kind == "walk":
        jumps = squares > 3 * penalty * np.mean(squares)
    noise = Memory.of(residuals * ~jumps, kind == "walk")
    rho = correlation(residuals)
    if kind != "walk":
        # Fitting the pieces takes about this much off the correlation.
        lost = (1 + 3 * rho) * (1 + (kind == "line")) * (len(cuts) + 1) / n
        memory = min(rho + lost, 0.995) if noise.coefficients and rho > 0 else 0.0
    deviance, outliers = (
        n * np.log(max(np.mean(squares * ~jumps) * noise.unforeseen, 1e-12)),
        jumps.sum(),
    )
    # Jumps that keep coming are a heavy tail, which Laplace's law fits better than cuts would.
    spread = max(np.abs(noise.innovations(residuals)).mean(), 1e-6)
    if (
        laplace := n * np.log(2 * np.exp(1) / np.pi * spread**2) + penalty
    ) < deviance + 3 * outliers * penalty:
        deviance, outliers = laplace, 0
    each_cut = (3 + (kind == "line")) * penalty
    if kind == "level" and not memory:
        # Steps in white noise need stating only to the precision of a segment.
        each_cut = min(each_cut, 3 * np.log(n / (len(cuts) + 1)) + 3)
    terms = 3 * outliers + _TERMS[kind] + len(noise.coefficients)
    cost = deviance + len(cuts) * each_cut + terms * penalty
    return Baseline(kind, memory, cuts, residuals, noise, deviance, cost)


def _gains(values: Array, sloped: bool, min_size: int) -> Array:
    """By how much each cut lowers the sum of squares."""
    m = len(values)
    sums, sizes = np.cumsum(values - values.mean()), np.arange(min_size, m - min_size + 1.0)
    left = sums[min_size - 1 : m - min_size]
    gains = left**2 * (m / (sizes * (m - sizes)))
    if sloped:
        moments = np.cumsum(np.arange(m) * (values - values.mean()))
        early = moments[min_size - 1 : m - min_size]
        sides = (
            (early - (sizes - 1) / 2 * left, sizes),
            (moments[-1] - early + (m + sizes - 1) / 2 * left, m - sizes),
        )
        gains += sum(12 * moment**2 / (size * (size**2 - 1)) for moment, size in sides)
        gains -= 12 * moments[-1] ** 2 / (m * (m**2 - 1.0))
    return gains


def _greedy_cuts(values: Array, sloped: bool, min_size: int, most: int) -> list[int]:
    """In order of their gain, while that would pay for them if the noise were white."""
    n, order, heap = len(values), [], []  # type: ignore[var-annotated]
    rest = float(np.sum((values - pieces(values, [], sloped)) ** 2))

    def offer(start: int, stop: int) -> None:
        if stop - start >= 2 * min_size:
            gains = _gains(values[start:stop], sloped, min_size)
            at = int(gains.argmax())
            heapq.heappush(heap, (-gains[at], start, start + min_size + at, stop))

    if most:
        offer(0, n)
    while heap and len(order) < most and -heap[0][0] > 2 * np.log(n) * max(rest / n, 1e-12):
        loss, start, cut, stop = heapq.heappop(heap)
        order.append(cut)
        rest += loss
        offer(start, cut)
        offer(cut, stop)
    return order


def _placed(values: Array, cuts: list[int], sloped: bool, min_size: int) -> list[int]:
    """A greedy cut may fall between two changes, so each is placed again."""
    edges = [0, *cuts, len(values)]
    for at in range(1, len(edges) - 1) if len(cuts) > 1 else []:
        gains = _gains(values[edges[at - 1] : edges[at + 1]], sloped, min_size)
        edges[at] = edges[at - 1] + min_size + int(gains.argmax())
    return edges[1:-1]
