"""Accepting a graph in whatever form the caller has it."""

import os
from collections.abc import ItemsView, Iterator, Set
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import require_extra
from grafkit.base.feedback import collect_notices
from grafkit.base.paths import is_folder
from grafkit.io.cells.grid import Cells, is_frame
from grafkit.io.graphs.interop import from_edge_view, from_igraph, from_networkx, from_pairs
from grafkit.io.options import GraphOptions
from grafkit.io.reading import (
    graph_from_content,
    listed_in_array,
    read_graph,
)
from grafkit.model.graph import Graph


def as_graph(graph: Any, **options: Any) -> Graph:
    """A `Graph` from a matrix, a NetworkX or igraph graph, a data frame of edges, or a path.

    Takes the options of `read_graph`, such as `weight="cost"` or `directed=True`.
    """
    if isinstance(graph, Graph) and not options:
        return graph
    if is_partitioned(graph):
        require_extra("distributed", "dask")
        from grafkit.distributed.edges import distributed_graph

        return distributed_graph(graph, GraphOptions(**options))
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph, **options)
    settings, libraries = GraphOptions(**options), _libraries(graph)
    with collect_notices() as notices:
        if "networkx" in libraries and hasattr(graph, "is_directed"):
            content: Any = from_networkx(graph, settings)
        elif "igraph" in libraries:
            content = from_igraph(graph, settings)
        elif is_frame(graph):
            content = Cells.from_frame(graph).tidied()
        elif isinstance(graph, Graph):
            content = graph.with_operator(graph.operator)
        elif "networkx" in libraries:
            content = from_edge_view(graph, settings)
        elif "pandas" in libraries and hasattr(graph, "index") and graph.index.nlevels == 2:
            content = Cells.from_frame(graph.to_frame(graph.name or "weight"))
        else:
            content = _listed_or_matrix(graph, settings)
        built = graph_from_content(content, settings)
    built.notices = (*notices, *built.notices)
    return built


def _listed_or_matrix(data: Any, options: GraphOptions) -> Any:
    """Pairs and triples are edges, unless they form a square that may be a matrix."""
    data = list(data) if isinstance(data, Iterator | Set | ItemsView) else data
    if isinstance(data, list | tuple) and data and options.layout in (None, "edges"):
        rows = all(isinstance(row, tuple | list) and len(row) in (2, 3) for row in data)
        square = rows and all(len(row) == len(data) for row in data)
        named = rows and any(
            isinstance(row, tuple) and not isinstance(row[0], Number) for row in data
        )
        if named or (rows and not square):
            return from_pairs(data, options)
        data = np.array(data) if _is_array(data) else data
    oblong = isinstance(data, np.ndarray) and data.ndim == 2 and len(data) != data.shape[1]
    if oblong and (listed := listed_in_array(data, options)):
        return listed
    if options.negative or options.distances:
        return data if sp.issparse(data) else np.asanyarray(data)
    return Graph(data) if options.layout is None else data


def _is_array(rows: Any) -> bool:
    return all(hasattr(row, "__len__") for row in rows) and len(set(map(len, rows))) == 1


def is_graph(data: Any) -> bool:
    """Whether this can only be a graph. An array could also be a table, and is taken for one."""
    return isinstance(data, Graph) or not _libraries(data).isdisjoint({"networkx", "igraph"})


def is_partitioned(data: Any) -> bool:
    """Whether this is a Dask collection or a folder of files."""
    return hasattr(data, "to_delayed") or (isinstance(data, str | os.PathLike) and is_folder(data))


def _libraries(data: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
