"""What the stages hand to one another."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from grafkit.linalg import grams
from grafkit.linalg.grams import Pencil, Whitener
from grafkit.linalg.matrices import Dense, Diagonal, Sparse, scaled_entries
from grafkit.linalg.operators import Operator, Structured
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.registry.plugins import Decomposition, Estimator

Smooth = Literal["vertex", "joint"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The vertex pmf `p` and the joint pmf `P`."""

    pmf: Array
    joint: Operator
    #: An estimator that repeats this run with nothing left to choose, if a choice was made.
    resolved: Estimator | None = None

    @classmethod
    def from_pmf(
        cls,
        graph: Graph,
        pmf: Array,
        smooth: Smooth = "vertex",
        weight: float | None = None,
        resolved: Estimator | None = None,
    ) -> "Estimate":
        """Pair a vertex pmf with the raw joint (Type-I) or with a smoothed one (Type-II).

        Type-II leaves `weight` on the data and spreads the rest so that both margins are
        `pmf`. The weight defaults to the largest that keeps the joint non-negative.
        """
        joint = graph.operator.scaled(1 / graph.volume)
        if smooth == "joint":
            raw = graph.degrees / graph.volume
            if weight is None:
                weight = float(np.min(pmf[raw > 0] / raw[raw > 0]))
            rest = np.maximum(pmf - weight * raw, 0)
            if weight < 1 and rest.any():
                joint = joint.scaled(weight).plus_outer(rest / np.sqrt(rest.sum()), 1.0)
        return cls(pmf, joint, resolved)

    def ties(self) -> sp.csr_array:
        """The symmetric part of the joint pmf, less what smoothing spreads over all pairs."""
        form = self.joint.structured()
        if isinstance(form.core, Sparse | Dense):
            ties = scaled_entries(form.core.matrix, form.left, form.right)
        else:
            ties = sp.csr_array(form.toarray())
        return ties if form.symmetric else sp.csr_array(ties + ties.T) / 2


@dataclass(frozen=True, eq=False)
class Trial:
    """The trial functions `X`, one per column."""

    functions: Array | sp.sparray | Diagonal

    def project(self, operator: Operator) -> Operator:
        """`X' M X`."""
        functions = self.functions
        if isinstance(functions, Diagonal):
            return operator.scaled(functions.entries, functions.entries)
        if isinstance(functions, np.ndarray):
            return Dense(operator.project(functions), operator.symmetric)
        if isinstance(functions, Whitener):
            return Pencil(operator, functions)
        form = operator.structured()
        if np.ndim(form.left) or np.ndim(form.right):
            core = form.core._between(
                *(scaled_entries(functions, it) for it in (form.left, form.right))
            )
        else:
            core = form.left * form.right * form.core._between(functions, functions)
        tall, wide = functions.T @ form.tall, functions.T @ form.wide
        if not sp.issparse(core):
            return Dense(core + tall @ wide.T, operator.symmetric)
        if operator.symmetric:
            core = (core + core.T) / 2
        stored = Sparse(core, operator.symmetric)
        return Structured(stored, 1.0, 1.0, tall, wide, operator.symmetric)

    def orthonormaliser(self, measure: Array) -> Array | Operator:
        """`R` with `R' S R = I`, for the Gram matrix `S = X' diag(measure) X`."""
        if isinstance(self.functions, Diagonal):
            return Diagonal(1 / (self.functions.entries * np.sqrt(measure)))
        return grams.orthonormaliser(self._gram(measure))

    def _gram(self, measure: Array) -> Any:
        functions: Any = self.functions
        if sp.issparse(functions):
            return sp.csr_array(functions.T @ scaled_entries(functions, measure))
        return Diagonal(measure).project(functions)


@dataclass(frozen=True, eq=False)
class Transform:
    """The G-matrix, and how its pairs are to be read."""

    matrix: Operator
    #: Vertex weights under which the coordinates are orthonormal, if not the pmf.
    measure: Array | None = None
    #: Whether the leading pair stands for the constant function, as in an uncentred matrix.
    leading_is_trivial: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """`G T = S T diag(values)` in orthonormal coordinates, where `S` is the identity.

    Wanted: the first `k` pairs of `matrix` among those orthogonal to `excluded`. That holds the
    constant function as one column if it is an eigenvector (of value 0), and is empty otherwise.
    """

    matrix: Operator
    k: int
    excluded: Array
    #: The rounding error of a product with a unit vector. No residual need be smaller.
    noise: float = 0.0

    @property
    def size(self) -> int:
        return self.matrix.shape[0]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Values and orthonormal vectors. An SVD has the left vectors here and also `right`."""

    values: Array
    vectors: Array
    right: Array | None = None
    #: The decomposition that did the work, if another than the one asked.
    resolved: Decomposition | None = None
    #: Facts about the run for the result's `.solver`, such as the number of products.
    details: dict[str, Any] = field(default_factory=dict)
