"""Each new row as ranks among earlier ones, which are uniform whatever the distribution."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import combinations
from statistics import NormalDist

import numpy as np

from grafkit.linalg.products import Array

#: Ranks fall into so many bins. A gap gets one more, which scores nothing.
BINS = 256
MIDDLES = (np.arange(BINS) + 0.5) / BINS
_NORMAL = np.array([*map(NormalDist().inv_cdf, MIDDLES), np.nan])
#: Up to so many columns, each pair's product is watched. Their sum always is.
_PAIRED = 8
#: With fewer earlier values, a column is not watched yet.
FEWEST = 30


def pairs_of(width: int) -> list[tuple[int, ...]]:
    """The columns behind each product."""
    pairs = [*combinations(range(width), 2)] if width <= _PAIRED else []
    return pairs + [tuple(range(width))] * (width > 2)


class Reference:
    """Ranks values, takes off what the last row foretells, and ranks what is left.

    `chances` are uniform numbers that break ties: one for each cell, and in `bins` two.
    """

    def __init__(self, rows: Array, chances: Array) -> None:
        self._sorted, self.width = _in_order(rows), rows.shape[1]
        scores = np.full(rows.shape, np.nan)
        for at, own in enumerate(self._sorted):
            tied = np.any(own[1:] == own[:-1])
            order = np.lexsort((chances[:, at], rows[:, at])) if tied else np.argsort(rows[:, at])
            scores[order[: len(own)], at] = _NORMAL[
                (2 * np.arange(len(own)) + 1) * BINS // max(2 * len(own), 1)
            ]
        products = scores[1:] * scores[:-1]
        count = np.maximum(np.sum(~np.isnan(products), axis=0), 1)
        memory = np.clip(np.nansum(products, axis=0) / count, -0.98, 0.98)
        self.memory = np.where(memory**2 * count > 4, memory, 0)
        self.last = scores[-1]
        self._left = _in_order(_with_products(self._fresh(scores, np.full(self.width, np.nan))))

    def bins(self, rows: Array, chances: Array, last: Array) -> tuple[Array, Array]:
        """For each row and stream, and the rows' normal scores. `last` are the row's before."""
        scores = _NORMAL[_bins(self._sorted, rows, chances[0])]
        return _bins(self._left, _with_products(self._fresh(scores, last)), chances[1]), scores

    def _fresh(self, scores: Array, last: Array) -> Array:
        before = np.vstack([last, scores[:-1]])
        alone = scores * np.sqrt(1 - self.memory**2)
        return np.where(np.isnan(before), alone, scores - self.memory * before)

    @cached_property
    def _lists(self) -> tuple[list[float], list[float], list[float], float]:
        return (
            self._sorted[0].tolist(),
            self._left[0].tolist(),
            _NORMAL.tolist(),
            float(self.memory[0]),
        )

    def bin(self, value: float, chances: list[float], last: float) -> tuple[int, float]:
        """`bins` for one number, without the cost of arrays."""
        values, left, normal, memory = self._lists
        if value != value or not values:
            return BINS, normal[BINS]
        score = normal[_bin(values, value, chances[0])]
        fresh = score - memory * last if last == last else score * (1 - memory**2) ** 0.5
        return _bin(left, fresh, chances[1]), score


def _in_order(rows: Array) -> list[Array]:
    known = (np.sort(column[~np.isnan(column)]) for column in rows.T)
    return [own[: len(own) * (len(own) >= FEWEST)] for own in known]


def _bin(known: list[float], value: float, chance: float) -> int:
    low = bisect_left(known, value)
    return int(
        (low + chance * (bisect_right(known, value, low) - low + 1)) / (len(known) + 1) * BINS
    )


def _bins(known: list[Array], rows: Array, chances: Array) -> Array:
    found = np.full(rows.shape, BINS)
    for at, (own, column) in enumerate(zip(known, rows.T)):
        if len(own):
            # Searching in order is far quicker.
            order = np.argsort(column)
            low = high = own.searchsorted(values := column[order])
            if np.any(own.take(low, mode="clip") == values):
                high = own.searchsorted(values, "right")
            found[order, at] = (low + chances[order, at] * (high - low + 1)) / (len(own) + 1) * BINS
    return np.where(np.isnan(rows), BINS, found)


def _with_products(fresh: Array) -> Array:
    width, known = fresh.shape[1], np.nan_to_num(fresh)
    products = [fresh[:, a] * fresh[:, b] for a, b, *more in pairs_of(width) if not more]
    if width > 2:
        whole = known.sum(axis=1) ** 2 - np.sum(known**2, axis=1)
        products.append(np.where(np.sum(~np.isnan(fresh), axis=1) > 1, whole, np.nan))
    return np.column_stack([fresh, *products])
