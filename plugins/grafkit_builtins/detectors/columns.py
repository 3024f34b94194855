"""A table's columns, each with its model."""

from collections import Counter

import numpy as np
from scipy.special import chdtrc

from grafkit.plugin import Array, counted, notice
from grafkit_builtins.detectors.baseline import Kind, correlation, pieces
from grafkit_builtins.detectors.breaks import Column
from grafkit_builtins.detectors.seasons import Model, choose_model

#: With fewer rows, the models cannot be told apart.
_SHORTEST = 20
_MEMORY_LAGS = 10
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
        self.scaled = (values - values.mean(axis=0)) / self._unit
        kinds: tuple[Kind, ...] = (
            (asked,) if asked in ("level", "line", "walk") else ("level", "line", "walk")
        )  # type: ignore[assignment]
        seasonal = {"auto": None, "season": True}.get(asked, bool(period))
        forced = period or asked not in ("auto", "level")
        #: By position, for the columns that are more than a level in white noise.
        self.models: dict[int, Model] = {}
        for at in np.flatnonzero(_may_be_ordered(self.scaled) | bool(forced)).tolist():
            column = np.ascontiguousarray(self.scaled[:, at])
            if len(np.unique(column)) > 2 or forced:
                model = choose_model(column, min_size, kinds, seasonal, period)
                if model.period or not model.baseline.is_plain:
                    self.models[at] = model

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
            by_words.setdefault(_IN_WORDS[model.name] + season, []).append(self.names[at])
        for words, names in list(by_words.items())[:6]:
            which = ", ".join(names) if len(names) <= 4 else counted(len(names), "column")
            subject = "the series" if len(self.names) == 1 else which
            notice(f"Between changes, {subject} was taken to follow {words}. See --model.")

    def breakable(self) -> dict[int, Column]:
        return {
            at: Column.of(self._adjusted(at), model.baseline)
            for at, model in self.models.items()
            if not model.baseline.is_plain
        }

    def residuals(self, cuts: list[int]) -> Array:
        """The rows, with each modelled column's season, pieces and memory taken out."""
        rows = self.raw.copy()
        for at, model in self.models.items():
            values, memory = self._adjusted(at), model.baseline.memory
            if model.baseline.kind == "walk":
                steps = np.diff(values, prepend=2 * values[0] - values[1])
                steps[cuts] = steps[np.subtract(cuts, 1).astype(int)]
                values = steps - pieces(steps, cuts, False)
            elif not model.baseline.is_plain:
                values = values - pieces(values, cuts, model.baseline.kind == "line")
                values = np.append(
                    values[0] * np.sqrt(1 - memory**2), values[1:] - memory * values[:-1]
                )
            rows[:, at] = values * self._unit[at] + model.baseline.is_plain * self.raw[:, at].mean()
        return rows

    def fitted(self, at: int, cuts: list[int]) -> tuple[Array, Array]:
        """In the column's own unit: its pieces, and its season."""
        model, adjusted = self.models[at], self._adjusted(at)
        trend = pieces(adjusted, cuts, model.baseline.kind != "level")
        return trend * self._unit[at] + self.raw[:, at].mean(), (
            self.scaled[:, at] - adjusted
        ) * self._unit[at]

    def are_explained(self) -> bool:
        """Whether the models leave white noise, by the Box-Pierce test."""
        for model in self.models.values():
            noise = model.baseline.innovations
            squares = sum(correlation(noise, lag) ** 2 for lag in range(1, _MEMORY_LAGS + 1))
            if chdtrc(_MEMORY_LAGS, len(noise) * squares) < 1e-6:
                return False
        return True

    def _adjusted(self, at: int) -> Array:
        season = self.models[at].season
        return self.scaled[:, at] - (0 if season is None else season)


def _may_be_ordered(scaled: Array) -> Array:
    """The columns whose periodogram has a peak, or a tilt, that white noise would not have."""
    n, width = scaled.shape
    if n < _SHORTEST:
        return np.zeros(width, bool)
    peak = np.max(np.abs(np.fft.rfft(scaled, axis=0)) ** 2, axis=0) / n
    tilt = np.einsum("ij,ij->j", scaled[1:], scaled[:-1]) / np.sqrt(n)
    trend = np.linspace(-1, 1, n) @ scaled * np.sqrt(3 / n)
    bar = np.log(n * width)
    return (peak > 1.5 * bar) | (np.maximum(tilt, np.abs(trend)) > np.sqrt(bar))
