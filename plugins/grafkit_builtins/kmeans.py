"""k-means that gives the same answer on every run."""

import numpy as np
import scipy.sparse as sp

from grafkit.plugin import Array, progress

_SAMPLE = 20_000


def kmeans(points: Array, k: int, restarts: int = 10, effort: float = 1.0) -> Array:
    """Each point's cluster: the best of several greedy k-means++ starts, tried on a sample.

    `effort` scales the sample and the number of steps, for a start that will be improved anyway.
    """
    rng, size = np.random.default_rng(0), int(_SAMPLE * effort)
    sample = points if len(points) <= size else points[rng.choice(len(points), size, replace=False)]
    best, lowest = sample[:k], np.inf
    for restart in range(restarts):
        progress(f"k-means: start {restart + 1} of {restarts}")
        centres, _, cost = _lloyd(sample, _seeds(sample, k, rng), int(100 * effort))
        if cost < lowest * (1 - 1e-9):  # rounding must not choose between equal solutions
            best, lowest = centres, cost
    return _lloyd(points, best, int(10 * effort))[1]


def two_means(values: Array) -> Array:
    """The exact best split of numbers into a low and a high group."""
    ordered = np.sort(values - values.mean())
    sizes = np.arange(1, len(values))
    best = np.argmax(np.cumsum(ordered)[:-1] ** 2 / (sizes * (len(values) - sizes)))
    return (values - values.mean() > ordered[best]).astype(int)


def _seeds(points: Array, k: int, rng: np.random.Generator) -> Array:
    chosen, squares = [int(rng.integers(len(points)))], np.einsum("ij,ij->i", points, points)

    def distances(index: Array | list[int]) -> Array:
        return np.maximum(squares[index, None] + squares - 2 * points[index] @ points.T, 0)

    nearest = distances(chosen)[0]
    for _ in range(k - 1):
        draws = rng.random(2 + int(np.log(k))) * nearest.sum()
        tries = np.minimum(np.searchsorted(np.cumsum(nearest), draws), len(points) - 1)
        options = np.minimum(nearest, distances(tries))
        winner = int(options.sum(axis=1).round(9).argmin())
        chosen.append(int(tries[winner]))
        nearest = options[winner]
    return points[chosen]


def _lloyd(points: Array, centres: Array, steps: int) -> tuple[Array, Array, float]:
    n, k = len(points), len(centres)
    member, lengths = np.full(n, -1), np.einsum("ij,ij->i", points, points)
    for _ in range(steps):
        distances = points @ (-2 * centres.T)
        distances += np.einsum("ij,ij->i", centres, centres)
        previous, member = member, distances.argmin(axis=1)
        errors = np.maximum(lengths + distances[np.arange(n), member], 0)
        for empty in np.flatnonzero(np.bincount(member, minlength=k) == 0):
            spare = np.bincount(member, minlength=k)[member] > 1
            member[np.argmax(np.where(spare, errors, -1))] = empty
        if np.array_equal(member, previous):
            break
        sums = sp.csc_array((np.ones(n), member, np.arange(n + 1)), shape=(k, n)) @ points
        centres = sums / np.bincount(member, minlength=k)[:, None]
    return centres, member, float(errors.sum())
