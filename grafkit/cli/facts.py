"""What `grafkit info` says of a graph or a table."""

from typing import Any

import numpy as np

from grafkit.io.tables.panel import Panel
from grafkit.io.tables.table import Table
from grafkit.linalg.matrices import Dense, Sparse
from grafkit.model.graph import Graph


def graph_facts(graph: Graph, reader: str) -> dict[str, Any]:
    sizes, counts = np.bincount(graph.components), graph.operator.count_entries()
    touched = graph.degrees + graph.operator.T.row_sums()
    weights = graph.adjacency.data if isinstance(graph.operator, Sparse | Dense) else None
    return {
        "format": reader,
        "vertices": graph.n,
        "edges": graph.edge_count,
        "directed": graph.directed,
        "weighted": None if weights is None else bool(np.any(weights != 1)),
        "weight_range": []
        if weights is None or not weights.size
        else [weights.min(), weights.max()],
        "self_loops": counts and counts[1],
        "components": len(sizes),
        "largest_component": sizes.max(initial=0),
        "isolated_vertices": np.sum(touched == 0),
        "first_labels": graph.labels[:5].tolist(),
        "attributes": list(graph.attributes),
    }


def table_facts(table: Table | Panel) -> dict[str, Any]:
    if isinstance(table, Panel):
        parts = [table_facts(own) for own in table.tables.values()]
        totals = {key: sum(part[key] for part in parts) for key in ("rows", "missing_values")}
        return parts[0] | totals | {"last_label": parts[-1]["last_label"], "series": len(parts)}
    return {
        "format": "table",
        "rows": len(table.labels),
        "columns": table.columns,
        "missing_values": np.isnan(table.values).sum(),
        "first_label": table.labels[0],
        "last_label": table.labels[-1],
    }
