"""From proposals to changes: place each to the row, and keep those that the evidence supports."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grafkit.base.feedback import progress
from grafkit_builtins.detectors.dependence import residuals_between
from grafkit_builtins.detectors.evidence import Finding, cut_contrasts, strongest
from grafkit_builtins.detectors.proposals import inner_proposals, spaced
from grafkit_builtins.detectors.timeline import GRID, Timeline, normalised

_ROUNDS = 8
_MAX_CANDIDATES = 160
_DOUBTFUL, _FIRM, _CERTAIN = np.log([0.05, 1e-5, 1e-10])
#: This many further changes, each significant between its neighbours, are no accident.
_MANY = 4
#: Steps over two rows may exceed those over one by this share, and the rows still be independent.
_FLAT = 0.15
#: A correlation this faint is left by changes that are placed a few rows off.
_FAINT = 0.02
_PLAUSIBLE = 2.0

Edges = tuple[int, ...]


class Changes(NamedTuple):
    #: The segments' borders, 0 and n included.
    edges: Edges
    log_p_values: list[float]


class Search:
    def __init__(self, timeline: Timeline, min_size: int, independent: bool) -> None:
        self.timeline, self.min_size, self.independent = timeline, min_size, independent
        #: Changes that once had overwhelming support. If one is dropped for a neighbour's sake, it
        #: must not then pass for dependence and hide the rest.
        self.firm: list[int] = []
        self._evidence = cache(self._test)
        self.best_cut = cache(self._best_cut)

    def significant(self, proposals: list[int], level: float) -> Changes:
        """Every change that the evidence supports, when their number is unknown."""
        log_level, proposed = float(np.log(level)), self._placed_proposals(proposals)
        edges = proposed
        # The test is most lenient with every proposal in place. If it fails then, all can go.
        if 2 < len(edges) <= _MAX_CANDIDATES and self.evidence(edges).log_p > log_level / 2:
            edges = edges if min(self.log_p_values(edges)) < _FIRM else (0, self.timeline.n)
        found = self._settled(self._grown(edges, log_level), log_level)
        if residuals_between(self.timeline, found.edges).are_white():
            return found
        return self._frequent(proposed, found.edges, log_level) or found

    def _frequent(self, proposed: Edges, found: Edges, log_level: float) -> Changes | None:
        """Many more changes with independent rows between them, if that is what the series is.

        Such a series looks dependent until nearly all of its changes are in place.
        """
        if len(proposed) == 2 or residuals_between(self.timeline, proposed).step_growth() > _FLAT:
            return None
        search = Search(self.timeline, self.min_size, independent=True)
        edges = search._pruned(search._grown(proposed, log_level), log_level)
        explained = self.independent or residuals_between(self.timeline, edges).are_white(_FAINT)
        if len(edges) - len(found) < _MANY or not explained:
            return None
        return Changes(edges, search.log_p_values(edges))

    def _grown(self, edges: Edges, log_level: float) -> Edges:
        """Drop weak changes and look for more within each segment, until nothing moves."""
        seen: set[Edges] = set()
        edges = self._pruned(edges, log_level, spare_firm=True)
        while edges not in seen and len(seen) < _ROUNDS:
            progress(f"Testing changes: {len(edges) - 2} so far")
            seen.add(edges)
            found = [cut for ends in pairwise(edges) for cut in self._further(*ends, log_level)]
            edges = self.placed(tuple(sorted({*edges, *found})), spare_firm=True)
            edges = self._pruned(edges, log_level, spare_firm=True)
        return edges

    def best(self, proposals: list[int], count: int, shortest: int) -> Changes:
        """The `count` changes of greatest normalised association, by dynamic programming."""
        n = self.timeline.n
        even = np.arange(1, count + 1) * n // (count + 1)  # so that some solution exists
        rough = self._placed_proposals(proposals)
        cuts = np.unique([*self.timeline.grid_between(0, n), *rough, *even])
        weights, volumes = self.timeline.association(cuts)
        corner = np.pad(weights.cumsum(axis=0).cumsum(axis=1), (1, 0))
        volume = np.append(0, np.cumsum(volumes))
        within = np.add.outer(corner.diagonal(), corner.diagonal()) - 2 * corner
        gain = normalised(within, volume - volume[:, None])
        gain[cuts - cuts[:, None] < shortest] = -np.inf
        totals, choices = gain[0], []
        for _ in range(count):
            options = totals[:, None] + gain
            choices.append(options.argmax(axis=0))
            totals = options.max(axis=0)
        path = [len(cuts) - 1]
        for choice in reversed(choices):
            path.append(choice[path[-1]])
        reach = max(shortest, 2 * n // GRID, 2 * self.timeline.grid[1])
        edges = self.placed((0, *cuts[path[::-1]].tolist()), int(reach))
        return self._with_p_values(edges, self._support(edges, np.inf))

    def log_p_values(self, edges: Edges) -> list[float]:
        """For each change, the evidence within the two segments that it divides."""
        return [self.evidence(edges[at : at + 3]).log_p for at in range(len(edges) - 2)]

    def placed(self, edges: Edges, reach: int = 0, spare_firm: bool = False) -> Edges:
        """Move each change to its best row between its neighbours, at most `reach` rows away."""
        moved = list(edges)
        for _ in range(3):
            before = list(moved)
            for at in range(1, len(moved) - 1):
                low, high = moved[at - 1] + self.min_size, moved[at + 1] - self.min_size
                if limit := reach or self.min_size * (edges[at] in self.firm and spare_firm):
                    low, high = max(low, edges[at] - limit), min(high, edges[at] + limit)
                moved[at] = self.best_cut(moved[at - 1], moved[at + 1], low, high, moved[at])
            if moved == before or len(moved) > 40:
                break
        return tuple(moved)

    def _best_cut(self, start: int, stop: int, low: int, high: int, current: int) -> int:
        """Search the grid, then ever finer around the best, down to single rows."""
        cuts = np.union1d(self.timeline.grid_between(low, high), [current])
        while True:
            scores = self.timeline.split_scores(start, stop, cuts)
            # The objective is ruled by the broadest patterns, and can wander off a change in
            # a faint one. So it chooses among the cuts that the test cannot tell apart.
            contrasts = cut_contrasts(self.timeline, start, stop, cuts)
            scores[contrasts < contrasts.max() - _PLAUSIBLE] = -np.inf
            best = int(np.argmax(scores))
            near = cuts[max(best - 2, 0)], cuts[min(best + 2, len(cuts) - 1)]
            if np.sum((cuts >= near[0]) & (cuts <= near[1])) > near[1] - near[0]:
                return int(cuts[best])
            cuts = np.union1d(np.linspace(*near, 129).round().astype(int), cuts[best])

    def evidence(self, edges: Edges) -> Finding:
        inside = (
            [] if self.independent else [cut for cut in self.firm if edges[0] < cut < edges[-1]]
        )
        changes = (
            None if self.independent else tuple(spaced(list(edges), inside, self.min_size).tolist())
        )
        found = self._evidence(edges, changes)
        if len(edges) == 3 and found.log_p < _FIRM and edges[1] not in self.firm:
            self.firm.append(edges[1])
        return found

    def _test(self, edges: Edges, changes: Edges | None) -> Finding:
        return strongest(self.timeline, np.array(edges), changes, self.min_size)

    def _placed_proposals(self, proposals: list[int]) -> Edges:
        return self.placed(tuple(spaced([0, self.timeline.n], proposals, self.min_size).tolist()))

    def _settled(self, edges: Edges, log_level: float) -> Changes:
        """Fewer changes leave more of the dependence in view, so test until none drops out."""
        while True:
            support = self._support(edges, log_level)
            kept = self._pruned(self.placed((0, *sorted(support), edges[-1])), log_level)
            if len(kept) == len(edges):
                return self._with_p_values(kept, support)
            edges = kept

    def _support(self, edges: Edges, log_level: float) -> dict[int, float]:
        """The log p-values of the changes that stand out, from the whole series downwards.

        Tested only between their neighbours, the two ends of a chance bump vouch for each other.
        """
        support: dict[int, float] = {}
        ranges = [edges]
        while ranges:
            part = ranges.pop()
            if len(part) <= 2:
                continue
            log_p, first, last = self.evidence(part) if len(part) <= _MAX_CANDIDATES else (0, 0, 0)
            if log_p > min(log_level, _DOUBTFUL):
                # Many alternating segments average out, so that no one stretch stands out from the
                # whole. Some are then beyond doubt between their neighbours alone.
                nearby = self.log_p_values(part)
                certain = np.flatnonzero(np.array(nearby) < _CERTAIN)
                if certain.size:
                    middle = int(certain[len(certain) // 2])
                    log_p, first, last = nearby[middle], 0, middle + 1
                elif log_p > log_level or not last:
                    continue
            support |= {part[at]: log_p for at in (first, last) if at}
            ranges += [part[: first + 1], part[first : last + 1], part[last:]]
        return support

    def _with_p_values(self, edges: Edges, support: dict[int, float]) -> Changes:
        """A change must stand out both from its neighbours and from the rest: the weaker counts."""
        nearby = self.log_p_values(edges)
        if len(support) < len(nearby):
            return Changes(edges, nearby)
        return Changes(edges, [max(a, support[cut]) for a, cut in zip(nearby, sorted(support))])

    def _pruned(self, edges: Edges, log_level: float, spare_firm: bool = False) -> Edges:
        """Drop the weakest change until all are significant between their neighbours."""
        while True:
            weak = [
                (log_p, at)
                for at, log_p in enumerate(self.log_p_values(edges), 1)
                if log_p > log_level and not (spare_firm and edges[at] in self.firm)
            ]
            if not weak:
                return edges
            at = max(weak)[1]
            edges = self.placed(edges[:at] + edges[at + 1 :], spare_firm=spare_firm)

    def _further(self, start: int, stop: int, log_level: float) -> Edges:
        options = [
            self.placed(
                (start, *cuts, stop), reach=2 * max((stop - start) // 256, self.timeline.grid[1])
            )
            for cuts in inner_proposals(self.timeline, start, stop, self.min_size)
        ]
        best = min(options, key=self.evidence, default=None)
        return best[1:-1] if best and self.evidence(best).log_p <= log_level else ()
