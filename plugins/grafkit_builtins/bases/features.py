"""The span of the vertices' features."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from grafkit import Graph, IncompatibleError
from grafkit.plugin import Array, Basis, hookimpl, principal_axes
from grafkit_builtins.bases.vertex_rows import vertex_rows


class Features(Basis):
    """Linear functions of the vertices' features. The graph picks those that it keeps smooth."""

    name = "features"
    m: int = Field(default=64, ge=1)
    """Of more features than this, so many principal directions are taken."""
    or_ties: bool = False
    """If the vertices have no features, take their ties for them, with a notice."""

    @hookimpl
    def grafkit_basis(self, pmf: Array, graph: Graph) -> Array:
        features = vertex_rows(graph, self.name, self.or_ties)
        if features.shape[1] > self.m:
            features = _comparable(features)
            features = features @ principal_axes(features, self.m)
        features = features.toarray() if sp.issparse(features) else features
        if not (varied := np.ptp(features, axis=0) > 0).any():
            raise IncompatibleError("Basis 'features' needs a feature that is not constant.")
        return features[:, varied] - pmf @ features[:, varied]


def _comparable(features: Any) -> Any:
    """Mostly-zero ones, such as words, by TF-IDF in rows of unit length. Others standardised."""
    if sp.issparse(features) or np.count_nonzero(features) < features.size / 2:
        counts = sp.csr_array(features, dtype=float)
        if counts.nnz < np.prod(counts.shape, dtype=float) / 2:
            holders = np.bincount(counts.indices, counts.data != 0, counts.shape[1])
            counts = counts @ sp.diags_array(1 + np.log((1 + counts.shape[0]) / (1 + holders)))
            lengths = np.sqrt(counts.multiply(counts).sum(axis=1))
            return sp.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ counts
        features = counts.toarray()
    spread = features.std(axis=0)
    return (features - features.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
