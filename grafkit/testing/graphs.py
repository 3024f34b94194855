"""The small graphs that contracts run on, and how results are compared."""

from functools import cache
from typing import Any

import numpy as np

from grafkit.core.graph import Graph
from grafkit.core.products import Array

TOY = np.array([[0, 2, 0, 0], [2, 0, 3, 3], [0, 3, 0, 3], [0, 3, 3, 0]], float)


@cache
def irregular() -> Graph:
    """Whole weights, uneven degrees, a self-loop, and no repeated eigenvalue."""
    rng = np.random.default_rng(7)
    scattered = rng.integers(1, 5, (20, 20)) * (rng.random((20, 20)) < 0.2)
    upper = np.triu(scattered, 1) + np.eye(20, k=1)
    return Graph(upper + upper.T + np.diag(np.arange(20) == 3))


@cache
def karate() -> Graph:
    import networkx as nx

    return Graph(nx.to_numpy_array(nx.karate_club_graph(), weight=None))


def awkward() -> dict[str, Graph]:
    """Graphs with repeated, negative or tied values."""
    corners = np.arange(64)
    triangle = 1 - np.eye(3)
    return {
        "the 6-cube": Graph(np.bitwise_count(corners[:, None] ^ corners) == 1),
        "two triangles": Graph(np.kron(np.eye(2), triangle)),
        "a path": Graph(np.eye(4, k=1) + np.eye(4, k=-1)),
        "a star": Graph((corners[:12, None] == 0) ^ (corners[:12] == 0)),
    }


def require(condition: Any, failure: str) -> None:
    """Like `assert`, but it also works under `python -O`."""
    if not condition:
        raise AssertionError(failure)


def require_close(actual: Any, expected: Any, what: str, tolerance: float = 1e-7) -> None:
    actual, expected = np.asarray(actual), np.asarray(expected)
    require(
        actual.shape == expected.shape, f"{what}: shape {actual.shape}, expected {expected.shape}"
    )
    error = np.abs(actual - expected).max() / (np.abs(expected).max() or 1)
    require(error <= tolerance, f"{what}: off by {error:.2g}")


def dense(functions: Any) -> Array:
    return functions if isinstance(functions, np.ndarray) else functions.toarray()
