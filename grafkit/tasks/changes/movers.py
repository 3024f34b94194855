"""Which columns differ most between the two sides of a change."""

from typing import Literal, NamedTuple

import numpy as np

from grafkit.linalg.products import Array
from grafkit.series.rows import Rows, sample_runs

_SHOWN = 3
#: A correlation with the last value needs so many rows on each side.
_FOR_MEMORY = 50
#: The kind of change that each kind of move makes.
KINDS = {
    "mean": "level",
    "slope": "slope",
    "spread": "spread",
    "alignment": "correlation",
    "memory": "correlation",
    "period": "shape",
    "shape": "shape",
    "ties": "structure",
}


class Mover(NamedTuple):
    column: str
    #: The column's mean; its standard deviation; its correlation with the main pattern (the first
    #: principal component) of the other columns, or with its own last value; its rise in one row;
    #: its period in rows; or the height of a shape that changed. For a vertex, the share of its
    #: ties that changed.
    what: Literal["mean", "spread", "alignment", "memory", "slope", "period", "shape", "ties"]
    before: float
    after: float
    #: The size of the move in standard deviations, comparable between the first three kinds.
    effect: float

    def __str__(self) -> str:
        if self.what == "ties":
            return f"{self.column} ({self.after:.0%} of its ties)"
        return f"{self.column} ({self.what} {self.before:.3g} to {self.after:.3g})"


def movers(rows: Rows, start: int, change: int, stop: int) -> list[Mover]:
    sides = [_known_rows(rows, sample_runs(a, b)) for a, b in ((start, change), (change, stop))]
    both, split = np.vstack(sides), len(sides[0])
    unit = np.ptp(both, axis=0)
    unit[unit == 0] = 1
    centred = [(side - side.mean(axis=0)) / unit for side in sides]
    scaled = _standardised(np.vstack(centred))
    # Each kind of move is a difference in the mean of some quantity for each row.
    quantities = {"mean": (both - both.mean(axis=0)) / unit, "spread": np.abs(scaled)}
    shown = {
        "mean": [side.mean(axis=0) for side in sides],
        "spread": [side.std(axis=0) * unit for side in centred],
    }
    # A two-valued column's spread only repeats its mean.
    quantities["spread"][:, rows.profile.binary] = 0
    if both.shape[1] > 1:
        axis = _main_axis(scaled)
        others = (scaled @ axis)[:, None] - scaled * axis
        parts = [
            _standardised(scaled[part]) * _standardised(others[part])
            for part in (slice(split), slice(split, None))
        ]
        quantities["alignment"], shown["alignment"] = (
            np.vstack(parts),
            [part.mean(axis=0) for part in parts],
        )
    if split > _FOR_MEMORY < len(both) - split:
        parts = [_standardised(side) for side in centred]
        parts = [part * np.roll(part, 1, axis=0) for part in parts]
        quantities["memory"], shown["memory"] = (
            np.vstack(parts),
            [part.mean(axis=0) for part in parts],
        )
    kinds = list(quantities)
    scores = [_standardised(quantity) for quantity in quantities.values()]
    effects = np.array(
        [np.abs(score[split:].mean(axis=0) - score[:split].mean(axis=0)) for score in scores]
    )
    found = []
    for column in np.argsort(-effects.max(axis=0), kind="stable")[:_SHOWN]:
        effect, kind = effects[:, column].max(), kinds[effects[:, column].argmax()]
        before, after = (float(side[column]) for side in shown[kind])
        if effect > 0:
            found.append(Mover(rows.columns[column], kind, before, after, float(effect)))  # type: ignore[arg-type]
    return found


def _known_rows(rows: Rows, index: Array) -> Array:
    """In each gap stands one of the column's known values among these rows."""
    values = rows.take(index)
    for at, known in enumerate([] if rows._known is None else rows._known[index].T):
        if known.any():
            values[~known, at] = np.resize(values[known, at], np.sum(~known))
    return values


def _standardised(values: Array) -> Array:
    deviation = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(deviation > 1e-12, deviation, np.inf)


def _main_axis(scaled: Array) -> Array:
    axis: Array = np.random.default_rng(0).standard_normal(size=(scaled.shape[1],))
    if scaled.shape[1] < 30:
        scaled = np.asarray(np.linalg.qr(scaled, "r"))
    for _ in range(30):
        axis = scaled.T @ (scaled @ axis)
        axis /= np.linalg.norm(axis) or 1
    return axis * np.sign(axis.sum() or 1)
