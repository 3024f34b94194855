"""Each source's most promising absent links, found a block of sources at a time."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from grafkit.base.feedback import progress
from grafkit.base.machine import LENT_THREADS
from grafkit.linalg.products import Array, threaded
from grafkit.tasks.links.evidence import Evidence
from grafkit.tasks.links.walks import WIDTH

T = TypeVar("T")
_AT_ONCE = 64


def by_blocks(evidence: Evidence, sources: Array, work: Callable[[Array], T]) -> Iterator[T]:
    """`work` on blocks of sources that are each of one side."""
    sides = [sources[evidence.sides[sources] == side] for side in (0, 1)]
    blocks = [own[at : at + WIDTH] for own in sides for at in range(0, len(own), WIDTH)]
    for start in range(0, len(blocks), _AT_ONCE):
        progress(f"Walking from {start * WIDTH:,} of {len(sources):,} vertices")
        with LENT_THREADS:
            done = threaded(work, blocks[start : start + _AT_ONCE])
        yield from done


def shortlist(
    evidence: Evidence, sources: Array, promise: Array, count: int
) -> tuple[Array, Array]:
    """At least `count` absent links for each source, as its column and the target.

    `promise` has a row for each target, and is overwritten.
    """
    targets, present = evidence.targets_of(sources[0]), evidence.graph.adjacency[sources].tocoo()
    promise[evidence.place[present.col], present.row] = -np.inf
    if not evidence.two_mode:
        promise[sources, np.arange(len(sources))] = -np.inf
    # The best of each of many groups give a bar that few more than `count` reach.
    size = max(len(targets) // (4 * count), 1)
    groups = len(targets) // size
    leaders = promise[: size * groups].reshape(size, groups, WIDTH).max(axis=0)
    bars = np.sort(leaders.T)[:, max(groups - count - 1, 0)]
    bars[len(sources) :] = np.inf
    places, columns = np.divmod(np.flatnonzero(promise > bars), WIDTH)
    # Where targets tie, as those that no walk reaches do, the popular ones come first.
    short, found = (
        count - np.bincount(columns, minlength=WIDTH)[: len(sources)],
        [(columns, places)],
    )
    for column in np.flatnonzero(short > 0):
        popular = evidence.by_popularity[-1 - evidence.sides[sources[0]]]
        popular = popular[: 2 * count + int(evidence.counts[0, sources[column]]) + 1]
        own = promise[popular, column]
        more = popular[(own <= bars[column]) & (own > -np.inf)][: short[column]]
        found.append((np.full(len(more), column), more))
    columns, places = np.concatenate(found, axis=1)
    return columns, targets[places]


def best_of_each(sources: Array, scores: Array, count: int) -> Array:
    """Which pairs are among their source's best `count`: by source, and best first."""
    order = np.argsort(-scores, kind="stable")
    order = order[np.argsort(sources[order], kind="stable")]
    grouped = sources[order]
    return order[np.arange(len(order)) - np.searchsorted(grouped, grouped) < count]
