"""Keeping what was computed for some rows, since tests of nested ranges ask for it again."""

from collections.abc import Callable

import numpy as np

from grafkit.linalg.products import Array

_KEPT_NUMBERS = 2**23


class RowMemo:
    """Holds `width` numbers for each row that it has seen, and starts afresh when it is full."""

    def __init__(self, width: int) -> None:
        self._store = np.empty((_KEPT_NUMBERS // max(width, 1), width))
        self._rows = self._slots = np.empty(0, int)

    def get(self, index: Array, compute: Callable[[Array], Array]) -> Array:
        """`compute(index)`, which is called only for the rows not held, in ascending order."""
        if len(index) > len(self._store):
            return compute(index)
        new = index[~np.isin(index, self._rows)]
        if len(self._rows) + len(new) > len(self._store):
            self._rows, self._slots, new = self._rows[:0], self._slots[:0], index
        if len(new):
            slots = len(self._rows) + np.arange(len(new))
            self._store[slots] = compute(new)
            at = np.searchsorted(self._rows, new)
            self._rows = np.insert(self._rows, at, new)
            self._slots = np.insert(self._slots, at, slots)
        return self._store[self._slots[np.searchsorted(self._rows, index)]]
