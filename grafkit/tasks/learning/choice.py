"""Choosing the covariance and the noise that best predict each known value from the others."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space

from grafkit.linalg.products import Array
from grafkit.tasks.learning.covariance import Covariance, Shape, Smoothed, comparable, gain_of
from grafkit.tasks.learning.filters import Filters


class Menu(NamedTuple):
    """The settings to try: each shape at each noise, and then the covariates with the best."""

    shapes: list[Shape]
    noises: Array
    #: How far covariates are smoothed, and their share of the variance.
    reaches: tuple[float, ...]
    shares: tuple[float, ...]


_ALL = Menu(
    [
        *({"reach": 10.0**power, "order": order} for power, order in product(range(9), (1, 2, 4))),
        *({"steps": steps} for steps in (0.5, 1, 2, 3, 4, 8, 16, 32, 64, 128, 256, 512)),
    ],
    np.geomspace(1e-4, 1e2, 19),
    (0, 3, 10),
    (0.5, 0.9, 1.0),
)
#: Very few known values cannot tell the settings apart, so moderate ones stand in.
MODERATE = Menu([{"reach": 100.0, "order": 2.0}], np.array([0.1]), (3,), (0.5,))


class Candidate(NamedTuple):
    settings: dict[str, float]
    covariance: Covariance
    #: The covariance's matrix on the sample.
    matrix: Array


class Choice(NamedTuple):
    candidate: Candidate
    noise: float
    #: Turns the sample's values into the weights of their covariances.
    solver: Array
    #: The mean square of the leave-one-out errors, at each noise that was tried.
    errors: Array


class Sample:
    """Known vertices, their values, and the trend's columns there."""

    def __init__(self, vertices: Array, values: Array, trend: Array) -> None:
        self.vertices, self.values = vertices, values
        #: The combinations of the values that no trend can change.
        self.contrasts = null_space(trend.T) if trend.size else np.eye(len(vertices))
        #: A vertex that alone fixes a part of the trend, as a category's only member does, cannot
        #: be predicted from the others.
        self.testable = np.sum(self.contrasts**2, axis=1) > 1e-8

    def tried(self, candidate: Candidate, noises: Array) -> Choice:
        """At the noise that suits it best. All noises come from one decomposition."""
        variances, axes = np.linalg.eigh(self.contrasts.T @ candidate.matrix @ self.contrasts)
        axes = self.contrasts @ axes
        precisions = 1 / (np.maximum(variances, 0) + noises[:, None])
        along, tested = axes.T @ self.values, axes[self.testable]
        errors = [
            np.mean((tested @ (each[:, None] * along) / own[:, None]) ** 2)
            for each, own in zip(precisions, precisions @ tested.T**2)
        ]
        at = int(np.argmin(errors))
        return Choice(
            candidate, float(noises[at]), axes * precisions[at] @ axes.T, np.array(errors)
        )


def choose(filters: Filters, sample: Sample, covariates: Any, can_validate: bool) -> Choice:
    menu = _ALL if can_validate and sample.contrasts.shape[1] >= 3 else MODERATE

    tries = [sample.tried(each, menu.noises) for each in _along_graph(filters, sample, menu)]
    alone = _averaged(tries, sample, menu)
    if covariates is None:
        return alone
    mixes = _with_covariates(alone.candidate, comparable(covariates), sample, menu)
    mixed = min((sample.tried(each, menu.noises) for each in mixes), key=_error)
    return mixed if menu is MODERATE else min(alone, mixed, key=_error)


def _error(choice: Choice) -> float:
    return float(choice.errors.min())


def _averaged(tries: list[Choice], sample: Sample, menu: Menu) -> Choice:
    """Few values leave the winner to chance, so all settings count, by their likelihood."""
    errors = np.array([choice.errors for choice in tries]) + 1e-300
    weights = (errors / errors.min()) ** (-sample.testable.sum() / 2)
    weights /= weights.sum()
    kept = [(w, it.candidate) for w, it in zip(weights.sum(axis=1), tries) if w > 1e-3]
    best = min(tries, key=_error).candidate

    def gain(frequencies: Array) -> Array:
        return np.sum(
            [w * it.covariance.along_graph * it.covariance.gain(frequencies) for w, it in kept], 0
        )

    matrix = np.sum([w * it.matrix for w, it in kept], axis=0)
    mean = Candidate(best.settings, Covariance(best.covariance.filters, gain, 1.0), matrix)
    return sample.tried(mean, np.exp([weights.sum(axis=0) @ np.log(menu.noises)]))


def _along_graph(filters: Filters, sample: Sample, menu: Menu) -> Iterator[Candidate]:
    """Each with a mean variance of 1."""
    shapes = [shape for shape in menu.shapes if shape.get("reach", 0) <= filters.reach]
    gains = [gain_of(shape, filters.top) for shape in shapes]
    for shape, gain, matrix in zip(shapes, gains, filters.among(gains, sample.vertices)):
        unit = 1 / max(np.abs(matrix.diagonal()).mean(), 1e-300)
        yield Candidate(shape, Covariance(filters, gain, unit), unit * matrix)


def _with_covariates(
    alone: Candidate, covariates: Any, sample: Sample, menu: Menu
) -> Iterator[Candidate]:
    filters, gain, count = alone.covariance.filters, alone.covariance.gain, len(sample.vertices)
    pulses = spread(np.eye(count), sample.vertices, len(filters.measure))
    for reach in menu.reaches:
        smoothed = Smoothed(filters, covariates, reach)
        rows = smoothed.transposed_times(pulses)
        unit = count / max(np.sum(rows**2), 1e-300)
        gram = unit * rows.T @ rows
        for share in menu.shares:
            along_graph = (1 - share) * alone.covariance.along_graph
            yield Candidate(
                alone.settings | {"covariate_reach": reach, "covariate_share": share},
                Covariance(filters, gain, along_graph, smoothed, share * unit),
                (1 - share) * alone.matrix + share * gram,
            )


def spread(rows: Array, vertices: Array, n: int) -> Array:
    """With zero rows for all other vertices."""
    block = np.zeros((n, rows.shape[1]))
    block[vertices] = rows
    return block
