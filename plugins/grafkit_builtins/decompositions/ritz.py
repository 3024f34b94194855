"""What the iterative solvers share: ordering, orthogonalising, and when to stop."""

import numpy as np

from grafkit import ConvergenceError, IncompatibleError
from grafkit.plugin import Array, Operator, Problem

#: By a float's size in bytes, the length whose square it can just hold.
_TINY = {4: 1e-18, 8: 1e-150}


def ranked(values: Array, order: str) -> Array:
    """Indices from best to worst. Of two values of equal magnitude, the positive one leads."""
    return np.argsort(
        -(values if order == "algebraic" else np.abs(values) + 1e-12 * values), kind="stable"
    )


def require_symmetric(problem: Problem, solver: str) -> None:
    if not problem.matrix.symmetric:
        raise IncompatibleError(
            f"Decomposition {solver!r} needs a symmetric G-matrix, and this one is not. "
            "Use 'svd' or 'auto', or set gmatrix.symmetric_part."
        )


def residual_goal(values: Array, norm: float, problem: Problem, order: str, tol: float) -> float:
    """The residual at which to stop, given ranked Ritz values that go on past the k-th.

    A residual of `tol` proves nothing among values closer together than that: a mixture of
    several would pass, and one of them would be skipped. So the goal also resolves the gap
    between the k-th value and the last one tracked, unless `tol` asks for a rough answer only.
    """
    keys = values if order == "algebraic" else np.abs(values)
    scale = max(np.abs(values[: problem.k]).max(), 0.01 * norm)
    gap = keys[min(problem.k, len(keys)) - 1] - keys[-1]
    return float(
        max(
            min(0.9 * tol * scale, max(0.05 * gap, max(1e-10, 30 * tol**2) * scale)),
            problem.noise / 2,
        )
    )


def gave_up(solver: str, products: int, residual: float, goal: float) -> ConvergenceError:
    return ConvergenceError(
        f"{solver} stopped after {products:,} products with a residual of {residual:.1e}, "
        f"above {goal:.1e}: the values lie very close together. Try decomposition 'auto' or "
        "'shift-invert', a larger max_products, a smaller k, or a regularised method (Type-II)."
    )


def combined(columns: Array, weights: Array) -> Array:
    """`columns @ weights`. BLAS is twice as fast with the small factor on the left."""
    return np.dot(weights.T, columns.T).T


def orthonormal(
    block: Array, against: Array, rng: np.random.Generator, projected: bool = False
) -> Array:
    """Orthonormal columns that span `block` outside of `against`, filled up at random.

    `projected` says that the first of the two projections that this takes is done already.
    """
    eps = float(np.finfo(block.dtype).eps)
    for attempt in range(12):
        if against.shape[1] and (attempt or not projected):
            block = block - combined(against, against.T @ block)
        gram = (block.T @ block).astype(float)
        lengths = np.sqrt(np.diag(gram))
        if (lost := lengths < (eps**0.5 if attempt else _TINY[block.itemsize])).any():
            block = block.copy()
            block[:, lost] = rng.standard_normal((len(block), lost.sum()))
            continue
        spread, axes = np.linalg.eigh(gram / np.outer(lengths, lengths))
        if spread[0] < eps**0.75:
            block = np.linalg.qr(block)[0]
            continue
        block = block @ (axes / np.sqrt(spread) / lengths[:, None]).astype(block.dtype)
        if attempt and spread[0] > 0.25 and lengths.min() > 0.5:
            return block
    raise ConvergenceError("Could not orthogonalise a block. Use decomposition 'dense'.")


def pieces(length: int) -> list[slice]:
    """Runs of rows that stay in the cache."""
    return [slice(start, start + 4096) for start in range(0, length, 4096)]


def rayleigh_ritz(matrix: Operator, basis: Array, order: str) -> tuple[Array, Array, Array]:
    """The best values and vectors within independent columns, ranked, and their residuals."""
    image = matrix.apply(basis)
    whiten = np.linalg.inv(np.linalg.cholesky(basis.T @ basis)).T
    values, turn = np.linalg.eigh(whiten.T @ (basis.T @ image) @ whiten)
    best = ranked(values, order)
    values, turn = values[best], whiten @ turn[:, best]
    vectors, squares = np.empty_like(basis), np.zeros(len(values))
    turn, stretched = turn.astype(basis.dtype), (turn * values).astype(basis.dtype)
    for rows in pieces(len(basis)):
        np.matmul(basis[rows], turn, out=vectors[rows])
        residual = image[rows] @ turn - basis[rows] @ stretched
        squares += np.einsum("ij,ij->j", residual, residual)
    return values, vectors, np.sqrt(squares)


def survey(matrix: Operator, steps: int, dtype: type = float) -> tuple[Array, Array, Array]:
    """A rough map of the spectrum from a few Lanczos steps on one vector.

    Returns ascending values, the share of all eigenvalues that each stands for, and their errors.
    """
    vector: Array = np.random.default_rng(1).standard_normal((matrix.shape[0], 1), dtype=dtype)
    vector /= np.linalg.norm(vector)
    previous, diagonal, beside = vector, [], [0.0]
    for _ in range(min(steps, matrix.shape[0])):
        image: Array = matrix.apply(vector).astype(dtype, copy=False)
        diagonal.append(float(np.einsum("ij,ij", vector, image)))
        image -= diagonal[-1] * vector + beside[-1] * previous
        beside.append(float(np.einsum("ij,ij", image, image)) ** 0.5)
        if beside[-1] <= 1e-6 * max(*map(abs, diagonal), *beside):
            break
        previous, vector = vector, image / beside[-1]
    values, turn = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return values, turn[0] ** 2, beside[-1] * np.abs(turn[-1])
