"""A network as a picture, with its leading names."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.page.network import Scene, scene_of
from grafkit.plot.fonts import legible
from grafkit.plot.style import legend, prepared, short
from grafkit.tasks.inputs import as_graph

_PALETTE = (
    "#0072B2 #D55E00 #009E73 #E69F00 #CC79A7 #56B4E9 "
    "#7B4FB5 #8C6D31 #B5C400 #C2185B #00A5B5 #444444"
)
_LISTED = 12


@legible
def plot_network(
    graph: Any, result: Result | None = None, names: int = 25, ax: Axes | None = None
) -> Axes:
    """Vertices and edges, coloured by `result`. Up to `names` leading vertices are named."""
    if isinstance(graph, Result):
        graph, result = result, graph
    scene = scene_of(as_graph(graph), result)
    ax = prepared(ax, "Only the leading vertices" if scene.remark else "")
    ax.set_axis_off()
    places, edges, n = scene.positions, scene.edges, scene.graph.n
    faintness = float(np.clip(7 / np.sqrt(edges.nnz + 1), 0.02, 0.35))
    lines: Any = np.stack([places[edges.row], places[edges.col]], axis=1)
    ax.add_collection(
        LineCollection(
            lines, colors="#555", lw=0.6, alpha=faintness, zorder=1, rasterized=edges.nnz > 2000
        )
    )
    order, unit = np.argsort(-scene.sizes, kind="stable"), np.clip(2500 / max(n, 1), 1.5, 28)
    areas = unit + (8 * unit + 30) * (scene.sizes - scene.sizes.min()) / max(
        scene.sizes.max(initial=0), 1e-300
    )
    style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.5 * (n < 2000), "zorder": 2}
    colours = _colours(ax, scene, order)
    dots = ax.scatter(
        places[order[::-1], 0],
        places[order[::-1], 1],
        s=areas[order[::-1]],
        c=colours[order[::-1]],
        rasterized=n > 2000,
        **style,
    )
    if colours.dtype.kind == "f" and colours.ndim == 1:
        ax.figure.colorbar(dots, ax=ax, shrink=0.6).set_label(
            short(next(iter(scene.columns))), parse_math=False
        )
    ax.set_aspect("equal", "datalim")
    _name(ax, scene, order, names if scene.titles is None else 0)
    return ax


def _colours(ax: Axes, scene: Scene, order: Array) -> Array:
    """Numbers for a colour bar, or colours by class, for which the legend is made here."""
    palette = [
        *_PALETTE.split(),
        *("#{:02x}{:02x}{:02x}".format(*colormaps["tab20b"](at, bytes=True)) for at in range(20)),
    ]
    first = next(iter(scene.columns.values()), None)
    if scene.levels:
        classes = scene.levels[scene.level]
    elif not isinstance(first, np.ndarray):
        return np.full(scene.graph.n, palette[0])
    elif first.dtype.kind == "f":
        return first
    else:
        classes = first.astype(str)
    titles, classes = np.unique(classes, return_inverse=True)
    keys, texts = [], []
    for at, title in enumerate(titles[:_LISTED]):
        members = order[classes[order] == at]
        leading = ", ".join(short(scene.graph.labels[member]) for member in members[:2])
        if scene.titles:
            leading, members = short(scene.titles[scene.level][title]), members[:0]
            middle = np.median(scene.positions[classes == at], axis=0)
            ax.annotate(str(title), tuple(middle), ha="center", va="center", weight="bold")
        keys.append(Line2D([], [], ls="", marker="o", color=palette[at]))
        texts.append(f"{short(title)}: {leading}" + f" +{len(members) - 2:,}" * (len(members) > 2))
    if len(titles) > _LISTED:
        keys.append(Line2D([], [], ls=""))
        texts.append(f"and {len(titles) - _LISTED:,} more")
    legend(ax, keys, texts, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handletextpad=0)
    return np.array(palette)[classes % len(palette)]


def _name(ax: Axes, scene: Scene, order: Array, most: int) -> None:
    """Each large cluster's leader first, and none on top of another."""
    leaders = order[:0]
    if scene.levels:
        leaders = order[np.unique(scene.levels[scene.level][order], return_index=True)[1][:_LISTED]]
    spread = scene.positions / max(np.ptp(scene.positions, axis=0).max(), 1e-9)
    named: dict[int, int] = {}
    for at in dict.fromkeys([*leaders.tolist(), *order[: 20 * most].tolist()]):
        text = short(scene.graph.labels[at])
        room = [(0.007 * (len(text) + length + 2), 0.03) for length in named.values()]
        clear = np.any(np.abs(spread[list(named)] - spread[at]) > np.reshape(room, (-1, 2)), axis=1)
        if len(named) < most and clear.all():
            named[at] = len(text)
            halo = [patheffects.withStroke(linewidth=2, foreground="white")]
            place: dict[str, Any] = {
                "xytext": (0, 5),
                "textcoords": "offset points",
                "ha": "center",
            }
            ax.annotate(
                text, scene.positions[at], fontsize=8, parse_math=False, path_effects=halo, **place
            )
