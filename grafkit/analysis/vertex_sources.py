"""Finding the vertex data that an option names: an attribute, a column, or another file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grafkit.analysis.input import Input
from grafkit.base.errors import InputError, suggest
from grafkit.base.paths import is_file, opened_as
from grafkit.io.cells.grid import Cells
from grafkit.io.graphs.vertex_values import read_vertex_values, texts
from grafkit.io.reading import located
from grafkit.model.graph import Graph
from grafkit.tasks.vertex_data import in_vertex_order, vertex_numbers


def file_and_column(text: str, folder: Path) -> tuple[Path, str | None] | None:
    """For FILE or FILE:COLUMN. None if the text names no file."""
    for file, column in (text, None), text.rpartition(":")[::2]:
        if is_file(path := folder / opened_as(file)):
            return path, column
    return None


@dataclass(frozen=True)
class VertexSources:
    graph: Graph
    folder: Path
    input: Input
    #: The input's cells, if its rows are the vertices.
    cells: Cells | None

    def read(self, text: str, numeric: bool) -> Any:
        """Numbers (one column, or several) or classes, in vertex order."""
        if found := file_and_column(text, self.folder):
            by_label = read_vertex_values(str(found[0]), self.graph.labels, numeric, found[1])
            if not isinstance(by_label, dict):
                return by_label
            data: Any = in_vertex_order(self.graph, by_label, "a value")
        else:
            columns = [self._named(name.strip(), numeric) for name in text.split(",")]
            data = np.column_stack(columns) if numeric else columns[0]
        return data[:, 0] if numeric and data.shape[1] == 1 else data

    def _named(self, name: str, numeric: bool) -> Any:
        graph, cells = self.graph, self.cells
        if name in graph.attributes:
            return (
                vertex_numbers(graph, name, name, complete=False)
                if numeric
                else graph.attributes[name]
            )
        if cells is None:
            choices = suggest(name, graph.attributes)
            raise InputError(f"{name!r} is neither a file nor a vertex attribute. {choices}")
        with located(self.input.path):
            at = cells.find(name)
            if len(cells) != graph.n:
                raise InputError(
                    f"its rows are no longer the vertices. Give {name!r} in a file of its own."
                )
            return cells.numbers([at], self.input.decimal) if numeric else texts(cells.column(at))
