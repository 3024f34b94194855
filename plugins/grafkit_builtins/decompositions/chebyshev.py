"""Chebyshev-filtered subspace iteration: nearly all of its work is in fused sparse products."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Decomposition, Operator, Pairs, Problem, hookimpl, progress
from grafkit_builtins.decompositions.ritz import (
    gave_up,
    orthonormal,
    rayleigh_ritz,
    require_symmetric,
    residual_goal,
    survey,
)

# Single precision pays only on long vectors, and takes a residual down to about this much.
_SINGLE_SIZE, _SINGLE_FLOOR = 20_000, 2e-6
# How far one filter may spread the columns' lengths before the short ones lose their digits.
_MAX_GROWTH = {np.float32: 3e5, np.float64: 1e10}
_FIRST_DEGREE, _MAX_DEGREE = 16, 512


@dataclass(frozen=True)
class _Damped:
    """The interval of unwanted values. A Chebyshev polynomial grows fastest outside of it."""

    low: float
    high: float

    def rate(self, values: Array | float) -> Array:
        """The logarithm of the growth per degree."""
        outside = np.abs(2 * values - self.low - self.high) / (self.high - self.low)
        return np.arccosh(np.maximum(outside, 1 + 1e-12))


class Chebyshev(Decomposition):
    """Polynomial filtering of a block wider than k. The fastest on large sparse graphs."""

    name = "chebyshev"
    max_products: int = Field(20_000, ge=1)
    """Give up after this many products with a block."""

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        matrix, k, rng = problem.matrix, problem.k, np.random.default_rng(0)
        free = problem.size - problem.excluded.shape[1]
        dtype: type = np.float32 if _single_precision_suits(problem) else np.float64
        nodes, shares, errors = survey(matrix, 10, dtype)
        norm = max(np.abs(nodes).max(), problem.noise, 1e-300)
        floor = nodes[0] - min(errors[0], 0.04 * norm) - 0.01 * norm
        width = min(_width(k, 1), free)
        # The first cut leaves about a block's worth of eigenvalues outside.
        keys = self._keys(nodes)
        best = np.argsort(-keys)
        inside = min(
            np.searchsorted(np.cumsum(shares[best]) * problem.size, 4 * width), len(best) - 1
        )
        damped = self._damped(floor, keys[best[inside]], norm)
        most = _FIRST_DEGREE
        degree = min(most, np.log(_MAX_GROWTH[dtype]) / damped.rate(keys.max()))
        block = rng.random((problem.size, width), dtype=dtype) - dtype(0.5)
        found, values = problem.excluded[:, :0], nodes[:0]
        products, before = 0, np.inf
        while True:
            degree = max(int(degree), 1)
            deflated = _deflated(problem, found, values, damped)
            block = deflated.chebyshev(
                block.astype(dtype, copy=False), degree, damped.low, damped.high
            )
            products += degree + 1
            block = orthonormal(
                block.astype(float, copy=False), np.hstack([problem.excluded, found]), rng
            )
            basis = np.hstack([found, block]) if found.size else block
            values, vectors, errors = rayleigh_ritz(matrix, basis, self.order)
            norm = max(norm, np.abs(values).max())
            goal = residual_goal(values, norm, problem, self.order, self.tol)
            worst = errors[:k].max()
            if worst <= goal or len(values) == free:
                return Pairs(values[:k], vectors[:, :k], details={"products": products})
            done = int(np.argmax(errors > goal))
            progress(f"Chebyshev: {products:,} products, {done} of {k} pairs, residual {worst:.1e}")
            if products >= self.max_products:
                raise gave_up("Chebyshev", products, worst, goal)

            if worst < norm * (2 * _SINGLE_FLOOR if worst < before / 2 else 1e-4):
                dtype = np.float64
            if worst > before / 10:
                most = min(2 * most, _MAX_DEGREE)
            before, keys = worst, self._keys(values)
            # A value below the assumed floor was amplified by mistake; it shows where to lower it.
            strays = values < floor + 0.005 * norm
            if self.order == "algebraic" and strays.any():
                floor = min(floor, (values - errors)[strays].min()) - 0.02 * norm
            # Stay clear of the k-th value, or copies of it at the block's end would stall it.
            clearance = (damped.high - damped.low) * (2 / most) ** 2
            cut = keys[max(k - 1, np.sum(~strays) - 1)]
            damped = self._damped(floor, min(cut, keys[k - 1] - clearance), norm)
            aim = max(goal, _SINGLE_FLOOR * norm) if dtype is np.float32 else goal
            needed = np.log(np.maximum(3 * errors[done:k] / aim, 2)) / damped.rate(keys[done:k])
            degree = min(
                needed.max() + 1, most, np.log(_MAX_GROWTH[dtype]) / damped.rate(keys[done])
            )
            # One spare column is enough where the gap is clear. Slow progress earns more.
            spare = 1 if products < 3 * _FIRST_DEGREE else max(4, (k - done) // 2)
            width = min(_width(k - done, spare), free - done)
            found, block = vectors[:, :done], vectors[:, done : done + width]
            if missing := width - block.shape[1]:
                block = np.hstack([block, rng.standard_normal((problem.size, missing))])

    def _keys(self, values: Array) -> Array:
        return values if self.order == "algebraic" else np.abs(values)

    def _damped(self, floor: float, cut: float, norm: float) -> _Damped:
        if self.order == "algebraic":
            return _Damped(min(floor, cut - 0.01 * norm), cut)
        return _Damped(-max(cut, 1e-6 * norm), max(cut, 1e-6 * norm))


def _width(wanted: int, spare: int) -> int:
    return -(-(wanted + spare) // 8) * 8


def _single_precision_suits(problem: Problem) -> bool:
    form = problem.matrix.structured()
    scales = np.abs(form.right)
    in_range = np.max(scales) < 1e4 * np.min(scales) and 1e-19 < problem.noise < 1e-7
    return problem.size >= _SINGLE_SIZE and bool(in_range)


def _deflated(problem: Problem, found: Array, values: Array, damped: _Damped) -> Operator:
    """The matrix with the finished pairs moved among the unwanted, where they cannot grow."""
    matrix, middle = problem.matrix, (damped.low + damped.high) / 2
    if found.size:
        matrix = matrix.plus_outer(found, middle - values[: found.shape[1]])
    if not damped.low <= 0 <= damped.high:
        matrix = matrix.plus_outer(problem.excluded, middle)
    return matrix
