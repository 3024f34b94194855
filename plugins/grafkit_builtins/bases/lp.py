"""The LP basis: polynomials in a vertex's place in an order."""

from functools import reduce
from typing import Any

import numpy as np
from pydantic import Field, model_serializer

from grafkit import Graph, IncompatibleError, InputError
from grafkit.plugin import Array, Basis, hookimpl, notice, progress, require_memory

MAX_DEGREE = 3000


class Lp(Basis):
    """Orthonormal polynomials of degree 1 to m in the mid-distribution of an order."""

    name = "lp"
    m: int = Field(default=15, ge=1)
    """The highest degree, at most n - 1 and at most 3,000."""
    by: str | list[str] | None = Field(default=None, min_length=1)
    """Order by this attribute, column or `degree`, not by vertex. Several give all products."""

    @hookimpl
    def grafkit_basis(self, pmf: Array, graph: Graph | None = None) -> Array:
        if self.by is None or graph is None:
            return self._polynomials(pmf)
        factors = []
        for name in [self.by] if isinstance(self.by, str) else self.by:
            place = _places(graph, name)
            factors.append(np.insert(self._polynomials(np.bincount(place, pmf))[place], 0, 1, 1))
        count = np.prod([factor.shape[1] for factor in factors], dtype=float) - 1
        _require_room(int(count), len(pmf))
        products = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)
        # Products have a mean where the attributes go together.
        return products[:, 1:] - pmf @ products[:, 1:]

    @model_serializer(mode="wrap")
    def _without_an_unset_order(self, serialise: Any) -> Any:
        return {key: value for key, value in serialise(self).items() if value is not None}

    def _polynomials(self, pmf: Array) -> Array:
        m = min(self.m, len(pmf) - 1)
        _require_room(m, len(pmf))
        root, middle = np.sqrt(pmf), np.cumsum(pmf) - pmf / 2 - 0.5
        rows = np.empty((m + 1, len(pmf)))
        rows[0] = root
        for degree in range(1, m + 1):
            if degree % 100 == 0:
                progress(f"LP function {degree:,} of {m:,}")
            # Raw powers would be nearly parallel. Raising the last polynomial keeps the digits.
            row, earlier = middle * rows[degree - 1], rows[:degree]
            for _ in range(2):
                row -= (earlier @ row) @ earlier
            if (length := np.sqrt(row @ row)) < 1e-14:
                m = degree - 1  # the other vertices are too light to have a place of their own
                break
            rows[degree] = row / length
        if m < self.m:
            notice(f"LP has only {m} functions on this graph, so m = {self.m} became {m}.")
        return (rows[1 : m + 1] / root).T


def _require_room(count: int, n: int) -> None:
    if count > MAX_DEGREE:
        raise IncompatibleError(
            f"Basis 'lp' is limited to m = {MAX_DEGREE:,} functions, as its cost grows with the "
            "square of m. Lower basis.m, or use 'bpf', which is what a complete LP basis equals."
        )
    require_memory(32 * count * n, f"An LP basis with m = {count:,}", "Lower basis.m.")


def _places(graph: Graph, name: str) -> Array:
    """Each vertex's place among the distinct values."""
    columns = graph.rows.columns if graph.rows else []
    values: Any
    if name in graph.attributes:
        values = graph.attributes[name]
        for label in (at for at, it in zip(graph.labels, values) if it is None or it != it):
            raise InputError(f"basis.by: vertex {label!r} has no {name!r}.")
    elif graph.rows and name in columns:
        at = columns.index(name)
        values = np.concatenate(graph.rows.map(lambda rows, _: rows[:, at], graph.rows.blocks()))
    elif name == "degree":
        values = graph.degrees
    else:
        choices = ", ".join([*graph.attributes, *columns, "degree"][:20])
        raise InputError(f"basis.by: the vertices have no {name!r}. Choices: {choices}.")
    if not (place := np.unique(values, return_inverse=True)[1]).any():
        raise IncompatibleError(f"Basis 'lp' finds no order: all vertices have the same {name!r}.")
    return place
