"""Pairs to learn from and to be tested on: hidden edges, random absent links and near misses."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.products import Array
from grafkit.tasks.links.evidence import Evidence
from grafkit.tasks.links.shortlists import best_of_each, shortlist
from grafkit.tasks.links.walks import WIDTH, Step, Walk

RECALL_AT, SHORTLIST = 20, 100
#: Links are learnt from at least so many hidden edges, and from so many random pairs for each.
EXAMPLES, RANDOM = 2000, 5
_MOST_SOURCES = 1024
#: The kinds of pair.
LINK, ABSENT, LISTED = range(3)


class Pairs(NamedTuple):
    #: A number for each source in each turn of hiding.
    source: Array
    kind: Array
    is_hidden: Array
    #: How many pairs of the graph this one is a sample of.
    stands_for: Array
    features: Array
    #: The scores of the baselines: common neighbours and popularity.
    baselines: Array


class Examples:
    """`evidence` is of the graph without the `hidden` edges."""

    def __init__(self, evidence: Evidence, hidden: sp.csr_array, rng: np.random.Generator) -> None:
        self._evidence, self._hidden, members = evidence, hidden, evidence.members
        self._lost = lost = np.diff(hidden.indptr) * (evidence.sides == 0)
        losers = rng.permutation(np.flatnonzero(lost))[:_MOST_SOURCES]
        losers = losers[: np.searchsorted(np.cumsum(lost[losers]), 4 * EXAMPLES) + 1]
        # Vertices that lost no edge have absent links too. A few may stand for many.
        others = rng.permutation(members[0][lost[members[0]] == 0])
        others = others[: len(others) * len(losers) // np.count_nonzero(lost)]
        self._stride = len(others) // _MOST_SOURCES + 1
        self.sources = np.append(losers, others[:: self._stride])
        self._draws = -(-RANDOM * lost.sum() // len(members[0]))
        joined = (evidence.graph.adjacency + evidence.graph.adjacency.T).sign()
        step = Step(joined[members[0]][:, members[-1]])
        steps = [step, Step(step.back), step] if evidence.two_mode else [step, step]
        self._common = Walk(steps, [[len(steps)]])

    def of(self, own: Array) -> tuple[Pairs, Array]:
        """For a block of sources. Also the baselines' recalls, for those that lost an edge."""
        evidence, links = self._evidence, self._hidden[own].tocoo()
        rows, targets, n = evidence.rows(own), evidence.targets_of(own[0]), evidence.graph.n
        weight = np.where(self._lost[own], 1, self._stride)
        listed = shortlist(evidence, own, evidence.promise(own, rows), SHORTLIST)
        columns = np.repeat(np.arange(len(own)), self._draws * weight)
        ends = own[columns], np.random.default_rng([2, own[0]]).choice(targets, len(columns))
        absent = (evidence.graph.adjacency[ends] + self._hidden[ends] == 0) & np.not_equal(*ends)
        groups = [(links.row, links.col), (columns[absent], ends[1][absent]), listed]
        kinds = np.repeat(range(3), [len(group[0]) for group in groups])
        columns, found = np.concatenate(groups, axis=1)
        keys = columns * n + found
        is_rest = ~np.isin(keys, keys[kinds == LISTED])
        stands_for = np.choose(kinds, [1, is_rest * len(targets) / self._draws, weight[columns]])
        common = self._common.rows(evidence.place[own])[0]
        baselines = [
            common[evidence.place[found], columns],
            evidence.counts[0, own[columns]] * evidence.counts[-1, found],
        ]
        features = evidence.of_rows(own, rows, columns, found)
        wanted = keys[kinds == LINK]
        pairs = Pairs(
            own[columns],
            kinds,
            np.isin(keys, wanted),
            stands_for,
            features,
            np.transpose(baselines),
        )
        popular = np.repeat(evidence.counts[-1, targets, None].astype(np.float32), WIDTH, axis=1)
        return pairs, np.transpose([self._recalls(own, it, wanted) for it in (common, popular)])

    def _recalls(self, own: Array, scores: Array, wanted: Array) -> Array:
        evidence, lost = self._evidence, self._lost[own]
        columns, found = shortlist(evidence, own, scores, RECALL_AT)
        best = best_of_each(columns, scores[evidence.place[found], columns], RECALL_AT)
        hits = np.isin(columns[best] * evidence.graph.n + found[best], wanted)
        return np.bincount(columns[best], hits, len(own))[lost > 0] / lost[lost > 0]
