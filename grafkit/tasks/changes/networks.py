"""Networks over time as a series: what is measured on each snapshot, and which vertices moved."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices, notice, progress
from grafkit.io.cells.grid import Cells, is_frame
from grafkit.io.graphs.timed_edges import has_timed_edges, snapshots_in
from grafkit.io.options import GraphOptions, TableOptions
from grafkit.io.reading import located, read_content, table_from_content
from grafkit.io.tables.panel import panel_in
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.model.labels import Labels
from grafkit.registry.registry import Registry
from grafkit.series.rows import LocalRows
from grafkit.series.snapshots import Snapshots
from grafkit.tasks.changes.detector import Changes
from grafkit.tasks.changes.movers import Mover
from grafkit.tasks.inputs import as_graph, is_graph, is_partitioned
from grafkit.tasks.spectra import spectrum

_VALUES, _COORDINATES, _NAMED = 3, 3, 50
_CLEARLY = 2
#: The column that says how much there is, and not how it is arranged.
_AMOUNTS = "total weight"


def snapshots_or_table(
    data: Any, period: str | float | None, registry: Registry | None, by: Any = None
) -> Any:
    """`Snapshots`, a `Panel`, or rows. A file is read here, and so only once."""
    if isinstance(data, str | os.PathLike) and not is_partitioned(data):
        with located(data):
            content = read_content(data, TableOptions(), registry)[0]
            if (found := _several(content, period, by)) is not None:
                return found
            with collect_notices() as said:
                table = table_from_content(content, TableOptions(), True)
            return replace(table, notices=tuple(said))
    return _several(Cells.from_frame(data) if is_frame(data) else data, period, by) or data


def _several(content: Any, period: Any, by: Any) -> Any:
    if by not in (None, "none") and period not in (None, "none"):
        raise InputError("Use --by or --snapshots, not both.")
    found = snapshots_of(content, GraphOptions(), period) if by in (None, "none") else None
    return found or panel_in(content, TableOptions(), by)


def snapshots_of(content: Any, options: GraphOptions, period: Any) -> Snapshots | None:
    if isinstance(content, Snapshots):
        return content
    if period == "none":
        return None
    if isinstance(content, Mapping) and content and all(map(_is_network, content.values())):
        return _from_graphs(list(content.values()), Labels(list(content)))
    stacked = isinstance(content, np.ndarray) and content.ndim == 3
    if stacked or (isinstance(content, list | tuple) and content and _is_network(content[0])):
        return _from_graphs(content, Labels(range(len(content))))
    if period is not None or has_timed_edges(content):
        return snapshots_in(content, options, period)
    return None


def _is_network(item: Any) -> bool:
    return is_graph(item) or sp.issparse(item) or getattr(item, "ndim", 0) == 2


def _from_graphs(items: Any, times: Labels) -> Snapshots:
    position: dict[Any, int] = {}
    records = []
    for time, item in zip(times, items, strict=True):
        try:
            graph = as_graph(item)
        except InputError as error:
            raise InputError(f"Snapshot {time}: {error}") from None
        if graph.directed:
            notice("The directions of edges were ignored.")
        own = np.array([position.setdefault(label, len(position)) for label in graph.labels], int)
        entries = sp.coo_array(graph.adjacency if graph.directed else sp.triu(graph.adjacency))
        records.append((own[entries.row], own[entries.col], entries.data))
    return Snapshots(records, times, Labels(list(position)))


def measurements(snapshots: Snapshots) -> LocalRows:
    """Each snapshot's weight, its leading values, and its place among the others' GraFields."""
    count, fields = len(snapshots.times), snapshots.fields
    values = np.zeros((count, _VALUES))
    for at in range(count):
        progress(f"Snapshot {at + 1:,} of {count:,}")
        if (adjacency := snapshots.adjacency(at)).shape[0] > 1:
            with collect_notices():
                leading = spectrum(Graph(adjacency), "Type-II", _VALUES, at_most=True).values
            values[at, : len(leading)] = leading
    likeness = (fields @ fields.T).toarray()
    # A snapshot's likeness to itself is mostly noise, so it is taken to be the usual one.
    np.fill_diagonal(likeness, 0)
    np.fill_diagonal(likeness, likeness.sum(axis=1) / (count - 1))
    likeness -= likeness.mean(axis=0)
    likeness -= likeness.mean(axis=1, keepdims=True)
    places = _leading(likeness, min(_COORDINATES, count // 8 + 1))
    columns = [_AMOUNTS, *(f"value {at + 1}" for at in range(_VALUES))]
    columns += [f"coordinate {at + 1}" for at in range(places.shape[1])]
    table = np.column_stack([snapshots.weights.sum(axis=1), values.round(6), places.round(9)])
    return LocalRows(table, snapshots.times, columns)


def _leading(matrix: Array, count: int) -> Array:
    from scipy.linalg import eigh

    values, vectors = eigh(matrix, subset_by_index=[len(matrix) - count, len(matrix) - 1])
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def placed_by_edges(snapshots: Snapshots, found: Changes) -> Changes:
    """Within its interval, each change moves to where the edges are clearly likelier."""
    edges, present = [0, *found.indices, len(snapshots.times)], snapshots.weights.sign()
    size = found.settings.get("min_size") or 1
    for at, (low, high) in enumerate(found.intervals or [], 1):
        if not edges[at - 1] + size <= low < high <= edges[at + 1] - size:
            continue
        sides = present[edges[at - 1] : low], present[high : edges[at + 1]]
        before, after = (_with_unseen(side.sum(axis=0)) for side in sides)
        ratios = present[low:high] @ np.log(before / before.sum() * after.sum() / after)
        likelihood = np.append(0, np.cumsum(ratios))
        if likelihood.max() > likelihood[edges[at] - low] + _CLEARLY:
            edges[at] = low + int(likelihood.argmax())
    return replace(found, indices=np.array(edges[1:-1], int))


def _with_unseen(counts: Array) -> Array:
    """By Good and Turing, the pairs that were never seen share the count of those seen once."""
    each = (np.sum(counts == 1) + 1) / max(np.sum(counts == 0), 1)
    return np.maximum(counts, min(each, 1))


def moved_vertices(
    snapshots: Snapshots, edges: list[int], measured: list[list[Mover]]
) -> list[list[Mover]]:
    """For each change, the vertices whose mean ties differ by more than their scatter explains."""
    fields, found = snapshots.fields, []

    def by_vertex(values: Any) -> Any:
        return sum(np.bincount(end, values, len(snapshots.vertices)) for end in snapshots.ends)

    for start, cut, stop, columns in zip(edges, edges[1:], edges[2:], measured, strict=False):
        sides = fields[start:cut], fields[cut:stop]
        means = [side.mean(axis=0) for side in sides]
        noise = sum(
            np.maximum(side.power(2).mean(axis=0) - mean**2, 0) / max(side.shape[0] - 1, 1)
            for side, mean in zip(sides, means, strict=True)
        )
        moves = by_vertex((means[1] - means[0]) ** 2 - noise)
        shares = moves / np.maximum(by_vertex(means[0] ** 2 + means[1] ** 2 - noise), 1e-300)
        clear = moves > 2 * np.sqrt(2 * by_vertex(noise**2)) + 1e-12
        order = np.argsort(-moves * clear, kind="stable")[:_NAMED]
        order = order[clear[order] & (moves[order] > moves.max() / 2)]
        ties = [
            Mover(str(snapshots.vertices[at]), "ties", 0.0, min(shares[at], 1.0), shares[at])
            for at in order
        ]
        amount = [mover for mover in columns[:1] if mover.column == _AMOUNTS]
        found.append(amount + ties)
    return found
