"""Reconstructions: from orthonormal functions to vertex coordinates."""

import numpy as np
from pydantic import Field

from grafkit.plugin import Array, Reconstruction, hookimpl, notice


class KarhunenLoeve(Reconstruction):
    """The functions themselves, orthonormal under the vertex pmf."""

    name = "kl"

    @hookimpl
    def grafkit_reconstruct(self, functions: Array) -> Array:
        return functions


class Diffusion(Reconstruction):
    """Each function times its value to the power t. Distances are then diffusion distances."""

    name = "diffusion"
    t: float = Field(default=1.0, ge=0)
    """The number of steps of the random walk. It need not be whole."""

    @hookimpl
    def grafkit_reconstruct(self, values: Array, functions: Array) -> Array:
        if self.t.is_integer():
            return functions * values**self.t
        if (values < 0).any():
            notice(
                f"Negative values have no real power t = {self.t:g}, so their magnitudes were "
                "raised and their signs kept. Distances do not depend on the signs."
            )
        return functions * (np.sign(values) * np.abs(values) ** self.t)
