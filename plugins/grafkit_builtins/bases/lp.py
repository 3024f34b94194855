"""The LP basis: polynomials in a vertex's place in the order."""

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Basis, hookimpl, notice, require_memory


class Lp(Basis):
    """Orthonormal polynomials of degree 1 to m in the mid-distribution. Vertex order matters."""

    name = "lp"
    m: int = Field(default=15, ge=1)
    """The highest degree, at most n - 1."""

    @hookimpl
    def grafkit_basis(self, pmf: Array) -> Array:
        m = min(self.m, len(pmf) - 1)
        require_memory(32 * m * len(pmf), f"An LP basis with m = {m:,}", "Lower basis.m.")
        root, middle = np.sqrt(pmf), np.cumsum(pmf) - pmf / 2 - 0.5
        rows = np.empty((m + 1, len(pmf)))
        rows[0] = root
        for degree in range(1, m + 1):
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
