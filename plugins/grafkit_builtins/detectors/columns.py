"""A table's columns, each with its model."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np
import scipy

from grafkit.plugin import Array, counted, notice
from grafkit_builtins.detectors.baseline import Kind, best_baseline, pieces
from grafkit_builtins.detectors.breaks import Column
from grafkit_builtins.detectors.distribution import RowsAre
from grafkit_builtins.detectors.features import residuals_between
from grafkit_builtins.detectors.memory import Memory, correlation
from grafkit_builtins.detectors.seasons import Model, choose_model

#: With fewer rows, the models cannot be told apart.
_SHORTEST, _LONG = 20, 2000
#: Among more columns, memory and many cuts are judged for all together, on the T-graph.
_WIDE = 20
#: Over a smaller range, a logarithm is nearly a line.
_GROWTH = 1.5
#: In mean steps. That is 4.5 standard deviations of white noise.
_FAR = 4
_IN_WORDS = {
    "level": "a level, in noise with memory",
    "line": "a line",
    "walk": "a random walk",
    "season": "a level",
}


class Columns:
    def __init__(
        self, values: Array, names: list[str], asked: str, period: float | None, min_size: int
    ) -> None:
        self.raw, self.names = values, names
        span = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), 1)
        self._unit = np.maximum(((values - values[0]) / span).std(axis=0), 1e-30) * span
        self._mean = values.mean(axis=0)
        self.scaled = (values - self._mean) / self._unit
        self._rounding = _rounding_of(values)
        #: The columns that are modelled by their logarithms.
        self._logged: set[int] = set()
        kinds = tuple(kind for kind in get_args(Kind) if kind == asked) or get_args(Kind)
        seasonal = {"auto": None, "season": True}.get(asked, bool(period))
        self._forced = forced = bool(period) or asked not in ("auto", "level")
        #: By position, for the columns that are more than a level in white noise.
        self.models: dict[int, Model] = {}
        choose = partial(
            choose_model, min_size=min_size, kinds=kinds, seasonal=seasonal, period=period
        )
        self.rows_are: RowsAre = "whitened"
        self._calm: dict[int, Array] = {}
        shared: list[int] = []
        ordered = _may_be_ordered(self.scaled, [], values.size) | forced
        for at in np.flatnonzero(ordered).tolist():
            if not forced and len(np.unique(self.scaled[:, at])) <= 2:
                self.rows_are = "dependent"
            elif forced or self._keeps_order(at, shared):
                model = self._model(at, choose, min_size)
                restless = model.name == "level" or len(model.baseline.cuts) > 1
                if restless and not model.baseline.is_plain and len(names) > _WIDE and not forced:
                    self.rows_are = "dependent"
                    shared = sorted({*shared, *model.baseline.cuts})
                elif model.period or not model.baseline.is_plain:
                    self.models[at] = model
                else:
                    shared = sorted({*shared, *model.baseline.cuts})
        self.drop_models(shared)

    def drop_models(self, cuts: list[int]) -> bool:
        """Those of columns that have no order left between the cuts. Whether there were any.

        Steps too faint to pay for themselves pass for a line, until other columns show them.
        """
        idle = [at for at in self.models if not self._forced and not self._keeps_order(at, cuts)]
        for at in idle:
            del self.models[at]
        return bool(idle)

    def _model(self, at: int, choose: Callable[[Array], Model], min_size: int) -> Model:
        """Of the column, or of its logarithm if that is likelier, as it is for growth."""
        raw = self.raw[:, at]
        self._calm[at] = _without_bursts(self.scaled[:, at], min_size)
        if len(raw) >= _LONG and not self._forced and correlation(np.diff(raw)) < -0.4:
            # A short cut for steps in white noise: through a line or a wave, they leave order.
            steps = best_baseline(self._calm[at], min_size, ("level",))
            large = steps.is_plain and steps.residuals.var() < 0.5
            if large and not self._keeps_order(at, steps.cuts):
                return Model(steps, steps.cost)
        model = choose(self._calm[at])
        if model.name == "level" or not 0 < _GROWTH * raw.min() < raw.max():
            return model
        logs = np.log(raw)
        scaled = (logs - logs.mean()) / logs.std()
        other = choose(calm := _without_bursts(scaled, min_size))
        jacobian = 2 * len(raw) * (np.log(logs.std() / self._unit[at]) + logs.mean())
        if other.name == "level" or other.cost + jacobian + np.log(len(raw)) >= model.cost:
            return model
        self.scaled[:, at], self._calm[at] = scaled, calm
        self._mean[at], self._unit[at] = logs.mean(), logs.std()
        self._logged.add(at)
        return other

    def _keeps_order(self, at: int, cuts: list[int]) -> bool:
        return not cuts or bool(_may_be_ordered(self.scaled[:, [at]], cuts, self.raw.size)[0])

    @property
    def name(self) -> str:
        """The most usual model that is not a plain level."""
        names = [model.name for model in self.models.values() if model.name != "level"]
        return Counter(names or ["level"]).most_common(1)[0][0]

    def tell(self, rows_each: int) -> None:
        by_words: dict[str, list[str]] = {}
        for at, model in self.models.items():
            season = (
                f" with a season of {model.period * rows_each:.4g} rows" if model.period else ""
            )
            words = _IN_WORDS[model.name] + season + ", on a log scale" * (at in self._logged)
            by_words.setdefault(words, []).append(self.names[at])
        for words, names in list(by_words.items())[:6]:
            which = ", ".join(names) if len(names) <= 4 else counted(len(names), "column")
            subject = "the series" if len(self.names) == 1 else which
            verb = "was" if len(names) == 1 else "were"
            notice(f"Between changes, {subject} {verb} taken to follow {words}. See --model.")

    def breakable(self) -> dict[int, Column]:
        return {
            at: Column.of(
                self._adjusted(at) + self._calm[at] - self.scaled[:, at],
                model.baseline,
                self._rounding[at] / self._unit[at] * (at not in self._logged) + 1e-6,
            )
            for at, model in self.models.items()
            if not model.baseline.is_plain
        }

    def noise(self, at: int, cuts: list[int]) -> Array:
        """A modelled column less its season and pieces. For a walk, its steps less their drift."""
        values, kind = self._adjusted(at), self.models[at].baseline.kind
        if kind == "walk":
            values = np.diff(values, prepend=2 * values[0] - values[1])
            values[cuts] = values[np.subtract(cuts, 1).astype(int)]
        rest = values - pieces(values, cuts, kind == "line")
        return rest * (np.abs(rest).max() * self._unit[at] > self._rounding[at])

    def residuals(self, cuts: list[int], memory_cuts: dict[int, list[int]]) -> Array:
        """The rows, with each modelled column's season, pieces and memory taken out."""
        rows = self.raw.copy()
        for at, model in self.models.items():
            if model.baseline.is_plain:
                rows[:, at] = self.without_season(at)
                continue
            parts = np.split(self.noise(at, cuts), memory_cuts.get(at, []))
            fits = map(Memory.of, parts) if len(parts) > 1 else [model.baseline.noise]
            white = [fit.innovations(part) for fit, part in zip(fits, parts, strict=True)]
            rows[:, at] = np.concatenate(white) * self._unit[at]
        for at in self.models:
            centred = rows[:, at] - np.median(rows[:, at])
            rows[np.abs(centred) < self._rounding[at], at] = np.median(rows[:, at])
        return rows

    def fitted(self, at: int, cuts: list[int]) -> Array:
        """Its pieces and its season, in the column's own unit."""
        adjusted = self._adjusted(at)
        trend = pieces(adjusted, cuts, self.models[at].baseline.kind != "level")
        return self._in_units(at, trend + self.scaled[:, at] - adjusted)

    def without_season(self, at: int) -> Array:
        return self._in_units(at, self._adjusted(at))

    def _in_units(self, at: int, scaled: Array) -> Array:
        values = scaled * self._unit[at] + self._mean[at]
        return np.exp(values) if at in self._logged else values

    def _adjusted(self, at: int) -> Array:
        season = self.models[at].season
        return self.scaled[:, at] - (0 if season is None else season)


def _without_bursts(values: Array, min_size: int) -> Array:
    """Far excursions that are too short for a segment would pass for a walk's jumps, or memory."""
    median = scipy.ndimage.median_filter(values, 2 * min(min_size, 10) - 1, mode="nearest")
    return np.where(np.abs(values - median) > _FAR * np.abs(np.diff(values)).mean(), median, values)


def _may_be_ordered(values: Array, cuts: list[int], cells: int) -> Array:
    """The columns with a peak, a tilt or a slope between the cuts that white noise would lack."""
    n, bar = len(values), np.log(cells)
    if n < _SHORTEST:
        return np.zeros(values.shape[1], bool)
    scaled = residuals_between(values, [0, *cuts, n])
    scaled /= np.maximum(scaled.std(axis=0), 1e-9)
    time = np.arange(n) - pieces(np.arange(n, dtype=float), cuts, False)
    peak = np.max(np.abs(np.fft.rfft(scaled, axis=0)) ** 2, axis=0) / n
    tilt = np.einsum("ij,ij->j", scaled[1:], scaled[:-1]) / np.sqrt(n)
    trend = time @ scaled / np.linalg.norm(time)
    return (peak > 1.5 * bar) | (np.maximum(tilt, np.abs(trend)) > np.sqrt(bar))


def _rounding_of(values: Array) -> Array:
    """For each column, the size of a move that may be no more than rounding, its own or a fit's."""
    with np.errstate(over="ignore"):
        single = np.all(values.astype(np.float32) == values, axis=0) & np.any(values % 1, axis=0)
    stored = np.where(single, 2.0**-22, 2.0**-50) * np.abs(values).max(axis=0)
    return np.maximum(stored, 1e-6 * np.ptp(values, axis=0))
