"""LAPACK on the formed matrix."""

import numpy as np

from grafkit.plugin import (
    Array,
    Decomposition,
    Pairs,
    Problem,
    hookimpl,
    interruptible,
    require_memory,
)
from grafkit_builtins.decompositions.ritz import ranked, require_symmetric

#: Up to this size LAPACK is as quick as any iteration.
SMALL = 400
#: Up to this size it is still bearable, when iterations have failed.
LAST_RESORT = 6000


class DenseEigen(Decomposition):
    """Forms the matrix and finds all of its pairs. Exact, and cubic in the size."""

    name = "dense"

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        matrix = with_excluded_on_top(problem)
        values, vectors = (
            np.linalg.eigh(matrix)
            if problem.size <= SMALL
            else interruptible(lambda: np.linalg.eigh(matrix))
        )
        best = ranked(values[: problem.size - problem.excluded.shape[1]], self.order)[: problem.k]
        return Pairs(values[best], vectors[:, best])


def suits_dense(problem: Problem) -> bool:
    return problem.size <= max(SMALL, 12 * problem.k)


def with_excluded_on_top(problem: Problem) -> Array:
    """The dense matrix, with the excluded vector moved to a value above all others."""
    what = f"A dense decomposition of size {problem.size:,}"
    require_memory(48 * problem.size**2, what, "Use decomposition 'auto' and a smaller k.")
    matrix = problem.matrix.toarray()
    # Far above the rounding error too, or that would mix the excluded vector back in.
    beyond = 2 * np.max(
        [np.linalg.norm(matrix, 1), np.linalg.norm(matrix, np.inf), 1e8 * problem.noise]
    )
    matrix += (beyond or 1.0) * problem.excluded @ problem.excluded.T
    return matrix
