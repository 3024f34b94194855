"""Maximising modularity, after Traag, Waltman and van Eck (2019)."""

import numpy as np
import scipy.sparse as sp

from grafkit.plugin import Array, contracted, progress
from grafkit_builtins.partitioners.moves import connected_parts, moved

#: Rounds end when one raises the modularity by less than this share.
_WORTHWHILE = 1e-4


def maximised(
    weights: sp.csr_array, resolution: float, member: Array | None = None, rounds: int = 100
) -> Array:
    """Connected clusters of high modularity, starting from `member` or from single vertices."""
    rng = np.random.default_rng(0)
    member, best = np.arange(weights.shape[0]) if member is None else member, -np.inf
    for _ in range(rounds):
        member, between = _round(weights, resolution, member, rng)
        earlier, best = best, modularity(between, resolution)
        progress(f"Moving vertices: modularity {best:.4f}")
        if best - earlier <= _WORTHWHILE * abs(best):
            break
    return connected_parts(weights, member)


def modularity(between: sp.csr_array, resolution: float = 1.0) -> float:
    """From the graph of the clusters."""
    shares = between.sum(axis=1) / between.sum()
    return float(between.diagonal().sum() / between.sum() - resolution * shares @ shares)


def _round(
    weights: sp.csr_array, resolution: float, member: Array, rng: np.random.Generator
) -> tuple[Array, sp.csr_array]:
    """Move vertices, then tight pieces of the clusters, then pieces of pieces, and so on."""
    piece = np.arange(len(member))
    while True:
        n = len(member)
        member = moved(weights, member, resolution, order=rng.permutation(n))
        pieces = moved(weights, np.arange(n), resolution, member, True, rng.permutation(n))
        if pieces.max() + 1 == n:
            return member[piece], contracted(weights, member)
        weights, piece, of_piece = contracted(weights, pieces), pieces[piece], np.empty(n, int)
        of_piece[pieces] = member
        member = of_piece[: weights.shape[0]]
