"""The six hooks: one per stage of Algorithm 1, and one that lists what a package brings.

A stage plugin subclasses its stage's base class and marks one method with `@hookimpl`. The
method may leave out arguments that it does not need. It can call `notice` and `progress`, and
raises `IncompatibleError` for a graph or a combination that it cannot handle.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pluggy
import scipy.sparse as sp

from grafkit.core.graph import Graph
from grafkit.core.matrices import Diagonal
from grafkit.core.options import Plugin
from grafkit.core.products import Array
from grafkit.core.stages import Estimate, Pairs, Problem, Transform, Trial

hookspec = pluggy.HookspecMarker("grafkit")
hookimpl = pluggy.HookimplMarker("grafkit")

Contribution = type[Plugin] | Path | Mapping[str, Any]

HOOKS = {
    "estimator": "grafkit_estimate",
    "basis": "grafkit_basis",
    "gmatrix": "grafkit_gmatrix",
    "decomposition": "grafkit_decompose",
    "reconstruction": "grafkit_reconstruct",
}


@hookspec(firstresult=True)
def grafkit_estimate(graph: Graph) -> Estimate:
    """Estimate the vertex pmf and the joint pmf. Each sums to 1.

    `Estimate.from_pmf` supplies the joint. Vertices with probability 0 are hidden from the
    later stages, and get zero coordinates.
    """


@hookspec(firstresult=True)
def grafkit_basis(pmf: Array) -> Array | sp.sparray | Diagonal:
    """Return linearly independent trial functions: a row per vertex, a column per function.

    Every entry of `pmf` is positive. The functions need not be orthogonal or centred.
    """


@hookspec(firstresult=True)
def grafkit_gmatrix(graph: Graph, estimate: Estimate, trial: Trial) -> Transform:
    """Express the joint pmf in the trial functions, usually with `trial.project`."""


@hookspec(firstresult=True)
def grafkit_decompose(problem: Problem) -> Pairs:
    """Return `problem.k` pairs in the plugin's `order`, with residuals within its `tol`.

    The pipeline measures the residuals again, and fixes the signs.
    """


@hookspec(firstresult=True)
def grafkit_reconstruct(values: Array, functions: Array) -> Array:
    """Turn the values and their orthonormal functions (n by k) into n by k coordinates."""


@hookspec
def grafkit_contributions() -> Iterable[Contribution]:
    """List a package's plugin classes and named methods (YAML paths or dicts).

    An entry point in the group `grafkit` names a module with this hook, or one plugin class.
    """
