"""Finding where a series, or an ordered graph, changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from grafkit.core.errors import InputError, require_count
from grafkit.core.feedback import collect_notices, counted, notice
from grafkit.core.graph import Graph
from grafkit.core.labels import Labels
from grafkit.core.machine import LENT_THREADS
from grafkit.core.products import Array
from grafkit.core.registry import Registry
from grafkit.core.result import Result, plain
from grafkit.series.rows import Rows
from grafkit.series.similarity import Factored
from grafkit.tasks.changes.movers import Mover, movers
from grafkit.tasks.changes.proposals import smooth_proposals, window_proposals
from grafkit.tasks.changes.search import Search
from grafkit.tasks.changes.timeline import FactoredTimeline, StoredTimeline, Timeline
from grafkit.tasks.inputs import Missing, as_graph, as_rows, is_graph
from grafkit.tasks.tgraphs import MAX_FORMED, SimilarityLike, fit, graph_over

_MIN_SIZE, _MAX_BURST = 5, 30
_MAX_RANK = 50_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChangePoints(Result):
    #: The first row of each new segment, counted from 0.
    indices: Array
    #: For each change, allowing for the search and for serial dependence. NaN if not tested.
    p_values: Array
    #: The labels of those rows, such as their dates.
    at: list[Any]
    #: For each change, the columns that moved most. Empty when the input is a graph.
    movers: list[list[Mover]]
    #: What was used, automatic choices included.
    settings: dict[str, Any]

    @property
    def segments(self) -> Array:
        """The number of each row's segment."""
        return np.searchsorted(self.indices, np.arange(len(self.labels)), "right")

    def _columns(self) -> dict[str, Any]:
        moved = ["; ".join(map(str, columns)) for columns in self.movers]
        return {
            "row": self.indices,
            "label": self.at,
            "p_value": self.p_values,
            "moved_most": moved,
        }

    def to_dict(self) -> dict[str, Any]:
        """As plain data. The labels of all rows are left out if there are over a million."""
        return (
            plain(self._fields() | {"notices": self.notices})
            if len(self.labels) > 10**6
            else super().to_dict()
        )

    def _headline(self) -> str:
        places = ", ".join(map(str, self.at[:8])) + ", ..." * (len(self.at) > 8)
        return (
            f"{counted(len(self.at), 'change')} in {len(self.labels):,} rows"
            + f", at {places}" * bool(places)
        )

    def _fields(self) -> dict[str, Any]:
        moved = [[mover._asdict() for mover in columns] for columns in self.movers]
        return {
            "indices": self.indices,
            "at": self.at,
            "p_values": self.p_values,
            "movers": moved,
            "settings": self.settings,
        }


def changepoints(
    X: Any,
    count: int | None = None,
    similarity: SimilarityLike = "auto",
    level: float = 0.05,
    *,
    min_size: int | None = None,
    independent: bool = False,
    missing: Missing = "previous",
    registry: Registry | None = None,
) -> ChangePoints:
    """Find where the distribution of the rows of `X` changes. `X` may also be an ordered `Graph`.

    Without `count`, every change that is significant at `level` is returned. With it, the best
    `count` are, whatever their p-values. No segment is shorter than `min_size` (5). Set
    `independent` only if rows are known not to depend on their predecessors.

    >>> changepoints([0.0] * 22 + [1.0] * 13).indices
    array([22])
    """
    if not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level!r}.")
    for name, value, least in ("count", count, 0), ("min_size", min_size, 2):
        if value is not None:
            require_count(name, value, least)
    with collect_notices() as notices:
        source = ordered_graph(X) if is_graph(X) else as_rows(X, missing)
        n, wanted = source.n, (1 if count is None else count) + 1
        size = min_size or max(min(_MIN_SIZE, n // wanted), 2)
        if wanted * size > n:
            raise InputError(
                f"{n} rows cannot hold {counted(wanted - 1, 'change')} with segments of at least "
                f"{size} rows. The most is {max(n // size - 1, 0)}."
            )
        timeline, settings = _timeline(source, similarity, size, registry)
        # Left alone, the objective spends a fixed count on bursts of near-identical rows.
        shortest = min_size or max(size, min(n // 100, _MAX_BURST, n // wanted))
        search = Search(timeline, size, independent)
        # The search works on small matrices, where BLAS threads cost more than they give.
        with LENT_THREADS:
            smooth, m = smooth_proposals(timeline)
            proposals = [*window_proposals(timeline, size), *smooth]
            if count is None:
                edges, log_p_values = search.significant(proposals, level)
            else:
                edges, log_p_values = search.best(proposals, count, shortest)
        indices = np.array(edges[1:-1], dtype=int)
        moved: list[list[Mover]] = [[] for _ in indices]
        if isinstance(source, Rows):
            moved = [movers(source, *edges[at : at + 3]) for at in range(len(indices))]
        labels, at = row_labels(source, indices)
        used = {"count": count, "level": level, "min_size": size, "independent": independent}
        return ChangePoints(
            indices=indices,
            p_values=np.exp(np.clip(log_p_values, -700, 0)),
            at=at,
            movers=moved,
            settings=settings | used | {"m": m},
            labels=labels,
            notices=tuple(notices),
        )


def ordered_graph(data: Any) -> Graph:
    graph = as_graph(data).undirected()
    for text in graph.notices:
        notice(text)
    if graph.volume == 0:
        raise InputError("The graph has no edges.")
    return graph


def row_labels(source: Graph | Rows, indices: Array) -> tuple[Labels, list[Any]]:
    if isinstance(source, Graph):
        return source.labels, source.labels[indices].tolist()
    return source.labels(), source.labels(indices).tolist()


def _timeline(
    source: Graph | Rows, similarity: SimilarityLike, min_size: int, registry: Registry | None
) -> tuple[Timeline, dict[str, Any]]:
    if isinstance(source, Graph):
        core = source.operator.structured().core
        if isinstance(core, Factored):
            return FactoredTimeline(core.rows, core.affinity, min_size), {}
        return StoredTimeline(source, min_size), {}
    affinity = fit(similarity, source, registry)
    settings = {"similarity": affinity.resolved and affinity.resolved.config()}
    if affinity.rank is None or (affinity.rank > _MAX_RANK and source.n <= MAX_FORMED):
        return StoredTimeline(graph_over(source, affinity), min_size), settings
    return FactoredTimeline(source, affinity, min_size), settings
