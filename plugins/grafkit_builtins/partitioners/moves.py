"""Moving vertices between clusters to raise modularity at some resolution."""

import os
from collections import deque

import numpy as np
import scipy.sparse as sp

from grafkit.plugin import Array, Sparse
from grafkit_builtins.partitioners.fields import Field, renumbered

try:
    from grafkit_builtins.partitioners import _moves  # type: ignore[attr-defined]
except ImportError:
    _moves = None


def moved(
    field: Field,
    member: Array,
    resolution: float,
    groups: Array | None = None,
    lone_only: bool = False,
    order: Array | None = None,
) -> Array:
    """The clusters, numbered from 0, once no vertex gains by joining a neighbour's.

    A vertex stays within its one of `groups`. With `lone_only`, only clusters of one move.
    """
    member = renumbered(member).astype(np.int32)
    queue = np.array(np.arange(len(member)) if order is None else order, np.int32)
    groups = None if groups is None else np.ascontiguousarray(groups, np.int32)
    if not _moves or os.environ.get("GRAFKIT_KERNEL") == "scipy":
        _move(field, groups, member, queue, resolution, lone_only)
        return renumbered(member)
    ties, masses = (np.ascontiguousarray(part, float) for part in (field.ties.data, field.masses))
    pattern = field.ties.indptr.astype(np.int64), np.ascontiguousarray(field.ties.indices, np.int32)
    _moves.move(*pattern, ties, masses, groups, member, queue, resolution, lone_only)
    return renumbered(member)


def connected_parts(ties: sp.csr_array, member: Array) -> Array:
    """The clusters, with each that falls apart divided into its pieces."""
    # A tie that leaves its cluster becomes a loop.
    rows = np.repeat(np.arange(len(member), dtype=ties.indices.dtype), np.diff(ties.indptr))
    ends = np.where(member[rows] == member[ties.indices], ties.indices, rows)
    return Sparse(sp.csr_array((ties.data, ends, ties.indptr), ties.shape), True).components()


def _move(
    field: Field, groups: Array | None, member: Array, order: Array, scale: float, lone_only: bool
) -> None:
    """The twin of _moves.c, step for step."""
    indptr, indices, weights = field.ties.indptr, field.ties.indices, field.ties.data
    volume, size = np.bincount(member, field.masses).tolist(), np.bincount(member).tolist()
    queue, settled = deque(order.tolist()), np.zeros(len(member), bool)
    while queue:
        i = queue.popleft()
        own, degree, row = int(member[i]), float(field.masses[i]), slice(indptr[i], indptr[i + 1])
        settled[i], near = True, indices[row]
        if lone_only and size[own] > 1:
            continue
        allowed = (near != i) & (weights[row] > 0) & (groups is None or groups[near] == groups[i])
        pull: dict[int, float] = {}
        for cluster, weight in zip(member[near[allowed]].tolist(), weights[row][allowed].tolist()):
            pull[cluster] = pull.get(cluster, 0.0) + weight
        best, most = own, pull.pop(own, 0.0) - scale * degree * (volume[own] - degree)
        for cluster, weight in pull.items():
            if (gain := weight - scale * degree * volume[cluster]) > most + 1e-9 * degree:
                best, most = cluster, gain
        if best != own:
            volume[own], volume[best] = volume[own] - degree, volume[best] + degree
            size[own], size[best], member[i] = size[own] - 1, size[best] + 1, best
            again = near[settled[near] & (member[near] != best) & (not lone_only)]
            settled[again] = False
            queue.extend(again.tolist())
