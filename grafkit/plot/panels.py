"""Which pictures go with which result, for `--plot` and `--report`."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices
from grafkit.core.method import load_method
from grafkit.core.spectrum import Spectrum
from grafkit.io.tables.panel import Panel as Entities
from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.page.views import graph_behind
from grafkit.plot.fields import plot_adjacency
from grafkit.plot.fonts import with_fonts
from grafkit.plot.network import plot_network
from grafkit.plot.series import is_of_patterns, plot_changes, plot_column
from grafkit.plot.spectra import plot_embedding, plot_spectrum
from grafkit.plot.style import COLOURS, dots, prepared, short, thinned
from grafkit.series.rows import Rows
from grafkit.tasks.changes.detect import columns_by_interest, series_behind
from grafkit.tasks.changes.networks import snapshots_or_table
from grafkit.tasks.changes.panels import PanelChanges
from grafkit.tasks.changes.result import ChangePoints
from grafkit.tasks.communities.comparison import Comparison
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.diffusion import Distances
from grafkit.tasks.inputs import is_graph
from grafkit.tasks.learning.prediction import Prediction
from grafkit.tasks.links.result import Links
from grafkit.tasks.nystrom import Placement
from grafkit.tasks.ranking import Ranking
from grafkit.tasks.signals import FourierTransform, Signal
from grafkit.tasks.spectra import start
from grafkit.tasks.tgraphs import tgraph

_NEARBY = "Each dot is a vertex. Vertices that are well connected lie close together."


class Panel(NamedTuple):
    #: Called with `ax=`.
    draw: Callable[..., Axes]
    caption: str
    wide: bool = False
    #: Whether a page has a picture to zoom in its place.
    is_interactive: bool = False


def panels_for(result: Result, subject: Any) -> list[Panel]:
    """`subject` is the graph or series that the result came from."""
    if subject is None and isinstance(
        result, Clustering | ChangePoints | PanelChanges | Signal | Distances
    ):
        raise InputError("This picture needs the graph or the series. Pass it as `data`.")
    graph = None if isinstance(result, Spectrum | ChangePoints) else graph_behind(result, subject)
    if graph is not None:
        network = Panel(partial(plot_network, graph, result), "", is_interactive=True)
        return [
            network,
            *(_other_panels(result, subject) if isinstance(result, Ranking | Links) else []),
        ]
    return _other_panels(result, subject)


def _other_panels(result: Result, subject: Any) -> list[Panel]:
    match result:
        case Spectrum():
            values = Panel(partial(plot_spectrum, result), "Larger values are stronger patterns.")
            return [values, Panel(partial(plot_embedding, result), _NEARBY)]
        case Clustering():
            blocks = "Dark cells are edges. Good clusters show as dense boxes."
            panels = [Panel(partial(plot_adjacency, subject, result), blocks)]
            if result.spectrum is not None:
                panels.insert(
                    0,
                    Panel(
                        partial(plot_embedding, result.spectrum, result),
                        f"{_NEARBY} Colours are clusters.",
                    ),
                )
            return panels
        case ChangePoints():
            return _change_panels(result, subject)
        case PanelChanges():
            if not isinstance(subject, Entities):
                subject = snapshots_or_table(subject, None, None, result.settings["by"])
            return [
                Panel(partial(_entity, name, own, subject.tables[name]), str(name), wide=True)
                for name, own in islice(result.results.items(), 6)
            ]
        case Ranking():
            return [
                Panel(
                    partial(_bars, "Highest scores", *zip(*result.top(20))),
                    "The share of time that a random walk spends at each vertex.",
                )
            ]
        case Links():
            scores = [quality.auc for quality in result.held_out.values()]
            return [
                Panel(
                    partial(_bars, "AUC on hidden edges", list(result.held_out), scores),
                    "A guess scores 0.5.",
                )
            ]
        case Comparison():
            columns = result._columns()
            measures = {
                "modularity": "Modularity",
                "against_truth": "Agreement with the known labels",
                "link_auc": "AUC on hidden edges",
            }
            return [
                Panel(partial(_bars, title, columns["method"], columns[key]), "Higher is better.")
                for key, title in measures.items()
                if key in columns
            ]
        case FourierTransform():
            sizes = np.linalg.norm(result.coefficients.reshape(len(result.frequencies), -1), axis=1)
            draw = partial(
                _scatter,
                ("Fourier transform", "Frequency", "Size of the coefficient"),
                result.frequencies,
                sizes,
            )
            return [Panel(draw, "A smooth signal has its large coefficients at low frequencies.")]
        case Placement():
            x, y = result.vectors[:, 0], result.vectors[:, min(1, result.vectors.shape[1] - 1)]
            return [
                Panel(
                    partial(_scatter, ("New points", "Coordinate 1", "Coordinate 2"), x, y),
                    "Each dot is a new point.",
                )
            ]
        case Prediction():
            return [
                Panel(
                    partial(plot_embedding, result.spectrum, result.predictions),
                    f"{_NEARBY} Colour shows the prediction.",
                )
            ]
        case Signal() | Distances():
            colour = (
                result.distances[0]
                if isinstance(result, Distances)
                else result.values.reshape(len(result.labels), -1)[:, 0]
            )
            run = start(subject, load_method("Type-II", {"decomposition.tol": 1e-3}))
            return [
                Panel(
                    partial(plot_embedding, run.spectrum(min(2, run.reduction.available)), colour),
                    f"{_NEARBY} Colour shows the result.",
                )
            ]
    graph = subject if is_graph(subject) else tgraph(subject, "auto")
    return [
        Panel(
            partial(plot_adjacency, graph),
            "Similarity between rows, in time order. Structure shows as blocks.",
        )
    ]


def _change_panels(result: ChangePoints, subject: Any) -> list[Panel]:
    rows = series_behind(result, subject)
    if isinstance(rows, Rows) and not is_of_patterns(result):
        moved = {movers[0].column for movers in result.movers if movers}
        columns = columns_by_interest(result, rows)[: int(np.clip(len(moved), 1, 3))]
        return [Panel(partial(plot_column, result, rows, name), "", True, True) for name in columns]
    caption = (
        "Time runs from left to right, and each dot is one row of the data. Its height sums up the "
        "row in one number, so rows that resemble each other sit at similar heights. The curve is "
        "the trend, and upright lines are the changes, darker when stronger. A change in some "
        "other pattern need not show in the heights."
    )
    return [Panel(partial(plot_changes, result, rows), caption, wide=True)]


def _entity(name: Any, result: ChangePoints, table: Any, ax: Axes) -> Axes:
    rows: Any = series_behind(result, table)
    plot_column(result, rows, columns_by_interest(result, rows)[0], ax=ax)
    ax.set_title(short(name), loc="right", parse_math=False)
    return ax


def render(panels: list[Panel], file: IO[bytes], kind: str) -> None:
    count, wide = len(panels), panels[0].wide
    widths = [9 if panel.is_interactive else 5.6 for panel in panels]
    size = (10, 1 + 3.2 * count) if wide else (sum(widths), 5.6 if max(widths) > 6 else 4.4)
    figure = Figure(figsize=size, layout="constrained")
    shape: dict[str, Any] = {"nrows": count} if wide else {"ncols": count, "width_ratios": widths}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for panel, ax in zip(panels, figure.subplots(squeeze=False, **shape).flat):
            with collect_notices():
                panel.draw(ax=ax)
            with_fonts(ax)
        figure.savefig(file, format=kind, dpi=150)


def _bars(title: str, names: Any, values: Any, ax: Axes) -> Axes:
    ax = prepared(ax, title)
    ax.barh(range(len(names)), values, color=COLOURS[0])
    ax.set_yticks(range(len(names)), [short(name) for name in names], parse_math=False, fontsize=9)
    ax.invert_yaxis()
    ax.xaxis.set_major_locator(MaxNLocator(4))
    return ax


def _scatter(titles: tuple[str, str, str], x: Array, y: Array, ax: Axes) -> Axes:
    shown = thinned(len(x))
    prepared(ax, *titles).scatter(x[shown], y[shown], color=COLOURS[0], **dots(len(shown)))
    return ax
