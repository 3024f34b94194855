"""What stands above the noise among points: parts that a walk leaves more slowly than a bell's."""

import numpy as np
import scipy.sparse as sp

from grafkit import Graph, point_graph, spectrum
from grafkit.plugin import Array, principal_axes, quietly

_SAMPLE, _AXES, _VALUES = 2000, 50, 12
#: Samples of one Gaussian bell differ by less than this factor in their rates of escape.
_CLEAR = 1.6
#: With fewer points, nearly all are each other's neighbours.
_FEWEST = 30


def sampled_points(graph: Graph, index: Array) -> Array:
    """Some of these rows of the graph, along their principal axes."""
    if len(index) > _SAMPLE:
        index = np.random.default_rng(0).choice(index, _SAMPLE, replace=False)
    rows = graph.rows.whole()[index]  # type: ignore[union-attr]
    rows = rows / (abs(rows).max() or 1)
    points = rows @ principal_axes(rows if sp.issparse(rows) else np.asarray(rows), _AXES)
    return points - points.mean(axis=0)


def is_noise(graph: Graph, index: Array) -> bool:
    """Whether a walk leaves these points' parts about as fast as those of a like Gaussian bell."""
    points, rng = sampled_points(graph, index), np.random.default_rng(0)
    if len(points) < _FEWEST or not points.any():
        return True
    bells = [rng.standard_normal(points.shape) * points.std(axis=0) for _ in range(2)]
    own, *others = map(_mean_rates, [points, *bells])
    return bool(np.all(np.min(others, axis=0) < _CLEAR * own))


def _mean_rates(points: Array) -> Array:
    """Of the slowest escape, of the slowest two, and so on. None is told from one edge's."""
    counts = np.arange(1, min(_VALUES, len(points) // 10) + 1)
    with quietly():
        graph = point_graph(points, {"name": "knn", "exact": True}, scale="none")
        values = spectrum(graph, {"decomposition": {"tol": 1e-2}}, len(counts)).values
    return np.cumsum(1 - values) / counts + counts / graph.volume
