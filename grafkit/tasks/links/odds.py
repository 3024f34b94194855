"""The log odds of a link, as a quadratic function of a pair's features."""

import numpy as np
from scipy.special import expit

from grafkit.linalg.products import Array

#: The precisions of the priors on the coefficients of standardised features, and of their products.
_LINEAR, _QUADRATIC = 0.3, 3.0


class Odds:
    """A logistic regression, by Newton's method. `start` is a fit to like pairs."""

    def __init__(
        self, features: Array, linked: Array, weights: Array, start: "Odds | None" = None
    ) -> None:
        like = features if start is None else start._like
        self._like: Array = like
        self._mean, self._low, self._high = like.mean(axis=0), like.min(axis=0), like.max(axis=0)
        self._unit = np.where(like.std(axis=0) > 1e-4, like.std(axis=0), np.inf)
        scores = self._standardised(features)
        first, second = np.triu_indices(scores.shape[1])
        terms = scores[:, first] * scores[:, second]
        prior = np.select([second == 0, first == 0], [1e-3, _LINEAR], _QUADRATIC)

        def loss(fit: Array) -> float:
            odds = terms @ fit.astype(np.float32)
            return weights @ np.logaddexp(0, np.where(linked, -odds, odds)) + prior @ fit**2 / 2

        fit = np.zeros(len(prior)) if start is None else start._form[first, second].astype(float)
        for _ in range(30):
            chance = expit(terms @ fit.astype(np.float32))
            slope = (weights * (chance - linked)).astype(np.float32) @ terms + prior * fit
            rooted = terms * np.sqrt(weights * chance * (1 - chance), dtype=np.float32)[:, None]
            step, before = np.linalg.solve(rooted.T @ rooted + np.diag(prior), slope), loss(fit)
            if step @ slope < 0.1:
                break
            while loss(fit - step) > before and step @ slope > 1e-3:
                step /= 2
            fit -= step
        self._form: Array = np.zeros((scores.shape[1],) * 2, np.float32)
        self._form[first, second] = fit

    def __call__(self, features: Array) -> Array:
        scores = self._standardised(features)
        return np.einsum("ij,ij->i", scores @ self._form, scores).astype(float)

    def _standardised(self, features: Array) -> Array:
        """With a first column of ones. A parabola is not to be trusted beyond what was seen."""
        scores = np.ones((len(features), len(self._mean) + 1), np.float32, order="F")
        scores[:, 1:] = (np.clip(features, self._low, self._high) - self._mean) / self._unit
        return scores
