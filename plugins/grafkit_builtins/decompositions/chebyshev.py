"""Lanczos on a Chebyshev polynomial of the matrix: most of its work is in fused sparse products.

The polynomial stays within [-1, 1] on the unwanted values, and rises steeply beyond a cut. Its
degree is odd, so that values below the interval fall away, and a value keeps its sign.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Decomposition, Pairs, Problem, hookimpl
from grafkit_builtins.decompositions.lanczos import block_lanczos
from grafkit_builtins.decompositions.ritz import (
    gave_up,
    rayleigh_ritz,
    require_symmetric,
    residual_goal,
    survey,
)

#: Single precision pays only on long vectors, and takes a residual down to about this much.
_SINGLE_SIZE, _SINGLE_FLOOR = 100_000, 2e-6
#: Orthogonalising a block against a basis costs about as much as this many entries in each row.
_STEP_COST = 150
#: The survey's steps, and how many times the wanted values a first cut leaves beyond it.
_STEPS, _SPARE = 16, 1.1
#: The logarithm of the polynomial's greatest height.
_RANGE = 9.0
#: At the k-th value, the height that is surely beyond the cut, and the least worth going on with.
_BEYOND, _CLEAR = 1.01, 1.2


class _Filter(NamedTuple):
    degree: int
    #: The interval of unwanted values.
    low: float
    high: float

    def undone(self, images: Array) -> Array:
        """The values that the polynomial takes to `images`. Those inside count as its ends."""
        if self.degree > 1:
            angles = np.arccosh(np.maximum(np.abs(images), 1)) / self.degree
            images = np.sign(images) * np.cosh(angles)
        return (self.low + self.high + images * (self.high - self.low)) / 2


class _CutTooHigh(Exception):
    """Fewer than k values lie beyond the cut."""


class Chebyshev(Decomposition):
    """Block Lanczos on a polynomial of the matrix. The fastest on most sparse graphs."""

    name = "chebyshev"
    max_products: int = Field(default=20_000, ge=1)
    """Give up after this many products with a block."""

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        products, error, goal = [0], np.inf, 0.0
        single = problem.size >= _SINGLE_SIZE and self.tol >= 2 * _SINGLE_FLOOR
        dtype = np.float32 if single and _fits_single_precision(problem) else np.float64
        nodes, shares, errors = survey(problem.matrix, _STEPS, dtype)
        norm = max(np.abs(nodes).max(), problem.noise, 1e-300)
        for polynomial in _filters(problem, self.order, norm, nodes, shares, errors):
            try:
                found = self._filtered(problem, polynomial, norm, dtype, products)
            except _CutTooHigh:
                continue
            values, vectors, misses = rayleigh_ritz(problem.matrix, found, self.order)
            error, goal = (
                misses.max(),
                max(0.99 * self.tol * max(np.abs(values).max(), 0.01 * norm), problem.noise),
            )
            if error <= goal:
                return Pairs(values, vectors, details={"products": products[0]})
            dtype = np.float64
        raise gave_up("Chebyshev", products[0], error, goal)

    def _filtered(
        self, problem: Problem, polynomial: _Filter, norm: float, dtype: Any, products: list[int]
    ) -> Array:
        k, matrix, (degree, low, high) = problem.k, problem.matrix, polynomial
        if not low <= 0 <= high:
            matrix = matrix.plus_outer(problem.excluded, (low + high) / 2)
        # Beyond the cache, a row of eight singles is fetched as quickly as one of four.
        width, first = 8 if k >= 32 or (dtype is np.float32 and 4 < k < 8) else 4, products[0]

        def apply(block: Array) -> Array:
            products[0] += degree
            return matrix.chebyshev(block, degree, low, high)

        def goal(images: Array, largest: float) -> Array | float:
            values = polynomial.undone(images)
            residual = residual_goal(values, norm, problem, self.order, self.tol)
            if degree == 1:
                return 2 * residual / (high - low)
            heights = images[:k] if self.order == "algebraic" else np.abs(images[:k])
            if heights[-1] < _CLEAR and (products[0] - first) / degree * width > 4 * k + 8 * width:
                raise _CutTooHigh
            # The polynomial draws a value away from every other by at least this factor.
            stretch = (heights - 1) / np.maximum(
                np.abs(values[:k] - low), np.abs(values[:k] - high)
            )
            if len(images) > k:
                # The last step shrinks the error by the height over that of any other value.
                stretch *= np.maximum(heights / max(np.abs(images[k:]).max(), 2), 1)
            floor = 4 * np.finfo(dtype).eps * heights
            return np.where(heights > _BEYOND, np.maximum(residual * stretch, floor), 0)

        start = np.random.default_rng(0).random((problem.size, width), dtype) - 0.5
        limit = max((self.max_products - products[0]) // degree, 1)
        pairs = block_lanczos(apply, problem, self.order, goal, width, limit, start, degree > 1)
        # A basis that fills the space, or an invariant part of it, meets any goal.
        last = pairs.values[-1] if self.order == "algebraic" else abs(pairs.values[-1])
        if degree > 1 and last <= _BEYOND:
            raise _CutTooHigh
        found = pairs.vectors.astype(float, order="C")
        if dtype is np.float32:
            found -= problem.excluded @ (problem.excluded.T @ found)
        return found


def _filters(
    problem: Problem, order: str, norm: float, nodes: Array, shares: Array, errors: Array
) -> Iterator[_Filter]:
    """With ever lower cuts, and last the matrix itself."""
    keys = nodes if order == "algebraic" else np.abs(nodes)
    best = np.argsort(-keys)
    # About half of the values that a node stands for lie beyond it.
    counts = (np.cumsum(shares[best]) - shares[best] / 2) * problem.size
    floor = nodes[0] - min(errors[0], 0.02 * norm)
    entries = (problem.matrix.structured().core.count_entries() or [problem.size**2])[0]
    useful = _STEP_COST * (1 + problem.k / 16) ** 0.5 / (3 + entries / problem.size) + 4
    for spare in _SPARE, 8 * _SPARE:
        beyond = min(int(np.searchsorted(counts, spare * (problem.k + 6))), len(best) - 1)
        cut = float(keys[best[beyond]])
        low = floor if order == "algebraic" else -cut
        if cut - low > 0.01 * norm:
            top = keys.max() + errors[best[0]] / 4
            rate = np.arccosh(max((2 * top - low - cut) / (cut - low), 1 + 1e-9))
            degree = int(min(useful, _RANGE / rate)) | 1
            if degree > 1:
                yield _Filter(degree, low, cut)
    yield _Filter(1, -norm, norm)


def _fits_single_precision(problem: Problem) -> bool:
    scales = np.abs(problem.matrix.structured().right)
    return bool(np.max(scales) < 1e4 * np.min(scales) and 1e-19 < problem.noise < 1e-7)
