"""Maximising modularity, after Traag, Waltman and van Eck (2019)."""

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.partitioners.fields import Field, of_each
from grafkit_builtins.partitioners.moves import moved

#: Rounds end when one raises the modularity by less than this share.
_WORTHWHILE = 1e-4


def maximised(
    field: Field,
    resolution: float,
    member: Array | None = None,
    rounds: int = 100,
    seed: int = 0,
    groups: Array | None = None,
) -> tuple[Array, Field]:
    """Clusters of high modularity and their field, from `member` or from single vertices.

    Each lies within one of `groups`.
    """
    rng = np.random.default_rng(seed)
    found, best = np.arange(len(field.masses)) if member is None else member, -np.inf
    for _ in range(rounds):
        found, between = _round(field, resolution, found, groups, rng)
        earlier, best = best, between.modularity(resolution)
        if best - earlier <= _WORTHWHILE * abs(best):
            break
    return found, between


def _round(
    field: Field, resolution: float, member: Array, groups: Array | None, rng: np.random.Generator
) -> tuple[Array, Field]:
    """Move vertices, then tight pieces of the clusters, then pieces of pieces, and so on."""
    piece = np.arange(len(member))
    while True:
        n = len(member)
        member = moved(field, member, resolution, groups, order=rng.permutation(n))
        pieces = moved(field, np.arange(n), resolution, member, True, rng.permutation(n))
        if pieces.max() + 1 == n:
            return member[piece], field.contracted(member)
        field, piece, member = field.contracted(pieces), pieces[piece], of_each(pieces, member)
        groups = None if groups is None else of_each(pieces, groups)
