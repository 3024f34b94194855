"""Finding where a series, or an ordered graph, changes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, notice
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.model.labels import Labels
from grafkit.registry.registry import Registry, installed
from grafkit.series.rows import Rows
from grafkit.series.similarity import Similarity
from grafkit.tasks.changes.detector import Detector, Series, checked_changes
from grafkit.tasks.changes.movers import movers
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.inputs import Missing, as_graph, as_rows, is_graph
from grafkit.tasks.tgraphs import SimilarityLike

DEFAULT_DETECTOR, DEFAULT_LEVEL = "segments", 0.05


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
        moved = list(found.movers or [None] * len(indices))
        used = {"similarity": None, "detector": plugin.name, "count": count}
        if isinstance(source, Rows):
            asked = found.residuals or source
            moved = [told or movers(asked, *edges[at : at + 3]) for at, told in enumerate(moved)]
            used["similarity"] = (series.affinity.resolved or similarity).config()  # type: ignore[assignment]
        labels, at = row_labels(source, indices)
        return ChangePoints(
            indices=indices,
            p_values=np.asarray(found.p_values),
            at=at,
            movers=[told or [] for told in moved],
            strengths=np.array([] if found.strengths is None else found.strengths, float),
            intervals=np.array(found.intervals or [], int).reshape(-1, 2),
            fitted=dict(found.fitted),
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
