"""A column's season: the waves that stand out from the frequencies beside them."""

import numpy as np

from grafkit.plugin import Array

#: A season comes round at least so often, and has at most so many waves.
_FEWEST_CYCLES, _MOST_WAVES = 2.5, 24
#: A wave is held against so many frequencies on each side, and may be an accident this often.
_BESIDE, _DOUBT = 6, 1e-3


def season_of(values: Array, period: float | None, forced: bool) -> tuple[Array, float | None]:
    """The repeating part, and its strongest period in rows. `values` may have gaps."""
    n, known = len(values), ~np.isnan(values)
    rates = (
        [at / period for at in range(1, min(int(period // 2), _MOST_WAVES) + 1)] if period else []
    )
    season, rest = _fitted(values, known, rates)
    # Steps, trends and memory have smooth spectra, so their peaks follow an F law.
    bar = 2 * _BESIDE * ((n / _DOUBT) ** (0.5 / _BESIDE) - 1)
    while not period and len(rates) < _MOST_WAVES:
        rate, height = _highest_peak(rest)
        if height < bar / 2 and (rates or not forced):
            break
        trial = [*rates, _refined(rest, rate)]
        better, left = _fitted(values, known, trial)
        beside = trial[-1] + np.delete(np.arange(-_BESIDE, _BESIDE + 1), _BESIDE) / n
        noise = np.mean(
            np.abs(np.fft.fft(left, 4 * n)[np.rint(4 * n * beside).astype(int) % (4 * n)]) ** 2
        )
        if (rest @ rest - left @ left) * n / 2 <= bar * max(noise, 1e-12 * n) and (
            rates or not forced
        ):
            break
        rates, season, rest = trial, better, left
    return season, period or (float(1 / rates[0]) if rates else None)


def _highest_peak(values: Array) -> tuple[float, float]:
    """Its rate in cycles a row, and its power over that beside it."""
    power = np.abs(np.fft.fft(values, 2 * len(values))) ** 2
    at = np.arange(int(2 * _FEWEST_CYCLES), len(values) + 1)
    # The nearest frequencies share in a wave that lies between two.
    beside = sum(
        power[(at + 2 * step) % len(power)] + power[at - 2 * step] for step in range(2, _BESIDE + 2)
    )
    heights = power[at] * 2 * _BESIDE / (beside + 1e-300)
    # Of the clear peaks, the strongest is the season and the others its overtones.
    best = np.argmax(power[at] * (heights >= heights.max() / 4))
    return float(at[best] / len(power)), float(heights.max())


def _refined(values: Array, rate: float) -> float:
    """Newton's steps on the rate."""
    n = len(values)
    time = np.arange(n) / n - 0.5
    for _ in range(3):
        cos, sin = np.cos(2 * np.pi * rate * n * time), np.sin(2 * np.pi * rate * n * time)
        a, b, c, d = _solved(np.array([cos, sin, time * cos, time * sin, time, time**0]), values)[
            :4
        ]
        step = (b * c - a * d) / max(a * a + b * b, 1e-300) / (2 * np.pi)
        rate = min(rate + float(np.clip(step, -0.25, 0.25)) / n, 0.5)
    return rate


def _fitted(values: Array, known: Array, rates: list[float]) -> tuple[Array, Array]:
    """The waves, fitted beside a line, and what both leave. That is 0 in gaps."""
    turns, time = (
        2 * np.pi * np.outer(rates, np.arange(len(values))),
        np.linspace(-1, 1, len(values)),
    )
    terms = np.vstack([np.cos(turns), np.sin(turns), time, time**0])
    fit = _solved(terms[:, known], values[known])
    return fit[:-2] @ terms[:-2], np.where(known, values - fit @ terms, 0)


def _solved(terms: Array, values: Array) -> Array:
    gram = terms @ terms.T
    return np.linalg.solve(gram + 1e-12 * gram.max() * np.eye(len(gram)), terms @ values)
