"""How the values at two vertices vary together: along the graph, and by their covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.linalg.operators import scale_rows
from grafkit.linalg.products import Array
from grafkit.tasks.learning.filters import Filters, Gain

Shape = dict[str, float]


def gain_of(shape: Shape, top: float) -> Gain:
    """How variance falls with frequency f: as a Matern law, or as after a lazy random walk."""
    if "steps" in shape:
        return lambda f: np.maximum(1 - f / (top + 1e-9), 0) ** shape["steps"]
    return lambda f: (1 + shape["reach"] * f) ** -shape["order"]


def comparable(covariates: Any) -> Any:
    """Mostly-zero counts, such as words, get rows of unit length; else columns are standardised."""
    entries = covariates.nnz if sp.issparse(covariates) else np.count_nonzero(covariates)
    if entries < np.prod(covariates.shape, dtype=float) / 5:
        counts = sp.csr_array(covariates)
        lengths = np.sqrt(counts.multiply(counts).sum(axis=1))
        return sp.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ counts
    values = covariates.toarray() if sp.issparse(covariates) else covariates
    spread = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


@dataclass(frozen=True)
class Smoothed:
    """The covariates as a walk of mean length `reach` from each vertex finds them."""

    filters: Filters
    covariates: Any
    reach: float

    def times(self, coefficients: Array) -> Array:
        values, measure = self.covariates @ coefficients, self.filters.measure
        return self._walk(values, scale_rows(measure, values), 1.0)

    def transposed_times(self, block: Array) -> Array:
        return self.covariates.T @ self._walk(block, block, self.filters.measure)

    def _walk(self, plain: Array, weighted: Array, scale: Any) -> Array:
        if not self.reach:
            return plain
        walked = self.filters.apply(lambda f: 1 / (1 + self.reach * f), weighted)
        # An isolated vertex keeps its own.
        return np.where(self.filters.measure[:, None] > 0, scale_rows(scale, walked), plain)


@dataclass(frozen=True)
class Covariance:
    """`along_graph` times the gain's matrix, plus `by_covariates` times the smoothed ones' Gram."""

    filters: Filters
    gain: Gain
    along_graph: float
    smoothed: Smoothed | None = None
    by_covariates: float = 0.0

    def apply(self, block: Array) -> Array:
        image = self.along_graph * self.filters.apply(self.gain, block) if self.along_graph else 0
        if self.smoothed and self.by_covariates:
            image += self.by_covariates * self.smoothed.times(self.smoothed.transposed_times(block))
        return np.asarray(image)

    @property
    def rank(self) -> int:
        return self.filters.rank + (self.smoothed.covariates.shape[1] if self.smoothed else 0)

    def root(self, block: Array) -> Array:
        first, second = np.split(block, [self.filters.rank])
        image = np.sqrt(self.along_graph) * self.filters.root(self.gain, first)
        return (
            image + np.sqrt(self.by_covariates) * self.smoothed.times(second)
            if self.smoothed
            else image
        )
