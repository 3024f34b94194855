"""What the picture of a network shows: its vertices and edges, or a summary if they are many."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.model.result import Result, cell_text, plain
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.drawing.positions import is_of_points, layout
from grafkit.tasks.links.result import Links
from grafkit.tasks.points.description import Marker, markers

MAX_VERTICES, MAX_EDGES = 20_000, 200_000
#: A map shows so many points, and of their columns so many numbers in all.
MAX_POINTS, _POINT_NUMBERS = 300_000, 2_000_000
_CLUSTERS, _LEADERS, _LEADING, _ATTRIBUTES = 300, 5, 2000, 30


@dataclass(frozen=True)
class Scene:
    graph: Graph
    positions: Array
    #: What the dots are sized by, and what that is called.
    sizes: Array
    sized_by: str
    #: What they may be coloured by, the first choice first. A hierarchy's levels stand apart.
    columns: dict[str, Any]
    levels: list[Array]
    level: int
    #: Says what is left out, if anything is.
    remark: str = ""
    #: A map of points shows no edges. For each level, it has its clusters' names.
    titles: list[list[str]] | None = None
    #: For each vertex, the likeliest absent links.
    suggestions: list[list[int]] | None = None

    @property
    def edges(self) -> sp.coo_array:
        if self.titles is not None:
            return sp.coo_array((self.graph.n,) * 2)
        adjacency = self.graph.adjacency
        return sp.coo_array(sp.triu(adjacency + adjacency.T, 1))

    def to_dict(self) -> dict[str, Any]:
        edges = self.edges
        return {
            "names": [str(label) for label in self.graph.labels],
            "x": self.positions[:, 0].round(2).tolist(),
            "y": (-self.positions[:, 1]).round(2).tolist(),
            "sizes": shortened(self.sizes),
            "sizedBy": self.sized_by,
            "sources": edges.row.tolist(),
            "targets": edges.col.tolist(),
            "columns": [[name, shortened(values)] for name, values in self.columns.items()],
            "levels": [level.tolist() for level in self.levels],
            "level": self.level,
            "remark": self.remark,
            "titles": self.titles,
            "suggestions": self.suggestions,
        }


def shortened(values: Any) -> list[Any]:
    """For JSON: floats to six digits, and whatever a script could not hold exactly as text."""

    def short(value: Any) -> Any:
        if isinstance(value, float):
            return float(cell_text(value))
        exact = value is None or (isinstance(value, int) and abs(value) < 2**53)
        return value if exact else str(value)

    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and np.isfinite(values).all():
        return [float(f"{value:.6g}") for value in values.tolist()]
    return [short(value) for value in plain(values if hasattr(values, "tolist") else list(values))]


def columns_in_vertex_order(result: Result, graph: Graph) -> dict[str, Any]:
    if not result._is_by_vertex():
        raise InputError(f"The result has no row for each of the graph's {graph.n:,} vertices.")
    (_, labels), *columns = result._columns().items()
    order = labels.matched(graph.labels)
    return {name: np.asarray(values)[order] for name, values in columns}


def scene_of(graph: Graph, result: Result | None) -> Scene:
    by_vertex = result is not None and not isinstance(result, Links)
    columns = columns_in_vertex_order(result, graph) if result and by_vertex else {}
    levels, level = [], 0
    if isinstance(result, Clustering):
        order = result.labels.matched(graph.labels)
        levels, level = [each[order] for each in result.levels], result.level
    sizes = graph.degrees + graph.operator.T.row_sums() * graph.directed
    sized_by = "degree, in and out" if graph.directed else "degree"
    if "score" in columns:
        sizes, sized_by = columns["score"], "score"
    if levels:
        del columns["cluster"]
        if columns["placed"].all():
            del columns["placed"]
    for name, values in list(graph.attributes.items())[:_ATTRIBUTES]:
        columns[name + " (given)" * (name in columns)] = values
    if is_of_points(graph):
        return _of_points(graph, result, columns, levels, level)
    entries = (graph.edge_count or 0) > MAX_EDGES
    if graph.n <= MAX_VERTICES and not entries:
        positions = layout(graph, levels[level] if levels else None)
        suggested = result._suggested(graph) if isinstance(result, Links) else None
        return Scene(
            graph, positions, sizes, sized_by, columns, levels, level, suggestions=suggested
        )
    too_many = (
        f"The network has over {MAX_VERTICES:,} vertices or {MAX_EDGES:,} edges, so this shows"
    )
    if levels and levels[level].max():
        return _of_clusters(graph, levels[level], sizes, too_many)
    kept = np.argsort(-sizes, kind="stable")[:_LEADING]
    while ((part := graph.subgraph(kept)).edge_count or 0) > MAX_EDGES:
        kept = kept[: len(kept) * 3 // 4]
    kept = np.sort(kept)
    columns = {name: [values[at] for at in kept] for name, values in columns.items()}
    remark = f"{too_many} only the {len(kept):,} vertices of the highest {sized_by}."
    return Scene(part, layout(part), sizes[kept], sized_by, columns, [], 0, remark)


def point_columns(graph: Graph, result: Result | None) -> dict[str, Array]:
    """The points' own columns. If they are many, the clusters' markers come first."""
    if not is_of_points(graph) or graph.rows is None:
        return {}
    rows, found = graph.rows.unprepared(), getattr(result, "markers", [])
    most = min(_ATTRIBUTES, max(_POINT_NUMBERS // graph.n, 3))
    leading = [own[rank].column for rank in range(3) for own in found if rank < len(own)]
    names = list(dict.fromkeys(leading * (len(rows.columns) > most) + rows.columns))[:most]
    values = rows.whole()[:, [rows.columns.index(name) for name in names]]
    return dict(zip(names, (values.toarray() if sp.issparse(values) else values).T))


def _of_points(
    graph: Graph, result: Result | None, columns: dict[str, Any], levels: list[Array], level: int
) -> Scene:
    positions = None if result is None else result._map()
    positions = (
        layout(graph)
        if result is None or positions is None
        else positions[result.labels.matched(graph.labels)]
    )
    for name, values in point_columns(graph, result).items():
        columns[name + " (given)" * (name in columns)] = values
    titles = [list(map(_title, markers(graph.rows, each))) for each in levels]  # type: ignore[arg-type]
    scene = Scene(graph, positions, np.ones(graph.n), "", columns, levels, level, titles=titles)
    if graph.n <= MAX_POINTS:
        return scene
    kept = np.sort(np.random.default_rng(0).choice(graph.n, MAX_POINTS, replace=False))
    return replace(
        scene,
        graph=Graph(sp.csr_array((MAX_POINTS,) * 2), graph.labels[kept]),
        positions=positions[kept],
        sizes=scene.sizes[kept],
        columns={name: np.asarray(values)[kept] for name, values in columns.items()},
        levels=[each[kept] for each in levels],
        remark=f"This shows {MAX_POINTS:,} of the {graph.n:,} points, drawn at random.",
    )


def _title(own: list[Marker]) -> str:
    return ", ".join(f"{'high' if it.effect > 0 else 'low'} {it.column}" for it in own[:2])


def _of_clusters(graph: Graph, clusters: Array, degrees: Array, too_many: str) -> Scene:
    """A dot for each large cluster, tied to its nearest clusters and to its leading members."""
    k, counts = min(int(clusters.max()) + 1, _CLUSTERS), np.bincount(clusters)
    members = sp.csr_array((np.ones(graph.n), (np.arange(graph.n), clusters)))[:, :k]
    between = (members.T @ (graph.adjacency @ members)).toarray()
    np.fill_diagonal(between, 0)
    between *= between >= np.sort(between, axis=1)[:, [-min(_LEADERS, k)]]
    groups = np.split(np.lexsort((-degrees, clusters)), np.cumsum(counts)[:-1])[:k]
    leaders = np.concatenate([group[:_LEADERS] for group in groups])
    ties = members[leaders]
    weights = sp.block_array(
        [
            [sp.csr_array(between / max(between.max(), 1e-300)), None],
            [ties, sp.csr_array((len(leaders),) * 2)],
        ]
    )
    names = [f"cluster {at} ({counts[at]:,})" for at in range(k)] + graph.labels[leaders].tolist()
    summary, own = Graph(weights + weights.T, names), np.append(np.arange(k), clusters[leaders])
    sizes = np.append(counts[:k], np.ones(len(leaders)))
    remark = f"{too_many} the graph of its {k:,} largest clusters, each with its leading members."
    return Scene(summary, layout(summary, own), sizes, "vertices", {}, [own], 0, remark)
