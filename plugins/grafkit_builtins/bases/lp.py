"""The LP basis: polynomials in a vertex's place in the order."""

import numpy as np
from pydantic import Field

from grafkit import IncompatibleError
from grafkit.plugin import Array, Basis, hookimpl, notice, progress, require_memory

MAX_DEGREE = 3000


class Lp(Basis):
    """Orthonormal polynomials of degree 1 to m in the mid-distribution. Vertex order matters."""

    name = "lp"
    m: int = Field(default=15, ge=1)
    """The highest degree, at most n - 1 and at most 3,000."""

    @hookimpl
    def grafkit_basis(self, pmf: Array) -> Array:
        m = min(self.m, len(pmf) - 1)
        if m > MAX_DEGREE:
            raise IncompatibleError(
                f"Basis 'lp' is limited to m = {MAX_DEGREE:,}, as its cost grows with the square "
                "of m. Lower basis.m, or use 'bpf', which is what a complete LP basis equals."
            )
        require_memory(32 * m * len(pmf), f"An LP basis with m = {m:,}", "Lower basis.m.")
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
