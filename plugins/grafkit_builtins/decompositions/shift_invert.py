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
    Problem,
    Sparse,
    hookimpl,
    interruptible,
    progress,
)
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
        top = self._largest(problem)
        found, products = top.vectors, top.details["products"]
        if self.order == "magnitude":
            bottom = self._largest(replace(problem, matrix=problem.matrix.scaled(-1.0)))
            products += bottom.details["products"]
            # The two ends overlap when k is over half the size.
            axes, lengths, _ = np.linalg.svd(
                np.hstack([found, bottom.vectors]), full_matrices=False
            )
            found = axes[:, lengths > 1e-5]
        values, vectors, errors = (
            part[..., : problem.k] for part in rayleigh_ritz(problem.matrix, found, self.order)
        )
        scale = max(np.abs(values).max(), top.details["norm"])
        if errors.max() > (goal := max(self.tol * scale, problem.noise)):
            raise gave_up("Shift-invert", products, errors.max(), goal)
        return Pairs(values, vectors, details={"products": products})

    def _largest(self, problem: Problem) -> Pairs:
        solve, norm = _inverse(problem)

        def goal(inverted: Array, largest: float) -> Array:
            # Relative accuracy in the inverse bounds the residual in G itself.
            return np.maximum(min(self.tol / 4, 1e-4) * inverted[: problem.k], 1e-15 * largest)

        pairs = block_lanczos(solve, problem, "algebraic", goal, width=2, limit=1500)
        return replace(pairs, details={**pairs.details, "norm": norm})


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


def _inverse(problem: Problem) -> tuple[Callable[[Array], Array], float]:
    """Multiplication by (shift - G)^-1 for a shift just above the spectrum, and G's rough norm."""
    form = problem.matrix.structured()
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
    norm, shifts = bound, [bound * (1 + 1e-9) + 2 * problem.noise or 1.0]
    if not tight:
        values, _, errors = survey(Sparse(sparse, True), 60)
        norm = float(np.abs(values).max())
        guesses = [values[-1] + step * (errors[-1] + 1e-5 * norm) for step in (1, 16)]
        shifts = [guess for guess in guesses if problem.noise < guess < shifts[0]] + shifts
    for shift in [
        *shifts,
        *(shifts[-1] + step * max(bound, 1e13 * problem.noise) for step in (1e-3, 1, 1e3)),
    ]:
        progress("Shift-invert: factorising")
        if solve := _definite_inverse(sparse, form, shift, problem.excluded, proven=shift > bound):
            return solve, norm if tight else 0.5 * norm
    raise ConvergenceError("Shift-invert found no shift above the spectrum. Use 'auto'.")


def _definite_inverse(
    sparse: sp.csr_array, form: Any, shift: float, excluded: Array, proven: bool
) -> Callable[[Array], Array] | None:
    """None unless shift - G is positive definite, as that shows no value lies above the shift."""
    from scipy.sparse.linalg import splu

    shifted = (shift * sp.eye_array(sparse.shape[0], format="csr") - sparse).T
    settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    try:
        factor = interruptible(lambda: splu(shifted, permc_spec="MMD_AT_PLUS_A", **settings))
    except RuntimeError:
        return None
    if not proven and factor.U.diagonal().min() <= 0:
        return None
    tall, wide = _needed_terms(form, excluded)
    # Woodbury's identity adds the low-rank terms.
    solved = factor.solve(tall) if tall.size else tall
    capacitance = np.eye(tall.shape[1]) - wide.T @ solved
    if np.linalg.eigvals(capacitance).real.min(initial=1) <= 0:
        return None
    correction = solved @ np.linalg.inv(capacitance)

    def solve(block: Array) -> Array:
        image = factor.solve(block)
        return image + np.dot(correction, wide.T @ image)

    return solve


def _needed_terms(form: Any, excluded: Array) -> tuple[Array, Array]:
    """Low-rank terms along the excluded vector change nothing outside of it, so they can go."""
    outside = form.tall - np.dot(excluded, excluded.T @ form.tall)
    if np.all(np.linalg.norm(outside, axis=0) <= 1e-13 * np.linalg.norm(form.tall, axis=0)):
        return form.tall[:, :0], form.wide[:, :0]
    return form.tall, form.wide
