"""The names of vertices or rows."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.linalg.products import Array


class Labels(Sequence[Any]):
    """A read-only list of names that is compact when long, and takes NumPy-style indices.

    >>> labels = Labels(["a", "b", "c"])
    >>> labels[np.array([True, False, True])] == ["a", "c"]
    True
    """

    def __init__(self, names: Iterable[Any]) -> None:
        self._stored: Array | range
        if isinstance(names, Labels | range):
            self._stored = names._stored if isinstance(names, Labels) else names
        elif isinstance(names, np.ndarray) and names.ndim == 1 and names.dtype.kind in "iuO":
            self._stored = names.copy()
        else:
            plain = (
                name.item() if isinstance(name, np.number | np.str_) else name for name in names
            )
            self._stored = np.fromiter(plain, dtype=object)

    @cached_property
    def _names(self) -> Array:
        stored = self._stored
        return (
            np.arange(stored.start, stored.stop, stored.step)
            if isinstance(stored, range)
            else stored
        )

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            return self._names.item(index)
        return Labels((self._stored if isinstance(index, slice) else self._names)[index])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist())

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Sequence | np.ndarray) and not isinstance(other, str):
            return self.tolist() == list(other)
        return NotImplemented

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self._names, dtype=dtype)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self[:10]))
        return f"[{shown}, ... {len(self):,} in all]" if len(self) > 10 else f"[{shown}]"

    def tolist(self) -> list[Any]:
        return self._names.tolist()

    def positions(self, names: Iterable[Any]) -> Array:
        """Where each name stands. A name also matches by its text, as `"7"` does `7`."""
        found = []
        for name in names:
            position = self._lookup.get(name, self._lookup.get(str(name)))
            if position is None:
                raise InputError(f"There is no vertex {name!r}. The labels are {self!r}.")
            found.append(position)
        return np.array(found, dtype=int)

    def matched(self, others: "Labels", more: bool = False) -> Array:
        """Where each of `others` stands. They must be these names, unless these may be `more`."""
        if others is self or (len(others) == len(self) and np.array_equal(self, others)):
            return np.arange(len(self))
        mismatch = "The result does not belong to these vertices"
        try:
            found = self.positions(others)
        except InputError as error:
            raise InputError(f"{mismatch}. {error}") from None
        if len(np.unique(found)) < len(others):
            raise InputError(f"{mismatch}: their labels repeat, and are in another order.")
        if len(self) > len(others) and not more:
            raise InputError(f"{mismatch}: it has {len(self):,}, and they are {len(others):,}.")
        return found

    @cached_property
    def _lookup(self) -> dict[Any, int]:
        exact = {name: position for position, name in enumerate(self)}
        return {str(name): position for name, position in exact.items()} | exact
