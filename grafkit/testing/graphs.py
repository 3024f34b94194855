"""The small graphs that contracts run on, and how results are compared."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from grafkit.base.errors import IncompatibleError
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.series.rows import LocalRows

TOY = np.array([[0, 2, 0, 0], [2, 0, 3, 3], [0, 3, 0, 3], [0, 3, 3, 0]], float)


def with_rows(graph: Graph) -> Graph:
    """The same graph with two numbers for each vertex, as rows and as attributes x and y."""
    values = np.random.default_rng(1).random((graph.n, 2))
    graph.rows = LocalRows(values, graph.labels, ["x", "y"])
    graph.attributes = {"x": values[:, 0].tolist(), "y": values[:, 1].tolist()}
    return graph


@cache
def irregular() -> Graph:
    """Whole weights, uneven degrees, a self-loop, and no repeated eigenvalue."""
    rng = np.random.default_rng(7)
    scattered = rng.integers(1, 5, (20, 20)) * (rng.random((20, 20)) < 0.2)
    upper = np.triu(scattered, 1) + np.eye(20, k=1)
    return with_rows(Graph(upper + upper.T + np.diag(np.arange(20) == 3)))


@cache
def karate() -> Graph:
    import networkx as nx

    return with_rows(Graph(nx.to_numpy_array(nx.karate_club_graph(), weight=None)))


@cache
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


@cache
def planted(n: int, count: int, inside: float, outside: float) -> tuple[Graph, Array]:
    """Equal communities in order, and each vertex's. A path keeps the graph connected."""
    blocks = np.arange(n) * count // n
    chance = np.where(blocks[:, None] == blocks, inside, outside)
    upper = np.triu(np.random.default_rng(0).random((n, n)) < chance, 1) | np.eye(
        n, k=1, dtype=bool
    )
    return Graph(upper | upper.T), blocks


@contextmanager
def case(name: str, may_refuse: bool = False) -> Iterator[None]:
    """Put the case's name on whatever goes wrong in the block."""
    try:
        yield
    except Exception as error:
        if not (may_refuse and isinstance(error, IncompatibleError)):
            error.add_note(name)
            raise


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
