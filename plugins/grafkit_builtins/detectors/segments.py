"""The default detector: remove what is steady, search the T-graph, and keep what matters."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from grafkit import InputError
from grafkit.plugin import Array, Changes, Detector, Series, counted, notice, small_matrices
from grafkit_builtins.detectors import coordinates, shapes
from grafkit_builtins.detectors.breaks import Breaks
from grafkit_builtins.detectors.distribution import Distribution
from grafkit_builtins.detectors.drifts import MOST_BREAKS
from grafkit_builtins.detectors.features import Features
from grafkit_builtins.detectors.outliers import without_bursts
from grafkit_builtins.detectors.search import Change, Search
from grafkit_builtins.detectors.steady import Steady

_MIN_SIZE = 5
#: Models are fitted to tables of at most this many numbers, and shapes to this many columns.
_MODELLED, _SHAPED = 2**21, 6
#: Where more of the variance than this is slower than the shape, levels are what changes.
_SLOW = 0.25


class Segments(Detector):
    """Finds changes of level, slope, spread, correlation or shape that are clear and not small."""

    name = "segments"
    default_method: ClassVar = coordinates.PLAIN
    takes_gaps = True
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
        n, wanted, rows = series.n, (1 if count is None else count) + 1, series.rows
        size = self.min_size or max(min(_MIN_SIZE, n // wanted, n // 4), 2)
        if wanted * size > n:
            raise InputError(
                f"{n} rows cannot hold {counted(wanted - 1, 'change')} with segments of at least "
                f"{size} rows. The most is {max(n // size - 1, 0)}."
            )
        if rows is None or series.is_graph or self.independent:
            if self.model not in ("auto", "level") or self.period:
                raise InputError(
                    "A model or a period needs a table whose rows are not independent."
                )
            with small_matrices():
                return self._of_rows(series, size, count)
        cell = -(-n // int(np.clip(_MODELLED // len(rows.columns), 256, coordinates.MAX_CELLS)))
        if self.period and not 2 <= self.period / cell <= n / cell / 2:
            raise InputError(f"The period must be from {2 * cell} to {n // 2} rows.")
        values = rows.take(np.arange(n)) if cell == 1 else coordinates.cell_means(rows, cell)
        # What differs only in its last digits is constant.
        flat = np.ptp(values, axis=0) <= 8 * np.spacing(np.abs(values).max(axis=0))
        values = np.where(flat, values[0], values)
        with small_matrices():
            shaped, echo = self._by_shape(values, rows.columns, cell, size, count)
            return shaped or self._by_model(series, values, cell, size, count, echo)

    def _of_rows(self, series: Series, size: int, count: int | None, echo: int = 0) -> Changes:
        rest = Distribution(series, size, self.level, self.independent or None, echo)
        return _changes(rest.changes(count), 1, {"model": "level", "min_size": size, "m": rest.m})

    def _by_shape(
        self, values: Array, names: list[str], cell: int, size: int, count: int | None
    ) -> tuple[Changes | None, int]:
        """The changes of shape, if there are any. Also the lag after which the rows repeat."""
        n, forced = len(values), self.model == "shape"
        roomy = (
            len(names) <= _SHAPED
            and n >= 20 * shapes.FEWEST_PERIODS
            and np.ptp(values, axis=0).any()
        )
        if not forced and (self.model != "auto" or self.period or not roomy):
            return None, 0
        scaled = _standardised(values)
        period, echo = (
            self.period / cell if self.period else shapes.dominant_period(scaled),
            shapes.repeats_after(scaled),
        )
        if not forced and (not echo or shapes.slow_share(scaled, max(period, echo)) > _SLOW):
            return None, 0
        if 6 * max(period, 12) > n:
            raise InputError(
                f"{n * cell} rows are too few for a change of shape: that takes six periods, and "
                "at least 72 rows."
            )
        search = Search(shapes.Shapes(scaled, period, size // cell), self.level)
        found = search.changes(count) if forced or search.significant[2:] else []
        if not forced and (not found or count not in (None, len(found))):
            return None, echo * cell
        notice(
            f"Between changes, the series was taken to repeat a shape of {period * cell:.4g} "
            "rows. Changes of level alone do not show then. See --model."
        )
        edges = [0, *(change.row for change in found), n]
        movers = [
            shapes.movers(values, names, edges[at : at + 3], cell) for at in range(len(found))
        ]
        used = {
            "model": "shape",
            "period": period * cell,
            "min_size": search.measure.min_size * cell,
        }
        return _changes(found, cell, used | {"m": 0}, movers=movers), echo

    def _by_model(
        self, series: Series, values: Array, cell: int, size: int, count: int | None, echo: int
    ) -> Changes:
        n, names, short = len(values), series.rows.columns, max(size // cell, 2)  # type: ignore[union-attr]
        known, outliers = series.known if cell == 1 else None, np.zeros(0, int)
        values = values if known is None else np.where(known, values, np.nan)
        if cell == 1 and count is None:
            values, outliers = without_bursts(values, names, min(size, _MIN_SIZE))
        time = series.times[: n * cell : cell]
        steady = Steady(
            values, time, names, self.model, self.period and self.period / cell, max(short, 3)
        )
        # What repeats in a way that no season fits is no drift.
        steady.forget([at for at in steady.drifting if echo and not steady.accounts[at].period])
        others = [at for at in range(len(names)) if at not in steady.drifting]
        if steady.drifting and others:
            plain = _standardised(steady.left([], False)[:, others[: coordinates.COORDINATES]])
            steady.forget(
                steady.mere_steps(Search(Features(plain, short), self.level).significant[1:-1])
            )
        if not steady.accounts and cell > 1:
            return self._of_rows(series, size, count, echo)
        found, cuts, m = self._beside(steady, series, short, count, echo // cell)
        # Nor is what breaks often.
        if len(cuts) > 2 * MOST_BREAKS and steady.forget(list(steady.drifting)):
            found, cuts, m = self._beside(steady, series, short, count, echo // cell)
        edges = [0, *sorted(change.row for change in found), n]
        movers = [
            steady.movers(*edges[at : at + 3]) if row in cuts else None
            for at, row in enumerate(edges[1:-1])
        ]
        model, period = steady.told(cell)
        stretch = np.minimum(np.arange(series.n) // cell, n - 1) if steady.accounts else slice(0)
        return _changes(
            sorted(found),
            cell,
            {"model": model, "period": period, "min_size": size, "m": m},
            movers=movers,
            fitted={name: own[stretch] for name, own in steady.fitted(edges[1:-1]).items()},
            residuals=series.with_values(steady.left(cuts, False)).rows if cell == 1 else None,
            outliers=outliers,
        )

    def _beside(
        self, steady: Steady, series: Series, size: int, count: int | None, echo: int
    ) -> tuple[list[Change], list[int], int]:
        """The changes, which of them are breaks of a drift, and the number of coordinates."""
        n, drifting, apart = (
            len(steady.values),
            steady.drifting,
            max(size, 3 * (count is None), 2 * echo),
        )
        level = self.level / (1 + bool(drifting))
        broken = (
            Search(Breaks([*drifting.values()], n, apart), level)
            if drifting and n >= 2 * apart
            else None
        )
        breaks = broken.changes() if broken else []
        left = steady.left(cuts := [change.row for change in breaks], whitened=True)
        # Where there is memory, a vertex is a window of two rows, so that a change of it shows.
        lagging = [
            at for at, it in drifting.items() if 0 < it.memory < 1 and left.shape[1] <= _SHAPED
        ]
        left = np.hstack([left, np.roll(left[:, lagging], 1, axis=0)])
        rest = Distribution(
            series.with_values(left),
            size,
            level,
            False if any(it.memory for it in drifting.values()) else None,
            echo,
        )
        if count is not None and not broken:
            return rest.changes(count), cuts, rest.m
        found = breaks + [
            it for it in rest.changes(None) if all(it.is_apart(b, size) for b in breaks)
        ]
        found = [it._replace(log_p=it.log_p + np.log(self.level / level)) for it in found]
        if count is not None and broken:
            found = _strongest([*found, *broken.changes(count)], count, size)
        return found, cuts, rest.m


def _standardised(values: Array) -> Array:
    """With 0 in any gaps."""
    low = np.nanmin(values, axis=0)
    scaled = (values - low) / np.maximum(np.nanmax(values, axis=0) - low, 1e-300)
    return np.nan_to_num(scaled - np.nanmean(scaled, axis=0)) / np.maximum(
        np.nanstd(scaled, axis=0), 1e-9
    )


def _strongest(changes: list[Change], count: int, size: int) -> list[Change]:
    kept: list[Change] = []
    for change in sorted(changes, key=lambda change: -change.strength):
        kept += [change] * all(abs(change.row - other.row) >= size for other in kept)
    return kept[:count]


def _changes(found: list[Change], cell: int, settings: dict[str, Any], **more: Any) -> Changes:
    return Changes(
        [change.row * cell for change in found],
        np.exp(np.clip([change.log_p for change in found], -700, 0)),
        settings,
        strengths=[change.strength / np.log(10) for change in found],
        intervals=[
            ((it.interval[0] - 1) * cell + 1, (it.interval[1] + 1) * cell - 1) for it in found
        ],
        **more,
    )
