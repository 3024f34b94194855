"""One model for all predictions: a trend, a smooth random function, and noise.

`choice` picks the covariance and the noise on a patch of the known vertices. All of them predict.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import progress
from grafkit.linalg.products import Array
from grafkit.tasks.learning.choice import MODERATE, Sample, choose, spread
from grafkit.tasks.learning.covariance import gain_of
from grafkit.tasks.learning.filters import Filters

_PATCH, _DRAWS, _MAX_STEPS = 500, 32, 1000
#: Up to so many known values, their covariances can be formed, in panels of this width.
MAX_FORMED, _PANEL = 4000, 64


class Process:
    def __init__(
        self,
        filters: Filters,
        known: Array,
        targets: Array,
        covariates: Any,
        can_validate: bool,
        constant: bool,
    ) -> None:
        self.known, self._n = known, len(filters.measure)
        self.notices: list[str] = []
        self._trend = _trend(self._n, covariates, known, constant)
        patch = _patch(filters, known, max(_PATCH, 2 * self._trend.shape[1]))
        sample = Sample(known[patch], targets[patch], self._trend[known[patch]])
        candidate, self._noise, solver, _ = choose(filters, sample, covariates, can_validate)
        self._covariance = candidate.covariance
        self._solver = solver if len(patch) == len(known) else None
        self.settings = candidate.settings | {"noise": self._noise}
        own = solver.diagonal()[sample.testable, None]
        #: Which of the known vertices were left out in turn, and the error at each.
        self.tested = patch[sample.testable]
        self.left_out = solver[sample.testable] @ sample.values / own
        # The scale is the one at which the leave-one-out errors have the variance claimed for them.
        self._variance = np.mean(self.left_out**2 * own)

    def predict(self, targets: Array, tol: float = 1e-3) -> Array:
        """At every vertex, from values at the known ones."""
        weights = self._weights(targets, tol)
        smooth = self._smooth(weights)
        rest = targets - smooth[self.known] - self._noise * weights
        return smooth + self._trend @ np.linalg.lstsq(self._trend[self.known], rest)[0]

    def deviations(self) -> Array:
        """The standard error of a new value at each vertex, from how far predictions miss draws.

        With few enough functions, each is a draw, and the result is exact.
        """
        count, noise = self._covariance.rank + len(self.known), self._noise
        direct = self._solver is not None
        if count <= 3000 and direct:
            draws = np.eye(count)
        else:
            width = _DRAWS * (4 if direct else 1)
            draws = np.random.default_rng(0).standard_normal((count, width)) / width**0.5
        smooth = self._covariance.root(draws[: -len(self.known)])
        seen = smooth[self.known] + noise**0.5 * draws[-len(self.known) :]
        misses = smooth - self.predict(seen, tol=1e-2)
        return np.sqrt(self._variance * (np.einsum("ij,ij->i", misses, misses) + noise))

    def _smooth(self, weights: Array) -> Array:
        return self._covariance.apply(spread(weights, self.known, self._n))

    def _weights(self, targets: Array, tol: float) -> Array:
        if self._solver is None:
            # Iterating is worth as many steps as forming the matrix takes panels.
            can_form = len(self.known) <= MAX_FORMED
            steps = len(self.known) // _PANEL if can_form else _MAX_STEPS
            weights, converged = self._iterated(targets, tol, steps)
            if converged:
                return weights
            if not can_form:
                self.notices.append(
                    f"The fit stopped after {steps:,} steps, so it is smoother than was chosen."
                )
                return weights
            self._solver = self._formed_solver()
        return self._solver @ targets

    def _formed_solver(self) -> Array:
        identity = np.eye(len(self.known))
        panels = np.array_split(identity, len(identity) // _PANEL, axis=1)
        matrix = np.hstack([self._smooth(panel)[self.known] for panel in panels])
        inverse = np.linalg.inv((matrix + matrix.T) / 2 + self._noise * identity)
        trend = self._trend[self.known]
        seen = inverse @ trend
        return inverse - seen @ np.linalg.pinv(trend.T @ seen) @ seen.T

    def _iterated(self, targets: Array, tol: float, steps: int) -> tuple[Array, bool]:
        # Conjugate gradients, among the weights that the trend does not see.
        span = np.linalg.qr(self._trend[self.known])[0]
        residual = targets - span @ (span.T @ targets)
        weights, direction, squares = 0 * residual, residual.copy(), np.sum(residual**2, axis=0)
        goal = tol**2 * squares + 1e-300
        for step in range(steps):
            if np.all(squares <= goal):
                return weights, True
            progress(f"Fitting: step {step + 1}")
            image = self._smooth(direction)[self.known]
            image += self._noise * direction - span @ (span.T @ image)
            length = squares / np.maximum(np.sum(direction * image, axis=0), 1e-300)
            weights += length * direction
            residual -= length * image
            earlier, squares = squares, np.sum(residual**2, axis=0)
            direction = residual + squares / np.maximum(earlier, 1e-300) * direction
        return weights, False


def _trend(n: int, covariates: Any, known: Array, constant: bool) -> Array:
    """Any constant, and if the covariates are few, the directions in which the known ones vary."""
    if len(known) < 2:
        raise InputError(f"{len(known)} known values are too few: this fit needs at least 2.")
    if covariates is None or covariates.shape[1] > min(len(known) / 4, 100):
        return np.ones((n, int(constant)))
    values = covariates.toarray() if sp.issparse(covariates) else covariates
    values = values - values[known].mean(axis=0)
    values /= np.where((scatter := values[known].std(axis=0)) > 0, scatter, np.inf)
    _, lengths, axes = np.linalg.svd(values[known], full_matrices=False)
    return np.column_stack([np.ones(n), values @ axes[lengths > 1e-8 * lengths[0]].T])


def _patch(filters: Filters, known: Array, size: int) -> Array:
    """Positions among the known: those nearest to a few seeds, so that they lie as densely as all.

    A scattered sample would choose the smoothness that suits sparser data.
    """
    if len(known) <= size:
        return np.arange(len(known))
    seeds = np.random.default_rng(0).choice(known, 4, replace=False)
    pulses = spread(np.eye(len(seeds)), seeds, len(filters.measure))
    nearness = filters.apply(gain_of(MODERATE.shapes[0], filters.top), pulses)[known]
    ranks = np.argsort(np.argsort(-nearness, axis=0, kind="stable"), axis=0).min(axis=1)
    return np.sort(np.argsort(ranks, kind="stable")[:size])
