"""What a table's columns show themselves to be: counts, or measures in one unit or in several."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.io.cells.words import simplified
from grafkit.linalg.products import Array

#: Counts have at least so many columns.
_WIDE = 30
#: Spreads that differ by this factor are of different units. Two or three bare columns are
#: likely a place, where the shape may be long, so they need twice that.
_UNLIKE = 5
_PLACES = {
    "x",
    "y",
    "z",
    "lat",
    "lon",
    "lng",
    "long",
    "latitude",
    "longitude",
    "easting",
    "northing",
}


def are_counts(sample: Any) -> bool:
    """Whole numbers from 0 in many columns, with no ceiling that many share, as pixels have."""
    values = sample.data if sp.issparse(sample) else sample
    if sample.shape[1] < _WIDE or not values.size or values.min() < 0 or np.any(values % 1):
        return False
    zeros = 1 - np.count_nonzero(values) / np.prod(sample.shape, dtype=float)
    if values.max() == 1:
        return bool(zeros > 0.9)
    return bool(zeros > 0.1 and not _share_a_ceiling(sample))


def have_mixed_units(sample: Array, titles: list[str]) -> bool:
    spreads = sample.std(axis=0)
    sample, spreads = sample[:, spreads > 0], spreads[spreads > 0]
    if len(spreads) < 2 or set(map(simplified, titles)) <= _PLACES:
        return False
    if len(spreads) > 8 and _share_a_ceiling(sample):
        return False
    # Principal components come in order of their spread, and are centred but for the first.
    centred = np.all(np.abs(sample.mean(axis=0))[1:] < spreads[1:])
    if len(spreads) > 3 and centred and np.mean(spreads[1:] < 1.1 * spreads[:-1]) > 0.9:
        return False
    bare = (
        len(spreads) <= 3 and len({simplified(title).rstrip("0123456789") for title in titles}) == 1
    )
    low, high = (
        np.quantile(spreads, 0.25, method="lower"),
        np.quantile(spreads, 0.98, method="higher"),
    )
    return bool(high > _UNLIKE * (1 + bare) * low)


def _share_a_ceiling(sample: Any) -> bool:
    highs = sample.max(axis=0)
    highs = highs.toarray() if sp.issparse(highs) else highs
    return (
        bool(np.mean(highs[highs > 0] >= 0.98 * highs.max()) > 0.25) if highs.max() > 0 else False
    )
