"""How surely, and to which clusters, each vertex belongs, by a planted-partition model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.products import Array

#: In standard deviations: by how much a vertex's ties to a further cluster must exceed chance.
_CLEARLY = 3.0


@dataclass(frozen=True, eq=False)
class Belonging:
    #: The weight from each vertex to each cluster, in edges.
    pulls: sp.csr_array
    member: Array

    @classmethod
    def of(cls, weights: sp.csr_array, member: Array) -> "Belonging":
        n, unit = len(member), weights.data / weights.data.sum() @ weights.data
        pulls = weights @ sp.csr_array((np.full(n, 1 / unit), member, np.arange(n + 1)))
        return cls(pulls, member)

    @cached_property
    def _entries(self) -> tuple[Array, Array, Array]:
        """For each entry of `pulls`: its vertex, whether it is the own cluster, and its chance."""
        pulls, degrees = self.pulls, self.pulls.sum(axis=1)
        rows = np.repeat(np.arange(len(degrees)), np.diff(pulls.indptr))
        shares = np.bincount(self.member, degrees, pulls.shape[1]) / degrees.sum()
        return rows, pulls.indices == self.member[rows], degrees[rows] * shares[pulls.indices]

    @cached_property
    def _rates(self) -> tuple[float, float]:
        """The GraField within clusters and across them. Neither is taken for exactly 0."""
        (_, own, _), total = self._entries, self.pulls.data.sum()
        volumes = np.bincount(self.member, self.pulls.sum(axis=1))
        inside, by_chance = self.pulls.data[own].sum(), volumes @ volumes / total
        return (inside + 1) / (by_chance + 1), (total - inside + 1) / (total - by_chance + 1)

    def confidence(self) -> Array:
        """The chance of the own cluster, among those that the vertex is tied to."""
        (rows, own, chance), (within, across) = self._entries, self._rates
        n = len(self.member)
        logs = self.pulls.data * np.log(within / across) - chance * (within - across)
        degrees = self.pulls.sum(axis=1)
        mine = (
            -degrees
            * (np.bincount(self.member, degrees) / degrees.sum())[self.member]
            * (within - across)
        )
        mine[rows[own]] = logs[own]
        odds = np.exp(np.minimum(logs[~own] - mine[rows[~own]], 50))
        # A cluster that the vertex has no ties to is a rival too.
        unseen = np.exp(np.minimum(-mine - degrees * (within - across) / self.pulls.shape[1], 50))
        unseen *= (np.diff(self.pulls.indptr) < self.pulls.shape[1]) & (degrees > 0)
        return 1 / (1 + np.bincount(rows[~own], odds, n) + unseen)

    def memberships(self) -> sp.csr_array:
        """The own cluster and any that chance does not explain, by their shares of the ties."""
        (rows, own, chance), pulls, n = self._entries, self.pulls, len(self.member)
        # A count's root has deviation 1/2.
        root = np.sqrt(pulls.data) - np.sqrt(chance * self._rates[1])
        kept = own | ((2 * root >= _CLEARLY) & (pulls.data > chance))
        shares = sp.csr_array((pulls.data[kept], (rows[kept], pulls.indices[kept])), pulls.shape)
        shares += sp.csr_array((np.full(n, 1e-9), self.member, np.arange(n + 1)), pulls.shape)
        return sp.csr_array(sp.diags_array(1 / shares.sum(axis=1)) @ shares)
