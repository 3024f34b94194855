"""The default detector: say what stays the same between changes, then search and test."""

from typing import Literal

import numpy as np
from pydantic import Field

from grafkit import InputError
from grafkit.plugin import Array, Changes, Detector, Mover, Series, counted, notice, small_matrices
from grafkit_builtins.detectors import cautions, coordinates
from grafkit_builtins.detectors.breaks import Breaks
from grafkit_builtins.detectors.columns import Columns
from grafkit_builtins.detectors.descriptions import break_movers, shape_movers
from grafkit_builtins.detectors.distribution import Distribution
from grafkit_builtins.detectors.search import Change, Search
from grafkit_builtins.detectors.shapes import FEWEST_PERIODS, Shapes, dominant_period

_MIN_SIZE = 5
#: Models are fitted to tables of at most this many numbers, and shapes to this many columns.
_MODELLED, _SHAPED = 2**21, 6


class Segments(Detector):
    """Finds changes of level, slope, spread, correlation or shape, and tests each."""

    name = "segments"
    level: float = Field(default=0.05, gt=0, lt=1)
    """The chance of any alarm in a series with no change."""
    min_size: int | None = Field(default=None, ge=2)
    """The shortest segment. Unset: 5 rows, or three periods of a shape."""
    independent: bool = False
    """Assume that rows do not depend on earlier ones."""
    model: Literal["auto", "level", "line", "season", "walk", "shape"] = "auto"
    """What stays the same between changes."""
    period: float | None = Field(default=None, ge=2)
    """The length of the season or of the shape, in rows. Unset: it is measured."""

    def detect(self, series: Series, count: int | None) -> Changes:
        n, wanted = series.n, (1 if count is None else count) + 1
        size = self.min_size or max(min(_MIN_SIZE, n // wanted), 2)
        if wanted * size > n:
            raise InputError(
                f"{n} rows cannot hold {counted(wanted - 1, 'change')} with segments of at least "
                f"{size} rows. The most is {max(n // size - 1, 0)}."
            )
        with small_matrices():
            columns, cell = self._columns(series, size)
            return (columns and self._by_shape(columns, cell, size, count)) or self._by_model(
                series, columns, cell, size, count
            )

    def _columns(self, series: Series, size: int) -> tuple[Columns | None, int]:
        """The modelled columns, and how many rows each of their rows is the mean of."""
        rows, asked = series.rows, self.model not in ("auto", "level") or self.period
        if rows is None or series.is_graph or self.independent:
            if asked:
                raise InputError(
                    "A model or a period needs a table whose rows are not independent."
                )
            return None, 1
        cell = -(
            -series.n // int(np.clip(_MODELLED // len(rows.columns), 256, coordinates.MAX_CELLS))
        )
        period = self.period and self.period / cell
        if period and not 2 <= period <= series.n / cell / 2:
            raise InputError(f"The period must be from {2 * cell} to {series.n // 2} rows.")
        values = rows.take(np.arange(rows.n)) if cell == 1 else coordinates.cell_means(rows, cell)
        model, period = ("level", None) if self.model == "shape" else (self.model, period)
        return Columns(values, rows.columns, model, period, max(size // cell, 3)), cell

    def _by_shape(
        self, columns: Columns, cell: int, size: int, count: int | None
    ) -> Changes | None:
        """Tried if asked for, or if no simpler model leaves white noise."""
        n, forced = len(columns.raw), self.model == "shape"
        suits = self.model == "auto" and not self.period and len(columns.names) <= _SHAPED
        if not forced and not (suits and n >= 20 * FEWEST_PERIODS and not columns.are_explained()):
            return None
        period = self.period / cell if self.period else dominant_period(columns.scaled)
        if 2 * 3 * max(period, 8) > n:
            raise InputError(
                f"{n * cell} rows are too few for a change of shape: that takes six periods of at least 8 rows."
            )
        measure = Shapes(columns.scaled, period, size // cell)
        search = Search(measure, self.level)
        edges = search.significant()
        if not forced and len(edges) == 2:
            return None
        edges = edges if count is None else search.exactly(count)
        if not forced and count not in (None, len(edges) - 2):
            return None
        notice(
            f"Between changes, the series was taken to repeat a shape of {measure.width * cell} "
            "rows. Changes of level alone do not show then. See --model."
        )
        movers = [shape_movers(columns, *edges[at : at + 3], cell) for at in range(len(edges) - 2)]
        used = {
            "model": "shape",
            "period": measure.width * cell,
            "min_size": measure.min_size * cell,
            "m": 0,
        }
        return _changes(_scaled(search.changes(edges), cell), used, movers=movers)

    def _by_model(
        self, series: Series, columns: Columns | None, cell: int, size: int, count: int | None
    ) -> Changes:
        if columns is None or not columns.models:
            rest = Distribution(series, size, self.level, self.independent)
            found = rest.changes(count, self.min_size is None)
            cautions.look_over(series, [change.row for change in found], size)
            return _changes(found, {"model": "level", "min_size": size, "m": rest.m})
        columns.tell(cell)
        breakable, short, breaks = columns.breakable(), max(size // cell, 2), []
        # Where two things are measured, each gets half of the level.
        level = self.level / (2 if breakable else 1)
        if breakable:
            search = Search(Breaks(list(breakable.values()), max(short, 3)), level)
            breaks = search.changes(search.significant())
        cuts = [change.row for change in breaks]
        residuals = series.with_values(columns.residuals(cuts))
        rest = Distribution(residuals, short, level, False)
        others = [c for c in rest.changes(None) if all(_apart(c, b, short) for b in breaks)]
        doubled = [
            c._replace(log_p=min(c.log_p + np.log(self.level / level), 0))
            for c in (*breaks, *others)
        ]
        found = sorted(doubled, key=lambda change: change.log_p)
        if count is not None and len(found) < count:
            filled = search if breakable else rest.search
            found = _filled(found, filled.changes(filled.exactly(count)), count, short)
        found = sorted(found[:count])
        rows = [change.row for change in found]
        cautions.look_over(residuals, rows, short)
        moved: list[list[Mover] | None] = [
            break_movers(columns, breakable, [0, *rows, len(columns.raw)][at : at + 3], cell)
            if breakable and row not in [other.row for other in others]
            else None
            for at, row in enumerate(rows)
        ]
        fitted = {
            columns.names[at]: _stretched(sum(columns.fitted(at, rows)), cell, series.n)
            for at in list(columns.models)[:20]
        }
        periods = [model.period * cell for model in columns.models.values() if model.period]
        used = {
            "model": columns.name,
            "period": next(iter(periods), None),
            "min_size": size,
            "m": rest.m,
        }
        return _changes(
            _scaled(found, cell),
            used,
            movers=moved,
            fitted=fitted,
            residuals=residuals.rows if cell == 1 else None,
        )


def _apart(change: Change, other: Change, size: int) -> bool:
    """Whether the two can be told apart: neither lies within the other's interval."""
    near = any(
        low <= row <= high
        for row, (low, high) in ((change.row, other.interval), (other.row, change.interval))
    )
    return abs(change.row - other.row) >= size and not near


def _filled(found: list[Change], spare: list[Change], count: int, size: int) -> list[Change]:
    for change in sorted(spare, key=lambda change: change.log_p):
        if len(found) < count and all(abs(change.row - other.row) >= size for other in found):
            found = [*found, change]
    return found


def _scaled(found: list[Change], cell: int) -> list[Change]:
    """From cells to rows."""
    return [
        Change(row * cell, log_p, (low * cell - cell + 1, high * cell + cell - 1))
        for row, log_p, (low, high) in found
    ]


def _stretched(values: Array, cell: int, n: int) -> Array:
    return values[np.minimum(np.arange(n) // cell, len(values) - 1)]


def _changes(found: list[Change], settings: dict[str, object], **more: object) -> Changes:
    log_p = np.array([change.log_p for change in found])
    return Changes(
        [change.row for change in found],
        np.exp(np.maximum(log_p, -700)),
        settings,
        strengths=-log_p / np.log(10),
        intervals=[change.interval for change in found],
        **more,  # type: ignore[arg-type]
    )
