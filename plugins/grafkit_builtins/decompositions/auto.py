"""Choosing a solver from the form of the matrix, with others to fall back on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from grafkit import ConvergenceError
from grafkit.plugin import Decomposition, Pairs, Problem, Sparse, hookimpl, notice
from grafkit_builtins.decompositions.chebyshev import Chebyshev
from grafkit_builtins.decompositions.dense import LAST_RESORT, DenseEigen, suits_dense
from grafkit_builtins.decompositions.lanczos import Lanczos
from grafkit_builtins.decompositions.shift_invert import (
    MAX_SEPARATOR,
    ShiftInvert,
    is_sparse_pencil,
    separator_size,
    spectrum_bound,
)
from grafkit_builtins.decompositions.svd import Svd
from grafkit_builtins.decompositions.two_grid import TwoGrid

_LARGE = 250_000


class Auto(Decomposition):
    """Picks a solver by the form of the matrix, and moves on to another if it stalls."""

    name = "auto"

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        failures: list[ConvergenceError] = []
        for solver in self._plan(problem):
            if failures:
                notice(
                    f"The first choice of solver was slow to converge, so {solver.name} took over."
                )
            try:
                return replace(solver.grafkit_decompose(problem), resolved=solver)
            except ConvergenceError as error:
                failures.append(error)
        raise failures[0]

    def _plan(
        self, problem: Problem
    ) -> Iterator[DenseEigen | Chebyshev | Lanczos | ShiftInvert | TwoGrid | Svd]:
        options: dict[str, Any] = dict(self)
        core = problem.matrix.structured().core
        if not problem.matrix.symmetric:
            yield Svd(**options)
            return
        if suits_dense(problem):
            pass
        elif not isinstance(core, Sparse):
            if is_sparse_pencil(core):
                pattern = core.matrix.structured().core.matrix  # type: ignore[attr-defined]
                if (
                    self.order == "algebraic"
                    and separator_size(pattern, LAST_RESORT) <= LAST_RESORT / 2
                ):
                    yield ShiftInvert(**options)
            yield Lanczos(**options)
        else:
            # Factoring costs the separator cubed. Meshes and neighbour graphs stay under this.
            cheap = min((3000 * core.matrix.nnz) ** (1 / 3), 6 * problem.size**0.5)
            narrow = (separator := separator_size(core.matrix, cheap)) <= cheap
            if narrow and spectrum_bound(problem)[1] and self.order == "algebraic":
                # A factor's cost outgrows the graph, unless that is thin. Then it serves any k.
                large = min(problem.size, 4 * separator**2) >= _LARGE and problem.k < 16
                if large and TwoGrid(**options).suits(problem):
                    yield TwoGrid(**options)
                yield ShiftInvert(**options)
                yield Chebyshev(**options)
            else:
                # Give up early where the next solver is known to be affordable.
                impatient = narrow or problem.size <= LAST_RESORT
                yield Chebyshev(**options, max_products=1500) if impatient else Chebyshev(**options)
                if narrow or separator_size(core.matrix, MAX_SEPARATOR) <= MAX_SEPARATOR:
                    yield ShiftInvert(**options)
        if suits_dense(problem) or problem.size <= LAST_RESORT:
            yield DenseEigen(**options)
