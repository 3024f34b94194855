"""Textbook formulas in dense NumPy. They share no code with the pipeline or with any plugin."""

from typing import Any

import numpy as np

from grafkit.linalg.products import Array

Stage = dict[str, Any]


def estimate(stage: Stage, weights: Array) -> tuple[Array, Array] | None:
    """The pmf and the joint of an estimator that has a closed form, else None."""
    n, degrees, volume = len(weights), weights.sum(axis=1), weights.sum()
    if stage["name"] == "teleport" and stage["personalization"] is None:
        walk = google_matrix(weights, stage["damping"])
        pmf = np.linalg.lstsq(np.vstack([walk.T - np.eye(n), np.ones(n)]), np.eye(n + 1)[n])[0]
        return pmf, pmf[:, None] * walk
    tau: Any = {"mle": 0, "stein": "stein", "laplace": stage.get("tau")}.get(stage["name"])
    if tau is None:
        return None
    squares = degrees @ degrees
    rules = {
        "laplace": 1,
        "kt": 0.5,
        "perks": 1 / n,
        "minimax": np.sqrt(volume) / n,
        "mean-degree": volume / n,
    }
    tau = (
        (volume**2 - squares) / (n * squares - volume**2) if tau == "stein" else rules.get(tau, tau)
    )
    joint = (
        (weights + tau / n) / (volume + n * tau) if stage["smooth"] == "joint" else weights / volume
    )
    return (degrees + tau) / (volume + n * tau), joint


def google_matrix(weights: Array, damping: float) -> Array:
    n, degrees = len(weights), weights.sum(axis=1, keepdims=True)
    return (
        damping * np.where(degrees > 0, weights / np.where(degrees > 0, degrees, 1), 1 / n)
        + (1 - damping) / n
    )


def basis(stage: Stage, pmf: Array) -> Array | None:
    if stage["name"] == "lp" and not stage.get("by"):
        m = min(stage["m"], len(pmf) - 1)
        legendre = np.polynomial.legendre.legvander(2 * np.cumsum(pmf) - pmf - 1, m)
        orthonormal, triangle = np.linalg.qr(np.sqrt(pmf)[:, None] * legendre)
        return (orthonormal * np.sign(np.diag(triangle)) / np.sqrt(pmf)[:, None])[:, 1:]
    return {"bpf": np.diag(pmf**-0.5), "indicator": np.eye(len(pmf))}.get(stage["name"])


def vertex_form(stage: Stage, pmf: Array, joint: Array, volume: float) -> Array | None:
    """The matrix that a G-matrix plugin puts between the trial functions."""
    joint = (joint + joint.T) / 2 if stage.get("symmetric_part") else joint
    centred = joint - np.outer(pmf, pmf)
    return {"centred": centred, "uncentred": joint, "newman": volume * centred}.get(stage["name"])


def coordinates(stage: Stage, values: Array, functions: Array) -> Array | None:
    if stage["name"] == "diffusion" and stage["t"] % 1 == 0:
        return functions * values ** stage["t"]
    return functions if stage["name"] == "kl" else None


def solve(matrix: Array, functions: Array, measure: Array, drop_leading: bool, order: str) -> Array:
    """All values of `G T = S T diag(values)` but the constant's. Order "singular" gives an SVD."""
    from scipy.linalg import null_space

    weighted = np.sqrt(measure)[:, None] * functions
    span, triangle = np.linalg.qr(weighted)
    inverse = np.linalg.inv(triangle)
    plain = inverse.T @ matrix @ inverse
    constant = span.T @ np.sqrt(measure / measure.sum())
    leak = max(
        np.linalg.norm(side @ constant - (constant @ plain @ constant) * constant)
        for side in (plain, plain.T)
    )
    drop_leading &= bool(np.linalg.norm(constant) > 1e-6)
    spanned = np.isclose(np.linalg.norm(constant), 1, rtol=1e-10)
    if spanned and leak < 1e-9 * max(np.abs(plain).max(), 1):
        rest = null_space(constant[None])
        plain, drop_leading = rest.T @ plain @ rest, False
    values = (
        np.linalg.svd(plain, compute_uv=False)
        if order == "singular"
        else np.linalg.eigvalsh(plain)[::-1]
    )
    if order == "magnitude":
        values = values[np.argsort(-np.abs(values).round(10), kind="stable")]
    return values[int(drop_leading) :]
