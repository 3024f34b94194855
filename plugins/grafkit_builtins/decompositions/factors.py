"""Sparse factors of positive definite matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.plugin import Array


def factored(matrix: sp.csr_array) -> Any:
    from scipy.sparse.linalg import splu

    # Narrow panels suit the small dense blocks of a mesh's factor.
    settings = {"panel_size": 4, "relax": 1, "options": {"SymmetricMode": True}}
    return splu(matrix.T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, **settings)


def definite_inverse(
    shifted: sp.csr_array, tall: Array, wide: Array, proven: bool
) -> Callable[[Array], Array] | None:
    """None unless shift - G is positive definite, as that shows no value lies above the shift."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    # With neighbours close in memory, ordering and factoring miss the cache far less.
    order = reverse_cuthill_mckee(shifted, symmetric_mode=True)
    back = np.argsort(order)
    try:
        factor = factored(shifted[order][:, order])
    except RuntimeError:
        return None
    if not proven and factor.U.diagonal().min() <= 0:
        return None
    # Woodbury's identity adds the low-rank terms.
    solved = factor.solve(tall[order])[back] if tall.size else tall
    capacitance = np.eye(tall.shape[1]) - wide.T @ solved
    if np.linalg.eigvals(capacitance).real.min(initial=1) <= 0:
        return None
    correction = solved @ np.linalg.inv(capacitance)

    def solve(block: Array) -> Array:
        image = factor.solve(block[order])[back]
        return image + np.dot(correction, wide.T @ image)

    return solve


def needed_terms(form: Any, excluded: Array) -> tuple[Array, Array]:
    """Low-rank terms along the excluded vector change nothing outside of it, so they can go."""
    outside = form.tall - np.dot(excluded, excluded.T @ form.tall)
    # The second pass removes the rounding of a long sum.
    outside -= np.dot(excluded, excluded.T @ outside)
    if np.all(np.linalg.norm(outside, axis=0) <= 1e-13 * np.linalg.norm(form.tall, axis=0)):
        return form.tall[:, :0], form.wide[:, :0]
    return form.tall, form.wide
