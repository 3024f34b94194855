"""From `G T = S T diag(values)` to a plain eigenproblem, and from its vectors to functions."""

from dataclasses import dataclass

import numpy as np

from grafkit.core.stages import Problem, Transform, Trial
from grafkit.linalg.matrices import Diagonal
from grafkit.linalg.operators import Operator
from grafkit.linalg.products import Array

_ROUNDING = 1e-13
_EXACT = 1e-10


@dataclass(frozen=True, eq=False)
class Reduction:
    """The G-matrix in orthonormal coordinates, with the constant function set aside."""

    matrix: Operator
    excluded: Array
    #: 1 if the leading pair is trivial but not exactly the constant, so it goes after the solve.
    skip: int
    noise: float
    trial: Trial
    orthonormaliser: Array | Operator

    @classmethod
    def of(
        cls, transform: Transform, trial: Trial, pmf: Array, orthonormaliser: Array | Operator
    ) -> "Reduction":
        measure = pmf
        if transform.measure is not None:
            measure = transform.measure
            orthonormaliser = trial.orthonormaliser(measure)
        matrix = Trial(orthonormaliser).project(transform.matrix)
        form = matrix.structured()
        # Low-rank terms may cancel, so their size sets the rounding error, not the result's.
        sizes = [np.einsum("ij,ij->j", side, side) for side in (form.tall, form.wide)]
        size = float(np.sqrt(sizes[0] * sizes[1]).sum())
        constant = orthonormaliser.T @ (trial.functions.T @ (measure / np.sqrt(measure.sum())))
        spanned = constant @ constant
        excluded, leak = np.empty((len(constant), 0)), 0.0
        if spanned > 1 - _EXACT:
            constant /= np.sqrt(spanned)
            images = [side @ constant for side in {matrix, matrix.T}]
            value = float(constant @ images[0])
            # Under the pmf, an uncentred matrix has norm 1. Under another measure, probe for it.
            unit = (
                1.0
                if transform.measure is None
                else np.linalg.norm(matrix @ np.sin(np.arange(len(constant)) + 1.0))
                / len(constant) ** 0.5
            )
            size = max(size, abs(value), float(unit))
            miss = max(float(np.linalg.norm(image - value * constant)) for image in images)
            if miss <= _EXACT * size:
                excluded, leak = constant[:, None], 2 * miss
                if abs(value) > _ROUNDING * size:
                    matrix = matrix.plus_outer(constant, -value)
        skip = transform.leading_is_trivial and spanned > _EXACT and not excluded.size
        return cls(matrix, excluded, int(skip), _ROUNDING * size + leak, trial, orthonormaliser)

    @property
    def available(self) -> int:
        return self.matrix.shape[0] - self.excluded.shape[1] - self.skip

    def problem(self, k: int) -> Problem:
        return Problem(self.matrix, k + self.skip, self.excluded, self.noise)

    def from_functions(self, weighted: Array) -> Array:
        """Orthonormal coordinates, from values at the vertices times the vertices' weights."""
        return self.orthonormaliser.T @ (self.trial.functions.T @ weighted)

    def to_functions(self, vectors: Array) -> Array:
        """Values at the vertices, from orthonormal coordinates."""
        functions = self.trial.functions
        if isinstance(functions, Diagonal) and isinstance(self.orthonormaliser, Diagonal):
            return Diagonal(functions.entries * self.orthonormaliser.entries) @ vectors
        return functions @ (self.orthonormaliser @ vectors)


def canonical_frame(values: Array, functions: Array) -> Array:
    """The rotation that makes the functions independent of the solver and of its start.

    Functions that share a value are turned so that each peaks at a vertex of its own. Then, in
    each function, the first entry within 1% of the largest magnitude is made positive: ties,
    which symmetric graphs are full of, cannot be tipped by rounding.
    """
    frame = np.eye(len(values))
    breaks = np.abs(np.diff(values)) > _ROUNDING * np.abs(values).max()
    if not breaks.all():
        from scipy.linalg import qr

        earlier_wins = np.linspace(1, 0.99, len(functions))
        for group in np.split(np.arange(len(values)), np.flatnonzero(breaks) + 1):
            if len(group) > 1:
                weighted = functions[:, group].T * earlier_wins
                frame[np.ix_(group, group)] = qr(weighted, mode="economic", pivoting=True)[0]
        functions = functions @ frame
    sizes = np.abs(functions.T, order="C", dtype=np.float32)
    first_peak = np.argmax(sizes >= 0.99 * sizes.max(axis=1, keepdims=True), axis=1)
    return frame * np.where(functions[first_peak, np.arange(len(values))] < 0, -1, 1)
