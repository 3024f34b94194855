"""Finding where a series, or an ordered graph, changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.model.labels import Labels
from grafkit.model.result import Result, plain
from grafkit.registry.registry import Registry, installed
from grafkit.series.rows import Rows
from grafkit.series.similarity import Similarity
from grafkit.tasks.changes.detector import Detector, Series, checked_changes
from grafkit.tasks.changes.movers import Mover, movers
from grafkit.tasks.inputs import Missing, as_graph, as_rows, is_graph
from grafkit.tasks.tgraphs import SimilarityLike

DEFAULT_DETECTOR, DEFAULT_LEVEL = "segments", 0.05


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
    level: float = DEFAULT_LEVEL,
    *,
    min_size: int | None = None,
    independent: bool = False,
    missing: Missing = "previous",
    registry: Registry | None = None,
    detector: Detector | str | Mapping[str, Any] = DEFAULT_DETECTOR,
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
    plugin = detector_with(
        installed(registry).create(Detector, detector),
        level=None if level == DEFAULT_LEVEL else level,
        min_size=min_size,
        independent=independent or None,
    )
    similarity = plugin.default_similarity if similarity == "auto" else similarity
    return detect(X, plugin, installed(registry).create(Similarity, similarity), count, missing)


def detector_with(plugin: Detector, **options: Any) -> Detector:
    """The same detector with those of `options` that are not None."""
    given = {key: value for key, value in options.items() if value is not None}
    return type(plugin).model_validate(dict(plugin) | given) if given else plugin


def detect(
    X: Any, plugin: Detector, similarity: Similarity, count: int | None, missing: Missing
) -> ChangePoints:
    with collect_notices() as notices:
        source = ordered_graph(X) if is_graph(X) else as_rows(X, missing)
        series = Series(source, similarity)
        found = checked_changes(plugin, series, count)
        indices, edges = np.asarray(found.indices), [0, *found.indices, source.n]
        moved: list[list[Mover]] = [[] for _ in indices]
        used = {"similarity": None, "detector": plugin.name, "count": count}
        if isinstance(source, Rows):
            moved = [movers(source, *edges[at : at + 3]) for at in range(len(indices))]
            used["similarity"] = (series.affinity.resolved or similarity).config()  # type: ignore[assignment]
        labels, at = row_labels(source, indices)
        return ChangePoints(
            indices=indices,
            p_values=np.asarray(found.p_values),
            at=at,
            movers=moved,
            settings=used | plugin.model_dump(mode="json") | dict(found.settings),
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
