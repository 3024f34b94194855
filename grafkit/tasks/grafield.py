"""The GraField kernel and the basis functions, over the vertices and over the unit interval."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from grafkit.base.errors import InputError
from grafkit.base.machine import require_memory
from grafkit.core.method import MethodLike
from grafkit.core.pipeline import Run
from grafkit.linalg.matrices import Diagonal
from grafkit.linalg.operators import Operator, Sandwich, selection
from grafkit.linalg.products import Array
from grafkit.tasks.spectra import start


def grafield(graph: Any, method: MethodLike = "Laplacian") -> Operator:
    """`P(x, y) / (p(x) p(y))` under the method's estimator; zero where a probability is zero.

    >>> toy = [[0, 2, 0, 0], [2, 0, 3, 3], [0, 3, 0, 3], [0, 3, 3, 0]]
    >>> grafield(toy).toarray()[0].round(2)
    array([0.  , 2.75, 0.  , 0.  ])
    """
    return kernel_of(start(graph, method))


def grafield_at(graph: Any, u: ArrayLike, v: ArrayLike, method: MethodLike = "Laplacian") -> Array:
    """The GraField at points of the unit square. `u` and `v` broadcast against each other."""
    run = start(graph, method)
    kernel = kernel_of(run)
    rows, columns = np.broadcast_arrays(*(run.support[_quantiles(run, at)] for at in (u, v)))
    vertices, places = np.unique([rows, columns], return_inverse=True)
    among = Sandwich(kernel, selection(vertices, run.graph.n)).toarray()
    return among[tuple(places.reshape(2, *rows.shape))]


def basis_functions(
    graph: Any, u: ArrayLike, method: MethodLike = "Laplacian", *, count: int | None = None
) -> Array:
    """The method's trial functions (or the first `count`) at points of the unit interval.

    The result has a row for each point.
    """
    run = start(graph, method)
    functions, vertices = run.trial.functions, _quantiles(run, np.ravel(u))
    run.pass_on_notices()
    require_memory(16 * len(vertices) * (count or functions.shape[1]), "That many basis values")
    if isinstance(functions, Diagonal):
        functions = sp.diags_array(functions.entries, format="csr")
    rows = functions[vertices][:, :count]
    return rows if isinstance(rows, np.ndarray) else rows.toarray()


def kernel_of(run: Run) -> Operator:
    pmf = run.estimate.pmf
    run.pass_on_notices()
    inverse = np.divide(1, pmf, out=np.zeros_like(pmf), where=pmf > 0)
    return run.estimate.joint.scaled(inverse, inverse)


def _quantiles(run: Run, points: ArrayLike) -> Array:
    """The left-continuous quantile function, as positions in the support."""
    points = np.asarray(points, dtype=float)
    if not np.all((points >= 0) & (points <= 1)):
        raise InputError("Points of the unit interval must lie between 0 and 1.")
    steps = np.cumsum(run.supported.pmf)[:-1]
    return np.searchsorted(steps, points * (1 - 1e-14))
