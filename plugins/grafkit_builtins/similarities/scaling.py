"""Putting columns on a common scale."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from grafkit.plugin import Array, Rows

Scale = Literal["mixed", "standard", "none"]

_SAMPLE, _KNOTS = 4096, 256


@dataclass(frozen=True)
class Scaler:
    """`standard` divides by the standard deviation. `mixed` also adds the standardised ranks.

    Ranks show a change among the bulk of the values when outliers set the standard deviation.
    The values show a change of size that ranks flatten.
    """

    mean: Array
    deviation: Array
    #: For each column, ascending values and their standardised ranks.
    knots: list[tuple[Array, Array]]

    @classmethod
    def fit(cls, rows: Rows, scale: Scale) -> "Scaler":
        profile = rows.profile
        deviation = np.where(profile.deviation > 0, profile.deviation, np.inf)
        if scale == "none":
            deviation = np.ones_like(deviation)
        knots = [_ranks(column) for column in rows.sample(_SAMPLE).T] if scale == "mixed" else []
        return cls(profile.mean, deviation, knots)

    def __call__(self, rows: Array) -> Array:
        ranks = [np.interp(column, *knots) for column, knots in zip(rows.T, self.knots)]
        return np.column_stack([(rows - self.mean) / self.deviation, *ranks])


def _ranks(column: Array) -> tuple[Array, Array]:
    values, counts = np.unique(column, return_counts=True)
    ranks = np.cumsum(counts) - counts / 2 - len(column) / 2
    ranks /= np.sqrt(counts @ ranks**2 / len(column)) or 1
    kept = np.unique(np.linspace(0, len(values) - 1, _KNOTS).round().astype(int))
    kept = np.union1d(kept, np.flatnonzero(counts > len(column) / _KNOTS))
    return values[kept], ranks[kept]
