"""A series along time, with its changes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from grafkit.base.feedback import collect_notices
from grafkit.core.method import load_method
from grafkit.page.series import evenly, fitted, weights
from grafkit.plot.fonts import legible
from grafkit.plot.style import COLOURS, dots, legend, prepared, short
from grafkit.series.rows import LocalRows, Rows
from grafkit.tasks.changes.detect import columns_by_interest, series_behind
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.inputs import as_graph, is_graph
from grafkit.tasks.spectra import spectrum
from grafkit.tasks.tgraphs import SimilarityLike, tgraph

_MAX_ROWS, _MAX_NAMED, _MAX_MARKED = 3000, 8, 1000


@legible
def plot_changes(
    result: ChangePoints,
    X: Any,
    similarity: SimilarityLike | None = None,
    m: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """The column that moved most, what was fitted to it, and the changes with their intervals.

    `X` is the series or graph that `result` came from. For a graph, for roll calls, or if a
    `similarity` is given, the T-graph's leading function and its LP version of degree `m` are drawn
    instead. A long series is thinned to 3,000 rows.
    """
    source = series_behind(result, X)
    if similarity is None and isinstance(source, Rows) and not is_of_patterns(result):
        return plot_column(result, source, columns_by_interest(result, source)[0], ax)
    with collect_notices():
        shown = evenly(source.n, _MAX_ROWS)
        if is_graph(source):
            graph = as_graph(source)
            shown = shown if graph.edge_count is None else np.arange(graph.n)
            graph = graph if len(shown) == graph.n else graph.subgraph(shown)
        else:
            thin = LocalRows(source.take(shown), result.labels[shown], source.columns)  # type: ignore[union-attr]
            graph = tgraph(thin, similarity or result.settings.get("similarity") or "auto")
        raw = spectrum(graph, load_method("Laplacian", {"decomposition.tol": 1e-4}), 1).vectors[
            :, 0
        ]
        smooth = spectrum(graph, load_method("LP", {"basis.m": m}), 1).vectors[:, 0]
    used = graph.degrees > 0
    raw *= np.sign(raw @ smooth) or 1
    ax = prepared(ax, "Where the series changes", y="Position along the main pattern")
    each = ax.scatter(
        shown[used], raw[used], color=COLOURS[0], alpha=0.45, **dots(min(used.sum(), 2000))
    )
    (trend,) = ax.plot(shown[used], smooth[used], color=COLOURS[1], lw=2.2)
    low, high = np.quantile(raw[used], [0.005, 0.995])
    low, high = min(low, smooth.min()), max(high, smooth.max())
    ax.set_ylim(low - 0.1 * (high - low) - 1e-9, high + 0.1 * (high - low) + 1e-9)
    marks = mark_changes(ax, result)
    names = "One row (leading eigenvector)", f"Smooth trend (LP, m = {m})", "Change, by rank"
    handles = [each, trend, *marks[:1]]
    legend(
        ax,
        handles,
        names[: len(handles)],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1),
        ncols=3,
        markerscale=2,
    )
    return ax


def is_of_patterns(result: ChangePoints) -> bool:
    """Whether no one column shows the changes."""
    return (result.settings.get("similarity") or {"name": "phi2"})["name"] == "phi2"


def plot_column(result: ChangePoints, rows: Rows, column: str, ax: Axes | None = None) -> Axes:
    shown = evenly(rows.n, _MAX_ROWS)
    values = rows.take(shown)[:, rows.columns.index(column)]
    ax = prepared(ax, "The series" if rows.columns == ["0"] else short(column))
    ax.scatter(shown, values, color=COLOURS[0], alpha=0.6, **dots(max(len(shown), 1200)))
    ax.plot(shown, values, color=COLOURS[0], lw=0.6, alpha=0.5)
    # A gap at each change, so that no line joins two segments.
    at = np.searchsorted(shown, result.indices)
    fit = np.insert(fitted(result, column, shown, values), at, np.nan)
    ax.plot(np.insert(shown, at, result.indices), fit, color=COLOURS[1], lw=2)
    mark_changes(ax, result)
    return ax


def mark_changes(ax: Axes, result: ChangePoints) -> list[Any]:
    n = len(result.labels)
    ticks = np.unique(np.linspace(0, n, 6).round().astype(int).clip(max=n - 1))
    ax.set_xticks(
        ticks, [short(label) for label in result.labels[ticks]], parse_math=False, fontsize=9
    )
    ax.set_xlim(-0.01 * n, 1.01 * n)
    named: list[int] = []
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    place: dict[str, Any] = {"rotation": 90, "ha": "right", "va": "top", "bbox": backing}
    marks, heaviness = [], weights(result)
    for rank, at in enumerate(np.argsort(result.ranks)[:_MAX_MARKED], 1):
        row, weight, (low, high) = result.indices[at], heaviness[at], result.intervals[at]
        ax.axvspan(low, high, color="black", alpha=0.1, lw=0)
        marks.append(ax.axvline(row, color="black", lw=0.3 + 2 * weight, alpha=0.2 + 0.8 * weight))
        if rank <= _MAX_NAMED and all(abs(row - other) > n / 50 for other in named):
            named.append(row)
            text = f"{rank}. {short(result.at[at])} ({result.kinds[at]})"
            ax.text(
                row - n / 250,
                0.99,
                text,
                fontsize=8,
                parse_math=False,
                transform=ax.get_xaxis_transform(),
                **place,
            )
    return marks
