"""A monitor that takes one row at a time, in bounded memory."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import isinf
from pathlib import Path
from typing import Any

import numpy as np

from grafkit.base.errors import InputError
from grafkit.io.writing.atomic import atomic
from grafkit.linalg.products import Array
from grafkit.model.result import plain
from grafkit.tasks.monitor.ranks import FEWEST, Reference, pairs_of
from grafkit.tasks.monitor.sums import SCORES, Sums

FORMAT_VERSION = 1
#: Ranks are among so many earlier rows at most, which are renewed when they have grown by a share.
#: Few rows are a rough reference, and are renewed twice as often.
_KEPT, _GROWTH = 8192, 0.5
_KINDS = "level", "spread", "shape", "shape"
#: A score takes part in a change if it moved by this share of the one that moved most.
_PART = 0.55
#: In a move of the level, ranks on one side outnumber the others by this share of all.
_SIDED = 0.5


@dataclass(frozen=True)
class Alarm:
    #: The row that raised it, and the first of the new regime, both counted from 0.
    row: int
    start: int
    #: level, spread, shape or correlation.
    kind: str
    columns: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return plain(asdict(self))


class Monitor:
    """Raises an alarm when the distribution of a stream changes, and then learns the new one.

    `rows_between` is the mean number of rows between false alarms, for any distribution.

    >>> rows = np.random.default_rng(0).standard_normal(400) + 3 * (np.arange(400) >= 300)
    >>> [(alarm.start, alarm.kind) for alarm in map(Monitor().update, rows) if alarm]
    [(300, 'level')]
    """

    def __init__(self, rows_between: float = 10_000) -> None:
        if (
            not isinstance(rows_between, int | float | np.number)
            or not 100 <= rows_between < np.inf
        ):
            raise InputError(f"rows_between must be a number from 100 up, not {rows_between!r}.")
        self.rows_between: float = float(rows_between)
        #: How many rows have been seen, and the names of their columns.
        self.rows: int = 0
        self.columns: list[str] = []
        self._reference: Reference | None = None
        #: So many rows of the history are filled, the first so many are the reference, and at so
        #: many it is renewed.
        self._filled: int = 0
        self._based: int = 0
        self._due: int = FEWEST
        self._chances: Array = np.zeros(0)
        self._last: Array = np.zeros(0)

    def update(self, row: Any) -> Alarm | None:
        """Take a number, a sequence, or a mapping by column. None and NaN are gaps."""
        if type(row) not in (float, np.float64, int) or len(self.columns) != 1 or isinf(row):
            row = row.to_dict() if hasattr(row, "to_dict") else row
            if (rows := self._checked([row])).shape[1] > 1 or not self._reference:
                return next(iter(self._take(rows)), None)
            row = rows[0, 0]
        if not self._reference:
            return next(iter(self._take(np.array([[row]], float))), None)
        at, row = self._filled - self._based, float(row)
        found, self._last[0] = self._reference.bin(
            row, self._chances[:, at, 0].tolist(), self._last.item(0)
        )
        self._history[self._filled, 0] = row
        np.maximum(self._sums + self._steps_by_bin[found], 0, out=self._sums)
        return self._advance(1)

    def update_many(self, rows: Any) -> list[Alarm]:
        """The alarms that `update` would give for each row in turn, but far quicker."""
        if hasattr(rows, "columns"):
            names = list(map(str, rows.columns))
            order = (
                [names.index(it) for it in self.columns]
                if {*names} == {*self.columns}
                else slice(None)
            )
            return self._take(self._checked(rows.to_numpy()[:, order], names))
        return self._take(self._checked(rows)) if len(rows) else []

    def _checked(self, rows: Any, names: Sequence[str] | None = None) -> Array:
        """As floats. Nothing is taken in unless all is well."""
        if isinstance(rows, list) and isinstance(rows[0], Mapping):
            rows = [{str(key): value for key, value in row.items()} for row in rows]
            names = self.columns or list(rows[0])
            for stranger in (key for row in rows for key in row if key not in names):
                raise InputError(f"There is no column {stranger!r}. There are: {', '.join(names)}.")
            rows = [[row.get(name) for name in names] for row in rows]
        try:
            values = np.asarray(rows, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"From row {self.rows}: rows must be numbers: {error}.") from None
        values = values[:, None] if values.ndim == 1 else values
        if values.shape[1:] == (1,) and np.isnan(values).all():
            values = np.repeat(values, len(self.columns) or 1, axis=1)
        if values.ndim != 2 or not values.shape[1] or len(self.columns) not in (0, values.shape[1]):
            raise InputError(
                f"Row {self.rows} has the shape {values.shape[1:]}, and rows have "
                f"{len(self.columns) or 'one or more'} numbers."
            )
        for row, _ in np.argwhere(np.isinf(values))[:1]:
            raise InputError(f"Row {self.rows + row} has an infinite value. Use NaN for a gap.")
        if not self.columns:
            self._begin(list(names or map(str, range(values.shape[1]))))
        return values

    def _begin(self, columns: list[str]) -> None:
        self.columns, self._pairs = columns, pairs_of(len(columns))
        self._watched = Sums(len(columns), len(self._pairs), self.rows_between)
        self._steps_by_bin = np.ascontiguousarray(self._watched.steps.T)
        self._history = np.empty((int(_KEPT * (1 + _GROWTH)), len(columns)))
        self._sums = np.zeros(len(self._watched.steps))

    def _take(self, rows: Array) -> list[Alarm]:
        alarms: list[Alarm] = []
        while len(rows):
            part, at = rows[: self._due - self._filled], self._filled - self._based
            if self._reference:
                bins, scores = self._reference.bins(part, self._chances[:, at:], self._last)
                paths = self._watched.paths(bins, self._sums)
                over = paths.max(axis=0) >= 1
                part = part[: over.argmax() + 1] if over.any() else part
                self._sums, self._last = paths[:, len(part) - 1].copy(), scores[len(part) - 1]
            self._history[self._filled : self._filled + len(part)] = part
            alarms += filter(None, [self._advance(len(part))])
            rows = rows[len(part) :]
        return alarms

    def _advance(self, count: int) -> Alarm | None:
        self.rows, self._filled = self.rows + count, self._filled + count
        alarm = self._alarm() if self._sums.max() >= 1 else None
        if alarm:
            self._keep(min(self.rows - alarm.start, _KEPT))
            self._sums[:], self._reference, self._based, self._due = (
                0,
                None,
                0,
                self._filled + FEWEST,
            )
        elif self._filled == self._due:
            self._keep(min(self._filled, _KEPT))
            self._base_on(self._filled)
        return alarm

    def _keep(self, count: int) -> None:
        self._history[:count] = self._history[self._filled - count : self._filled]
        self._filled = count

    def _base_on(self, count: int) -> None:
        """Ties are broken by the rows' numbers, so that a run repeats however it is fed."""
        self._based, self._due = count, count + int(_GROWTH * count / (1 + (count < _KEPT // 8)))
        rng = np.random.default_rng(self.rows - self._filled + count)
        self._reference = Reference(self._history[:count], rng.random((count, len(self.columns))))
        self._chances = rng.random((2, self._due - count, len(self.columns) + len(self._pairs)))
        self._last = self._reference.last.copy()

    def _alarm(self) -> Alarm:
        assert self._reference is not None
        rows, width = self._history[: self._filled], len(self.columns)
        chances = np.random.default_rng(self.rows).random((2, len(rows), width + len(self._pairs)))
        bins = self._reference.bins(rows, chances, np.full(width, np.nan))[0]
        length = self._watched.began(bins, which := int(self._sums.argmax()))
        moves, stream = np.abs(SCORES[bins[-length:]].mean(axis=0)), self._watched.stream[which]
        own, products = moves[:width], moves[width:, 0]
        if stream >= width and own[:, :2].max() < _PART * moves[stream, 0]:
            moved = [
                pair for pair, move in zip(self._pairs, products) if move >= _PART * products.max()
            ]
            kind, columns = (
                "correlation",
                sorted({at for pair in moved if len(pair) == 2 for at in pair} or moved[0]),
            )
        else:
            # A move of the level moves the higher scores too, but puts the ranks on one side.
            top = own.max(axis=1).argmax()
            sided = abs(np.sign(SCORES[bins[-length:, top], 0]).mean()) > _SIDED
            degree = 0 if sided else int(np.argmax(own[top] >= _PART * own.max()))
            order = np.argsort(-own[:, degree])
            kind, columns = (
                _KINDS[degree],
                order[own[order, degree] >= _PART * own[:, degree].max()].tolist(),
            )
        return Alarm(
            self.rows - 1, self.rows - length, kind, tuple(self.columns[at] for at in columns)
        )

    def to_dict(self) -> dict[str, Any]:
        """The whole state as plain data, ready for JSON."""
        state = {
            "monitor": FORMAT_VERSION,
            "rows_between": self.rows_between,
            "rows": self.rows,
            "columns": self.columns,
        }
        if self.columns:
            state |= {
                "history": self._history[: self._filled],
                "reference": self._based,
                "due": self._due,
            }
            state |= {"sums": self._sums, "last": self._last if self._reference else None}
        return plain(state)

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> "Monitor":
        try:
            if state["monitor"] != FORMAT_VERSION:
                raise ValueError(
                    f"it is of format {state['monitor']!r:.20}, which needs a newer grafkit"
                )
            own = cls(state["rows_between"])
            own.rows = int(state["rows"])
            if state["columns"]:
                own._begin(list(map(str, state["columns"])))
                history = np.array(state["history"], float).reshape(-1, len(own.columns))
                own._filled, own._due = len(history), int(state["due"])
                own._history[: len(history)], own._sums[:] = history, state["sums"]
                if based := int(state["reference"]):
                    own._base_on(based)
                    own._last[:] = np.array(state["last"], float)
                if not 0 <= based <= own._filled < own._due <= len(own._history):
                    raise ValueError("its counts do not fit together")
        except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"This is no usable state of a monitor: {cause}.") from None
        return own

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state as JSON, whole or not at all."""
        with atomic(path) as file:
            file.write(json.dumps(self.to_dict()).encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Monitor":
        """A monitor that goes on exactly where the saved one stood."""
        try:
            return cls.from_dict(json.loads(Path(path).read_bytes()))
        except (OSError, ValueError, RecursionError, InputError) as error:
            raise InputError(f"{os.fspath(path)}: {error}") from None
