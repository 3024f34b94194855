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
_NEIGHBOURS = {"name": "knn", "exact": True}
_ROUGH = {"decomposition": {"tol": 1e-2}}


def sampled_points(graph: Graph, index: Array | None = None) -> Array:
    """Some of the graph's rows, along their principal axes."""
    assert graph.rows is not None
    rows = graph.rows.whole()
    index = np.arange(graph.n) if index is None else index
    if len(index) > _SAMPLE:
        index = np.random.default_rng(0).choice(index, _SAMPLE, replace=False)
    rows = rows[index] / (abs(rows[index]).max() or 1)
    points = rows @ principal_axes(rows if sp.issparse(rows) else np.asarray(rows), _AXES)
    return points - points.mean(axis=0)


def is_flat(points: Array) -> bool:
    """Whether three axes hold nearly all of the variance."""
    variances = points.var(axis=0)
    return bool(variances[:3].sum() >= 0.9 * variances.sum())


def slowness(points: Array) -> float:
    """How many times as long a walk stays in these points' parts as in a like Gaussian bell's."""
    if len(points) < _FEWEST or not points.any():
        return 1.0
    rng = np.random.default_rng(0)
    bells = [rng.standard_normal(points.shape) * points.std(axis=0) for _ in range(2)]
    own, *others = map(_mean_rates, [points, *bells])
    return float(np.max(np.min(others, axis=0) / own))


def is_noise(points: Array) -> bool:
    return slowness(points) < _CLEAR


def _mean_rates(points: Array) -> Array:
    """Of the slowest escape, of the slowest two, and so on. None is told from one edge's."""
    with quietly():
        graph = point_graph(points, _NEIGHBOURS, scale="none")
        values = spectrum(graph, _ROUGH, min(_VALUES, len(points) // 10)).values
    counts = np.arange(1, len(values) + 1)
    return np.cumsum(1 - values) / counts + counts / graph.volume
