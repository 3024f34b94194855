"""A masked entry of a NumPy array is a missing one. `np.asarray` would uncover its fill value."""

from typing import Any

import numpy as np

from grafkit.base.feedback import counted


def mask_of(data: Any) -> Any:
    """The mask of a masked array, or of a list of masked rows. None if nothing is masked."""
    mask: Any
    if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        mask = np.array([np.ma.getmaskarray(row) for row in data])
    else:
        mask = np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else np.False_
    return mask if mask.any() else None


def unmasked(data: Any, gap: Any = np.nan) -> Any:
    """`data` with `gap` in its masked places. Anything with no mask is passed through."""
    if (mask := mask_of(data)) is None:
        return data
    rows = np.ma.getdata(data) if np.ma.isMaskedArray(data) else list(map(np.ma.getdata, data))
    return np.where(mask, gap, rows)


def masked_weights(matrix: Any) -> tuple[Any, tuple[str, ...]]:
    """A matrix with no edge where it is masked, and the notice that says so."""
    if (mask := mask_of(matrix)) is None:
        return matrix, ()
    said = f"Read {counted(int(mask.sum()), 'masked entry', 'masked entries')} as no edge."
    return unmasked(matrix, 0), (said,)
