"""Block Lanczos with thick restarts: few products, on any operator."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Decomposition, Pairs, Problem, hookimpl, progress, require_memory
from grafkit_builtins.decompositions.ritz import (
    combined,
    gave_up,
    orthonormal,
    ranked,
    require_symmetric,
    residual_goal,
)

#: From ranked Ritz values and an estimate of the norm, the residual that each pair must reach.
Goal = Callable[[Array, float], Array | float]


class Lanczos(Decomposition):
    """Block Lanczos. Needs only products, and the fewest of them."""

    name = "lanczos"
    max_products: int = Field(default=3000, ge=1)
    """Give up after this many products with a block."""

    @hookimpl
    def grafkit_decompose(self, problem: Problem) -> Pairs:
        require_symmetric(problem, self.name)

        def goal(values: Array, norm: float) -> float:
            return residual_goal(values, norm, problem, self.order, self.tol)

        width = min(max(problem.k + 1, 4), 16)
        return block_lanczos(
            problem.matrix.apply, problem, self.order, goal, width, self.max_products
        )


def block_lanczos(
    apply: Callable[[Array], Array],
    problem: Problem,
    order: str,
    goal: Goal,
    width: int,
    limit: int,
) -> Pairs:
    """A block of some width finds only that many copies of a value, so widen it if need be."""
    products = 0
    while True:
        values, vectors, slack, products = _iterate(
            apply, problem, order, goal, width, products, limit
        )
        ends = np.flatnonzero(np.abs(np.diff(values)) > 10 * slack[1:])
        # The last run does not count: further copies of its value are not wanted.
        if np.diff(ends, prepend=-1).max(initial=0) < width:
            return Pairs(values, vectors, details={"products": products})
        width = min(4 * width, problem.k)


def _iterate(
    apply: Callable[[Array], Array],
    problem: Problem,
    order: str,
    goal: Goal,
    width: int,
    products: int,
    limit: int,
) -> tuple[Array, Array, Array, int]:
    k, (size, fixed), rng = problem.k, problem.excluded.shape, np.random.default_rng(0)
    free = size - fixed
    # Long vectors get a shorter basis, to bound the memory.
    room = 2 * k + width * int(np.clip(4e7 / (size * width), 4, max(14, 64 // width)))
    room = free if room + width > free else room
    require_memory(16 * size * room, f"A Lanczos basis of {room} vectors", "Lower k.")
    basis = np.empty((size, fixed + room), order="F")
    basis[:, :fixed] = problem.excluded
    projected = np.zeros((room, room))
    used, norm, remainder = 0, 0.0, rng.standard_normal((size, width))
    while True:
        projected_once = used > 0
        if free - used < width:
            remainder, projected_once = rng.standard_normal((size, free - used)), False
        block = orthonormal(remainder, basis[:, : fixed + used], rng, projected=projected_once)
        new = slice(used, used + block.shape[1])
        used = new.stop
        basis[:, fixed + new.start : fixed + used] = block
        known, image = basis[:, : fixed + used], apply(block)
        products += 1
        overlap = known.T @ image
        remainder = image - combined(known, overlap)
        projected[new, :used] = overlap[fixed:].T
        values, turn = np.linalg.eigh(projected[:used, :used])
        norm = max(norm, np.abs(values).max())
        best = ranked(values, order)
        values, turn = values[best], turn[:, best]
        if used >= min(k + width, free):
            last = turn[new, :k]
            errors = np.sqrt(np.abs(np.einsum("ij,ij->j", last, remainder.T @ remainder @ last)))
            slack = np.broadcast_to(goal(values[: k + width], norm), k)
            if used == free or (errors <= slack).all():
                return values[:k], known[:, fixed:] @ turn[:, :k], slack, products
            progress(
                f"Lanczos: {products:,} products, {np.sum(errors <= slack)} of {k} pairs found"
            )
            if products >= limit:
                raise gave_up("Lanczos", products, errors.max(), slack.min())
        if room < free and used + width > room:
            used = k + (room - k) // 3
            basis[:, fixed : fixed + used] = combined(known[:, fixed:], turn[:, :used])
            projected[:used, :used] = np.diag(values[:used])
