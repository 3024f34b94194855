"""Lanczos on the inverse of (shift - G): for paths, meshes and neighbour graphs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit import ConvergenceError, IncompatibleError
from grafkit.plugin import (
    Array,
    Decomposition,
    Pairs,
    Pencil,
    Problem,
    Sparse,
    hookimpl,
    interruptible,
    progress,
)
from grafkit_builtins.decompositions.factors import definite_inverse, needed_terms
from grafkit_builtins.decompositions.lanczos import block_lanczos
from grafkit_builtins.decompositions.ritz import (
    gave_up,
    rayleigh_ritz,
    require_symmetric,
    survey,
)

#: A factor has a dense block about as wide as the graph's separator; this one takes minutes.
MAX_SEPARATOR = 12_000


class ShiftInvert(Decomposition):
    """A sparse factorisation pulls close values apart. For graphs with small separators."""

    name = "shift-invert"

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        products = 0
        # The nearer the shift, the faster the leading pairs come, and the more digits the others
        # lose. The closest values of any graph are a path's, about 1 / n^2 apart.
        for margin in max(0.1 / problem.size**2, 1e-12), 1e-4, 0.1:
            ends = [self._largest(problem, margin)]
            found = ends[0].vectors
            if self.order == "magnitude":
                ends.append(
                    self._largest(replace(problem, matrix=problem.matrix.scaled(-1.0)), margin)
                )
                # The two ends overlap when k is over half the size.
                axes, lengths, _ = np.linalg.svd(
                    np.hstack([found, ends[1].vectors]), full_matrices=False
                )
                found = axes[:, lengths > 1e-3]
            products += sum(end.details["products"] for end in ends)
            values, vectors, errors = (
                part[..., : problem.k] for part in rayleigh_ritz(problem.matrix, found, self.order)
            )
            goal = max(0.9 * self.tol * np.abs(values).max(), problem.noise)
            if errors.max() > goal:
                goal = max(goal, 0.5 * self.tol * np.abs(survey(problem.matrix, 8)[0]).max())
            if errors.max() <= goal:
                return Pairs(values, vectors, details={"products": products})
        raise gave_up("Shift-invert", products, errors.max(), goal)

    def _largest(self, problem: Problem, margin: float) -> Pairs:
        # Relative accuracy in the inverse bounds the residual in G itself. A retry asks for more.
        accuracy = min(self.tol / 4, 1e-4) * (1 if margin < 1e-4 else 1e-2)

        def goal(inverted: Array, largest: float) -> Array:
            return np.maximum(accuracy * inverted[: problem.k], 1e-15 * largest)

        # SuperLU keeps its books by thread: a factor is freed only in the one that made it.
        return interruptible(
            lambda: block_lanczos(
                _inverse(problem, margin), problem, "algebraic", goal, width=4, limit=1500
            )
        )


def spectrum_bound(problem: Problem) -> tuple[float, bool]:
    """A bound on the sparse part's values, and whether the leading ones press against it."""
    form = problem.matrix.structured()
    bare = form.core.scaled(np.abs(form.left), np.abs(form.right))
    # For a non-negative matrix, any positive vector bounds the values (Collatz and Wielandt).
    guide = np.broadcast_to(1 / np.abs(form.right), problem.size)
    ratios = bare @ guide / guide
    typical = np.average(ratios, weights=guide**2)
    return float(ratios.max()), bool(typical > 0.999 * ratios.max() and np.min(form.left) > 0)


def separator_size(matrix: sp.csr_array, enough: float) -> int:
    """The widest level of a breadth-first search, which stops once a level exceeds `enough`.

    Levels swell within a few steps in a well-connected graph, so that case costs almost nothing.
    """
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    n, widest = matrix.shape[0], 0
    frontier = np.array([np.argmax(np.diff(matrix.indptr))])
    seen = np.zeros(n, bool)
    for _ in range(6):
        seen[frontier] = True
        reached = matrix[frontier].indices
        frontier = np.unique(reached[~seen[reached]])
        if (widest := max(widest, len(frontier))) > enough:
            return widest
    order, parents = breadth_first_order(matrix, int(np.argmax(seen)))
    if 2 * len(order) < n:
        member = connected_components(matrix, connection="strong")[1]
        order, parents = breadth_first_order(
            matrix, int(np.argmax(member == np.bincount(member).argmax()))
        )
    # When a vertex leaves the search's queue, the queue spans one level.
    place = np.empty(n, int)
    place[order] = np.arange(len(order))
    return max(widest, int(np.max(place[order[1:]] - place[parents[order[1:]]], initial=0)))


def _inverse(problem: Problem, margin: float) -> Callable[[Array], Array]:
    """Multiplication by (shift - G)^-1, for a shift above the spectrum by a relative `margin`."""
    form = problem.matrix.structured()
    if is_sparse_pencil(form.core):
        return _pencil_inverse(problem, margin)
    if isinstance(form.core, Sparse):
        if separator_size(form.core.matrix, MAX_SEPARATOR) > MAX_SEPARATOR:
            raise IncompatibleError(
                "Decomposition 'shift-invert' would fill memory: this graph has no small "
                "separator. Use 'auto' or 'chebyshev'."
            )
        left, right = (np.broadcast_to(side, problem.size) for side in (form.left, form.right))
        sparse = form.core.matrix.copy()
        sparse.data *= np.repeat(left, np.diff(sparse.indptr)) * right[sparse.indices]
        bound, tight = spectrum_bound(problem)
    else:
        sparse = sp.csr_array(problem.matrix.toarray())
        form = Sparse(sparse, True).structured()
        bound, tight = float(abs(sparse).sum(axis=1).max()), False
    shifts = [bound * (1 + margin) + 2 * problem.noise or 1.0]
    shifts += [shifts[0] + step * max(bound, 1e13 * problem.noise) for step in (1e-3, 1, 1e3)]
    if not tight:
        values, _, errors = survey(Sparse(sparse, True), 60)
        guesses = values[-1] + np.array([1, 16]) * (
            errors[-1] + max(margin, 1e-5) * np.abs(values).max()
        )
        shifts = [*guesses[(guesses > problem.noise) & (guesses < shifts[0])], *shifts]
    for shift in shifts:
        progress("Shift-invert: factorising")
        shifted = shift * sp.eye_array(problem.size, format="csr") - sparse
        if solve := definite_inverse(shifted, *needed_terms(form, problem.excluded), shift > bound):
            return solve
    raise ConvergenceError("Shift-invert found no shift above the spectrum. Use 'auto'.")


def is_sparse_pencil(core: Any) -> bool:
    return isinstance(core, Pencil) and isinstance(core.matrix.structured().core, Sparse)


def _pencil_inverse(problem: Problem, margin: float) -> Callable[[Array], Array]:
    """With S = C C', that inverse is C' (shift S - G)^-1 C."""
    outer: Any = problem.matrix.structured()
    pencil, sign = outer.core, float(outer.left * outer.right)
    inner, root = pencil.matrix.structured(), pencil.root
    left, right = (
        sp.diags_array(np.broadcast_to(side, problem.size)) for side in (inner.left, inner.right)
    )
    sparse = sp.csr_array(sign * left @ inner.core.matrix @ right)
    tall = np.hstack([sign * inner.tall, root @ outer.tall])
    wide = np.hstack([inner.wide, root @ outer.wide])
    values, _, errors = survey(problem.matrix, 30)
    size = np.abs(values).max()
    # The values of a walk press against 1, which is also that of the constant before centring.
    guesses = [1 + max(margin, 1e-9)] * int(0.9 < values[-1] <= 1)
    guesses += [*(values[-1] + (errors[-1] + 1e-3 * size) * 8.0 ** np.arange(6))]
    for shift in guesses:
        if solve := definite_inverse(sp.csr_array(shift * pencil.gram - sparse), tall, wide, False):
            return lambda block: root.T @ solve(root @ block)
    raise ConvergenceError("Shift-invert found no shift above the spectrum. Use 'auto'.")
