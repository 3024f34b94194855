"""Finding the vertex data that an option names: an attribute, a column, or another file."""

from typing import Any

import numpy as np

from grafkit.cli.inputs import GraphInput
from grafkit.core.errors import InputError, suggest
from grafkit.core.graph import Graph
from grafkit.core.paths import is_file
from grafkit.io.reading import located
from grafkit.io.vertex_values import read_vertex_values, texts
from grafkit.tasks.vertex_data import in_vertex_order, vertex_numbers


def vertex_data(source: GraphInput, graph: Graph, text: str, numeric: bool) -> Any:
    """Numbers (one column, or several) or classes, in vertex order."""
    file, column = (text, None) if is_file(text) else text.rpartition(":")[::2]
    if is_file(file):
        data: Any = in_vertex_order(
            graph, read_vertex_values(file, graph.labels, numeric, column), "a value"
        )
    else:
        columns = [_named(source, graph, name.strip(), numeric) for name in text.split(",")]
        data = np.column_stack(columns) if numeric else columns[0]
    return data[:, 0] if numeric and data.shape[1] == 1 else data


def _named(source: GraphInput, graph: Graph, name: str, numeric: bool) -> Any:
    if name in graph.attributes:
        return (
            vertex_numbers(graph, name, name, complete=False) if numeric else graph.attributes[name]
        )
    if source.cells is None:
        raise InputError(
            f"{name!r} is neither a file nor a vertex attribute. {suggest(name, graph.attributes)}"
        )
    with located(source.file):
        at = source.cells.find(name)
        if len(source.cells) != graph.n:
            raise InputError(
                f"its rows are no longer the vertices. Give {name!r} in a file of its own."
            )
        return (
            source.cells.numbers([at], source.decimal)
            if numeric
            else texts(source.cells.column(at))
        )
