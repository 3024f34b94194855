"""A column's season, as the sinusoids that stand out from its noise, and its model in all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.detectors.baseline import Baseline, Kind, best_baseline, largest_step, pieces
from grafkit_builtins.detectors.features import residuals_between
from grafkit_builtins.detectors.memory import Memory, correlation

_MAX_WAVES, _FEWEST_CYCLES, _PADDING = 24, 2.5, 2


class Model(NamedTuple):
    baseline: Baseline
    #: Its BIC.
    cost: float
    #: The repeating part, and the period of its strongest wave in rows. None if there is none.
    season: Array | None = None
    period: float | None = None

    @property
    def name(self) -> str:
        return "season" if self.period and self.baseline.kind == "level" else self.baseline.kind


def choose_model(
    values: Array,
    min_size: int,
    kinds: tuple[Kind, ...],
    seasonal: bool | None,
    period: float | None,
) -> Model:
    """`values` are standardised. `seasonal` None leaves the season to BIC."""
    n, plain = len(values), best_baseline(values, min_size, kinds)
    if seasonal is False:
        return Model(plain, plain.cost)
    best, lowest = Model(plain, plain.cost), np.inf if seasonal or period else plain.cost
    # Pieces can mimic a slow season, and steps can hide a faint one: so try with no cuts, with all,
    # and with the largest.
    starts: list[list[int]] = [[]]
    if plain.cuts and plain.kind != "walk":
        starts += [plain.cuts, *([largest_step(values, min_size)] * (len(plain.cuts) > 1))]
    for cuts in starts:
        known = _harmonics(period) if period else None
        rates, season = _waves(
            values - pieces(values, cuts, plain.kind != "level" or not cuts), known
        )
        if not len(rates):
            continue
        # Steps that leave white noise are not taken for a season with further steps in it.
        most = 0 if plain.is_plain and plain.cuts and not cuts else 256
        fit = best_baseline(values - season, min_size, kinds, most)
        if fit.cuts and fit.kind != "walk":
            for _ in range(2):
                season = _fitted(values, rates, fit.cuts) if len(rates) else season
                trend = pieces(values - season, fit.cuts, fit.kind == "line")
                rates, season = _waves(values - trend, known, within=rates)
                if not len(rates):
                    break
            fit = best_baseline(values - season, min_size, kinds)
        cost = fit.cost + 4 * len(rates) * np.log(n)
        # Evenly spaced steps are a season too, but one that waves can only approach.
        slack = 8 * len(plain.cuts) * (len(rates) < 3)
        blunt = plain.is_plain and fit.deviance > plain.deviance + slack and not seasonal
        if len(rates) and cost < lowest and not (blunt and not period):
            best, lowest = Model(fit, cost, season, period or float(1 / rates[0])), cost
    return best


def _harmonics(period: float) -> Array:
    return np.arange(1, min(int(period // 2), _MAX_WAVES) + 1) / period


def _waves(values: Array, known: Array | None, within: Array | None = None) -> tuple[Array, Array]:
    """Rates in cycles a row, strongest first, and the sum of their waves.

    A wave must stand out from autoregressive noise. `within` keeps the search near earlier rates.
    """
    n, rates, season = len(values), [] if known is None else list(known), np.zeros(len(values))
    grid = np.fft.rfftfreq(size := _PADDING << (n - 1).bit_length())
    allowed, cosines = grid * n >= _FEWEST_CYCLES, np.cos(2 * np.pi * grid)
    if within is not None:
        allowed &= np.abs(grid[:, None] - within).min(axis=1) < 0.5 / n
    while known is None and len(rates) < _MAX_WAVES and allowed.any():
        rest = values - season
        rho, power = max(correlation(rest), 0), np.abs(np.fft.rfft(rest, size)) ** 2
        whitened = power * (1 + rho**2 - 2 * rho * cosines) * allowed
        # A strong slow wave inflates the correlation, and so hides itself once whitened.
        options = {int(whitened.argmax()), int((power * allowed).argmax())}
        trials = [_refined(rest, grid[at]) for at in sorted(options)]
        gains = [_scatter(rest) / _scatter(rest - wave) for _, wave in trials]
        if n * np.log(max(gains)) < 4 * np.log(n):
            break
        rate, wave = trials[int(np.argmax(gains))]
        rates, season = [*rates, rate], season + wave
        allowed &= np.abs(grid - rate) > 1 / n
    if len(rates) > 1 or known is not None:
        season = _fitted(values, np.array(rates))
    return np.array(rates), season


def _scatter(values: Array) -> float:
    return max(float(np.mean(Memory.of(values).innovations(values)[1:] ** 2)), 1e-12)


def _refined(values: Array, rate: float) -> tuple[float, Array]:
    """Newton's steps on the rate, beside a line."""
    time = np.arange(len(values)) - len(values) / 2
    for _ in range(2):
        cos, sin = _sinusoids(np.array([rate]), len(values), time[0])
        a, b, c, d = _solved(np.array([cos, sin, time * cos, time * sin]), values)
        step = (b * c - a * d) / max(a * a + b * b, 1e-300) / (2 * np.pi)
        rate = min(rate + float(np.clip(step, -0.25 / len(values), 0.25 / len(values))), 0.5)
    return rate, _fitted(values, np.array([rate]))


def _fitted(values: Array, rates: Array, cuts: Sequence[int] = ()) -> Array:
    waves = _sinusoids(rates, len(values))
    return _solved(waves, values, cuts) @ waves


def _sinusoids(rates: Array, n: int, start: float = 0) -> Array:
    """The cosines and then the sines. Coarse turns times fine ones spare most of the work."""
    turns = 2j * np.pi * rates[:, None, None]
    waves = np.exp(turns * (start + np.arange(0, n, 64)[:, None])) * np.exp(turns * np.arange(64))
    waves = waves.reshape(len(rates), -(-n // 64) * 64)[:, :n]
    return np.vstack([waves.real, waves.imag])


def _solved(terms: Array, values: Array, cuts: Sequence[int] = ()) -> Array:
    """The terms' coefficients, beside a line that may step at the cuts."""
    design = np.vstack([terms, np.linspace(-1, 1, len(values))])
    design = residuals_between(design.T, [0, *cuts, len(values)]).T
    gram = design @ design.T
    return np.linalg.solve(gram + np.diag(1e-9 * gram.diagonal() + 1e-9), design @ values)[:-1]
