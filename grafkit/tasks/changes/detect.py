"""Finding where a series, or an ordered graph, changes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import compress, product
from typing import Any

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.io.tables.panel import Panel
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.model.labels import Labels
from grafkit.registry.registry import Registry, installed
from grafkit.series.rows import Rows
from grafkit.series.similarity import Similarity
from grafkit.series.snapshots import Snapshots
from grafkit.tasks.changes.detector import Changes, Detector, Series, checked_changes
from grafkit.tasks.changes.movers import Mover, movers
from grafkit.tasks.changes.networks import (
    measurements,
    moved_vertices,
    placed_by_edges,
    snapshots_or_table,
)
from grafkit.tasks.changes.panels import changes_in_panel
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.gaps import Missing
from grafkit.tasks.inputs import as_graph, is_graph
from grafkit.tasks.tables import as_rows
from grafkit.tasks.tgraphs import SimilarityLike

DEFAULT_DETECTOR, DEFAULT_LEVEL = "segments", 0.05
#: Within so many rows, a change is at a gap's end.
_NEAR = 3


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
    model: str | None = None,
    period: float | None = None,
    snapshots: str | float | None = None,
    method: MethodLike | None = None,
    by: str | int | None = None,
) -> Any:
    """Find where the distribution of the rows of `X` changes. `X` may also be an ordered `Graph`.

    Without `count`, the changes that are significant at `level` and not small are returned. With
    it, the best `count` are, whatever their p-values. No segment is shorter than `min_size` (5).
    Set `independent` only if rows are known not to depend on their predecessors.

    `model` says what stays the same between changes: level, line, season, walk or shape. `period`
    is a season's length in rows. Both are otherwise chosen from the data.

    For a network over time, `X` is a list of graphs, a 3-D array, or edges with their times. Then
    `snapshots` is hour, day, week, month, year, each, or a length of time as a number.

    A long table with a row for each entity and time is a series for each entity. `by` names their
    column, or is "none". The result then has `.entities`, and each one's own in `.results`.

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
        model=model,
        period=period,
    )
    similarity = plugin.default_similarity if similarity == "auto" else similarity
    measure = installed(registry).create(Similarity, similarity)
    if method is not None and plugin.default_method is None:
        raise InputError(f"The detector {plugin.name!r} takes no method.")
    with collect_notices() as notices:
        loaded = None if method is None else load_method(method, registry=registry)
        data = snapshots_or_table(X, snapshots, registry, by)
        one = partial(
            detect, plugin=plugin, similarity=measure, count=count, missing=missing, method=loaded
        )
        share = getattr(plugin, "level", level) if count is None else None
        found = changes_in_panel(data, one, share) if isinstance(data, Panel) else one(data)
    return replace(found, notices=(*notices, *found.notices))


def detector_with(plugin: Detector, **options: Any) -> Detector:
    """The same detector with those of `options` that are not None."""
    given = {key: value for key, value in options.items() if value is not None}
    return type(plugin).model_validate(dict(plugin) | given) if given else plugin


def detect(
    X: Any,
    plugin: Detector,
    similarity: Similarity,
    count: int | None,
    missing: Missing,
    method: Method | None = None,
) -> ChangePoints:
    with collect_notices() as notices:
        source = _source(X, missing, plugin.takes_gaps and missing == "previous")
        series, found = _searched(source, plugin, similarity, count, method)
        found = placed_by_edges(X, found) if isinstance(X, Snapshots) else found
        indices, edges = np.asarray(found.indices), [0, *found.indices, source.n]
        _tell_of_outliers(source, np.asarray(found.outliers, int))
        moved = [told or [] for told in found.movers or [None] * len(indices)]
        used: dict[str, Any] = {"similarity": None, "detector": plugin.name, "count": count}
        kept = np.ones(len(indices), bool)
        if isinstance(source, Rows):
            used["similarity"] = series._similarity_used().config()
            if count is None and source._gaps:
                kept = _apart_from_gaps(source, found, moved)
        if isinstance(X, Snapshots):
            moved = moved_vertices(X, edges, moved)
        if sum(own[0].what == "spread" for own in moved if own) > 1:
            notice("Changes of spread that come and go may be no more than bursts of volatility.")
        labels, at = row_labels(source, indices[kept])
        strengths = np.array([] if found.strengths is None else found.strengths, float)
        intervals = np.array([] if found.intervals is None else found.intervals, int).reshape(-1, 2)
        return ChangePoints(
            indices=indices[kept],
            p_values=np.asarray(found.p_values)[kept],
            at=at,
            movers=list(compress(moved, kept)),
            strengths=strengths[kept[: len(strengths)]],
            intervals=intervals[kept[: len(intervals)]],
            fitted=dict(found.fitted),
            outliers=np.asarray(found.outliers, int),
            method=found.method or method or _default_method(type(plugin)),
            settings=used | plugin.model_dump(mode="json") | dict(found.settings),
            _measured=source if isinstance(X, Snapshots) and isinstance(source, Rows) else None,
            labels=labels,
            notices=tuple(notices),
        )


@cache
def _default_method(kind: type[Detector]) -> Method | None:
    return None if kind.default_method is None else load_method(kind.default_method)


def _source(X: Any, missing: Missing, gaps_known: bool = False) -> Graph | Rows:
    if isinstance(X, Snapshots):
        return measurements(X)
    return ordered_graph(X) if is_graph(X) else as_rows(X, missing, "changes", False, gaps_known)


def _searched(
    source: Graph | Rows,
    plugin: Detector,
    similarity: Similarity,
    count: int | None,
    method: Method | None,
) -> tuple[Series, Changes]:
    """With movers, if it is a table."""
    series = Series(source, similarity, method)
    found = checked_changes(plugin, series, count)
    if isinstance(source, Rows):
        edges, told = [0, *found.indices, source.n], found.movers or [None] * len(found.indices)
        asked = found.residuals or source
        moved = [own or movers(asked, *edges[at : at + 3]) for at, own in enumerate(told)]
        found = replace(found, movers=moved)
    return series, found


def _tell_of_outliers(source: Graph | Rows, rows: Array) -> None:
    if len(rows):
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:10]]
        notice(
            f"Took {counted(len(rows), 'row')} for outliers, too few in a run to be a change: "
            f"{', '.join(spans)}{', ...' * (len(runs) > 10)}. See .outliers, and --min-size."
        )


def _apart_from_gaps(rows: Rows, found: Changes, moved: list[list[Mover]]) -> Array:
    """Which changes are not the work of filling a gap. A level may well differ across one."""
    kept = np.ones(len(moved), bool)
    for at, (row, movers_here) in enumerate(zip(found.indices, moved, strict=True)):
        low, high = (row, row) if found.intervals is None else found.intervals[at]
        for mover, gap in product(movers_here[:1], rows._gaps):
            near = (
                mover.column == gap.column and gap.start - _NEAR <= high and low <= gap.stop + _NEAR
            )
            across = mover.what == "mean" and gap.start > 0 and mover.column not in found.fitted
            if near and not (across and row > gap.stop - _NEAR and gap.stop < rows.n):
                kept[at] = False
    if not kept.all():
        notice(f"Left out {counted(np.sum(~kept), 'change')} that a gap may have made.")
    return kept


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


def series_behind(result: ChangePoints, X: Any) -> Graph | Rows:
    """What `result` was found in, for pictures."""
    with collect_notices():  # the result already carries them
        source = result._measured or _source(X, "previous")
    if source.n != len(result.labels):
        raise InputError(f"The result is of {len(result.labels):,} rows, and X has {source.n:,}.")
    return source


def columns_by_interest(result: ChangePoints, rows: Rows) -> list[str]:
    """Those that moved at the strongest changes come first."""
    moved = [result.movers[at] for at in np.argsort(result.ranks)]
    first = [mover.column for movers_here in moved for mover in movers_here[:1]]
    if result._measured:
        first.append("coordinate 1")
    known = set(rows.columns)
    return [
        name for name in dict.fromkeys([*first, *result.fitted, *rows.columns]) if name in known
    ]
