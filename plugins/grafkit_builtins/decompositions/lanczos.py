"""Block Lanczos with thick restarts: few products, on any operator."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Decomposition, Pairs, Problem, hookimpl, progress, require_memory
from grafkit_builtins.decompositions.ritz import (
    combined,
    gave_up,
    orthonormal,
    pieces,
    ranked,
    require_symmetric,
    residual_goal,
)

#: From ranked Ritz values and an estimate of the norm, the residual that each pair must reach.
Goal = Callable[[Array, float], Array | float]

_BASIS_BYTES = 2e8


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
    start: Array | None = None,
    stepped: bool = False,
) -> Pairs:
    """A block of some width finds only that many copies of a value, so widen it if need be.

    `start` replaces the random first block, and sets the precision. With `stepped`, each vector is
    replaced by its image over its value, which the last product has already paid for.
    """
    products, rng = 0, np.random.default_rng(0)
    while True:
        dtype = np.float64 if start is None else start.dtype
        if start is None or start.shape[1] != width:
            start = rng.random((problem.size, width), dtype) - 0.5  # type: ignore[arg-type]
        values, vectors, slack, products = _iterate(
            apply, problem, order, goal, start, products, limit, stepped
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
    remainder: Array,
    products: int,
    limit: int,
    stepped: bool,
) -> tuple[Array, Array, Array, int]:
    k, (size, fixed), rng = problem.k, problem.excluded.shape, np.random.default_rng(1)
    free, width, dtype = size - fixed, remainder.shape[1], remainder.dtype
    # Long vectors get a shorter basis, to bound the memory.
    blocks = _BASIS_BYTES / (remainder.nbytes or 1)
    room = 2 * k + width * int(np.clip(blocks, 4, max(14, 96 // width)))
    room = free if room + width > free else room
    require_memory(
        2 * dtype.itemsize * size * room, f"A Lanczos basis of {room} vectors", "Lower k."
    )
    # Each vector is a row here, so that the part in use lies together in memory.
    basis = np.empty((fixed + room, size), dtype)
    basis[:fixed] = problem.excluded.T
    projected = np.zeros((room, room))
    used, coupled, norm, due, last = 0, 0, 0.0, k + width, (0, np.inf)
    while True:
        projected_once = used > 0
        if free - used < width:
            remainder, projected_once = rng.standard_normal((size, free - used)), False
        block = orthonormal(remainder, basis[: fixed + used].T, rng, projected=projected_once)
        new = slice(used, used + block.shape[1])
        used = new.stop
        basis[fixed + new.start : fixed + used] = block.T
        remainder = apply(block.astype(dtype, copy=False))
        products += 1
        # But for rounding, the image lies along only the last two blocks and what a restart kept.
        near = basis[fixed + coupled : fixed + used]
        projected[new, coupled:used] = (overlap := near @ remainder).T
        remainder = remainder - combined(near.T, overlap)
        coupled, full = new.start, room < free and used + width > room
        if not (full or used >= min(due, free) or products >= limit):
            continue
        values, turn = np.linalg.eigh(projected[:used, :used])
        norm = max(norm, np.abs(values).max())
        best = ranked(values, order)
        values, turn = values[best], turn[:, best]
        if used < min(k + width, free):
            raise gave_up("Lanczos", products, np.inf, 0)
        outside = remainder - combined(basis[:fixed].T, basis[:fixed] @ remainder)
        ends = turn[new, :k]
        errors = np.sqrt(np.abs(np.einsum("ij,ij->j", ends, outside.T @ outside @ ends)))
        slack = np.broadcast_to(goal(values[: k + width], norm), k)
        if used == free or (errors <= slack).all():
            vectors = combined(basis[fixed : fixed + used].T, turn[:, :k].astype(dtype))
            if stepped:
                vectors += combined(
                    outside, (ends / np.where(values[:k], values[:k], np.inf)).astype(dtype)
                )
            return values[:k], vectors, slack, products
        progress(f"Lanczos: {products:,} products, {np.sum(errors <= slack)} of {k} pairs found")
        if products >= limit:
            raise gave_up("Lanczos", products, errors.max(), slack.min())
        # Solving the small problem is not free, so wait for half of the steps that seem left.
        short = float(np.log(np.max(errors / np.maximum(slack, 1e-300))))
        pace = (last[1] - short) / (products - last[0])
        wait = np.clip(short / max(pace, 1e-9) / 2, 1, max(used / width / 3, 1))
        last = products, short
        if full:
            kept = k + (room - k) // 3
            mix = turn[:, :kept].T.astype(dtype)
            for part in pieces(size):
                basis[fixed : fixed + kept, part] = mix @ basis[fixed : fixed + used, part]
            used, coupled, projected = kept, 0, np.zeros_like(projected)
            projected[:used, :used] = np.diag(values[:used])
        due = used + width * (int(wait) if remainder.size < 40 * used**2 else 1)
