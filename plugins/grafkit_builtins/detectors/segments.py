"""The default detector: say what stays the same between changes, then search and test."""

from collections.abc import Mapping
from itertools import compress
from typing import Literal

import numpy as np
from pydantic import Field

from grafkit import InputError
from grafkit.plugin import Array, Changes, Detector, Series, counted, notice, small_matrices
from grafkit_builtins.detectors import cautions, coordinates, echoes
from grafkit_builtins.detectors.columns import Columns
from grafkit_builtins.detectors.descriptions import shape_movers
from grafkit_builtins.detectors.distribution import Distribution
from grafkit_builtins.detectors.modelled import modelled_changes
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
    """The shortest segment. Unset: 5 rows, or one and a half periods of a shape."""
    independent: bool = False
    """Assume that rows do not depend on earlier ones."""
    model: Literal["auto", "level", "line", "season", "walk", "shape"] = "auto"
    """What stays the same between changes."""
    period: float | None = Field(default=None, ge=2)
    """The length of the season or of the shape, in rows. Unset: it is measured."""

    def detect(self, series: Series, count: int | None) -> Changes:
        n, wanted = series.n, (1 if count is None else count) + 1
        size = self.min_size or max(min(_MIN_SIZE, n // wanted, n // 4), 2)
        if wanted * size > n:
            raise InputError(
                f"{n} rows cannot hold {counted(wanted - 1, 'change')} with segments of at least "
                f"{size} rows. The most is {max(n // size - 1, 0)}."
            )
        with small_matrices():
            columns, cell = self._columns(series, size)
            echo = None if columns is None else self._echo(columns)
            if (
                columns
                and echo is not None
                and (found := self._by_shape(columns, cell, size, count))
            ):
                return found
            return self._by_model(series, columns, cell, size, count, echo or 0)

    def _echo(self, columns: Columns) -> int | None:
        """None unless a shape is worth trying: for a season, or for repeats that none fits."""
        if self.model == "shape":
            return 0
        roomy = len(columns.names) <= _SHAPED and len(columns.raw) >= 20 * FEWEST_PERIODS
        if self.model != "auto" or self.period or not roomy:
            return None
        seasonal = any(model.period for model in columns.models.values())
        return echoes.echo(columns) or (0 if seasonal else None)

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
        n, forced = len(columns.raw), self.model == "shape"
        period = self.period / cell if self.period else dominant_period(columns.scaled)
        if 6 * max(period, 12) > n:
            raise InputError(
                f"{n * cell} rows are too few for a change of shape: that takes "
                "six periods, and at least 72 rows."
            )
        measure = Shapes(columns.scaled, period, size // cell)
        search = Search(measure, self.level)
        if not forced and len(search.significant) == 2:
            return None
        found = search.changes(count)
        edges = [0, *(change.row for change in found), n]
        if not forced and count not in (None, len(found)):
            return None
        notice(
            f"Between changes, the series was taken to repeat a shape of {period * cell:.4g} "
            "rows. Changes of level alone do not show then. See --model."
        )
        movers = [shape_movers(columns, edges[at : at + 3], cell) for at in range(len(edges) - 2)]
        used = {
            "model": "shape",
            "period": period * cell,
            "min_size": measure.min_size * cell,
            "m": 0,
        }
        return _changes(_scaled(found, cell), used, movers=movers)

    def _by_model(
        self,
        series: Series,
        columns: Columns | None,
        cell: int,
        size: int,
        count: int | None,
        echo: int,
    ) -> Changes:
        if columns is None or not columns.models:
            rows_are = columns.rows_are if columns else "dependent"
            rest = Distribution(
                series, size, self.level, "independent" if self.independent else rows_are
            )
            found = rest.changes(count)
            cautions.look_over(series, [change.row for change in found], size)
            return _changes(found, {"model": "level", "min_size": size, "m": rest.m})
        short = max(size // cell, 2)
        found, moved, residuals, m = modelled_changes(
            series, columns, short, self.level, count, cell
        )
        if len(columns.names) > 1 and columns.drop_models([change.row for change in found]):
            return self._by_model(series, columns, cell, size, count, echo)
        columns.tell(cell)
        if echo and count is None:
            notice(
                f"The series repeats itself after {echo * cell} rows, in a way that no season "
                "fits. Only changes of that shape, and shifts well beyond it, are reported."
            )
            clear = echoes.shift_far(columns.scaled, [change.row for change in found], echo)
            found, moved = list(compress(found, clear)), list(compress(moved, clear))
        rows = [change.row for change in found]
        cautions.look_over(series if cell == 1 else residuals, rows, short, residuals)
        fitted = {
            columns.names[at]: _stretched(columns.fitted(at, rows), cell, series.n)
            for at in list(columns.models)[:20]
        }
        periods = [model.period * cell for model in columns.models.values() if model.period]
        used = {
            "model": columns.name,
            "period": next(iter(periods), None),
            "min_size": size,
            "m": m,
        }
        return _changes(
            _scaled(found, cell),
            used,
            movers=moved,
            fitted=fitted,
            residuals=residuals.rows if cell == 1 else None,
        )


def _scaled(found: list[Change], cell: int) -> list[Change]:
    """From cells to rows."""
    return [
        Change(row * cell, log_p, (low * cell - cell + 1, high * cell + cell - 1), strength)
        for row, log_p, (low, high), strength in found
    ]


def _stretched(values: Array, cell: int, n: int) -> Array:
    return values[np.minimum(np.arange(n) // cell, len(values) - 1)]


def _changes(found: list[Change], settings: Mapping[str, object], **more: object) -> Changes:
    log_p = np.array([change.log_p for change in found])
    return Changes(
        [change.row for change in found],
        np.exp(np.clip(log_p, -700, 0)),
        settings,
        strengths=[change.strength / np.log(10) for change in found],
        intervals=[change.interval for change in found],
        **more,  # type: ignore[arg-type]
    )
