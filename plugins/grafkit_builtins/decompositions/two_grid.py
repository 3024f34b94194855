"""LOBPCG (Knyazev 2001), started and preconditioned by the same problem in the basis of cells."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from grafkit import ConvergenceError, Graph
from grafkit.plugin import (
    Array,
    Decomposition,
    Pairs,
    Problem,
    Sparse,
    hookimpl,
    progress,
    small_matrices,
    threaded,
)
from grafkit_builtins.bases.cells import Cells
from grafkit_builtins.decompositions.factors import factored, needed_terms
from grafkit_builtins.decompositions.ritz import gave_up, pieces, require_symmetric
from grafkit_builtins.decompositions.shift_invert import ShiftInvert, spectrum_bound

#: Bumps are steeper than the functions that they stand for, so their corrections fall short.
_BOLDER = 1.4
#: What cells cannot hold has at least this rate, and a polynomial of this degree damps it.
_ROUGH, _DEGREE = 0.06, 8
#: A vector is done when its next correction is this short.
_SETTLED = 1e-4
_STEPS = 60


class TwoGrid(Decomposition):
    """For large meshes and neighbour graphs: only their cells are factored. Else shift-invert."""

    name = "two-grid"

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        if not self.suits(problem):
            whole = ShiftInvert(**dict(self))
            return replace(whole.grafkit_decompose(problem), resolved=whole)
        with small_matrices():
            cycle = _Cycle(problem)
            if not cycle.reaches_everything():
                raise ConvergenceError(
                    "Two-grid could miss a value: some cell lies across a weak tie. "
                    "Use decomposition 'auto' or 'shift-invert'."
                )
            rates, vectors, steps = _lobpcg(cycle, problem.k, 0.9 * self.tol)
        values = cycle.bound * (1 + cycle.margin - rates)
        return Pairs(values, vectors[np.argsort(cycle.order)], details={"products": steps})

    def suits(self, problem: Problem) -> bool:
        form = problem.matrix.structured()
        return (
            problem.size >= 200 * (problem.k + 8)  # or the cells could not tell so many apart
            and self.order == "algebraic"
            and form.symmetric
            and isinstance(form.core, Sparse)
            and form.core.matrix.data.min(initial=0) >= 0
            and spectrum_bound(problem)[1]
            and not needed_terms(form, problem.excluded)[0].size
        )


class _Cycle:
    """The problem as rates, which are 1 less the values over their bound, and its cells."""

    def __init__(self, problem: Problem) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        progress("Two-grid: making cells")
        form, n = problem.matrix.structured(), problem.size
        # With neighbours close in memory, a product takes a third of the time.
        self.order = reverse_cuthill_mckee(form.core.matrix, True)  # type: ignore[attr-defined]
        ties = form.core.reordered(self.order)  # type: ignore[attr-defined]
        self.excluded = problem.excluded[self.order]
        self.bound, self.margin = spectrum_bound(problem)[0], 0.1 / n
        scale = np.sqrt(np.broadcast_to(form.left * form.right, n)[self.order] / self.bound)
        self._walk = ties.scaled(scale, scale)
        bumps = Cells(size=20, steps=2).grafkit_basis(Graph(ties))
        turned = bumps.T.tocsr()
        self._gram = turned @ (sp.diags_array(scale**-2) @ bumps)
        self._coarse = (1 + self.margin) * self._gram - turned @ (ties.matrix @ bumps)
        self._factor = factored(self._coarse)
        self._bumps = sp.csr_array(sp.diags_array(1 / scale) @ bumps)

    def rates(self, block: Array) -> Array:
        image = self._walk.apply(block)
        return np.subtract((1 + self.margin) * block, image, out=image)

    def improved(self, block: Array, residual: Array) -> Array:
        """The cells remove the smooth part of the error, and a polynomial the rough part."""
        found = self._bumps @ (-_BOLDER * self._factor.solve(self._bumps.T @ residual))
        found += block
        found /= np.cosh(_DEGREE * np.arccosh((2 + _ROUGH) / (2 - _ROUGH)))
        return self._walk.chebyshev(found, _DEGREE, -1, 1 - _ROUGH)

    def reaches_everything(self) -> bool:
        """Whether random numbers can be improved to 0.

        A slow function that no bumps resemble would stay, and would be missed without a trace.
        """
        probe = np.random.default_rng(0).standard_normal((len(self.order), 1))
        earlier, left = np.inf, 1e9
        while 1e-3 < left < 0.97 * earlier:
            probe = self.improved(probe, self.rates(probe))
            earlier, left = left, np.abs(probe).max()
        return bool(left <= 1e-3)

    def start(self, count: int) -> Array:
        """The cells' own first functions."""
        from scipy.linalg import eigh

        block = np.random.default_rng(0).standard_normal((self._gram.shape[0], 2 * count))
        for _ in range(5):
            block = np.linalg.qr(self._factor.solve(self._gram @ block))[0]
        turn = eigh(*(block.T @ (side @ block) for side in (self._coarse, self._gram)))[1]
        block = block @ turn[:, : count + self.excluded.shape[1]]
        # Among components, the excluded function need not come first.
        outside = np.linalg.svd((self._bumps.T @ self.excluded).T @ block)[2][-count:]
        return self._bumps @ (block @ outside.T)


def _lobpcg(cycle: _Cycle, k: int, goal: float) -> tuple[Array, Array, int]:
    """Each step takes the best among the vectors, their corrections and their last moves."""
    width = 4 if k < 4 else 8 * (k // 8 + 1)  # some to spare, in widths that the kernel has
    new, excluded = cycle.start(width), cycle.excluded
    basis, image, residual = *np.zeros((2, 3, *new.shape)), np.empty_like(new)
    vectors = basis[0]

    def products(rows: slice) -> Array:
        own = np.hstack([*basis[:, rows], *image[:, rows]])
        return own[:, : 3 * width].T @ own

    def advance(rows: slice) -> None:
        for side in basis, image:
            side[2, rows] = side[1, rows] @ turn[1] + side[2, rows] @ turn[2]
            side[0, rows] = side[0, rows] @ turn[0] + side[2, rows]
        residual[rows] = image[0, rows] - vectors[rows] * rates

    for step in range(1, _STEPS + 1):
        new -= np.dot(excluded, excluded.T @ new)
        basis[1], image[1] = new, cycle.rates(new)
        rates, turn = _lowest(np.sum(threaded(products, pieces(len(new))), axis=0), width)
        threaded(advance, pieces(len(new)))
        new = cycle.improved(vectors, residual)
        new -= vectors @ (vectors.T @ new)
        errors, shifts = (np.sqrt(np.einsum("ij,ij->j", it, it))[:k] for it in (residual, new))
        if (done := (errors <= goal) & (shifts <= _SETTLED)).all():
            return rates[:k], vectors[:, :k], step
        progress(f"Two-grid: {step} steps, {done.sum()} of {k} pairs found")
    raise gave_up("Two-grid", _STEPS, errors.max(), goal)


def _lowest(products: Array, count: int) -> tuple[Array, Array]:
    """Rayleigh and Ritz, among three blocks whose columns may be zero or nearly dependent."""
    gram, projected = np.hsplit(products, 2)
    scale = np.maximum(np.diag(gram), 1e-300) ** -0.5
    spread, axes = np.linalg.eigh(scale[:, None] * gram * scale)
    whiten = scale[:, None] * axes[:, spread > 1e-8] / np.sqrt(spread[spread > 1e-8])
    rates, turn = np.linalg.eigh(whiten.T @ projected @ whiten)
    return rates[:count], (whiten @ turn[:, :count]).reshape(3, count, count)
