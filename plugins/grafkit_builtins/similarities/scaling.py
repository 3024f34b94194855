"""Putting columns on a common scale."""

from dataclasses import dataclass
from itertools import pairwise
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
    ranks: "_Ranks | None"

    @classmethod
    def fit(cls, rows: Rows, scale: Scale) -> "Scaler":
        profile = rows.profile
        deviation = np.where(profile.deviation > 0, profile.deviation, np.inf)
        if scale == "none":
            deviation = np.ones_like(deviation)
        ranks = _Ranks(rows.sample(_SAMPLE)) if scale == "mixed" else None
        return cls(profile.mean, deviation, ranks)

    def __call__(self, rows: Array) -> Array:
        scaled = (rows - self.mean) / self.deviation
        return scaled if self.ranks is None else np.hstack([scaled, self.ranks(rows)])


class _Ranks:
    """Standardised ranks, as lines between knots. All columns' knots lie end to end."""

    def __init__(self, sample: Array) -> None:
        n, ordered = len(sample), np.sort(sample.T, axis=1)
        is_first = np.ones(ordered.shape, bool)
        is_first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        firsts, distinct = np.flatnonzero(is_first), is_first.sum(axis=1)
        column, counts = firsts // n, np.diff(firsts, append=ordered.size)
        ranks = firsts % n + counts / 2 - n / 2
        spread = np.sqrt(np.bincount(column, counts * ranks**2) / n)
        ranks /= np.where(spread > 0, spread, 1)[column]
        # Evenly spaced knots, and one at each common value.
        place = np.arange(len(firsts)) - (np.cumsum(distinct) - distinct)[column]
        step = np.maximum((distinct - 1) / (_KNOTS - 1), 1)[column]
        kept = (np.rint(np.rint(place / step) * step) == place) | (counts > n / _KNOTS)
        self.values, self.ranks, self.column = ordered[is_first][kept], ranks[kept], column[kept]
        self.bounds = np.searchsorted(self.column, np.arange(len(ordered) + 1))
        #: How many columns have more than one value.
        self.varying = int(np.sum(distinct > 1))

    def __call__(self, rows: Array) -> Array:
        if len(rows) >= min(rows.shape[1], 100):
            own = (slice(*ends) for ends in pairwise(self.bounds))
            return np.column_stack(
                [np.interp(x, self.values[at], self.ranks[at]) for x, at in zip(rows.T, own)]
            )
        # In a wide table the loop is what costs. Complex numbers sort by column, then by value.
        first, last = self.bounds[:-1, None], self.bounds[1:, None] - 1
        inside = np.clip(rows.T, self.values[first], self.values[last])
        keys = np.arange(len(inside))[:, None] + 1j * inside
        above = np.searchsorted(self.column + 1j * self.values, keys)
        below = np.maximum(above - 1, first)
        span = self.values[above] - self.values[below]
        share = (inside - self.values[below]) / np.where(span > 0, span, 1)
        return (self.ranks[below] + share * (self.ranks[above] - self.ranks[below])).T
