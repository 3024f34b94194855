"""Chebyshev-filtered subspace iteration: nearly all of its work is in fused sparse products."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Decomposition, Operator, Pairs, Problem, hookimpl, progress
from grafkit_builtins.decompositions.ritz import (
    conditioned,
    gave_up,
    rayleigh_ritz,
    require_symmetric,
    residual_goal,
    survey,
)

# Single precision pays only on long vectors, and takes a residual down to about this much.
_SINGLE_SIZE, _SINGLE_FLOOR = 20_000, 2e-6
# How far one filter may spread the columns' lengths before the short ones lose their digits.
_MAX_GROWTH = {np.float32: 1e7, np.float64: 1e10}
_FIRST_DEGREE, _MAX_DEGREE = 16, 512


class _Damped(NamedTuple):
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
    max_products: int = Field(default=20_000, ge=1)
    """Give up after this many products with a block."""

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)
        k, rng = problem.k, np.random.default_rng(0)
        free = problem.size - problem.excluded.shape[1]
        plan = _Plan(problem, self.order)
        block = rng.random((problem.size, min(_width(k, 1), free)), dtype=plan.dtype)
        block -= 0.5
        locked, values, products = problem.excluded[:, :0], np.empty(0), 0
        while True:
            matrix = _deflated(problem, locked, values, plan.damped)
            block = matrix.chebyshev(
                block.astype(plan.dtype, copy=False), plan.degree, *plan.damped
            )
            # The first round is never the last, so it can stay in the filter's precision.
            precision = plan.dtype if products == 0 and block.shape[1] < free else np.float64
            products += plan.degree + 1
            against = np.hstack([problem.excluded, locked]) if locked.size else problem.excluded
            if plan.stalled and not plan.algebraic:
                # The filter cannot tell a value from its negative; one more product can.
                block = np.hstack([block, problem.matrix @ block])[:, : free - locked.shape[1]]
            block = conditioned(block, against, precision, rng)
            basis = np.hstack([locked, block]) if locked.size else block
            values, vectors, errors = rayleigh_ritz(problem.matrix, basis, self.order)
            goal = residual_goal(values, plan.norm, problem, self.order, self.tol)
            worst = errors[:k].max()
            if precision is np.float64 and (worst <= goal or len(values) == free):
                return Pairs(values[:k], vectors[:, :k], details={"products": products})
            progress(f"Chebyshev: {products:,} products, residual {worst:.1e}")
            if products >= self.max_products:
                raise gave_up("Chebyshev", products, worst, goal)
            done = plan.revise(values, errors, goal, may_lock=precision is np.float64)
            # One spare column is enough where the gap is clear. Slow progress earns more.
            spare = 1 if products < 3 * _FIRST_DEGREE else max(4, (k - done) // 2)
            width = min(_width(k - done, spare), free - done)
            locked, block = vectors[:, :done], vectors[:, done : done + width]
            if missing := width - block.shape[1]:
                block = np.hstack([block, rng.standard_normal((problem.size, missing))])


class _Plan:
    """The next filter: the interval that it damps, its degree and its precision."""

    def __init__(self, problem: Problem, order: str) -> None:
        self.k, self.algebraic = problem.k, order == "algebraic"
        self.dtype: Any = np.float32 if _single_precision_suits(problem) else np.float64
        nodes, shares, errors = survey(problem.matrix, 8, self.dtype)
        self.norm = max(np.abs(nodes).max(), problem.noise, 1e-300)
        self.floor = nodes[0] - min(errors[0], 0.04 * self.norm) - 0.01 * self.norm
        self.most, self.last_error, self.stalled = _FIRST_DEGREE, np.inf, False
        # The first cut leaves a few blocks' worth of eigenvalues outside.
        keys = self._keys(nodes)
        best = np.argsort(-keys)
        inside = np.searchsorted(np.cumsum(shares[best])[:-1] * problem.size, 4 * _width(self.k, 1))
        # A lone node may be among the wanted values; the bulk ends within the next one's error.
        self._damp_up_to(min(keys[best[inside]], (keys + errors)[best[inside:][:2]][-1]))
        # Random columns are far from orthogonal to the leading vectors, so they bear less growth.
        self.degree = max(int(min(self.most, 0.8 * self._safe_degree(keys.max()))), 1)

    def revise(self, values: Array, errors: Array, goal: float, may_lock: bool) -> int:
        """Plan from the latest Ritz values. Returns how many leading pairs to set aside."""
        k, keys, worst = self.k, self._keys(values), errors[: self.k].max()
        self.norm = max(self.norm, np.abs(values).max())
        if worst < self.norm * (2 * _SINGLE_FLOOR if worst < self.last_error / 2 else 1e-4):
            self.dtype = np.float64
        self.stalled = worst > self.last_error / 10
        if self.stalled:
            self.most = min(2 * self.most, _MAX_DEGREE)
        self.last_error = worst
        # A value below the assumed floor was amplified by mistake; it shows where to lower it.
        strays = (values < self.floor + 0.005 * self.norm) & self.algebraic
        if strays.any():
            self.floor = min(self.floor, (values - errors)[strays].min()) - 0.02 * self.norm
        # The block's last value is still climbing towards the top of the unwanted ones.
        last = max(k - 1, np.sum(~strays) - 1)
        cut = keys[last] + min(errors[last] / 2, (keys[k - 1] - keys[last]) / 4)
        low, high = self.damped
        if (
            self.algebraic
            and errors[last] > (high - low) / 4
            and keys[k - 1] - errors[k - 1] > high
        ):
            # A last vector that mixes both ends has a middling value. Its spread shows the ends.
            middle = (low + high) / 2
            reach = np.hypot(keys[last] - middle, errors[last])
            self.floor = min(self.floor, middle - reach)
            cut = max(cut, min(middle + reach, (2 * high + keys[k - 1]) / 3))
        # Stay clear of the k-th value, or copies of it at the block's end would stall it.
        clearance = (self.damped.high - self.damped.low) * (2 / self.most) ** 2
        self._damp_up_to(min(cut, keys[k - 1] - clearance))
        aim = max(goal, _SINGLE_FLOOR * self.norm) if self.dtype is np.float32 else goal
        needed = np.log(np.maximum(12 * errors[:k] / aim, 2)) / self.damped.rate(keys[:k])
        degree = min(needed.max() + 1, self.most)
        # Setting pairs aside costs a low-rank term in every product, so it must buy something.
        worthwhile = may_lock and (degree > self._safe_degree(keys[0]) or len(values) > 8)
        done = int(np.argmax(errors > goal)) if worthwhile else 0
        self.degree = max(int(min(degree, self._safe_degree(keys[done]))), 1)
        return done

    def _keys(self, values: Array) -> Array:
        return values if self.algebraic else np.abs(values)

    def _safe_degree(self, top: float) -> float:
        return float(np.log(_MAX_GROWTH[self.dtype]) / self.damped.rate(top))

    def _damp_up_to(self, cut: float) -> None:
        if self.algebraic:
            self.damped = _Damped(min(self.floor, cut - 0.01 * self.norm), cut)
        else:
            self.damped = _Damped(-max(cut, 1e-6 * self.norm), max(cut, 1e-6 * self.norm))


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
