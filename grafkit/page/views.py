"""A result beside its network or its series, for reports and notebooks."""

from html import escape
from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.io.tables.table import Table
from grafkit.model.graph import Graph
from grafkit.model.result import Result
from grafkit.page.document import MAX_TABLE_ROWS, document, notices_box, table_widget, widget
from grafkit.page.network import columns_in_vertex_order, point_columns, scene_of
from grafkit.page.series import series_data
from grafkit.series.rows import Rows
from grafkit.tasks.changes.detect import series_behind
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.drawing.positions import can_be_drawn, is_of_points
from grafkit.tasks.inputs import as_graph, is_graph, is_partitioned
from grafkit.tasks.links.result import Links


class View:
    """A page that shows itself in a notebook. `html` is the whole of it."""

    def __init__(self, html: str) -> None:
        self.html = html

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts allow-downloads" title="grafkit" '
            f'style="width:100%;height:760px;border:0" srcdoc="{escape(self.html)}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<View: a page of {len(self.html):,} characters>"


def view(data: Any, result: Result | None = None) -> View:
    """A network to search and zoom, coloured by `result`; or a series with its changes."""
    if isinstance(data, Result):
        data, result = result, data
    if result and is_graph(data) and result._is_by_vertex():
        result.labels.matched((data := as_graph(data)).labels)
    if data is None or not (picture := picture_of(result, data)):
        raise InputError("A view needs a graph in memory, or change points and their table.")
    sections = (
        [notices_box(result.notices), picture, table_of(result, data)] if result else [picture]
    )
    return View(document("grafkit", sections))


def picture_of(result: Result | None, data: Any) -> str:
    """Empty if there is no network or series to show."""
    if isinstance(result, ChangePoints):
        rows = series_behind(result, data)
        return widget("series", series_data(result, rows)) if isinstance(rows, Rows) else ""
    graph = graph_behind(result, data)
    return "" if graph is None else widget("network", scene_of(graph, result).to_dict())


def graph_behind(result: Result | None, data: Any) -> Graph | None:
    if (
        data is None
        or isinstance(data, Table | Rows)
        or is_partitioned(data)
        or (result and not (result._is_by_vertex() or isinstance(result, Links)))
    ):
        return None
    graph = as_graph(data)
    return graph if can_be_drawn(graph) and (not result or graph.n == len(result.labels)) else None


def table_of(result: Result, data: Any) -> str:
    """A table of vertices also gets their degrees and attributes."""
    columns, levels = result._columns(), []
    if isinstance(data, Graph) and result._is_by_vertex() and graph_behind(result, data):
        (title, labels), found = next(iter(columns.items())), columns_in_vertex_order(result, data)
        order = data.labels.matched(labels)
        if data.n > MAX_TABLE_ROWS and "score" not in found:
            order = np.argsort(-data.degrees, kind="stable")
        columns = {title: data.labels[order]} | {
            name: values[order] for name, values in found.items()
        }
        if data.directed:
            columns.setdefault("in-degree", data.operator.T.row_sums()[order])
        if not is_of_points(data):
            columns.setdefault("out-degree" if data.directed else "degree", data.degrees[order])
        for name, numbers in point_columns(data, result).items():
            columns[name + " (given)" * (name in columns)] = numbers[order]
        if isinstance(result, Clustering):
            own = result.labels.matched(data.labels)[order]
            levels = [level[own] for level in result.levels]
        for name, values in list(data.attributes.items())[:30]:
            columns[name + " (given)" * (name in columns)] = [values[at] for at in order]
    return table_widget(columns, levels)
