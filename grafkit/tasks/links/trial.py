"""Hiding edges, learning to find them again, and measuring how well that goes."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.core.method import Method
from grafkit.linalg.matrices import Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.tasks.links.evidence import Evidence
from grafkit.tasks.links.examples import (
    ABSENT,
    EXAMPLES,
    LINK,
    LISTED,
    RANDOM,
    RECALL_AT,
    Examples,
    Pairs,
)
from grafkit.tasks.links.odds import Odds
from grafkit.tasks.links.shortlists import best_of_each, by_blocks

#: The share of the edges that is hidden at once. A small graph has a few turns at it.
_HIDDEN, _MOST_TURNS, _FEWEST_EDGES = 0.1, 3, 10
#: All absent links together weigh so many times as much as the hidden edges.
_RARITY = 200
OWN = "GraField"


class Quality(NamedTuple):
    """How well one score finds hidden edges."""

    #: The chance that a hidden edge outscores a random absent link, and its standard error.
    auc: float
    error: float
    #: The mean share of a vertex's hidden edges that are among its 20 best suggestions.
    recall: float


class Trial:
    """The same graph always has the same edges hidden, whatever the method."""

    def __init__(self, graph: Graph, method: Method, sides: Array) -> None:
        weights = graph.adjacency.tocoo()
        once = weights.row != weights.col if graph.directed else weights.row < weights.col
        edges = np.random.default_rng(0).permutation(np.flatnonzero(once))
        if len(edges) < _FEWEST_EDGES:
            raise InputError(
                f"Links are learnt from hidden edges, which takes {_FEWEST_EDGES} edges between "
                f"different vertices. The graph has {len(edges)}."
            )
        count, parts, recalls = round(_HIDDEN * len(edges)), [], []
        for turn in range(min(-(-EXAMPLES // count), _MOST_TURNS)):
            own = edges[turn * count :][:count]
            hidden = sp.csr_array(
                (weights.data[own], (weights.row[own], weights.col[own])), weights.shape
            )
            hidden = hidden if graph.directed else hidden + hidden.T
            rest = graph.with_operator(Sparse(graph.adjacency - hidden, not graph.directed))
            self.evidence = Evidence(rest, method, sides)
            examples = Examples(self.evidence, hidden, np.random.default_rng([1, turn]))
            for pairs, recall in by_blocks(self.evidence, examples.sources, examples.of):
                parts.append(pairs._replace(source=pairs.source + turn * graph.n))
                recalls.append(recall)
        pairs = Pairs(*map(np.concatenate, zip(*parts)))
        if not np.any(pairs.kind == ABSENT):
            raise InputError("Nearly all pairs of vertices are joined, so no link is left to find.")
        self._learn(pairs, np.concatenate(recalls).mean(axis=0))

    def _learn(self, pairs: Pairs, recalls: Array) -> None:
        """Each half of the sources is scored by a fit to the other half."""
        is_link, is_listed = pairs.kind == LINK, pairs.kind == LISTED
        source = np.unique(pairs.source, return_inverse=True)[1]
        rng = np.random.default_rng(3)
        half = rng.permutation(source.max() + 1)[source] % 2 == 0
        # Shortlists teach the order at the top. A random pair stands for many of all the rest.
        used = (pairs.stands_for > 0) & (is_link | ~pairs.is_hidden)
        share = min(RANDOM * is_link.sum() / max(is_listed.sum(), 1), 1)
        used &= ~is_listed | (rng.random(len(source)) < share)
        weights = pairs.stands_for / np.where(is_listed, share, 1)
        weights[~is_link] *= min(_RARITY * is_link.sum() / weights[used & ~is_link].sum(), 1)

        def fitted(features: Array) -> tuple[Odds, Array]:
            odds, scores = Odds(features[used], is_link[used], weights[used]), np.empty(len(source))
            for own in half, ~half:
                rest = used & ~own
                scores[own] = Odds(features[rest], is_link[rest], weights[rest], odds)(
                    features[own]
                )
            return odds, scores

        def wins(scores: Array) -> Wins:
            return Wins.of(scores[is_link], scores[pairs.kind == ABSENT])

        self.odds, scores = fitted(pairs.features)
        self.by_degrees = wins(fitted(pairs.features[:, -2 * len(self.evidence.counts) :])[1])
        best = np.flatnonzero(is_listed)[
            best_of_each(source[is_listed], scores[is_listed], RECALL_AT)
        ]
        hits, wanted = (
            np.bincount(source[best], pairs.is_hidden[best], source.max() + 1),
            np.bincount(source, is_link),
        )
        recalls = np.append(np.mean(hits[wanted > 0] / wanted[wanted > 0]), recalls)
        names = OWN, "common neighbours", "popularity"
        self.wins = dict(zip(names, map(wins, [scores, *pairs.baselines.T])))
        self.quality = {
            name: Quality(wins.auc, wins.error, float(recall))
            for (name, wins), recall in zip(self.wins.items(), recalls)
        }


class Wins(NamedTuple):
    """For each hidden edge and each absent link, the share of its contests that the edge won."""

    of_links: Array
    of_absent: Array

    @classmethod
    def of(cls, links: Array, absent: Array) -> "Wins":
        def below(own: Array, others: Array) -> Array:
            others = np.sort(others)
            return (others.searchsorted(own) + others.searchsorted(own, "right")) / 2 / len(others)

        return cls(below(links, absent), 1 - below(absent, links))

    @property
    def auc(self) -> float:
        return float(self.of_links.mean())

    @property
    def error(self) -> float:
        """After DeLong (1988). An undirected edge may have been met from both of its ends."""
        links, absent = (part.var() / len(part) for part in self)
        return float(np.sqrt(2 * links + absent))

    def lead_over(self, other: "Wins") -> float:
        """In standard errors of the difference, on the same pairs."""
        lead = Wins(*(own - theirs for own, theirs in zip(self, other)))
        return lead.auc / max(lead.error, 1e-12)
