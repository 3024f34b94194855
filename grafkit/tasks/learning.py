"""Regression, kriging and classification from values known at some vertices.

All three fit one model: a trend in the covariates, plus a smooth random function, plus noise.
Leave-one-out error picks the noise, and how the function's variance falls with frequency f:
as (1 + reach f)^-order, a Matern law, or as (highest f - f)^steps, a lazy random walk.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.core.method import Method, MethodLike
from grafkit.core.pipeline import Count, Run
from grafkit.core.spectrum import Spectrum
from grafkit.linalg.operators import as_columns
from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.tasks.signals import frequencies_of
from grafkit.tasks.spectra import full_or_leading, start
from grafkit.tasks.vertex_data import known_classes, vertex_numbers

_SHAPES: list[dict[str, float]] = [
    *(
        {"reach": reach, "order": order}
        for reach, order in product((1, 10, 100, 1e3, 1e4), (1, 2, 4))
    ),
    *({"steps": steps} for steps in (0.5, 1, 2, 3, 4, 8, 16, 32)),
]
_NOISES = np.geomspace(1e-4, 1e2, 19)
#: Smoothness is chosen on at most this many of the known vertices.
_CHOICE_SAMPLE = 600


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Result):
    #: A value or a class for every vertex.
    predictions: Array
    known: Array
    #: After kriging: the standard error of each prediction.
    standard_errors: Array | None = None
    #: After classification: the classes, and each vertex's scores for them, which sum to 1.
    classes: list[Any] | None = None
    scores: Array | None = None
    #: Leave-one-out error at the known vertices: root mean square, or the share misclassified.
    cv_error: float
    #: What was chosen: the noise, and the reach and order or else the steps.
    smoothness: dict[str, float]
    spectrum: Spectrum

    @property
    def method(self) -> Method:
        return self.spectrum.method

    def _columns(self) -> dict[str, Any]:
        columns = {"label": self.labels, "prediction": self.predictions}
        if self.standard_errors is not None:
            columns["standard_error"] = self.standard_errors
        if self.scores is not None:
            columns["score"] = self.scores.max(axis=1)
        return columns | {"known": self.known}

    def _headline(self) -> str:
        sizes = f"{len(self.known):,} vertices from {self.known.sum():,} known"
        return f"{sizes}, leave-one-out error {self.cv_error:.3g}"

    def _fields(self) -> dict[str, Any]:
        names = "method smoothness cv_error predictions standard_errors classes scores known"
        return {name: value for name in names.split() if (value := getattr(self, name)) is not None}


def regress(
    graph: Any,
    values: Any,
    covariates: Any = None,
    method: MethodLike = "Laplacian",
    k: Count = None,
) -> Prediction:
    """Fit a smooth function to noisy values. Known vertices get fitted values too.

    `values` maps labels to numbers, or is a sequence with NaN where unknown, or names a vertex
    attribute. `covariates` has a row for every vertex.
    """
    fit, _ = _fit_numbers(start(graph, method), values, covariates, k)
    return fit.result(fit.mean[:, 0], float(np.sqrt(np.mean(fit.left_out**2))))


def krige(
    graph: Any,
    values: Any,
    covariates: Any = None,
    method: MethodLike = "Laplacian",
    k: Count = None,
) -> Prediction:
    """Predict the unknown values, with standard errors. Known values stay, with an error of 0."""
    fit, given = _fit_numbers(start(graph, method), values, covariates, k)
    unknown, error = np.isnan(given), float(np.sqrt(np.mean(fit.left_out**2)))
    return fit.result(
        np.where(unknown, fit.mean[:, 0], given), error, standard_errors=unknown * fit.deviation
    )


def classify(
    graph: Any,
    classes: Any,
    covariates: Any = None,
    method: MethodLike = "Laplacian",
    k: Count = None,
) -> Prediction:
    """Predict a class for every vertex. `classes` is like `regress`'s `values`; None is unknown.

    >>> import networkx as nx
    >>> classify(nx.barbell_graph(3, 0), {0: "left", 5: "right"}).predictions.tolist()
    ['left', 'left', 'left', 'right', 'right', 'right']
    """
    run = start(graph, method)
    known, numbers, names = known_classes(run.graph, classes)
    targets = np.eye(len(names))[numbers]
    fit = _fit(run, known, targets, covariates, k)
    scores = np.maximum(fit.mean, 0)
    scores[known] = targets
    wrong = np.mean((targets - fit.left_out).argmax(axis=1) != numbers)
    predictions = np.fromiter(names, dtype=object)[scores.argmax(axis=1)]
    return fit.result(
        predictions, float(wrong), classes=names, scores=scores / scores.sum(axis=1, keepdims=True)
    )


@dataclass(frozen=True)
class _Fit:
    mean: Array
    deviation: Array
    #: The error at each known vertex when it is left out.
    left_out: Array
    known: Array
    smoothness: dict[str, float]
    spectrum: Spectrum

    def result(self, predictions: Array, cv_error: float, **more: Any) -> Prediction:
        return Prediction(
            predictions=predictions,
            known=np.isin(np.arange(len(predictions)), self.known),
            cv_error=cv_error,
            smoothness=self.smoothness,
            spectrum=self.spectrum,
            labels=self.spectrum.labels,
            notices=self.spectrum.notices,
            **more,
        )


def _fit_numbers(run: Run, values: Any, covariates: Any, k: Count) -> tuple[_Fit, Array]:
    given = as_columns(vertex_numbers(run.graph, values, "a value", complete=False))
    if given.shape[1] != 1:
        raise InputError(f"Give one value for each vertex, not {given.shape[1]}.")
    known = np.flatnonzero(~np.isnan(given))
    return _fit(run, known, given[known], covariates, k), given[:, 0]


def _fit(run: Run, known: Array, targets: Array, covariates: Any, k: Count) -> _Fit:
    trend = _trend(run, covariates, known)
    found = full_or_leading(run, k)
    frequencies = frequencies_of(run, found.values)
    # Under a method whose frequencies all lie far from 0, the lowest is where smoothness starts.
    frequencies -= frequencies.min() * (not run.reduction.excluded.size or frequencies.min() > 0.5)
    sizes = np.mean(found.functions**2, axis=0)

    def deviations(shape: dict[str, float]) -> Array:
        if "steps" in shape:
            variances = (frequencies.max() + 1e-9 - frequencies) ** shape["steps"]
        else:
            variances = (1 + shape["reach"] * frequencies) ** -shape["order"]
        return np.sqrt(variances / (variances @ sizes))

    tried = np.random.default_rng(0).permutation(len(known))[
        : max(_CHOICE_SAMPLE, 2 * trend.shape[1])
    ]
    free = np.linalg.qr(trend[known[tried]], "complete")[0][:, trend.shape[1] :]
    functions, contrasts = free.T @ found.functions[known[tried]], free.T @ targets[tried]
    # Very few known values cannot tell the settings apart, so moderate ones stand in.
    lowest, shape, noise = np.inf, {"reach": 100.0, "order": 2.0}, 0.1
    for option in _SHAPES if free.shape[1] >= 3 else []:
        errors = _left_out_errors(functions * deviations(option), contrasts, free)
        if errors.min() < lowest:
            lowest, shape, noise = errors.min(), option, float(_NOISES[errors.argmin()])

    features = np.hstack([trend, found.functions * deviations(shape)])
    penalty = np.where(np.arange(features.shape[1]) < trend.shape[1], 1e-12, noise)
    factor = np.linalg.inv(
        np.linalg.cholesky(features[known].T @ features[known] + np.diag(penalty))
    )
    whitened = features @ factor.T
    leverage = np.einsum("ij,ij->i", whitened, whitened)
    mean = whitened @ (whitened[known].T @ targets)
    slack = np.maximum(1 - leverage[known], 1e-12)[:, None]
    left_out = (targets - mean[known]) / slack
    # The scale is the one at which the leave-one-out errors have the variance claimed for them.
    deviation = np.sqrt(np.mean(left_out**2 * slack) * (1 + leverage))
    return _Fit(mean, deviation, left_out, known, shape | {"noise": noise}, found)


def _trend(run: Run, covariates: Any, known: Array) -> Array:
    """A constant, and the directions in which the covariates vary among the known vertices."""
    trend = np.ones((run.graph.n, 1))
    if covariates is not None and len(known) > 1:
        values = as_columns(vertex_numbers(run.graph, covariates, "the covariates"))
        values = values - values[known].mean(axis=0)
        values /= np.where((spread := values[known].std(axis=0)) > 0, spread, np.inf)
        _, lengths, axes = np.linalg.svd(values[known], full_matrices=False)
        trend = np.hstack([trend, values @ axes[lengths > 1e-8 * lengths[0]].T])
    if len(known) <= trend.shape[1]:
        raise InputError(
            f"{len(known)} known values are too few: this fit needs at least {trend.shape[1] + 1}."
        )
    return trend


def _left_out_errors(features: Array, contrasts: Array, free: Array) -> Array:
    """The mean squared leave-one-out error for each noise level, from one decomposition."""
    variances, axes = np.linalg.eigh(features @ features.T)
    at_vertices, along = free @ axes, axes.T @ contrasts
    errors = []
    for noise in _NOISES:
        precision = 1 / (np.maximum(variances, 0) + noise)
        own = np.maximum(at_vertices**2 @ precision, 1e-300)
        errors.append(np.mean((at_vertices @ (precision[:, None] * along) / own[:, None]) ** 2))
    return np.array(errors)
