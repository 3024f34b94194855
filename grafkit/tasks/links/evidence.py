"""What a method's GraField says about pairs of vertices, as a few numbers for each."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from grafkit.core.method import Method
from grafkit.core.pipeline import Run
from grafkit.linalg.matrices import Diagonal, scaled_entries
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.tasks.links.walks import WIDTH, Step, Walk

#: Lengths of walks, about an octave to a scale.
_SCALES = [2], [3], [4, 5], range(6, 10), range(10, 17), range(17, 33)
#: Walks are as long as keeps the steps from all vertices along all edges under this number.
BUDGET = 6e10
#: Long walks are of low rank. So many leading functions stand for them, in bands.
_BANDS = 0, 4, 16, 64
#: Users are compared with each other if no more pairs of them than this share an item.
_PEERS = 3e7
#: A GraField of 1 is what chance gives. Values below this are all alike.
_FAINT = 1e-3


class Evidence:
    """`sides` is 0 or 1 for each vertex of two-mode data, and otherwise 0.

    `earlier` is the evidence from nearly the same graph. Its scales are kept, and its functions
    are carried over by one step.
    """

    def __init__(
        self, graph: Graph, method: Method, sides: Array, earlier: "Evidence | None" = None
    ) -> None:
        self.graph, self.sides, run = graph, sides, Run(graph, method)
        self.members = [np.flatnonzero(sides == side) for side in range(sides.max() + 1)]
        self.place = np.where(sides, np.cumsum(sides), np.cumsum(1 - sides)) - 1
        self.two_mode, weights, pmf = len(self.members) == 2, graph.adjacency, run.estimate.pmf
        self.roots = np.sqrt(np.where(pmf > 0, pmf, 1 / graph.volume))
        self.matrix = scaled_entries(run.estimate.ties(), 1 / self.roots, 1 / self.roots)
        # Walks of the whole matrix would go round a basis that leaves functions out.
        self.is_complete = isinstance(run.trial.functions, Diagonal)
        work = len(self.members[0]) * weights.nnz
        self.longest: int = earlier.longest if earlier else int(max(BUDGET / work, 3))
        self.is_weighted: bool = earlier.is_weighted if earlier else bool(np.ptp(weights.data))
        counts = [np.diff(weights.indptr), np.bincount(weights.indices, minlength=graph.n)]
        self.counts = np.array(counts[: 1 + graph.directed], float)
        self._logs = np.log1p(self.counts).astype(np.float32)
        pairs = np.sum(self.counts[0, self.members[-1]] ** 2)
        self.has_peers: bool = earlier.has_peers if earlier else self.two_mode and pairs < _PEERS
        if earlier and self.is_complete and not earlier.is_deep:
            shrunk = earlier.roots[:, None] * earlier.functions / np.maximum(earlier.values, 0.1)
            self.values: Array = earlier.values
            self.functions: Array = (self.matrix @ shrunk / self.roots[:, None]).astype(np.float32)
        else:
            found = run.spectrum(min(method.decomposition.k or _BANDS[-1], run.reduction.available))
            self.values, self.functions = found.values, found.functions.astype(np.float32)
        self.notices = run.notices
        self.method = method.model_copy(
            update={"estimator": run.estimate.resolved or method.estimator}
        )

    @property
    def is_deep(self) -> bool:
        return self.longest >= _SCALES[2][-1]

    @cached_property
    def walks(self) -> list[list[Walk]]:
        """For the sources of each side."""
        if not self.is_complete:
            return [[] for _ in self.members]
        usable = [scale for scale in _SCALES if scale[-1] <= self.longest]
        families = [(self.matrix, usable)]
        joined = self.graph.adjacency.sign()
        inverse = 1 / np.sqrt(self.counts + 1)
        bare = scaled_entries(joined, inverse[0], inverse[-1])
        if self.graph.directed:
            # An arc the other way, a chain of two, and receivers that like senders share.
            ahead, back = Step(bare), Step(bare.T)
            others = [Walk([back, back], [[1], [2]]), Walk([ahead] * 2, [[2]])]
            others.append(Walk([ahead, back, ahead], [[3]]))
            return [[Walk([Step(self.matrix)] * self.longest, usable), *others]]
        families += [(bare, usable[:2])] * self.is_weighted
        if not self.two_mode:
            return [[Walk([Step(matrix)] * 32, scales) for matrix, scales in families]]
        walks: list[list[Walk]] = [[], []]
        for matrix, scales in families:
            across = Step(matrix[self.members[0]][:, self.members[1]])
            steps = [across, Step(across.back)] * 17
            odd = [[length for length in scale if length % 2] for scale in scales[1:]]
            for side in 0, 1:
                walks[side].append(Walk(steps[side:], odd))
        if self.has_peers:
            for own, peers in zip(
                walks,
                _through_peers(
                    joined[self.members[0]][:, self.members[1]],
                    self.roots[self.members[0]],
                    self.roots[self.members[1]],
                ),
            ):
                own.append(peers)
        return walks

    def targets_of(self, source: int) -> Array:
        return self.members[-1 - self.sides[source]]

    def rows(self, sources: Array) -> list[Array]:
        """For up to `WIDTH` sources of one side: each scale's walks to all their targets."""
        walks = self.walks[self.sides[sources[0]]]
        return [scale for walk in walks for scale in walk.rows(self.place[sources])]

    def promise(self, sources: Array, rows: list[Array]) -> Array:
        """A rough score of every target, which is good enough to draw up a shortlist."""
        targets = self.targets_of(sources[0])
        if rows:
            return sum(rows[1:], rows[0]) * self._target_roots[-1 - self.sides[sources[0]]]
        own = np.zeros((WIDTH, len(self.values)))
        own[: len(sources)] = self.functions[sources] * self.values
        return (1 + self.functions[targets] @ own.T) * self.roots[targets, None] ** 2

    @cached_property
    def by_popularity(self) -> list[Array]:
        """Each side's places, by falling degree."""
        return [np.argsort(-self.counts[-1, own], kind="stable") for own in self.members]

    @cached_property
    def _target_roots(self) -> list[Array]:
        return [self.roots[own, None].astype(np.float32) for own in self.members]

    def of_rows(self, sources: Array, rows: list[Array], columns: Array, targets: Array) -> Array:
        """The features of pairs: which of `sources`, and which target."""
        flat = self.place[targets] * WIDTH + columns
        return self._features(sources[columns], targets, [row.take(flat) for row in rows])

    def of_pairs(self, sources: Array, targets: Array) -> Array:
        """In two-mode data, the sources are of side 0 and the targets of side 1."""
        if not self.is_deep:
            ends = self.place[sources], self.place[targets]
            walked = [scale for walk in self.walks[0] for scale in walk.between(*ends)]
            return self._features(sources, targets, walked)
        order = np.argsort(sources, kind="stable")
        distinct, number = np.unique(sources[order], return_inverse=True)
        bounds, parts = np.searchsorted(number, np.arange(0, len(distinct) + WIDTH, WIDTH)), []
        for at, (start, stop) in enumerate(pairwise(bounds)):
            own, wanted = distinct[at * WIDTH :][:WIDTH], targets[order[start:stop]]
            parts.append(self.of_rows(own, self.rows(own), number[start:stop] % WIDTH, wanted))
        return np.vstack(parts)[np.argsort(order)]

    def _features(self, sources: Array, targets: Array, walked: list[Array]) -> Array:
        """The walks, the bands, and last the degrees."""
        unit = (1 / self.roots[sources] / self.roots[targets]).astype(np.float32)
        features = [np.log(np.maximum(scale, 0) * unit + _FAINT) for scale in walked]
        ranks = np.arange(len(self.values))[:, None]
        bands = self.values[:, None] * ((ranks >= _BANDS[:-1]) & (ranks < [*_BANDS[1:-1], np.inf]))
        products = self.functions[sources] * self.functions[targets]
        features += [*np.arcsinh(products @ bands.astype(np.float32)).T]
        first, second = self._logs[:, sources], self._logs[:, targets]
        if not self.graph.directed:
            turned = self.sides[sources] == 1 if self.two_mode else first > second
            first, second = np.where(turned, second, first), np.where(turned, first, second)
        return np.array([*features, *first, *second], np.float32).T


def _through_peers(taken: sp.csr_array, *roots: Array) -> tuple[Walk, Walk]:
    """From each side: what a user's peers took. The cube of their cosine lets the nearest count."""
    unit = scaled_entries(taken, np.maximum(taken.sum(axis=1), 1) ** -0.5)
    cosines = unit @ unit.T
    cosines = (cosines - sp.diags_array(cosines.diagonal())) ** 3
    steps = (
        Step(scaled_entries(cosines, 10 * roots[0])),
        Step(scaled_entries(taken, 1.0, roots[1])),
    )
    return Walk(steps, [[2]]), Walk([Step(step.back) for step in steps[::-1]], [[2]])
