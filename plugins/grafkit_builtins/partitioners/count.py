"""How many communities a graph has."""

from functools import partial
from typing import NamedTuple

import numpy as np

from grafkit.core.method import Method, load_method
from grafkit.core.pipeline import Run
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph

MAX_K = 40
# Escapes rarer than this all count as none.
_SLOWEST_ESCAPE = 0.002
# Above this size, values are only roughed out: resolving those in the noise would take minutes.
_ROUGH_FROM = 20_000
_DRAWS = 16


def choose_k(graph: Graph, method: Method, mirrored: bool) -> tuple[int, str]:
    """k and the reason for it. `mirrored` says that values come in pairs of opposite sign."""
    run = Run(
        graph, load_method(method, {"decomposition.tol": 1e-2 if graph.n > _ROUGH_FROM else 1e-4})
    )
    most = min(run.reduction.available, MAX_K, max(graph.n // 2, 2))
    strength = _noise_strength(run)
    for wanted in sorted({min(15, most), most}):
        signed = run.spectrum(wanted).values
        values = np.abs(signed) if method.decomposition.order == "magnitude" else signed
        above, edge = _above_noise(values, strength, graph.n, mirrored)
        if above < wanted - 3:
            break
    shown = ", ".join(f"{value:.3f}" for value in signed[: min(above + 2, 14)])
    if above == 0:
        return 1, f"k = 1: no value stands above the noise level of {edge:.3f} (values: {shown})."
    gaps = -np.diff(values[: above + 1])
    sharp = above < len(values) and gaps[-1] > max(0.1 * edge, 0.2 * gaps.max())
    if method.decomposition.order == "algebraic" and not mirrored and graph.n <= _ROUGH_FROM:
        k, ratio = _bottlenecks(graph, min(above + 1, len(values)))
        if ratio > (4 if sharp else 2) and k <= above:
            return (
                k,
                f"k = {k}: a walk stays in {k} parts {ratio:.1f} times as long as in any finer "
                "part.",
            )
    widest = int(np.argmax(gaps)) if gaps.size else 0
    faded = above == len(values) or (not sharp and gaps[widest] > gaps[widest + 1 :].sum())
    if strength and not faded:
        stand = "value stands" if above == 1 else "values stand"
        return (
            above + 1,
            f"k = {above + 1}: {above} {stand} above the noise level of {edge:.3f} (values: "
            f"{shown}).",
        )
    drop = " to ".join(f"{value:.3f}" for value in values[widest : widest + 2])
    return (
        widest + 2,
        f"k = {widest + 2}: the values fade slowly, and the widest gap follows number "
        f"{widest + 1} ({drop}).",
    )


def _bottlenecks(graph: Graph, count: int) -> tuple[int, float]:
    """The k after which the walk's escape rates jump most, and by what factor.

    In a neighbour graph nearly every value beats the noise, and this is what marks the clusters.
    """
    run = Run(graph, load_method({"decomposition": {"tol": 1e-4}}))
    rates = 1 + _SLOWEST_ESCAPE - run.spectrum(min(count, run.reduction.available)).values
    ratios = np.append(rates[1:] / rates[:-1], 1)
    return int(ratios.argmax()) + 2, float(ratios.max())


class _Noise(NamedTuple):
    #: The top value once the edges get random signs. That keeps all degrees, but no community.
    top: float
    #: The sum of all squared values, and the constant function's part of it.
    energy: float
    trivial: float


def _noise_strength(run: Run) -> _Noise | None:
    from scipy.sparse.linalg import LinearOperator, eigsh

    weights, n = run.graph.operator, run.graph.n
    unit = float(np.mean(run.estimate.joint.structured().left))
    signs = weights.mapped(partial(_random_signs, unit))
    squares = weights.mapped(
        lambda rows, columns, entries: (unit * entries) ** 2 * (rows != columns)
    )
    if signs is None or squares is None:
        return None
    inverse = 1 / run.estimate.pmf
    scale, energy = np.sqrt(inverse), float(inverse @ (squares @ inverse))
    signed = signs.scaled(scale, scale)
    if not energy:
        top = 0.0
    elif n < 200:
        top = _mean_top_value(signed.toarray())
    else:
        products = LinearOperator((n, n), lambda vector: signed @ vector.ravel(), dtype=float)
        start = np.random.default_rng(0).standard_normal(n)
        top = eigsh(products, 1, which="LA", tol=1e-2, v0=start, return_eigenvectors=False)[0]
    return _Noise(float(top), energy, (unit * run.graph.volume) ** 2)


def _mean_top_value(matrix: Array) -> float:
    """Over many draws of signs. In a small graph, one draw would let the vertex order decide."""
    signs = np.random.default_rng(0).choice([-1, 1], (_DRAWS, *matrix.shape))
    # eigvalsh reads one triangle only. Both ends of the spectrum have the same law.
    return float(np.abs(np.linalg.eigvalsh(matrix * signs)[:, [0, -1]]).mean())


def _random_signs(unit: float, rows: Array, columns: Array, entries: Array) -> Array:
    """Signs from a hash of the pair, so that both directions agree wherever they are stored."""
    mixed = np.minimum(rows, columns).astype(np.uint64) << 32
    mixed |= np.maximum(rows, columns).astype(np.uint64)
    for _ in range(3):
        mixed = (mixed ^ mixed >> 31) * np.uint64(0x9E3779B97F4A7C15)
    return np.where(mixed >> 63, unit, -unit) * entries * (rows != columns)


def _above_noise(
    values: Array, strength: _Noise | None, n: int, mirrored: bool
) -> tuple[int, float]:
    """How many leading values exceed what noise gives, and that level."""
    if strength is None:
        return max(int(np.sum(values > 0)), 1), 0.0
    top, energy, trivial = strength
    # What the constant and the earlier values explain is not noise. That matters in dense graphs.
    explained = (1 + mirrored) * np.cumsum(np.append(trivial, values**2))
    # The edge of a random spectrum wavers by about n^(-2/3).
    edges = (
        top
        * np.sqrt(np.clip(1 - explained / max(energy, 1e-300), 0.05, 1))
        * (1.02 + 1.5 * n ** (-2 / 3))
    )
    above = int(np.argmin(np.append(values > edges[:-1], False)))
    return above, float(edges[above])
