"""Taking out of each column what is steady: a season, a trend, a walk or a long memory."""

from typing import NamedTuple

import numpy as np
import scipy

from grafkit.plugin import Array, Mover, counted, notice
from grafkit_builtins.detectors import drifts
from grafkit_builtins.detectors.breaks import Drifting, cell_means
from grafkit_builtins.detectors.seasons import season_of

#: With fewer rows, the accounts cannot be told apart.
_SHORTEST = 20
#: Jerkier noise than this is a run of changes. A Gaussian has 1.25, and Student's t(3) 1.57.
_JERKY = 1.7
_IN_WORDS = {"level": "a level, in noise with memory", "line": "a line", "walk": "a random walk"}


class Account(NamedTuple):
    drift: drifts.Drift
    cost: float
    rows: Array
    cell: int
    #: The known values, perhaps as logarithms, and their season.
    values: Array
    season: Array
    period: float | None
    is_logged: bool = False


class Steady:
    """`values` may have gaps. `time` is each row's place on the clock."""

    def __init__(
        self,
        values: Array,
        time: Array,
        names: list[str],
        model: str,
        period: float | None,
        size: int,
    ) -> None:
        self.values, self._time, self.names, self._size = values, time, names, size
        self._model, self._period = model, period
        self.is_forced = bool(period) or model not in ("auto", "level")
        tried = np.flatnonzero(self.is_forced | _may_be_ordered(values, len(names))).tolist()
        accounts = {at: it for at in tried if (it := self._account(values[:, at]))}
        self.drifting = {
            at: Drifting(
                it.rows,
                it.values - it.season,
                time[it.rows],
                it.drift,
                it.cell,
                _rounding(it.values),
            )
            for at, it in accounts.items()
            if not it.drift.is_plain and (self.is_forced or it.drift.jerkiness < _JERKY)
        }
        self.accounts = accounts
        plain = [it for it in accounts.values() if it.drift.is_plain]
        self.forget(
            self.mere_steps([it.rows[cut * it.cell] for it in plain for cut in it.drift.cuts])
        )

    def mere_steps(self, cuts: list[int]) -> list[int]:
        """Steps too faint to pay for themselves pass for a drift, until other columns show them."""

        def has_order(it: Drifting) -> bool:
            rest = drifts.residuals(it.values, it.time, "level", _within(it.rows, cuts))
            return bool(_may_be_ordered(rest[:, None], len(self.names))[0])

        return [at for at, it in self.drifting.items() if cuts and not has_order(it)]

    def forget(self, columns: list[int]) -> bool:
        """Take these not to drift, unless the user said that they do. Whether any was so taken."""
        dropped = [] if self.is_forced else [self.drifting.pop(at) for at in columns]
        self.accounts = {
            at: it for at, it in self.accounts.items() if it.period or at in self.drifting
        }
        return bool(dropped)

    def _account(self, column: Array) -> Account | None:
        """Of the column, or of its logarithm if that is likelier, as it is for growth."""
        known = column[~np.isnan(column)]
        if len(known) < (5 if self.is_forced else _SHORTEST) or np.all(
            (known == known.min()) | (known == known.max())
        ):
            return None
        best = self._fitted(column)
        if (best.drift.kind != "level" or best.period) and 0 < 1.5 * known.min() < known.max():
            other = self._fitted(np.log(column))._replace(is_logged=True)
            stretch = 2 * np.log(cell_means(best.cell, known)[0]).sum() + np.log(len(known))
            return (
                other if other.drift.kind != "level" and other.cost + stretch < best.cost else best
            )
        return best

    def _fitted(self, column: Array) -> Account:
        rows = np.flatnonzero(~np.isnan(column))
        unit, cell, model = np.ptp(column[rows]), -(-len(rows) // drifts.CELLS), self._model
        scaled, season, period = (column - column[rows[0]]) / unit, np.zeros(len(column)), None
        if model in ("auto", "season") or self._period:
            season, period = season_of(scaled, self._period, model == "season")
        if (
            period
            and not self.is_forced
            and period > 10 * self._size
            and _is_square(scaled[rows], season[rows])
        ):
            season, period = 0 * season, None
        means, time = cell_means(cell, (scaled - season)[rows], self._time[rows])
        kinds = (model,) if model in drifts.KINDS else drifts.KINDS
        drift = drifts.best_drift(means, time, self._size, cell, kinds)
        drift = drift._replace(long_run=drift.long_run and drift.long_run * unit**2)
        cost = drift.cost + 2 * len(means) * np.log(unit)
        return Account(drift, cost, rows, cell, column[rows], unit * season[rows], period)

    def left(self, cuts: list[int], whitened: bool) -> Array:
        """The table without what is steady between the cuts."""
        left = self.values.copy()
        for at, it in self.accounts.items():
            left[it.rows, at] = it.values - it.season
            if column := self.drifting.get(at):
                own = _within(it.rows, cuts)
                rest = (
                    column.innovations(own)
                    if whitened
                    else drifts.residuals(column.values, column.time, column.kind, own)
                )
                # Its level is the breaks' business, so what is slow may go.
                rest = rest - scipy.ndimage.uniform_filter1d(rest, _SHORTEST) * (
                    whitened and bool(it.drift.long_run)
                )
                left[it.rows, at] = rest * (rest.std() > 10 * _rounding(it.values))
        return left

    def fitted(self, cuts: list[int]) -> dict[str, Array]:
        found = {}
        for at, it in list(self.accounts.items())[:20]:
            sloped = at in self.drifting and it.drift.kind != "level"
            own = (
                it.season
                + drifts.pieces(
                    it.values - it.season, self._time[it.rows], sloped, _within(it.rows, cuts)
                )[0]
            )
            found[self.names[at]] = np.interp(
                np.arange(len(self.values)), it.rows, np.exp(own) if it.is_logged else own
            )
        return found

    def movers(self, start: int, cut: int, stop: int) -> list[Mover]:
        found = []
        for at, column in self.drifting.items():
            values = np.exp(column.values) if self.accounts[at].is_logged else column.values
            found.append(column.mover(self.names[at], values, start, cut, stop))
        return sorted((it for it in found if it.effect), key=lambda mover: -mover.effect)[:3]

    def told(self, rows_each: int) -> tuple[str, float | None]:
        """Gives a notice of each account. Returns the most usual one's name, and a period."""
        by_words: dict[str, list[str]] = {}
        for at, it in self.accounts.items():
            words = _IN_WORDS[it.drift.kind] if at in self.drifting else "a level"
            words += f" with a season of {it.period * rows_each:.4g} rows" if it.period else ""
            by_words.setdefault(words + ", on a log scale" * it.is_logged, []).append(
                self.names[at]
            )
        for words, names in list(by_words.items())[:6]:
            which = ", ".join(names) if len(names) <= 4 else counted(len(names), "column")
            which = "the series" if len(self.names) == 1 else which
            notice(
                f"Between changes, {which} {'were' if names[1:] else 'was'} taken for {words}. "
                "See --model."
            )
        period = next((it.period * rows_each for it in self.accounts.values() if it.period), None)
        kinds = sorted(it.kind for it in self.drifting.values() if it.kind != "level")
        return max(kinds, key=kinds.count, default="season" if period else "level"), period


def _within(rows: Array, cuts: list[int]) -> list[int]:
    return sorted({*rows.searchsorted(cuts).tolist()} - {0, len(rows)})


def _rounding(values: Array) -> float:
    """Noise is no less than the values' precision, nor than what rounding them makes."""
    steps = np.diff(np.unique(values))
    return max(
        1e-7 * np.ptp(values),
        4 * np.spacing(np.abs(values).max()),
        steps.min() / 4 * (len(steps) < len(values) / 2),
    )


def _is_square(values: Array, season: Array) -> bool:
    """Long steps at even distances are changes, and no season."""
    square = np.sign(season - np.median(season))
    return bool(np.corrcoef(values, square)[0, 1] >= np.corrcoef(values, season)[0, 1])


def _may_be_ordered(values: Array, among: int) -> Array:
    """Whether a column's spectrum is other than flat: by its first lag, or its highest peak."""
    n, centred = len(values), np.nan_to_num(values - np.nanmean(values, axis=0))
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    squares = np.maximum(np.sum(centred**2, axis=0), 1e-300)
    lagged = np.sum(centred[1:] * centred[:-1], axis=0) / squares
    peaks = np.max(np.abs(np.fft.rfft(centred, axis=0)) ** 2, axis=0) / squares
    slow = np.sum(np.cumsum(centred, axis=0) ** 2, axis=0) / squares / n
    doubt = np.log(10 * among)
    return (lagged * n**0.5 > np.sqrt(2 * doubt)) | (peaks > doubt + np.log(n)) | (slow > doubt / 5)
