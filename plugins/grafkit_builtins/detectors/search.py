"""How a series is searched, whatever is measured on it."""

from abc import ABC, abstractmethod
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grafkit.plugin import Array, progress

_ROUNDS = 3
#: Twice the log likelihood ratio that bounds a 95% set for one change's place (Siegmund 1988).
INTERVAL = 7.35


class Finding(NamedTuple):
    log_p: float
    #: One cut, or the two ends of a stretch that differs from the rest of its range.
    cuts: tuple[int, ...]


class Measure(ABC):
    n: int
    #: The shortest segment.
    min_size: int

    def strongest(self, start: int, stop: int) -> Finding:
        """The best-supported division of a range that holds at least two segments."""
        cut = start + self.min_size + int(self.scores(start, stop).argmax())
        return Finding(self.log_p(start, cut, stop), (cut,))

    @abstractmethod
    def scores(self, start: int, stop: int) -> Array:
        """How well each cut from `start + min_size` to `stop - min_size` divides the range."""

    @abstractmethod
    def log_p(self, start: int, cut: int, stop: int) -> float:
        """The evidence for one cut, allowing for the search."""

    def deviances(self, start: int, cut: int, stop: int) -> Array:
        """Like `scores`, on the scale of twice a log likelihood."""
        return self.scores(start, stop)


class Change(NamedTuple):
    row: int
    log_p: float
    interval: tuple[int, int]
    #: Minus the log of its p-value once all weaker changes are left out.
    strength: float

    def is_apart(self, other: "Change", size: int) -> bool:
        """Whether the two can be told apart: neither lies within the other's interval."""
        pairs = (self.row, other.interval), (other.row, self.interval)
        near = any(low <= row <= high for row, (low, high) in pairs)
        return abs(self.row - other.row) >= size and not near


class Search:
    """Divide while a division is significant; move each cut to its best row; drop the weak."""

    def __init__(self, measure: Measure, level: float, start: list[int] | None = None) -> None:
        self._start = start or [0, measure.n]
        self.measure, self.log_level = measure, np.log(level)
        self._strongest, self._log_p = cache(measure.strongest), cache(measure.log_p)
        self._best_cut = cache(self._find_best_cut)

    @cached_property
    def significant(self) -> list[int]:
        """Borders of the segments, 0 and n included."""
        edges = self._start
        seen: list[list[int]] = []
        while edges not in seen and len(seen) < _ROUNDS:
            seen.append(edges)
            edges = self._pruned(self.placed(self._divided(edges)))
        return edges

    def exactly(self, count: int) -> list[int]:
        """The `count` cuts that matter most. There may be fewer if no more fit."""
        edges, size = self.significant, self.measure.min_size
        while len(edges) - 2 < count:
            roomy = [ends for ends in pairwise(edges) if ends[1] - ends[0] >= 2 * size]
            if not roomy:
                even = np.arange(count + 2) * self.measure.n // (count + 1)
                return self.placed(even.tolist()) if even[1] >= size else edges
            finding = min(self._strongest(*ends) for ends in roomy)
            edges = self.placed(sorted([*edges, *finding.cuts]))
        strongest = list(self._strengths(edges))[::-1][:count]
        return self.placed([0, *sorted(strongest), self.measure.n])

    def _strengths(self, edges: list[int]) -> dict[int, float]:
        """From the weakest cut up. A burst's two ends go early, as each needs the other."""
        edges, values, found, height = list(edges), self.log_p_values(edges), {}, -np.inf
        while values:
            at = int(np.argmax(values))
            height = float(np.nextafter(max(height, -values.pop(at)), np.inf))
            found[edges.pop(at + 1)] = height
            for near in range(max(at - 1, 0), min(at + 1, len(values))):
                values[near] = self._log_p(*edges[near : near + 3])
        return found

    def placed(self, edges: list[int]) -> list[int]:
        edges = list(edges)
        for _ in range(_ROUNDS):
            before = list(edges)
            for at in range(1, len(edges) - 1):
                edges[at] = self._best_cut(edges[at - 1], edges[at + 1])
            if edges == before:
                break
        return edges

    def log_p_values(self, edges: list[int]) -> list[float]:
        """For each cut, the evidence within the two segments that it divides."""
        return [self._log_p(*edges[at : at + 3]) for at in range(len(edges) - 2)]

    def changes(self, count: int | None = None, ranking: "Search | None" = None) -> list[Change]:
        """`ranking` may be another search of the same rows, to say which changes matter most."""
        ranking = ranking or self
        edges = self.significant if count is None else ranking.exactly(count)
        found, strengths = [], ranking._strengths(edges)
        for at, log_p in enumerate(self.log_p_values(edges)):
            start, cut, stop = edges[at : at + 3]
            first, deviances = (
                start + self.measure.min_size,
                self.measure.deviances(start, cut, stop),
            )
            plausible = first + np.flatnonzero(deviances >= deviances.max() - INTERVAL)
            ends = int(min(plausible[0], cut)), int(max(plausible[-1], cut))
            found.append(Change(cut, log_p, ends, strengths[cut]))
        return found

    def _find_best_cut(self, start: int, stop: int) -> int:
        return start + self.measure.min_size + int(np.argmax(self.measure.scores(start, stop)))

    def _divided(self, edges: list[int]) -> list[int]:
        found, waiting = list(edges), list(pairwise(edges))
        while waiting:
            progress(f"Testing changes: {len(found) - 2} so far")
            start, stop = waiting.pop()
            if stop - start < 2 * self.measure.min_size:
                continue
            log_p, cuts = self._strongest(start, stop)
            if log_p <= self.log_level:
                found += cuts
                waiting += pairwise([start, *cuts, stop])
        return sorted(found)

    def _pruned(self, edges: list[int]) -> list[int]:
        while len(edges) > 2 and max(values := self.log_p_values(edges)) > self.log_level:
            at = 1 + int(np.argmax(values))
            edges = edges[:at] + edges[at + 1 :]
            # The cut may have been a rough second guess at its neighbour's change.
            for near in range(max(at - 1, 1), min(at + 1, len(edges) - 1)):
                edges[near] = self._best_cut(edges[near - 1], edges[near + 1])
        return edges
