"""Accepting graphs and tables in whatever form the caller has them."""

import os
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from grafkit.base.errors import InputError, require_choice, require_extra
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.base.paths import is_folder
from grafkit.io.cells import Cells, is_frame
from grafkit.io.interop import from_igraph, from_networkx
from grafkit.io.options import GraphOptions, TableOptions
from grafkit.io.reading import graph_from_content, read_graph, read_table, table_from_content
from grafkit.io.table import Table
from grafkit.model.graph import Graph
from grafkit.series.rows import LocalRows, Rows

Missing = Literal["previous", "mean", "error"]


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
        if "networkx" in libraries:
            content: Any = from_networkx(graph, settings)
        elif "igraph" in libraries:
            content = from_igraph(graph, settings)
        elif is_frame(graph):
            content = Cells.from_frame(graph).tidied()
        elif isinstance(graph, Graph):
            content = graph.with_operator(graph.operator)
        else:
            content = Graph(graph) if settings.layout is None else graph
        built = graph_from_content(content, settings)
    built.notices = (*notices, *built.notices)
    return built


def as_table(data: Any) -> Table:
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    if not is_frame(data) and hasattr(data, "to_frame"):
        data = data.to_frame()
    if not is_frame(data):
        return Table.from_array(data)
    with collect_notices() as notices:
        table = table_from_content(Cells.from_frame(data).tidied(), TableOptions())
    return replace(table, notices=tuple(notices))


def as_rows(data: Any, missing: Missing) -> Rows:
    """Rows with no gaps. What was done to them is given as notices."""
    require_choice("rule for missing values", missing, get_args(Missing))
    if isinstance(data, Rows):
        rows = data
    elif is_partitioned(data):
        require_extra("distributed", "dask")
        from grafkit.distributed.rows import distributed_rows

        rows = distributed_rows(data, TableOptions())
    else:
        table = as_table(data)
        for text in table.notices:
            notice(text)
        rows = LocalRows(_filled(table, missing), table.labels, table.columns)
    if rows.n < 2:
        raise InputError(f"The table has {counted(rows.n, 'row')}. It needs at least two.")
    if not rows.profile.deviation.any():
        notice("All rows are the same.")
    return rows


def is_graph(data: Any) -> bool:
    """Whether this can only be a graph. An array could also be a table, and is taken for one."""
    return isinstance(data, Graph) or not _libraries(data).isdisjoint({"networkx", "igraph"})


def is_partitioned(data: Any) -> bool:
    """Whether this is a Dask collection or a folder of files."""
    return hasattr(data, "to_delayed") or (isinstance(data, str | os.PathLike) and is_folder(data))


def _libraries(data: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(data).__mro__}


def _filled(table: Table, rule: Missing) -> Any:
    gaps = np.isnan(table.values)
    if not gaps.any():
        return table.values
    row, column = divmod(int(gaps.argmax()), gaps.shape[1])
    named = "" if table.labels[row] == row else f" ({table.labels[row]})"
    place = f"row {row}{named}, column {table.columns[column]!r}"
    if rule == "error":
        raise InputError(
            f"A value is missing in {place}. Use --missing previous or mean to fill it."
        )
    values = table.values.copy()
    for column in np.flatnonzero(gaps.any(axis=0)):
        known = np.flatnonzero(~gaps[:, column])
        if not known.size:
            raise InputError(f"Column {table.columns[column]!r} has no values, from row 0 on.")
        holes = np.flatnonzero(gaps[:, column])
        previous = known[np.maximum(np.searchsorted(known, holes) - 1, 0)]
        values[holes, column] = (
            values[known, column].mean() if rule == "mean" else values[previous, column]
        )
    how = "the column's mean" if rule == "mean" else "the value above (at the top, the first below)"
    notice(
        f"Filled {counted(gaps.sum(), 'missing value')} with {how}, first in {place}. See "
        "--missing."
    )
    return values
