"""A third-party basis for grafkit, complete in one class."""

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Basis, hookimpl


class Haar(Basis):
    """Haar wavelets over the vertex order, orthonormal under the pmf. Good for sharp steps."""

    name = "haar"
    levels: int = Field(4, ge=1)
    """How often the vertices are halved. That gives up to 2^levels - 1 functions."""

    @hookimpl
    def grafkit_basis(self, pmf: Array) -> Array:
        wavelets, blocks = [], [(0, len(pmf))]
        for _ in range(self.levels):
            splits = [(a, (a + b) // 2, b) for a, b in blocks if b - a > 1]
            for start, middle, stop in splits:
                left, right = pmf[start:middle].sum(), pmf[middle:stop].sum()
                wavelet = np.zeros(len(pmf))
                wavelet[start:middle], wavelet[middle:stop] = 1 / left, -1 / right
                wavelets.append(wavelet / np.sqrt(1 / left + 1 / right))
            blocks = [half for a, middle, b in splits for half in ((a, middle), (middle, b))]
        return np.column_stack(wavelets)
