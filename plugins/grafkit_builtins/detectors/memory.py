"""Noise that remembers its last few values."""

from typing import NamedTuple

import numpy as np

from grafkit.plugin import Array

_LAGS = 4
#: Fewer rows say too little about their steps.
_STEPS = 100


class Memory(NamedTuple):
    """An autoregression."""

    coefficients: tuple[float, ...] = ()
    #: The share of the variance that it cannot foresee.
    unforeseen: float = 1.0

    @classmethod
    def of(cls, noise: Array, of_steps: bool = False) -> "Memory":
        """By Levinson's recursion, with the order that has the lowest BIC.

        A walk's steps get one lag, as more would pass for any changes of drift.
        """
        n, fits, lags = len(noise), [cls()], 1 if of_steps else _LAGS
        seen = np.array([correlation(noise, lag) for lag in range(1, min(lags, n // 10) + 1)])
        for order in range(len(seen)):
            earlier, rest = np.array(fits[-1].coefficients), fits[-1].unforeseen
            last = np.clip((seen[order] - earlier @ seen[:order][::-1]) / rest, -0.999, 0.999)
            fits.append(cls((*(earlier - last * earlier[::-1]), last), rest * (1 - last**2)))
        return min(fits, key=lambda f: n * np.log(f.unforeseen) + len(f.coefficients) * np.log(n))

    @property
    def inflation(self) -> float:
        """The long-run variance over the variance."""
        return float(self.unforeseen / max(1 - sum(self.coefficients), 1e-3) ** 2)

    def innovations(self, noise: Array) -> Array:
        white = np.convolve(noise, [1, *np.negative(self.coefficients)])[: len(noise)]
        order = len(self.coefficients)
        white[:order] = noise[:order] * np.sqrt(self.unforeseen)
        return white


def correlation(values: Array, lag: int = 1) -> float:
    return float(values[lag:] @ values[:-lag] / max(values @ values, 1e-300))


def step_inflation(noise: Array) -> Array:
    """Each column's long-run variance over its variance, from steps, which changes barely touch.

    For AR(1) noise, squared steps over two rows exceed those over one by the correlation.
    """
    squares, spared = [], 2 + len(noise) // 200
    if len(noise) < _STEPS:
        return np.ones(noise[0].size)
    for lag in 1, 2:
        steps = (noise[lag:] - noise[:-lag]).reshape(len(noise) - lag, -1) ** 2
        # A change is spanned by one short step and two long ones, so the largest are left out.
        kept = np.ones(len(steps), steps.dtype)
        kept[np.argpartition(-steps @ np.ones_like(steps[0]), lag * spared)[: lag * spared]] = 0
        squares.append(kept @ steps / len(steps))
    near, far = np.maximum(squares, 1e-30)
    rho = np.clip(far / near - 1, 0, 0.9)
    clear = far.sum() / near.sum() - 1 > 3 * np.linalg.norm(near) / near.sum() / len(noise) ** 0.5
    return np.where(clear & (rho > 2 / len(noise) ** 0.5), (1 + rho) / (1 - rho), 1.0)
