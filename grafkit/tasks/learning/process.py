"""One model for all predictions: a trend, a smooth random function, and noise.

Leave-one-out error on a patch of the known vertices picks the function's covariance and the noise.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError
from grafkit.base.feedback import progress
from grafkit.linalg.products import Array
from grafkit.tasks.learning.covariance import Covariance, Shape, Smoothed, comparable, gain_of
from grafkit.tasks.learning.filters import Filters

_SHAPES: list[Shape] = [
    *({"reach": r, "order": order} for r, order in product((1, 10, 100, 1e3, 1e4), (1, 2, 4))),
    *({"steps": steps} for steps in (0.5, 1, 2, 3, 4, 8, 16, 32, 64, 128, 256, 512)),
]
_NOISES = np.geomspace(1e-4, 1e2, 19)
#: How far covariates are smoothed, and their share of the variance.
_REACHES, _SHARES = (0, 3, 10), (0.5, 0.9, 1.0)
#: Very few known values cannot tell the settings apart, so moderate ones stand in.
_MODERATE: Shape = {"reach": 100.0, "order": 2.0, "noise": 0.1}
_PATCH, _DRAWS, _MAX_STEPS = 500, 32, 1000


class _Trial(NamedTuple):
    """The model on the patch, at the noise that suits it best."""

    error: float
    noise: float
    #: Turns the known values into the weights of their covariances.
    solver: Array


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
        #: Which of the known vertices chose the settings.
        self.patch = _patch(filters, known, max(_PATCH, 2 * self._trend.shape[1]))
        vertices, values = known[self.patch], targets[self.patch]
        self._free = np.linalg.qr(self._trend[vertices], "complete")[0][:, self._trend.shape[1] :]
        choosing = can_validate and self._free.shape[1] >= 3
        shapes = (
            [s for s in _SHAPES if s.get("reach", 0) <= filters.reach] if choosing else [_MODERATE]
        )
        self._noises = _NOISES if choosing else np.array([_MODERATE["noise"]])

        gains = [gain_of(shape, filters.top) for shape in shapes]
        matrices = filters.among(gains, vertices)
        units = 1 / np.maximum(np.einsum("sii->s", matrices) / len(vertices), 1e-300)
        trials = [self._tried(unit * matrix, values) for unit, matrix in zip(units, matrices)]
        at = int(np.argmin([trial.error for trial in trials]))
        best, self.settings = trials[at], dict(shapes[at])
        self._covariance = Covariance(filters, gains[at], units[at])

        scaled = None if covariates is None else comparable(covariates)
        for reach in [] if scaled is None else _REACHES if choosing else _REACHES[1:2]:
            smoothed = Smoothed(filters, scaled, reach)
            rows = smoothed.transposed_times(self._spread(np.eye(len(vertices)), vertices))
            unit = len(vertices) / max(np.sum(rows**2), 1e-300)
            gram = unit * rows.T @ rows
            for share in _SHARES if choosing else _SHARES[:1]:
                trial = self._tried((1 - share) * units[at] * matrices[at] + share * gram, values)
                if trial.error < best.error or not choosing:
                    parts = (1 - share) * units[at], smoothed, share * unit
                    best, self._covariance = trial, Covariance(filters, gains[at], *parts)
                    self.settings |= {"covariate_reach": reach, "covariate_share": share}
        self._best, self.settings["noise"] = best, best.noise
        own = np.maximum(best.solver.diagonal(), 1e-300)[:, None]
        #: The error at each vertex of the patch when it is left out.
        self.left_out = best.solver @ values / own
        # The scale is the one at which the leave-one-out errors have the variance claimed for them.
        self._variance = np.mean(self.left_out**2 * own)

    def predict(self, targets: Array, tol: float = 1e-3) -> Array:
        """At every vertex, from values at the known ones."""
        weights = self._weights(targets, tol)
        smooth = self._covariance.apply(self._spread(weights, self.known))
        rest = targets - smooth[self.known] - self._best.noise * weights
        return smooth + self._trend @ np.linalg.lstsq(self._trend[self.known], rest)[0]

    def deviations(self) -> Array:
        """The standard error of a new value at each vertex, from how far predictions miss draws.

        With few enough functions, each is a draw, and the result is exact.
        """
        count, noise = self._covariance.rank + len(self.known), self._best.noise
        direct = len(self.patch) == len(self.known)
        if count <= 3000 and direct:
            draws = np.eye(count)
        else:
            width = _DRAWS * (4 if direct else 1)
            draws = np.random.default_rng(0).standard_normal((count, width)) / width**0.5
        smooth = self._covariance.root(draws[: -len(self.known)])
        seen = smooth[self.known] + noise**0.5 * draws[-len(self.known) :]
        misses = smooth - self.predict(seen, tol=1e-2)
        return np.sqrt(self._variance * (np.einsum("ij,ij->i", misses, misses) + noise))

    def _tried(self, matrix: Array, values: Array) -> _Trial:
        """All noise levels come from one decomposition."""
        variances, axes = np.linalg.eigh(self._free.T @ matrix @ self._free)
        axes = self._free @ axes
        precisions = 1 / (np.maximum(variances, 0)[:, None] + self._noises)
        along, own = axes.T @ values, np.maximum(axes**2 @ precisions, 1e-300)
        errors = [
            np.mean((axes @ (precision[:, None] * along) / each[:, None]) ** 2)
            for precision, each in zip(precisions.T, own.T)
        ]
        at = int(np.argmin(errors))
        return _Trial(float(errors[at]), float(self._noises[at]), axes * precisions[:, at] @ axes.T)

    def _spread(self, rows: Array, vertices: Array) -> Array:
        block = np.zeros((self._n, rows.shape[1]))
        block[vertices] = rows
        return block

    def _weights(self, targets: Array, tol: float) -> Array:
        if len(self.patch) == len(self.known):
            return self._best.solver @ targets
        # Conjugate gradients, among the weights that the trend does not see.
        span = np.linalg.qr(self._trend[self.known])[0]
        residual = targets - span @ (span.T @ targets)
        weights, direction, squares = 0 * residual, residual.copy(), np.sum(residual**2, axis=0)
        goal = tol**2 * squares + 1e-300
        for step in range(_MAX_STEPS):
            if np.all(squares <= goal):
                return weights
            progress(f"Fitting: step {step + 1}")
            image = self._covariance.apply(self._spread(direction, self.known))[self.known]
            image += self._best.noise * direction - span @ (span.T @ image)
            length = squares / np.maximum(np.sum(direction * image, axis=0), 1e-300)
            weights += length * direction
            residual -= length * image
            earlier, squares = squares, np.sum(residual**2, axis=0)
            direction = residual + squares / np.maximum(earlier, 1e-300) * direction
        self.notices.append(
            f"The fit stopped after {_MAX_STEPS:,} steps, so it is smoother than was chosen."
        )
        return weights


def _trend(n: int, covariates: Any, known: Array, constant: bool) -> Array:
    """Any constant, and if the covariates are few, the directions in which the known ones vary."""
    if len(known) < 2:
        raise InputError(f"{len(known)} known values are too few: this fit needs at least 2.")
    if covariates is None or covariates.shape[1] > min(len(known) / 4, 100):
        return np.ones((n, int(constant)))
    values = covariates.toarray() if sp.issparse(covariates) else covariates
    values = values - values[known].mean(axis=0)
    values /= np.where((spread := values[known].std(axis=0)) > 0, spread, np.inf)
    _, lengths, axes = np.linalg.svd(values[known], full_matrices=False)
    return np.column_stack([np.ones(n), values @ axes[lengths > 1e-8 * lengths[0]].T])


def _patch(filters: Filters, known: Array, size: int) -> Array:
    """Positions among the known: those nearest to a few seeds, so that they lie as densely as all.

    A scattered sample would choose the smoothness that suits sparser data.
    """
    if len(known) <= size:
        return np.arange(len(known))
    seeds = np.random.default_rng(0).choice(known, 4, replace=False)
    pulses = np.zeros((len(filters.measure), len(seeds)))
    pulses[seeds, np.arange(len(seeds))] = 1
    nearness = filters.apply(gain_of(_MODERATE, filters.top), pulses)[known]
    ranks = np.argsort(np.argsort(-nearness, axis=0, kind="stable"), axis=0).min(axis=1)
    return np.sort(np.argsort(ranks, kind="stable")[:size])
