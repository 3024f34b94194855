"""Bursts that are too short for a segment. They are reported, and kept out of the search."""

import numpy as np
import scipy

from grafkit.plugin import Array, counted, notice

#: In standard deviations of the rows nearby. Gaussian noise gets so far once in 500 million rows.
_FAR, _NEARBY = 6, 61


def without_bursts(values: Array, names: list[str], size: int) -> tuple[Array, Array]:
    """The table with its running medians in their place, and the rows that were outliers."""
    n, calm, found = len(values), values.copy(), np.zeros(len(values), bool)
    for at, column in enumerate(values.T):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < 4 * size:
            continue
        own = column[rows]
        ends = [
            np.sort(end)[size - 1].repeat(size)
            for end in (own[: 2 * size - 1], own[1 - 2 * size :])
        ]
        padded = np.concatenate([ends[0], own, ends[1]])
        middle = scipy.ndimage.median_filter(padded, 2 * size - 1)[size:-size]
        steps = np.abs(own - np.append(own[1], own[:-1]))
        usual = max(np.sort(steps)[: -2 * size].mean(), 1e-7 * np.abs(own).max())
        if not (far := np.abs(own - middle) > _FAR * usual).any():
            continue
        far &= np.abs(own - middle) > (_FAR - 2) * scipy.ndimage.median_filter(
            steps, min(_NEARBY, len(own))
        )
        # Frequent ones are how the column behaves.
        if not 0 < np.sum(far[1:] > far[:-1]) + far[0] <= 3 + n / 200:
            continue
        calm[rows[far], at], found[rows[far]] = middle[far], True
        for end, run in ("last", far[::-1]), ("first", far):
            if count := int(run.argmin()):
                notice(
                    f"Column {names[at]!r} is far from its usual values in the {end} "
                    f"{counted(count, 'row')}. That may be a change, but a segment needs {size} "
                    "rows; see --min-size."
                )
    return calm, np.flatnonzero(found)
