"""A series along time, with its changes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices
from grafkit.core.method import load_method
from grafkit.plot.style import COLOURS, dots, legend, prepared, short
from grafkit.series.rows import LocalRows
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.inputs import as_graph, as_rows, is_graph
from grafkit.tasks.spectra import spectrum
from grafkit.tasks.tgraphs import SimilarityLike, tgraph

_MAX_ROWS, _MAX_NAMED = 3000, 12


def plot_changes(
    result: ChangePoints,
    X: Any,
    similarity: SimilarityLike | None = None,
    m: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """The T-graph's leading function as dots, its smooth LP version, and the changes.

    `X` is the series or graph that `result` came from. A long series is thinned to 3,000 rows.
    """
    with collect_notices():  # the result already carries them
        source = as_graph(X) if is_graph(X) else as_rows(X, "previous")
        if source.n != len(result.labels):
            raise InputError(
                f"The result is of {len(result.labels):,} rows, and X has {source.n:,}."
            )
        shown = _evenly(source.n)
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
    names = "One row (leading eigenvector)", f"Smooth trend (LP, m = {m})", "Change"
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


def plot_column(result: ChangePoints, X: Any, column: str, ax: Axes | None = None) -> Axes:
    """One column along time, with the mean of each segment."""
    with collect_notices():
        rows = as_rows(X, "previous")
    shown = _evenly(rows.n)
    values, segment = (
        rows.take(shown)[:, rows.columns.index(column)],
        np.searchsorted(result.indices, shown, "right"),
    )
    ax = prepared(ax, f"The column {short(column)}")
    ax.plot(shown, values, color=COLOURS[0], lw=0.7)
    for number in np.unique(segment):
        own = shown[segment == number]
        ax.hlines(values[segment == number].mean(), own[0], own[-1], color=COLOURS[1], lw=2.2)
    mark_changes(ax, result)
    return ax


def mark_changes(ax: Axes, result: ChangePoints) -> list[Any]:
    n = len(result.labels)
    ticks = np.unique(np.linspace(0, n, 6).round().astype(int).clip(max=n - 1))
    ax.set_xticks(
        ticks, [short(label) for label in result.labels[ticks]], parse_math=False, fontsize=9
    )
    ax.set_xlim(-0.01 * n, 1.01 * n)
    previous = -np.inf
    for index, label in zip(result.indices, result.at) if len(result.at) <= _MAX_NAMED else []:
        if index - previous > n / 50:
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
            place: dict[str, Any] = {
                "transform": ax.get_xaxis_transform(),
                "rotation": 90,
                "ha": "right",
                "va": "top",
            }
            ax.text(
                index - n / 250,
                0.99,
                short(label),
                fontsize=8,
                bbox=backing,
                parse_math=False,
                **place,
            )
            previous = index
    width = 1.0 if len(result.at) <= 50 else 0.3
    return [ax.axvline(index, color="black", ls="--", lw=width) for index in result.indices[:2000]]


def _evenly(n: int) -> Any:
    return np.linspace(0, n - 1, min(n, _MAX_ROWS)).round().astype(int)
